"""Counts that are spread over polygons: for a density, and as the population of a ratio."""

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from scipy.stats import norm

import kdeheat
from tests.plain import EAST, GEOD, NORTH, UTM, centres, error, local_points

BOXES = np.array([[0, 0, 1000, 2000], [1000, 0, 2130, 700], [1300, 1100, 1310, 1120]])
PEOPLE = np.array([4000, 900, 60])


def districts(**columns):
    boxes = shapely.box(*(BOXES + np.array([EAST, NORTH] * 2)).T)
    return geopandas.GeoDataFrame({"people": PEOPLE, **columns}, geometry=boxes, crs=UTM)


def closed_form(raster, sd, boxes=BOXES, people=PEOPLE):
    """Per km², for a Gaussian kernel."""
    x, y = centres(raster)
    total = 0
    for (west, south, east, north), count in zip(boxes, people, strict=True):
        across = norm.cdf(EAST + east, x, sd) - norm.cdf(EAST + west, x, sd)
        down = norm.cdf(NORTH + north, y, sd) - norm.cdf(NORTH + south, y, sd)
        total += count * 1e6 / ((east - west) * (north - south)) * across * down
    return total


def stack_of_discs(zones, x, y, radius):
    """Per km², for a quartic kernel: it is a stack of discs, each of which Shapely cuts exactly."""
    heights = (np.arange(100) + 0.5) / 100
    site = shapely.Point(x, y)
    discs = shapely.buffer(site, radius * np.sqrt(1 - np.sqrt(heights)), quad_segs=64)
    near = zones[zones.distance(site) < radius]
    covered = shapely.area(shapely.intersection(discs[:, None], near.geometry.to_numpy())).mean(axis=0)
    return covered @ (near.people / near.area) * 3e6 / (np.pi * radius**2)


def evenly(count, width=2000, seed=0):
    return local_points(*np.random.default_rng(seed).uniform(0, width, (2, count)))


def test_the_density_is_that_of_fine_quadrature(data):
    folder = data / "reference" / "zones"
    expected = pd.read_csv(folder / "expected_areas.csv")
    raster = kdeheat.density(folder / "zones.geojson", areas=True, weight="people", bandwidth=400, res=10)
    rows, columns = (raster.grid.north - expected.y) // 10, (expected.x - raster.grid.west) // 10
    found = raster.values[rows.astype(int), columns.astype(int)]
    # The reference lacks a strip of 1 m along the outer edge.
    is_inner = expected.x.between(500_400, 503_600) & expected.y.between(6_000_400, 6_002_600)
    assert error(found[is_inner], expected.density[is_inner]) < 1e-3
    zones = geopandas.read_file(folder / "zones.geojson")
    exact = [stack_of_discs(zones, x, y, 400) for x, y in zip(expected.x, expected.y, strict=True)]
    assert error(found, np.array(exact)) < 1e-3
    summary = raster.summary()
    assert (summary["points"], summary["warnings"]) == (40, [])
    assert summary["area_km2"] == pytest.approx(12, rel=1e-3)
    assert summary["weight_on_map"] == pytest.approx(summary["total_weight"], rel=1e-5)


@pytest.mark.parametrize("crs", [UTM, 4326, 3857])
@pytest.mark.parametrize("bounds", [None, (EAST + 800, NORTH + 500, EAST + 1400, NORTH + 1200)])
def test_rectangles_in_any_crs_give_products_of_error_functions(crs, bounds):
    options = {"kernel": "gaussian", "bandwidth": 150, "res": 50, "dst_crs": UTM, "bounds": bounds}
    raster = kdeheat.density(districts().to_crs(crs), areas=True, weight="people", **options)
    assert error(raster.values, closed_form(raster, 150)) < 1e-3
    assert raster.summary()["total_weight"] == PEOPLE.sum()


