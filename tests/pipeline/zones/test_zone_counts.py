"""Which zone a point is in, and what real files of zones call for."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.stats import norm

import kdeheat
from tests.plain import EAST, GEOD, NORTH, UTM, local_points, town


def boxes(*corners, **columns):
    shapes = shapely.box(*(np.array(corners) + np.array([EAST, NORTH] * 2)).T)
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=UTM)


def test_every_column_is_that_of_shapely_quadrature_and_spdep(data):
    folder = data / "reference" / "zones"
    expected = pd.read_csv(folder / "expected.csv")
    inputs = folder / "points.csv", folder / "zones.geojson"
    table = kdeheat.zones(*inputs, src_crs=32635, bandwidth=400, test=True).to_pandas()
    rates = kdeheat.zones(*inputs, src_crs=32635, per="people", test=True).to_pandas()
    for name in ("name", "points", "weight"):
        assert list(table[name]) == list(expected[name])
    np.testing.assert_allclose(table[["area_km2", "density"]], expected[["area_km2", "density"]], rtol=1e-3)
    np.testing.assert_allclose(table.smoothed, expected.smoothed, atol=0.03)
    np.testing.assert_allclose(rates.rate, expected.rate, rtol=1e-8)
    np.testing.assert_allclose([table.z, rates.z], [expected.z, expected.z_rate], atol=1e-5)


def test_zones_of_any_size_and_shape_hold_the_points_that_shapely_finds_in_them():
    points = town(3000)
    seeds = shapely.multipoints(np.c_[points.x, points.y][:150])
    cells = shapely.get_parts(shapely.voronoi_polygons(seeds))
    cells = shapely.difference(cells, shapely.Point(EAST, NORTH).buffer(200))
    cells = cells[~shapely.is_empty(cells)]
    found = kdeheat.zones(points, list(cells))
    inside = shapely.contains_xy(cells[:, None], points.x, points.y)
    np.testing.assert_array_equal(found.to_pandas().weight, inside @ points.weights)
    assert found.summary()["outside"] == (~inside.any(axis=0)).sum() > 0


def test_a_point_on_an_edge_or_a_corner_counts_once_even_with_no_weight():
    x, y = np.mgrid[0:201:50, 0:201:50].reshape(2, -1)
    four = boxes((0, 0, 100, 100), (100, 0, 200, 100), (0, 100, 100, 200), (100, 100, 200, 200))
    for zones in (four, four.to_crs(4326)):
        found = kdeheat.zones(local_points(x, y, np.arange(25)), zones)
        assert (found.to_pandas().points.sum(), found.to_pandas().weight.sum(), found.warnings) == (
            25,
            300,
            [],
        )
    assert list(kdeheat.zones(local_points(x, y), four).to_pandas().points) == [9, 6, 6, 4]


def test_a_narrow_gap_is_closed_and_an_overlap_goes_to_the_smaller_zone():
    zones = boxes((0, 0, 1000, 1000), (1000.06, 0, 2000, 1000), (100, 100, 300, 300))
    found = kdeheat.zones(local_points([1000.01, 1000.04, 200, 2000.05], [500, 500, 200, 500]), zones)
    summary = found.summary()
    assert (list(found.to_pandas().points), summary["outside"]) == ([1, 1, 1], 1)
    assert summary["notes"] == ["Put 2 points from narrow gaps between zones in the nearer zone."]
    assert summary["warnings"][0] == "In no zone: 1 point of 4."
    assert summary["warnings"][1].startswith("Zones overlap, and share 1 point.")


def test_broken_zones_and_missing_people_are_kept_and_told():
    zones = boxes(*[(100 * i, 0, 100 * i + 100, 100) for i in range(6)], density=range(6))
    zones["people"] = ["50", "0", "", "-999", "1,000", "20"]
    zones["ward_name"] = list("abcdef")
    zones.loc[4, "geometry"] = shapely.Polygon(
        np.array([(400, 0), (500, 100), (500, 0), (400, 100)]) + np.array([EAST, NORTH])
    )
    zones.loc[5, "geometry"] = shapely.Polygon(
        np.array([(500, 0), (550, 0), (600, 0)]) + np.array([EAST, NORTH])
    )
    found = kdeheat.zones(local_points([50, 150, 250, 410], [50] * 4), zones, per="people")
    table, summary = found.to_pandas(), found.summary()
    assert list(table.density_1) == list(range(6))
    np.testing.assert_allclose(table.area_km2, [0.01] * 4 + [0.005, 0], rtol=1e-3)
    np.testing.assert_allclose(table.rate[:4], [20, np.nan, np.nan, np.nan])
    assert summary["notes"] == ["Repaired the invalid rings of 1 zone (e)."]
    told = " ".join(summary["warnings"])
    for words in ("no density, in 1 zone (f)", "no rate for 3 zones (b, c, d), with 2 points", '"density_1"'):
        assert words in told


@pytest.mark.parametrize("form", ["past 180", "jumping", "split"])
def test_a_zone_across_180_has_its_points_and_its_area(form):
    whole = shapely.box(179, 60, 182, 61)
    zone = {
        "past 180": whole,
        "jumping": shapely.Polygon([(179, 60), (-178, 60), (-178, 61), (179, 61)]),
        "split": shapely.MultiPolygon([shapely.box(179, 60, 180, 61), shapely.box(-180, 60, -178, 61)]),
    }[form]
    points = kdeheat.Points([179.5, -179, 181.5, 0], [60.5] * 4)
    table = kdeheat.zones(points, [zone], bandwidth="20km", method="geodesic").to_pandas()
    area_km2 = abs(GEOD.geometry_area_perimeter(whole.segmentize(0.01))[0]) / 1e6
    assert list(table.loc[0, ["points", "area_km2"]]) == [3, pytest.approx(area_km2, rel=1e-5)]
    assert table.smoothed[0] == pytest.approx(3, rel=2e-3)


def test_a_boundary_cuts_the_area_and_the_people_of_a_zone():
    zones = boxes((0, 0, 1000, 1000), (1000, 0, 2000, 1000), (2000, 0, 3000, 1000), people=[100, 400, 100])
    points = local_points([500, 1100, 1700], [500] * 3)
    found = kdeheat.zones(points, zones, per="people", boundary=boxes((0, 0, 1250, 1000)))
    table = found.to_pandas()
    np.testing.assert_allclose(table.area_km2, [1, 0.25, 0], rtol=1e-3)
    np.testing.assert_allclose(table.rate, [10, 10, np.nan], rtol=1e-5)
    assert found.summary()["skipped"] == {"outside the boundary": 1}


def test_the_smoothed_weight_is_a_product_of_error_functions_and_is_kept_at_a_boundary():
    points, zones = town(50), boxes((-2000, -2000, 430, 3500), (430, -2000, 3000, 3500))
    options = {"kernel": "gaussian", "bandwidth": 600}
    smoothed = kdeheat.zones(points, zones, **options).to_pandas().smoothed
    across = np.diff(norm.cdf(EAST + np.array([[-2000], [430], [3000]]), points.x, 600), axis=0)
    down = norm.cdf(NORTH + 3500, points.y, 600) - norm.cdf(NORTH - 2000, points.y, 600)
    np.testing.assert_allclose(smoothed, across * down @ points.weights, rtol=2e-4)
    kept = kdeheat.zones(points, zones, boundary="hull", edge="diggle", **options).to_pandas().smoothed
    assert kept.sum() == pytest.approx(points.weights.sum(), rel=1e-3)


@pytest.mark.parametrize(
    ("shape", "area_km2", "corners"), [("hexagons", 0.25 * 0.75**0.5, 6), ("squares", 0.25, 4)]
)
def test_tiles_fill_the_hull_and_hold_every_point(shape, area_km2, corners):
    points = town()
    found = kdeheat.zones(points, **{shape: "500m"})
    table = found.to_geopandas()
    hull = shapely.multipoints(np.c_[points.x, points.y]).convex_hull
    assert table.area.sum() == pytest.approx(hull.area)
    assert table.union_all().symmetric_difference(hull).area < 1e-3
    assert (table.points.sum(), table.weight.sum()) == (300, points.weights.sum())
    whole = table.loc[table.area.idxmax()]
    assert whole.area_km2 == pytest.approx(area_km2, rel=1e-3)
    assert shapely.get_num_coordinates(whole.geometry) == corners + 1
    assert (table.points == 0).any()


def test_tiles_are_cut_to_a_winding_boundary():
    angles = np.linspace(0, 2 * np.pi, 900, endpoint=False)
    radii = 1200 + 150 * np.sin(23 * angles)
    coast = shapely.Polygon(np.c_[EAST + radii * np.cos(angles), NORTH + radii * np.sin(angles)])
    table = kdeheat.zones(town(), hexagons=200, boundary=[coast]).to_geopandas()
    assert table.area.sum() == pytest.approx(coast.area)
    assert table.points.sum() == shapely.contains_xy(coast, town().x, town().y).sum()


def test_hexagons_over_the_whole_globe_have_equal_areas():
    rng = np.random.default_rng(0)
    points = kdeheat.Points(rng.uniform(-180, 180, 200), rng.uniform(-70, 70, 200))
    table = kdeheat.zones(points, hexagons="4000km").to_pandas()
    assert table.points.sum() == 200
    assert table.area_km2.nlargest(8).to_numpy() == pytest.approx(4000**2 * 0.75**0.5, rel=1e-4)


def test_each_band_has_a_column_and_the_heaviest_is_dominant():
    kinds, days = ["a", "b", "b", "a"], np.array(["2020-01-05", "2020-02-05"] * 2, "datetime64[D]")
    zones = boxes((0, 0, 100, 100), (100, 0, 200, 100), (200, 0, 300, 100))
    x, y, weights = [10, 20, 30, 150], [50] * 4, [5, 1, 2, 1]
    table = kdeheat.zones(local_points(x, y, weights, categories=kinds), zones).to_pandas()
    assert table[["weight_a", "weight_b"]].to_numpy().tolist() == [[5, 3], [1, 0], [0, 0]]
    assert list(table.dominant.fillna("")) == ["a", "a", ""]
    table = kdeheat.zones(local_points(x, y, weights, times=days), zones, every="month").to_pandas()
    assert table[["weight_2020-01", "weight_2020-02"]].to_numpy().tolist() == [[7, 1], [0, 1], [0, 0]]


@pytest.mark.parametrize("shape", ["hexagons", "squares"])
def test_a_tile_that_dwarfs_the_points_is_cut_to_their_hull(shape):
    table = kdeheat.zones(local_points([1, 9, 1], [1, 1, 9]), **{shape: "1000km"}).to_pandas()
    assert (table.points.sum(), table.area_km2.sum()) == (3, pytest.approx(32e-6, rel=1e-2))


def test_the_largest_categories_are_those_in_the_zones():
    x = EAST + np.array([10, 20, 30, 500, 600, 700])
    points = kdeheat.Points(x, np.full(6, NORTH + 50), crs=UTM, categories=list("aabbbb"))
    found = kdeheat.zones(points, boxes((0, 0, 100, 100)), top=1)
    assert [band["name"] for band in found.summary()["bands"]] == ["a", "(other)"]
    assert found.to_pandas().dominant[0] == "a"
