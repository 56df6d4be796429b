"""Cases against a raster of counts."""

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from scipy.stats import norm

import kdeheat
from tests.plain import EAST, NORTH, UTM, centres, lonlat, plain_sum, town

COUNTS = np.random.default_rng(0).integers(50, 900, (12, 10)).astype(float)
GRID = kdeheat.Grid(EAST - 1500, NORTH + 3500, 450, 450, 10, 12, pyproj.CRS(UTM))
WIDE = {"bounds": (EAST - 4000, NORTH - 4500, EAST + 6000, NORTH + 6000), "res": 50, "dst_crs": UTM}


def saved(path, counts, transform=GRID.transform, crs=UTM, **more):
    bands = np.reshape(counts, (-1, *counts.shape[-2:]))
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(
        path, "w", driver="GTiff", dtype="float32", transform=transform, crs=crs, **shape, **more
    ) as file:
        file.write(bands)
    return path


@pytest.mark.parametrize("layout", ["in memory", "north-up", "south-up and mirrored"])
def test_each_count_is_spread_over_its_cell_and_smoothed_like_the_cases(tmp_path, monkeypatch, layout):
    monkeypatch.setattr("kdeheat.pipeline.areas.cells._POINTS_AT_ONCE", 9000)
    over = kdeheat.Raster.from_array(COUNTS, GRID)
    if layout == "north-up":
        over = saved(tmp_path / "people.tif", COUNTS)
    elif layout != "in memory":
        turned = rasterio.Affine(-450, 0, GRID.bounds[2], 0, 450, GRID.bounds[1])
        over = saved(tmp_path / "people.tif", COUNTS[::-1, ::-1], turned)
    cases = town()
    bounds = (EAST - 1500, NORTH + 1000, EAST + 500, NORTH + 3000)
    raster = kdeheat.ratio(cases, over=over, bandwidth=250, bounds=bounds, res=50)
    x, y = raster.grid.centres()
    across = np.diff(norm.cdf(GRID.west + 450 * np.arange(11), x[:, None], 250))
    down = -np.diff(norm.cdf(GRID.north - 450 * np.arange(13), y[:, None], 250))
    people = down @ COUNTS @ across.T / 0.45**2 / COUNTS.sum()
    ill = plain_sum(*centres(raster), cases.x, cases.y, cases.weights, 250, "gaussian") / cases.weights.sum()
    np.testing.assert_allclose(raster.values, np.log(np.clip(ill / people, 1e-3, 1e3)), atol=5e-3)


@pytest.mark.parametrize("method", ["planar", "geodesic"])
def test_the_total_is_kept_from_a_raster_in_degrees_with_nodata(tmp_path, method):
    west, north = lonlat(GRID.west, GRID.north, UTM)
    counts = np.where(COUNTS < 150, -9999, COUNTS)
    path = saved(
        tmp_path / "people.tif", counts, rasterio.Affine(0.005, 0, west, 0, -0.004, north), 4326, nodata=-9999
    )
    cases = town()
    raster = kdeheat.ratio(
        cases, over=path, values="difference", bandwidth=900, kernel="quartic", method=method, **WIDE
    )
    total = cases.weights.sum() - counts[counts > 0].sum()
    assert raster.values.sum() * 0.05**2 == pytest.approx(total, rel=1e-3 if method == "geodesic" else 1e-5)
    assert (raster.summary()["points"], raster.summary()["skipped"]) == (300, {})


@pytest.mark.parametrize("edge", ["renormalize", "diggle"])
def test_only_the_people_inside_the_boundary_count(edge):
    box = geopandas.GeoSeries([shapely.box(EAST - 600, NORTH - 325, EAST + 2100, NORTH + 2150)], crs=UTM)
    over = kdeheat.Raster.from_array(COUNTS, GRID)
    summary = kdeheat.ratio(
        town(), over=over, boundary=box, edge=edge, values="ratio", bandwidth=230, size=50
    ).summary()
    people = COUNTS[3:8, 2:8].sum() + COUNTS[8, 2:8].sum() / 2
    assert summary["baseline"] == pytest.approx(summary["total_weight"] / people, rel=1e-9)