def test_each_band_is_the_run_on_its_own_polygons():
    table = districts(kind=["a", "b", "a"], day=["2020-01-05", "2020-02-05", "2020-02-06"])
    options = {"areas": True, "weight": "people", "bandwidth": 500}
    by_kind = kdeheat.density(table, by="kind", res=50, **options)
    by_month = kdeheat.density(table, time="day", every="month", like=by_kind, **options)
    for band, where in ((by_kind.values[0], "kind=a"), (by_month.values[1], "day>=2020-02-01")):
        np.testing.assert_allclose(band, kdeheat.density(table, where=where, like=by_kind, **options).values)
    assert (by_kind.recipe.band_points, by_month.recipe.band_points) == ((2, 1), (1, 2))


def test_a_boundary_keeps_the_share_of_each_polygon_inside_it():
    half = geopandas.GeoSeries([shapely.box(EAST, NORTH, EAST + 1000, NORTH + 500)], crs=UTM)
    raster = kdeheat.density(districts(), areas=True, weight="people", boundary=half, bandwidth=300, res=25)
    np.testing.assert_allclose(raster.values[np.isfinite(raster.values)], 2000, rtol=5e-3)
    summary = raster.summary()
    assert (summary["total_weight"], summary["skipped"]) == (pytest.approx(1000), {"outside the boundary": 2})
    assert "cuts off 3,000 of 4,000 people." in summary["warnings"][0]
    assert "with a count of 960" in " ".join(summary["notes"])


def test_a_count_is_even_over_the_ground_and_not_over_the_degrees_even_across_180():
    wide = shapely.Polygon([(170, 30), (-170, 30), (-170, 70), (170, 70)])
    area_km2 = abs(GEOD.geometry_area_perimeter(shapely.box(170, 30, 190, 70).segmentize(0.1))[0]) / 1e6
    raster = kdeheat.density([wide], areas=True, weight=[1e6], bandwidth="300km", res="2deg")
    lon, lat = centres(raster)
    middle = (np.abs(lon % 360 - 180) < 2) & (np.abs(lat - 50) < 16)
    assert middle.sum() > 10
    np.testing.assert_allclose(raster.values[middle], 1e6 / area_km2, rtol=2e-3)
    assert raster.summary()["area_km2"] == pytest.approx(area_km2, rel=1e-4)


def test_the_default_bandwidth_is_esris_with_the_spread_of_the_ground():
    square = shapely.box(EAST, NORTH, EAST + 6000, NORTH + 6000)
    recipe = kdeheat.density([square], areas=True, src_crs=UTM, weight=[500], dry_run=True).recipe
    assert (recipe.bandwidth_rule, recipe.bandwidth_m) == (
        "arcgis",
        pytest.approx(0.9 * 6000 / 6**0.5, rel=1e-3),
    )


def test_broken_polygons_are_mended_or_skipped_and_told():
    bow_tie = shapely.Polygon([(24, 60), (24.01, 60.01), (24.01, 60), (24, 60.01)])
    flat = shapely.Polygon([(24, 60), (24.01, 60), (24.02, 60)])
    summary = kdeheat.density(
        [bow_tie, flat], areas=True, weight=[700, 200], bandwidth=400, size=50
    ).summary()
    assert summary["weight_on_map"] == pytest.approx(700, rel=1e-3)
    assert (summary["skipped"], summary["notes"]) == (
        {"no area": 1},
        ["Repaired 1 invalid polygon of the input."],
    )


@pytest.mark.parametrize(
    ("column", "values", "is_rate"),
    [
        ("popDensity", [400, 900, 600], True),
        ("pct_old", [4, 9, 6], True),
        ("jobless", [4.5, 9.1, 6], True),
        ("persons", [4, 9, 6], False),
        ("modelled", [400.5, 9.1, 6.2], False),
    ],
)
def test_a_column_that_looks_like_a_rate_gets_a_warning(column, values, is_rate):
    table = districts(**{column: values})
    warnings = kdeheat.density(table, areas=True, weight=column, bandwidth=2000, dry_run=True).warnings
    assert any("looks like a rate" in each for each in warnings) == is_rate


