import math

import numpy as np
import pyproj
import pytest

from kdeheat.geo.frame import crs_for_readers, main_places

LONLAT = pyproj.CRS(4326)


def kept_by_trying_every_box(x, y, weights):
    """The rule as the docs give it, in metres on a flat map."""
    middle = [np.median(np.repeat(axis, weights)) for axis in (x, y)]
    order = np.argsort(np.hypot(x - middle[0], y - middle[1]))
    costs = {}
    for count in range(len(x) // 2, len(x) + 1):
        share = weights[order[count:]].sum() / weights.sum()
        if share <= 0.1:
            costs[count] = (
                2 * math.log(math.hypot(np.ptp(x[order[:count]]), np.ptp(y[order[:count]]))) + 25 * share
            )
    least = min(costs.values())
    best = max(count for count, cost in costs.items() if cost <= least + 0.1)
    return np.isin(np.arange(len(x)), order[: best if costs[len(x)] - least >= math.log(1.4) else None])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("lon", [10, 180])
def test_the_frame_is_the_best_of_all_the_boxes(seed, lon):
    rng = np.random.default_rng(seed)
    x, y = 1000 * rng.standard_t(1 + seed, (2, 301))
    weights = 2 * rng.integers(0, 4, 301) + 1
    degrees = pyproj.Proj(f"+proj=aeqd +lon_0={lon} +lat_0=0")(x, y, inverse=True)
    assert np.array_equal(main_places(*degrees, weights * 1.0), kept_by_trying_every_box(x, y, weights))


def test_an_even_spread_is_kept_whole_and_so_are_the_places_around_a_very_heavy_one():
    lon, lat = np.random.default_rng(0).random((2, 200))
    assert main_places(lon, lat, np.ones(200)).all()
    assert main_places(lon, lat, np.r_[1e6, np.ones(199)]).mean() >= 0.5


@pytest.mark.parametrize(
    ("lon", "lat", "name"),
    [
        ([24.9, 25.0], [60.1, 60.2], "UTM zone 35N"),
        ([30, 100, -170], [55, 70, 65], "Lambert azimuthal"),
        ([-74, 0, 116, -47], [41, 51, 40, -23], "Equal Earth Greenwich"),
        ([175, -178, -72, 140, 95], [-40, -20, -33, 36, 3], "Equal Earth Asia-Pacific"),
    ],
)
def test_a_wide_map_keeps_areas_true_and_is_not_torn_through_its_places(lon, lat, name):
    crs = crs_for_readers(LONLAT, np.array(lon, float), np.array(lat, float), np.ones(len(lon)), "auto")
    assert name in crs.name
