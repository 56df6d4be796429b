import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kdeheat
from kdeheat.maps.classes.diverging import default_breaks
from tests.plain import town

NEUTRAL = "#f0ead0"


@pytest.fixture(scope="module")
def risk():
    return kdeheat.ratio(town(100), over=town(seed=1), size=50)


def classes(raster, tmp_path, **options):
    return kdeheat.render(raster, tmp_path / "map.png", **options).summary()["classes"]


def redness(colour):
    red, _, blue = bytes.fromhex(colour[1:])
    return red - blue


def test_a_log_risk_is_labelled_in_times(risk, tmp_path):
    assert [each["label"] for each in classes(risk, tmp_path)] == [
        "below 0.25x",
        "0.25x to 0.5x",
        "0.5x to 0.8x",
        "0.8x to 1.25x",
        "1.25x to 2x",
        "2x to 4x",
        "4x and above",
    ]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"breaks": "-0.1,0.5,1,2"},
        {"breaks": "0,1"},
        {"breaks": "1"},
        {"max": 1},
        {"palette": "blue-red:4"},
    ]
    + [{"classify": method} for method in ("equal", "quantile", "natural")],
    ids=str,
)
def test_whatever_the_limits_the_colours_turn_at_no_difference(risk, tmp_path, options):
    found = classes(risk, tmp_path, **options)
    assert len({each["color"] for each in found}) == len(found) > 1
    for each in found:
        if each["to"] is not None and each["to"] <= 0:
            assert redness(each["color"]) < 0
        elif each["from"] is not None and each["from"] >= 0:
            assert redness(each["color"]) > redness(NEUTRAL)
        else:
            assert each["color"] == NEUTRAL


def test_a_ramp_is_centred_and_max_fixes_both_its_ends(risk, tmp_path):
    scale = kdeheat.render(risk, tmp_path / "map.png", classify="continuous", max=0.5).summary()["scale"]
    assert scale == {"from": -0.5, "to": 0.5}


def test_a_share_is_in_percent_and_names_the_whole(tmp_path):
    points = town(400)
    plain = kdeheat.Points(points.x, points.y, crs=points.crs)
    share = kdeheat.ratio(plain.part(slice(80)), over=plain.part(slice(80, None)), values="share", size=40)
    assert [each["label"] for each in classes(share, tmp_path)][3:] == [
        "16.7% to 23.8%: 20% overall",
        "23.8% to 33.3%",
        "33.3% to 50%",
        "50% and above",
    ]


@given(st.floats(-1e6, 1e6), st.floats(1e-2, 1e6), st.floats(1e-2, 1e6))
def test_a_means_round_limits_leave_three_classes_on_each_side(baseline, below, above):
    breaks = default_breaks("mean", baseline, np.repeat([baseline - below, baseline + above], 50))
    assert np.sign(np.subtract(breaks, baseline)).tolist() == [-1, -1, -1, 1, 1, 1]
