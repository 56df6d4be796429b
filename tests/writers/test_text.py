import re
import unicodedata

from hypothesis import given
from hypothesis import strategies as st

from kdeheat.writers.text import file_labels


def test_labels_stay_readable_in_any_script():
    names = ["fast food", "../../etc", "咖啡馆", "हिन्दी", "(none)", "2024-01", "?*"]
    assert file_labels(names) == ["fast_food", "etc", "咖啡馆", "हिन्दी", "none", "2024-01", "band"]


def test_names_that_a_disk_would_take_for_one_are_numbered():
    names = ["Café", "CAFÉ", "cafe\u0301", "a/b", "a:b", "a_b_2"]
    assert file_labels(names) == ["Café", "CAFÉ_2", "café_3", "a_b", "a_b_2", "a_b_2_2"]


@given(st.lists(st.text(max_size=90) | st.sampled_from(["x" * 300, "長" * 99, "NUL", "nul."]), max_size=8))
def test_any_names_give_short_safe_distinct_labels(names):
    labels = file_labels(names)
    assert len({unicodedata.normalize("NFD", label).casefold() for label in labels}) == len(names)
    for label in labels:
        assert 0 < len(label.encode()) <= 64
        assert not re.search(r'[\x00-\x20<>:"/\\|?*.]', label)
