"""A reader's messages name the flags of the input that it reads."""

import pytest

from kdeheat import KdeheatError
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.roles import OVER, SITES, STREETS
from kdeheat.readers.rows import read_rows


@pytest.mark.parametrize(
    ("role", "content", "ending"),
    [
        (SITES, "a,b\nc,d\n", "Name them with --at-x and --at-y, or --at-xy."),
        (OVER, "a,b\nc,d\n", "Name them with --over-x and --over-y, or --over-xy."),
        (STREETS, "a,b\nc,d\n", "Its columns are a, b."),
        (OVER, "lon,lat,weight\n1.5,2.5,-1\n", "or give --over-no-weight."),
    ],
)
def test_remedies_name_only_flags_that_exist(write, role, content, ending):
    with pytest.raises(KdeheatError) as error:
        read_rows(write(content), ReadOptions.parse(role))
    assert str(error.value).endswith(ending)


def test_a_flag_in_a_file_name_stays_as_it_is(write):
    rows = read_rows(write("lon,lat\n1.5,2.5\n,3.5\n", "a--x {y}.csv"), ReadOptions.parse(SITES))
    (warning,) = rows.points.warnings
    assert warning.startswith("Gave a blank to 1 row of ")
    assert "a--x {y}.csv" in warning
