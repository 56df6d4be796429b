"""The warning that the cases were not recorded wherever the controls are."""

import numpy as np
import pandas as pd
import pyproj
import pytest

import kdeheat
from tests.plain import EAST, NORTH, UTM, local_points

X, Y = np.random.default_rng(0).uniform(0, 4000, (2, 1200))
PEOPLE = kdeheat.Raster.from_array(
    np.full((8, 8), 500), kdeheat.Grid(EAST, NORTH + 4000, 500, 500, 8, 8, pyproj.CRS(UTM))
)
AREAS = {
    "everywhere": (X >= 0, 1),
    "all but a margin": ((np.abs(X - 2000) < 1500) & (np.abs(Y - 2000) < 1500), 9 / 16),
    "all but the middle": ((np.abs(X - 2000) > 1400) | (np.abs(Y - 2000) > 1400), 0.6),
}


@pytest.mark.parametrize("area", AREAS)
@pytest.mark.parametrize(
    "options",
    [{}, {"bounds": (EAST + 400, NORTH + 400, EAST + 900, NORTH + 900)}, {"values": "ratio"}],
    ids=str,
)
def test_people_where_no_cases_were_recorded_get_a_warning_whatever_the_extent(area, options):
    recorded, share = AREAS[area]
    cases = local_points(X[recorded], Y[recorded])
    warnings = kdeheat.ratio(cases, over=PEOPLE, bandwidth=300, dry_run=True, **options).warnings
    if share == 1:
        assert warnings == []
    else:
        (warning,) = warnings
        assert "of the controls lie where there are cases" in warning
        assert "--boundary" in warning
        assert int(warning[5:7]) / 100 == pytest.approx(share, abs=0.12)


@pytest.mark.parametrize("count", [12, 40])
def test_the_gaps_between_a_few_cases_are_only_chance(count):
    cases = local_points(X[:count], Y[:count])
    assert kdeheat.ratio(cases, over=PEOPLE, bandwidth=300, dry_run=True).warnings == []


def test_strays_are_dropped_from_the_controls_too():
    lon, lat = 24.9 + X[:400] / 1e5, 60.1 + Y[:400] / 1e5
    controls = pd.DataFrame({"lon": [*lon, 2.49], "lat": [*lat, 6.01]})
    raster = kdeheat.ratio(controls[:100], over=controls, drop_strays=True, dry_run=True)
    assert raster.contrast.controls == 400
