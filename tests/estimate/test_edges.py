import numpy as np
import pytest
import shapely

import kdeheat
from tests.plain import EAST, NORTH, SD, SHAPES, centres, error, local_points, lonlat, plain_sum

L_SHAPE = shapely.Polygon([(0, 0), (4000, 0), (4000, 2000), (2000, 2000), (2000, 4000), (0, 4000)])
ISLANDS = shapely.MultiPolygon(
    [
        shapely.Point(1500, 1500).buffer(1400).difference(shapely.box(1000, 1200, 1500, 1500)),
        shapely.Polygon([(3000, 900), (3000, 2100), (3900, 1300)]),
    ]
)


def placed(polygon):
    return shapely.affinity.translate(polygon, EAST, NORTH)


def lattice(polygon, step):
    west, south, east, north = polygon.bounds
    x, y = np.meshgrid(np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step))
    inside = shapely.contains_xy(polygon, x, y)
    return x[inside], y[inside]


@pytest.fixture
def survey(data):
    return local_points(*np.loadtxt(data / "reference" / "l_shape.csv", delimiter=",", skiprows=1).T[:2])


@pytest.mark.parametrize(
    ("edge", "expected"),
    [("renormalize", [27.06, 42.80, 35.08, 49.25]), ("diggle", [18.91, 38.75, 26.50, 49.25])],
)
def test_the_corrections_match_spatstat(survey, edge, expected):
    options = {"bandwidth": 600, "boundary": placed(L_SHAPE), "edge": edge}
    x, y = np.array([105, 1905, 3895, 1005]), np.array([105, 2105, 1895, 1005])
    cells = kdeheat.density(survey, res=10, **options).values[(4000 - y) // 10, x // 10]
    np.testing.assert_allclose(cells, expected, rtol=0.015)
    np.testing.assert_allclose(
        kdeheat.evaluate(survey, local_points(x, y), **options).values, cells, rtol=1e-8
    )


def test_none_only_clips_and_counts_the_points_left_out(survey):
    raster = kdeheat.density(survey, bandwidth=600, boundary=placed(ISLANDS), edge="none", res=37)
    kept = shapely.intersects_xy(placed(ISLANDS), survey.x, survey.y)
    assert (raster.recipe.points, raster.report.skipped) == (
        kept.sum(),
        {"outside the boundary": (~kept).sum()},
    )
    np.testing.assert_array_equal(
        np.isnan(raster.values), ~shapely.contains_xy(placed(ISLANDS), *centres(raster))
    )
    assert error(raster.values, plain_sum(*centres(raster), survey.x[kept], survey.y[kept], 1, 600)) < 1e-9


@pytest.mark.parametrize("kernel", SHAPES)
def test_the_share_inside_is_the_integral_over_holes_and_parts(kernel):
    """Each place gets a point of its own, whose kernel is then divided by the share inside."""
    h, (x, y) = 200 / SD[kernel], lattice(ISLANDS, 4)
    for place in [(990, 1350), (2880, 1500), (3800, 1320), (1500, 1500), (1250, 1200)]:
        share = plain_sum(x, y, [place[0]], [place[1]], 16e-6, h, kernel).sum()
        point = local_points(*np.transpose([place]))
        found = kdeheat.evaluate(point, point, bandwidth=h, kernel=kernel, boundary=placed(ISLANDS))
        assert found.values[0] * share == pytest.approx(SHAPES[kernel](0.0) * 1e6 / h**2, rel=3e-3)


@pytest.mark.parametrize("kernel", SHAPES)
@pytest.mark.parametrize("varied", [False, True])
def test_diggle_keeps_the_total_weight(kernel, varied):
    rng = np.random.default_rng(0)
    x, y, weights = rng.uniform(0, 3900, (3, 300))
    own = rng.uniform(40, 400, 300) / SD[kernel] if varied else None
    options = {"kernel": kernel, "bandwidth": None if varied else 200 / SD[kernel], "edge": "diggle"}
    points = local_points(x, y, weights, bandwidths_m=own)
    raster = kdeheat.density(points, boundary=placed(ISLANDS), values="count", res=10, **options)
    assert np.nansum(raster.values) == pytest.approx(
        weights[shapely.contains_xy(ISLANDS, x, y)].sum(), rel=2e-3
    )


def slope(x, y):
    return 10 + x / 100 + y / 200


@pytest.mark.parametrize("kernel", SHAPES)
@pytest.mark.parametrize("method", ["planar", "geodesic"])
def test_linear_recovers_an_even_slope_at_edges_and_corners(kernel, method):
    x, y = lattice(L_SHAPE, 10 if kernel == "uniform" else 20)
    options = {"kernel": kernel, "bandwidth": 220 / SD[kernel], "method": method, "dst_crs": 32633, "res": 50}
    points = local_points(x, y, slope(x, y) * L_SHAPE.area / 1e6 / len(x))
    raster = kdeheat.density(points, boundary=placed(L_SHAPE), edge="linear", **options)
    at_x, at_y = centres(raster)
    assert np.nanmax(np.abs(raster.values / slope(at_x - EAST, at_y - NORTH) - 1)) < 0.02


@pytest.mark.parametrize("edge", ["renormalize", "linear"])
def test_a_level_intensity_stays_level_with_mixed_bandwidths(edge):
    x, y = (np.tile(axis, 3) for axis in lattice(L_SHAPE, 20))
    points = local_points(
        x, y, np.full(len(x), 4e-4 / 3), bandwidths_m=np.repeat([310, 520, 900], len(x) // 3)
    )
    values = kdeheat.density(points, boundary=placed(L_SHAPE), edge=edge, res=50).values
    assert np.nanmax(np.abs(values - 1)) < 0.01


def test_linear_renormalizes_in_a_sliver_and_is_never_negative(survey):
    sliver = shapely.box(0, 1000, 4000, 1030)
    points = local_points([500, 700, 2500], [1001, 1002, 1028])
    linear, renormalized = (
        kdeheat.density(points, bandwidth=600, boundary=placed(sliver), edge=edge, res=10).values
        for edge in ("linear", "renormalize")
    )
    np.testing.assert_allclose(linear, renormalized, atol=1e-9)
    assert (
        np.nanmin(
            kdeheat.density(survey, bandwidth=200, boundary=placed(L_SHAPE), edge="linear", res=20).values
        )
        == 0
    )


@pytest.mark.parametrize("edge", ["renormalize", "diggle", "linear"])
def test_the_extent_may_cut_the_polygon_anywhere(survey, edge):
    options = {"bandwidth": 600, "boundary": placed(L_SHAPE), "edge": edge, "res": 20}
    whole = kdeheat.density(survey, **options).values
    part = kdeheat.density(survey, bounds=(EAST + 1660, NORTH + 1500, EAST + 2300, NORTH + 2160), **options)
    np.testing.assert_allclose(part.values, whole[92:125, 83:115], rtol=1e-8)


def test_a_boundary_in_another_crs_gives_the_same_raster(survey):
    import geopandas

    in_degrees = shapely.transform(
        shapely.segmentize(placed(L_SHAPE), 50), lambda x, y: lonlat(x, y, 32633), interleaved=False
    )
    here, there = (
        kdeheat.density(
            survey, bandwidth=600, res=20, bounds=placed(L_SHAPE).bounds, boundary=boundary
        ).values
        for boundary in (placed(L_SHAPE), geopandas.GeoDataFrame(geometry=[in_degrees], crs=4326))
    )
    np.testing.assert_allclose(there, here, rtol=1e-5)


@pytest.mark.parametrize("edge", ["renormalize", "linear"])
@pytest.mark.parametrize(
    "region",
    [
        shapely.MultiPolygon([shapely.box(174, 10, 180, 18), shapely.box(-180, 10, -176, 18)]),
        shapely.box(-180, 85, 180, 90),
    ],
)
def test_edges_are_corrected_across_180_and_round_a_pole(region, edge):
    lon, lat = lattice(region, 0.25)
    options = {"bandwidth": "250km", "boundary": region, "edge": edge, "res": "0.5deg"}
    raster = kdeheat.density(kdeheat.Points(lon, lat, np.cos(np.radians(lat))), **options)
    assert raster.values.shape == ((16, 20) if region.area < 100 else (10, 720))
    assert np.ptp(raster.values) < 0.02 * raster.values.mean()


def test_a_boundary_with_no_points_suggests_checking_the_crs(survey):
    with pytest.raises(kdeheat.InputError, match=r"No point lies inside.*CRS"):
        kdeheat.density(survey, boundary=shapely.box(0, 0, 1000, 1000))


def test_far_parts_of_a_boundary_do_not_take_a_local_map_off_its_crs():
    points, bounds = local_points([500, 900], [500, 100]), (EAST, NORTH, EAST + 2000, NORTH + 2000)
    near = shapely.transform(placed(L_SHAPE), lambda x, y: lonlat(x, y, points.crs), interleaved=False)
    options = {"bandwidth": 600, "bounds": bounds, "res": 50}
    alone = kdeheat.density(points, boundary=near, **options)
    wide = kdeheat.density(points, boundary=[near, shapely.box(-60, -20, -50, -10)], **options)
    assert (wide.grid, wide.warnings) == (alone.grid, [])
    assert error(wide.values, alone.values) < 2e-3  # the zone's own scale error


def test_points_on_islets_smaller_than_a_cell_get_a_warning():
    area = placed(shapely.MultiPolygon([L_SHAPE, shapely.box(5000, 0, 5100, 100)]))
    points, options = local_points([500, 5050], [500, 50]), {"bandwidth": 900, "boundary": area}
    assert kdeheat.density(points, res=200, **options).warnings[0].startswith("1 of the points")
    assert kdeheat.density(points, res=20, **options).warnings == []
    assert kdeheat.density(local_points([500], [500]), res=200, **options).warnings == []


@pytest.mark.parametrize(
    ("east", "west", "warns"), [(170, -170, True), (180, -180, False), (190, 170, False)]
)
def test_a_boundary_that_was_not_split_at_180_gets_a_warning(east, west, warns):
    points, area = kdeheat.Points([165, 175], [0, 0]), shapely.box(west, -10, east, 10)
    found = kdeheat.density(points, bandwidth="300km", res="1deg", boundary=area)
    assert any("long way" in warning for warning in found.warnings) == warns
