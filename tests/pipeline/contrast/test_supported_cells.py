"""The support of a ratio or a mean, against kernels that are counted one by one."""

import geopandas
import numpy as np
import pyproj
import pytest
import shapely

import kdeheat
from kdeheat.grid import Grid
from tests.plain import EAST, NORTH, SHAPES, UTM, local_points, plain_sum, town


def counted(support, points, bandwidth, kernel="gaussian"):
    def at(width):
        x, y = np.meshgrid(*support.grid.centres())
        top = SHAPES[kernel](np.float64(0)) * 1e6 / np.square(width)
        return plain_sum(x, y, points.x, points.y, 1 / top, width, kernel)

    return np.minimum(at(bandwidth), 8 * at(bandwidth / 2)) if kernel == "gaussian" else at(bandwidth)


def assert_stored(support, expected, band=0):
    np.testing.assert_allclose(support.on(band, support.grid), expected, rtol=0.05, atol=0.02)


def test_a_means_support_counts_each_point_once_even_beyond_the_boundary_and_with_its_own_bandwidth():
    radii = np.linspace(300, 900, 60)
    x, y = np.random.default_rng(0).uniform(-700, 700, (2, 60))
    points = local_points(x, y, np.arange(60) + 1, values=x, bandwidths_m=radii)
    disc = geopandas.GeoSeries([shapely.Point(EAST, NORTH).buffer(1000)], crs=UTM)
    support = kdeheat.mean(points, boundary=disc, edge="diggle", size=40).support
    assert_stored(support, counted(support, points, radii, "quartic"))


def test_a_ratios_support_is_that_of_the_scarcer_set_as_found_or_as_expected():
    cases, controls = town(30, 1), town(270, 2)
    support = kdeheat.ratio(cases, over=controls, bandwidth=300, size=40).support
    a, b = counted(support, cases, 300), counted(support, controls, 300)
    assert_stored(support, np.minimum(np.maximum(a, 0.1 * (a + b)), np.maximum(b, 0.9 * (a + b))))


def test_against_a_census_the_support_is_the_cases_found_or_expected():
    cases = town(100)
    grid = kdeheat.Grid(EAST - 4000, NORTH + 6000, 10_000, 10_000, 1, 1, pyproj.CRS(UTM))
    support = kdeheat.ratio(
        cases, over=kdeheat.Raster.from_array([[1e6]], grid), bandwidth=400, size=40
    ).support
    expected = 100 * 2 * np.pi * 400**2 / 10_000**2
    assert_stored(support, np.maximum(counted(support, cases, 400), expected))


def test_a_point_far_off_in_time_gives_a_mean_neither_a_value_nor_support():
    days = np.datetime64("2021-01-01T12:00") + np.array([0] + [30] * 5 + [60], "timedelta64[D]")
    points = local_points([0] * 7, [0] * 7, values=np.arange(7), times=days)
    options = {"kernel": "gaussian", "bandwidth": 100, "size": 21, "every": "day", "time_bandwidth": "2d"}
    raster = kdeheat.mean(points, **options)
    spot = Grid(EAST - 0.5, NORTH + 0.5, 1, 1, 1, 1, raster.crs)
    supports = [raster.support.on(band, spot).item() for band in (30, 32, 37)]
    assert supports == pytest.approx([5, 5 * np.exp(-0.5), 0], rel=0.08)
    assert raster.values[[30, 32, 37], 10, 10] == pytest.approx([3, 3, np.nan], nan_ok=True)


def test_a_difference_and_a_dry_run_have_none():
    assert kdeheat.ratio(town(), over=town(seed=1), values="difference", size=20).support is None
    assert kdeheat.ratio(town(), over=town(seed=1), dry_run=True).support is None
