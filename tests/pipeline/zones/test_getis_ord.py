from functools import partial
from itertools import permutations

import geopandas
import numpy as np
import pyproj
import pytest
import shapely

import kdeheat
from kdeheat.pipeline.zones.getis_ord import GiStar, shuffled, touching
from tests.plain import EAST, NORTH, UTM, local_points


def squares(side):
    x, y = np.mgrid[:side, :side].reshape(2, -1) * 100
    return shapely.box(EAST + x, NORTH + y, EAST + x + 100, NORTH + y + 100)


def with_counts(counts, side):
    x, y = np.mgrid[:side, :side].reshape(2, -1) * 100 + 50
    return local_points(x, y, np.ravel(counts))


def shuffle_p(gi, values, maps, seed, threads=1):
    return gi.p(gi.z(values), partial(shuffled, values), maps, seed, threads)


def test_p_is_that_of_the_extremes_of_every_possible_shuffle():
    values = np.array([9.0, 7, 3, 1, 0, 0, 2])
    pairs = np.array([[0, 1, 2, 3, 4, 1], [1, 2, 3, 4, 5, 3]])  # the last zone is an island
    near = np.eye(7)
    near[*pairs] = near[*pairs[::-1]] = 1
    k = near.sum(axis=1)
    every = np.array(list(permutations(values)))
    z = (every @ near - k * values.mean()) / (values.std() * np.sqrt((7 * k - k**2) / 6))
    as_high = (z.max(axis=1)[:, None] >= z[0] - 1e-9).mean(axis=0)
    as_low = (z.min(axis=1)[:, None] <= z[0] + 1e-9).mean(axis=0)
    gi = GiStar(7, pairs)
    np.testing.assert_allclose(gi.z(values), z[0])
    exact = np.minimum(2 * np.minimum(as_high, as_low), 1)
    assert exact[z[0] > 0].min() < 1
    assert exact[z[0] < 0].min() < 1
    np.testing.assert_allclose(shuffle_p(gi, values, 19_999, 0), exact, atol=0.02)


def test_zones_touch_across_a_gap_of_centimetres_and_across_180():
    gapped = shapely.box([0, 100.05, 203], 0, [100, 200, 300], 100)
    assert touching(gapped, pyproj.CRS(UTM)).T.tolist() == [[0, 1]]
    world = shapely.box([-180, -90, 0, 90], 0, [-90, 0, 90, 180], 10)
    assert touching(world, pyproj.CRS(4326)).T.tolist() == [[0, 1], [0, 3], [1, 2], [2, 3]]


def test_a_planted_patch_is_hot_and_a_hollow_is_cold():
    counts = np.random.default_rng(0).poisson(20, (15, 15))
    counts[2:6, 2:6] += 25
    counts[9:13, 9:13] = 0
    found = kdeheat.zones(with_counts(counts, 15), list(squares(15)), test=True)
    spots = found.to_pandas().spot.fillna("").to_numpy().reshape(15, 15)
    assert (set(spots[3:5, 3:5].ravel()), set(spots[10:12, 10:12].ravel())) == ({"hot"}, {"cold"})
    hot, cold = (spots[2:6, 2:6] == "hot").sum(), (spots[9:13, 9:13] == "cold").sum()
    assert found.summary()["finding"] == (
        f"Of the 225 zones tested, {hot} are in a hot spot and {cold} are in a cold spot "
        "(Gi* of the density, at 5% for the whole map)."
    )


def test_noise_gets_a_spot_in_no_more_than_alpha_of_the_maps():
    gi, rng = GiStar(100, touching(squares(10), pyproj.CRS(UTM))), np.random.default_rng(0)
    least = [shuffle_p(gi, rng.exponential(1, 100), 39, seed).min() for seed in range(400)]
    assert 0.14 < np.mean(np.array(least) <= 0.2) < 0.25


def test_noise_is_no_spot_where_small_populations_lie_together():
    people = np.where(np.arange(144) < 24, 10, 1000)
    zones = geopandas.GeoDataFrame({"people": people}, geometry=squares(12), crs=UTM)
    x, y = np.mgrid[:12, :12].reshape(2, -1) * 100 + 50
    marked = []
    for seed in range(20):
        homes = np.random.default_rng(seed).choice(144, 5000, p=people / people.sum())
        found = kdeheat.zones(
            local_points(x[homes], y[homes]), zones, per="people", test=True, permutations=99, seed=seed
        )
        marked.append(found.summary()["hot_zones"] + found.summary()["cold_zones"] > 0)
    assert sum(marked) <= 3


def test_the_seed_alone_decides_the_shuffles():
    gi, values = GiStar(100, touching(squares(10), pyproj.CRS(UTM))), np.arange(100.0) % 13
    np.testing.assert_array_equal(shuffle_p(gi, values, 99, 3), shuffle_p(gi, values, 99, 3, threads=2))


@pytest.mark.parametrize(
    ("side", "counts", "reason"),
    [(1, [3], "fewer than 3 zones have a density"), (2, [1, 2, 3, 4], "every zone touches all the others")],
)
def test_it_is_said_when_nothing_could_be_tested(side, counts, reason):
    found = kdeheat.zones(with_counts(counts, side), list(squares(side)), test=True)
    assert found.summary()["finding"] == found.warnings[0] == f"Nothing was tested: {reason}."
    assert found.to_pandas()[["z", "p", "spot"]].isna().all(axis=None)


def test_equal_counts_are_not_clustered_by_the_scale_of_the_map():
    """A flat map's squares differ in ground area by a few parts in a million, and smoothly so."""
    zones = shapely.transform(squares(12), lambda xy: xy + np.array([200_000, 0]))
    points = with_counts(np.ones(144), 12)
    found = kdeheat.zones(kdeheat.Points(points.x + 200_000, points.y, crs=UTM), list(zones), test=True)
    assert found.summary()["finding"] == "Nothing was tested: every zone has about the same density."


def test_islands_and_unequal_zones_get_a_warning():
    zones = [
        *squares(6),
        *(shapely.box(EAST + 1000 * i, NORTH, EAST + 1000 * i + 900, NORTH + 900) for i in range(1, 7)),
    ]
    warnings = kdeheat.zones(with_counts(np.arange(36), 6), zones, test=True).warnings
    assert warnings[0].startswith(
        "No other tested zone touches 6 zones (zone 37, zone 38, zone 39 and 3 more)"
    )
    assert warnings[1].startswith("The zones are very unequal in area: a large one has 81 times")