def test_a_bandwidth_far_too_small_for_the_polygons_is_refused():
    with pytest.raises(kdeheat.InputError, match="too much ground for this bandwidth"):
        kdeheat.density(districts(), areas=True, weight="people", bandwidth=1)


def test_a_rate_over_polygons_is_that_of_the_closed_form():
    cases = evenly(200, 1000)
    options = {"bandwidth": 200, "res": 50}
    raster = kdeheat.ratio(
        cases, over=districts().to_crs(4326), over_weight="people", values="ratio", **options
    )
    ill = kdeheat.density(cases, kernel="gaussian", bandwidth=200, like=raster).values
    people = closed_form(raster, 200)
    shown = people > 200
    np.testing.assert_allclose(raster.values[shown], (ill / people)[shown], rtol=4e-3, atol=1e-7)
    assert (raster.contrast.is_census, raster.contrast.baseline) == (True, pytest.approx(200 / PEOPLE.sum()))


@pytest.mark.parametrize("test", ["asymptotic", "permutation"])
def test_both_tests_take_polygons_and_a_census_of_points_as_they_take_a_raster(test):
    grid = kdeheat.Grid(EAST, NORTH + 2000, 500, 500, 4, 4, pyproj.CRS(UTM))
    counts = np.arange(16).reshape(4, 4) * 50 + 300
    x, y = np.meshgrid(*grid.centres())
    squares = shapely.box(x - 250, y - 250, x + 250, y + 250).ravel()
    polygons = geopandas.GeoDataFrame({"weight": counts.ravel()}, geometry=squares, crs=UTM)
    x, y = np.meshgrid(np.arange(25, 2000, 50), np.arange(1975, 0, -50))
    homes = local_points(x.ravel(), y.ravel(), np.kron(counts, np.full((10, 10), 0.01)).ravel())
    options = {"test": test, "bandwidth": 300, "res": 200}
    raster = kdeheat.ratio(evenly(150), over=kdeheat.Raster.from_array(counts, grid), **options)
    for over in ({"over": polygons}, {"over": homes, "over_census": True}):
        found = kdeheat.ratio(evenly(150), **over, **options).p_values.values
        np.testing.assert_allclose(found, raster.p_values.values, atol=1e-3 if test == "asymptotic" else 0.2)


def test_one_point_among_the_polygons_is_skipped_and_the_others_are_still_spread():
    table = districts()
    table.loc[2, "geometry"] = table.geometry[2].centroid
    raster = kdeheat.ratio(evenly(50), over=table, over_weight="people", dry_run=True)
    assert (raster.contrast.is_census, raster.summary()["skipped"]) == (True, {"no polygon": 1})


def test_polygons_with_no_weight_stay_at_their_centroids_and_their_numbers_are_named():
    table = districts(name=["a", "b", "c"], homes=["12", "", "7"])
    raster = kdeheat.ratio(evenly(50), over=table, bandwidth=50, dry_run=True)
    assert raster.contrast.controls == 3
    assert "--over-weight: people, homes." in raster.warnings[0]
    assert "The shapes of --over are typically" in raster.warnings[1]


def test_polygons_with_no_count_are_not_called_people_or_points():
    half = geopandas.GeoSeries([shapely.box(EAST, NORTH, EAST + 1000, NORTH + 500)], crs=UTM)
    options = {"areas": True, "no_weight": True, "bandwidth": 300, "dry_run": True}
    whole = kdeheat.density(districts(), **options)
    cut = kdeheat.density(districts(), boundary=half, **options)
    none = kdeheat.density(districts(), where="people<0", allow_empty=True, like=whole, **options)
    assert whole.unit == cut.unit == none.unit == "polygons per km²"
    assert "cuts off 0.75 of 1 polygons." in cut.warnings[0]
