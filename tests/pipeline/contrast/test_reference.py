"""Against sparr 2.2-17 and spatstat 3.0-6, on made-up points in an L-shaped window."""

import numpy as np
import pandas as pd
import pytest

import kdeheat


@pytest.fixture
def risk(data):
    return data / "reference" / "risk"


@pytest.fixture
def expected(risk):
    return pd.read_csv(risk / "expected.csv")


@pytest.fixture
def options(risk):
    window = {"src_crs": 32635, "boundary": risk / "window.geojson", "res": 4}
    return window | {"kernel": "gaussian", "bandwidth": 200, "min_points": 1}


def at(raster, sites):
    rows, columns = (raster.grid.north - sites.y) // 4, (sites.x - raster.grid.west) // 4
    return raster.values[rows.astype(int), columns.astype(int)]


def test_log_risk_and_its_asymptotic_p_are_sparrs(risk, options, expected):
    raster = kdeheat.ratio(risk / "points.csv", cases="group=case", test="asymptotic", **options)
    assert np.abs(at(raster, expected) - expected.log_risk).max(skipna=False) < 1e-4
    assert np.abs(at(raster.p_values, expected) - expected.p).max(skipna=False) < 1e-4


@pytest.mark.parametrize("values", ["share", "ratio"])
def test_share_and_ratio_are_spatstats(risk, options, expected, values):
    raster = kdeheat.ratio(risk / "points.csv", cases={"group": "case"}, values=values, **options)
    np.testing.assert_allclose(at(raster, expected), expected[values], atol=1e-5, rtol=0)


@pytest.mark.parametrize(
    ("column", "more"),
    [
        ("mean", {}),
        ("mean_weighted", {"weight": "w"}),
        ("mean_quartic600", {"kernel": "quartic", "bandwidth": 600}),
    ],
)
def test_means_are_spatstats(risk, options, expected, column, more):
    raster = kdeheat.mean(risk / "points.csv", "price", **options | more)
    np.testing.assert_allclose(at(raster, expected), expected[column], rtol=1e-6)


@pytest.mark.parametrize(("method", "allowed"), [("planar", 1e-9), ("geodesic", 1e-3)])
def test_the_default_bandwidth_is_sparrs(risk, method, allowed):
    recipe = kdeheat.ratio(
        risk / "points.csv", cases="group=case", src_crs=32635, method=method, dry_run=True
    ).recipe
    assert (recipe.kernel, recipe.bandwidth_rule) == ("gaussian", "oversmooth")
    assert recipe.bandwidth_m == pytest.approx(229.42219019, rel=allowed)


def test_a_part_of_the_map_has_the_values_of_the_whole(risk, options, expected):
    part = expected[(expected.x < 501_000) & (expected.y < 6_001_000)]
    bounds = (500_000, 6_000_000, 501_000, 6_001_000)
    raster = kdeheat.ratio(risk / "points.csv", cases="group=case", bounds=bounds, **options)
    np.testing.assert_allclose(at(raster, part), part.log_risk, atol=1e-4)