def test_cells_with_nobody_in_reach_have_no_value():
    counts = np.where(np.arange(10) < 5, COUNTS, np.nan)
    raster = kdeheat.ratio(town(), over=kdeheat.Raster.from_array(counts, GRID), bandwidth=100, res=50)
    x, _ = raster.grid.centres()
    assert np.isnan(raster.values[:, x > EAST + 750 + 283]).all()
    assert np.isfinite(raster.values[:, x < EAST + 750]).all()
    assert any("of the cases lie where there are controls" in warning for warning in raster.warnings)


@pytest.mark.parametrize(
    ("counts", "file", "options", "message"),
    [
        (COUNTS - 100, {}, {}, "which is no count"),
        (COUNTS * 0, {}, {}, "do not overlap: people.tif has no count above 0"),
        (COUNTS, {"crs": "EPSG:32631"}, {}, "do not overlap"),
        (COUNTS, {"crs": None}, {}, "no CRS. Name it with --over-crs"),
        (np.array([COUNTS, COUNTS]), {}, {}, "Choose one with --over-band"),
        (COUNTS, {}, {"over_weight": "n"}, "--over-weight says how to read a file or a table"),
        (COUNTS, {}, {"adaptive": True}, "--adaptive follows the points of both sets"),
    ],
)
def test_what_cannot_be_a_population_is_refused(tmp_path, counts, file, options, message):
    with pytest.raises(kdeheat.KdeheatError, match=message):
        kdeheat.ratio(town(), over=saved(tmp_path / "people.tif", counts, **file), size=30, **options)


def test_a_band_and_a_crs_can_be_named(tmp_path):
    path = saved(tmp_path / "people.tif", np.array([COUNTS, 2 * COUNTS]), crs=None)
    summary = kdeheat.ratio(town(), over=path, over_band=2, over_crs=UTM, values="ratio", size=30).summary()
    assert summary["baseline"] == pytest.approx(summary["total_weight"] / (2 * COUNTS.sum()))


def test_a_density_is_not_taken_for_counts():
    with pytest.raises(kdeheat.InputError, match="holds weight per km², not counts"):
        kdeheat.ratio(town(), over=kdeheat.density(town(), size=30))


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326"])
def test_a_cell_that_the_boundary_cuts_keeps_its_share_inside(crs):
    west, south, east, north = -613, -331, 1907, 2071
    box = shapely.box(EAST + west, NORTH + south, EAST + east, NORTH + north).segmentize(50)
    even = kdeheat.Raster.from_array(np.full(COUNTS.shape, 810), GRID)  # 4,000 per km²
    cases = town()
    options = {"boundary": geopandas.GeoSeries([box], crs=UTM).to_crs(crs), "bandwidth": 200, "res": 30}
    raster = kdeheat.ratio(cases, over=even, values="ratio", min_points=0, **options)
    x, y = centres(raster)
    across = norm.cdf(EAST + east, x, 200) - norm.cdf(EAST + west, x, 200)
    down = norm.cdf(NORTH + north, y, 200) - norm.cdf(NORTH + south, y, 200)
    inside = shapely.contains_xy(box, cases.x, cases.y)
    ill = plain_sum(x, y, cases.x[inside], cases.y[inside], cases.weights[inside], 200, "gaussian")
    shown = raster.values > 1e-6
    np.testing.assert_allclose(raster.values[shown], (ill / (4000 * across * down))[shown], rtol=3e-3)
    # The boundary crosses a block of 7 by 6 cells, of which it keeps 2.52 by 2.402 km.
    assert any("cuts off 9,808 of 34,020 people." in each for each in raster.warnings)


def test_a_boundary_across_180_cuts_a_raster_of_the_world():
    world = kdeheat.Grid(-180, 1, 0.25, 0.25, 1440, 8, pyproj.CRS(4326))
    lon, lat = np.random.default_rng(0).uniform([179.7, -0.3], [180.4, 0.3], (50, 2)).T
    box = geopandas.GeoSeries([shapely.box(179.6, -0.4, 180.5, 0.5).segmentize(0.01)], crs=4326)
    over = kdeheat.Raster.from_array(np.full((8, 1440), 100), world)
    options = {"boundary": box.to_crs(32660), "bandwidth": "200km", "dry_run": True}
    contrast = kdeheat.ratio(kdeheat.Points(lon, lat), over=over, **options).contrast
    assert contrast.control_weight == pytest.approx(100 * (0.9 / 0.25) ** 2, rel=1e-5)
