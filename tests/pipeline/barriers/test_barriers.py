import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely

import kdeheat
from kdeheat.errors import InputError, UsageError
from kdeheat.machine import native
from kdeheat.pipeline import store, strips
from kdeheat.pipeline.walls import work
from tests.plain import EAST, NORTH, SHAPES, UTM, centres, error, local_points, lonlat, town
from tests.visibility import Scene

WALL = shapely.LineString([(0, -5000), (0, 5000)])
LAKE = shapely.box(100, -200, 300, 200) - shapely.box(150, -50, 250, 50)
FENCE = shapely.LineString([(-100, -300), (-150, 0), (-100, 150)])
FRAME = {"bounds": (EAST - 600, NORTH - 600, EAST + 600, NORTH + 600), "res": 40}
FEW = local_points([-30, -200, 50, 200, 400, -550], [20, 0, 180, 0, 100, -500], [1, 2, 3, 1, 2, 1])


def placed(*shapes):
    return list(shapely.transform(list(shapes), lambda xy: np.add(xy, (EAST, NORTH))))


def weight_on(raster, where=True):
    return np.nansum(raster.values * where) * raster.transform.a**2 / 1e6


@pytest.fixture(scope="module")
def ways():
    """From each of FEW to each cell of FRAME, around LAKE and FENCE."""
    x, y = np.meshgrid(np.arange(-580, 600, 40.0), np.arange(580, -600, -40.0))
    found = Scene([LAKE, FENCE]).distances(np.c_[FEW.x - EAST, FEW.y - NORTH], np.c_[x.ravel(), y.ravel()])
    return np.where(shapely.contains_xy(LAKE, x, y), np.nan, np.minimum(found, 1e9).reshape(-1, 30, 30))


def brute_force(ways, weights, bandwidths, kernel="quartic"):
    h = np.reshape(bandwidths, (-1, 1, 1))
    return np.tensordot(weights, SHAPES[kernel](ways / h) * 1e6 / h**2, 1) + 0 * ways[0]


@pytest.mark.parametrize(("edge", "tolerance"), [("none", 1e-5), ("diggle", 2e-3)])
def test_the_reference_values_are_met(run, data, edge, tolerance):
    folder = data / "reference" / "barriers"
    options = ["--barriers", folder / "barriers.geojson", "--bandwidth", 500, "--edge", edge]
    sites = ["--at", folder / "expected.csv", "--src-crs", 32635]
    run("evaluate", folder / "points.csv", *sites, *options, "--out", "found.csv")
    found = pd.read_csv("found.csv")
    assert error(found.density, found[edge]) < tolerance
    assert (found.density.isna() == found[edge].isna()).all()


@pytest.mark.parametrize("kernel", SHAPES)
def test_cells_are_the_sum_by_brute_force(ways, kernel):
    """Some of the cells' centres lie on the lake's shore, and on its corners."""
    h = 70 if kernel == "gaussian" else 403
    raster = kdeheat.density(
        FEW, barriers=placed(LAKE, FENCE), edge="none", kernel=kernel, bandwidth=h, **FRAME
    )
    expected = brute_force(ways, FEW.weights, h, kernel)
    np.testing.assert_array_equal(np.isnan(raster.values), np.isnan(expected))
    assert error(raster.values, expected) < 3e-5


def test_bands_and_own_bandwidths_go_around_too(ways):
    own, kinds = np.array([300.0, 500, 250, 100, 700, 90]), np.array(list("ababab"))
    points = kdeheat.Points(FEW.x, FEW.y, FEW.weights, UTM, bandwidths_m=own, categories=kinds)
    raster = kdeheat.density(points, barriers=placed(LAKE, FENCE), edge="none", **FRAME)
    for name, band in zip(raster.band_names, raster.values, strict=True):
        assert error(band, brute_force(ways, FEW.weights * (kinds == name), own)) < 3e-5


@pytest.mark.parametrize(
    "boundary", [None, shapely.Polygon([(-600, -600), (450, -300), (450, 200), (-300, 250)])]
)
@pytest.mark.parametrize("more", [{}, {"adaptive": True}], ids=["fixed", "adaptive"])
def test_each_point_keeps_its_weight(boundary, more):
    boundary = boundary and placed(boundary)
    raster = kdeheat.density(
        FEW, barriers=placed(LAKE, FENCE), boundary=boundary, bandwidth=300, res=5, **more
    )
    assert (raster.recipe.edge, raster.recipe.has_boundary) == ("diggle", bool(boundary))
    assert weight_on(raster) == pytest.approx(10, rel=2e-3)
    assert any("straight lines" in note for note in raster.summary()["notes"]) == bool(more)


@pytest.mark.parametrize(
    "barriers",
    [
        [shapely.box(-0.2, -5000, 0.2, 5000).segmentize(90)],
        [shapely.LineString([(0, -5000), (0, 20)]), shapely.LineString([(0, 5000), (0, 20)])],
        [shapely.box(-9, -5000, 0, 20), shapely.box(0, 20, 9, 5000)],
        [shapely.Polygon([(0, -5000), (0, 0), (0, 5000)])],
    ],
    ids=["a river narrower than a cell", "a joint", "polygons that share a corner", "a flat polygon"],
)
def test_nothing_crosses(barriers):
    raster = kdeheat.density(
        local_points([-20, -100], [20, 0]), barriers=placed(*barriers), bandwidth=400, **FRAME
    )
    assert weight_on(raster, centres(raster)[0] > EAST) == 0
    assert weight_on(raster) == pytest.approx(2, rel=0.03)
    assert not any("gap" in note for note in raster.summary()["notes"])


@pytest.mark.parametrize(
    "make",
    [
        lambda gap: [shapely.LineString([(0, -5000), (0, 0)]), shapely.LineString([(0, gap), (0, 5000)])],
        lambda gap: [
            shapely.LineString([(0, -5000), (0, 0)]),
            shapely.LineString([(-9, gap), (0.1, gap), (5, 5000)]),
        ],
        lambda gap: [shapely.box(-9, -5000, 9, 0), shapely.Polygon([(0, gap), (9, 5000), (-9, 5000)])],
        lambda gap: [shapely.LineString([(0, 0), (0, -900), (-900, -900), (-900, 900), (0, 900), (0, gap)])],
    ],
    ids=["end to end", "short of a line", "polygons", "one line's own ends"],
)
def test_a_gap_of_centimetres_is_closed_and_a_wider_one_is_a_bridge(make):
    closed, bridged = (
        kdeheat.density(local_points([-100], [-10]), barriers=placed(*make(gap)), bandwidth=400, **FRAME)
        for gap in (0.04, 0.6)
    )
    assert weight_on(closed, centres(closed)[0] > EAST) == 0
    assert "Closed a gap of 4 cm in the barriers, at longitude 15.0000" in closed.summary()["notes"][0]
    assert weight_on(bridged, centres(bridged)[0] > EAST) > 0.1
    assert not any("gap" in note for note in bridged.summary()["notes"])


def test_close_vertices_and_overshoots_are_no_gaps():
    ring = shapely.Point(0, 0).buffer(30, 500).exterior
    overshoot = shapely.LineString([(0, -100), (0, -29.9)])
    raster = kdeheat.density(FEW, barriers=placed(ring, overshoot), bandwidth=100, **FRAME)
    assert not any("gap" in note for note in raster.summary()["notes"])


def test_a_point_on_a_line_is_on_both_sides_and_one_on_a_shore_is_kept():
    on_wall, plain = (
        kdeheat.density(local_points([0], [0]), barriers=each, bandwidth=400, **FRAME)
        for each in (placed(WALL), None)
    )
    assert error(on_wall.values, plain.values) < 1e-3
    sea = shapely.Polygon([(-3000, -1000), (3000, 1000), (0, 4000)])
    on_shore = kdeheat.density(local_points([100], [100 / 3]), barriers=placed(sea), bandwidth=400, res=7)
    assert weight_on(on_shore) == pytest.approx(1, rel=0.01)


def test_points_inside_a_polygon_are_skipped_and_counted():
    points = local_points([120, 130, 0], [0, 0, 0], [5, 5, 1])
    summary = kdeheat.density(points, barriers=placed(LAKE), bandwidth=300, **FRAME).summary()
    assert (summary["points"], summary["total_weight"]) == (1, 1)
    assert summary["skipped"] == {"inside a barrier": 2}
    assert "Skipped 2 of 3 points" in summary["warnings"][0]
    with pytest.raises(InputError, match="No point lies outside the polygons"):
        kdeheat.density(local_points([120], [0]), barriers=placed(LAKE), bandwidth=300)


def test_a_point_that_is_hemmed_in_gets_a_warning():
    tracks = placed(*(shapely.LineString([(-900, y), (900, y)]) for y in (18, 22)))
    warnings = kdeheat.density(FEW, barriers=tracks, bandwidth=300, **FRAME).warnings
    assert ["hem in 1 of the points" in warning for warning in warnings] == [True]


def test_barriers_out_of_reach_change_no_bit_and_get_a_warning():
    plain, far = (
        kdeheat.density(FEW, barriers=each, bandwidth=300, **FRAME)
        for each in (None, placed(shapely.box(9000, 0, 9100, 100)))
    )
    np.testing.assert_array_equal(far.values, plain.values)
    assert ["No barrier is within reach" in warning for warning in far.warnings] == [True]


def test_threads_strips_the_disk_and_the_extent_change_nothing(monkeypatch):
    options = {"barriers": placed(LAKE, FENCE), "bandwidth": 300, "res": 10}
    monkeypatch.setattr("kdeheat.estimate.barriers.kernels._PART_TRIANGLES", 100)
    whole, threaded = (kdeheat.density(town(), threads=n, **options) for n in (1, 3))
    np.testing.assert_array_equal(whole.values, threaded.values)
    crop = kdeheat.density(town(), **options | FRAME | {"res": 10})
    row, column = rasterio.transform.rowcol(whole.transform, crop.transform.c + 5, crop.transform.f - 5)
    np.testing.assert_allclose(crop.values, whole.values[row : row + 120, column : column + 120], atol=1e-8)
    monkeypatch.setattr(strips, "STRIP_CELLS", 16_000)
    monkeypatch.setattr(store, "MEMORY_BYTES", 0)
    in_strips = kdeheat.density(town(), like=whole, **options | {"res": None})
    np.testing.assert_allclose(in_strips.values, whole.values, atol=1e-8)


@pytest.mark.parametrize("crs", [4326, 3857, "+proj=utm +zone=33 +datum=WGS84 +units=ft"])
def test_the_barriers_may_be_in_any_crs_and_the_map_in_feet(ways, crs):
    move = pyproj.Transformer.from_crs(UTM, crs, always_xy=True).transform
    barriers = shapely.transform(shapely.segmentize(placed(LAKE, FENCE), 50), move, interleaved=False)
    sites = local_points([-340, 60, 340, 180, 140], [100, -20, 180, 20, 100])
    feet = "+proj=utm +zone=33 +datum=WGS84 +units=us-ft"
    found = kdeheat.evaluate(
        FEW, sites, barriers=barriers, barriers_crs=crs, dst_crs=feet, edge="none", bandwidth=403
    ).values
    rows, columns = ((np.array([NORTH - sites.y, sites.x - EAST]) + 580) // 40).astype(int)
    np.testing.assert_allclose(found, brute_force(ways, FEW.weights, 403)[rows, columns], rtol=1e-4)


def test_a_mean_and_a_ratio_are_quotients_of_the_sums_by_brute_force(ways):
    options = {"barriers": placed(LAKE, FENCE), "edge": "none", "bandwidth": 403, "min_points": 2} | FRAME
    values, is_case = np.array([3.0, -1, 8, 2, 5, 4]), np.arange(6) % 2 == 0
    has_enough = (ways < 403).sum(axis=0) >= 2  # those that are near only across a barrier do not count
    weights, summed, cases = (brute_force(ways, FEW.weights * each, 403) for each in (1, values, is_case))
    mean = kdeheat.mean(kdeheat.Points(FEW.x, FEW.y, FEW.weights, UTM, values=values), **options)
    sets = (kdeheat.Points(FEW.x[each], FEW.y[each], FEW.weights[each], UTM) for each in (is_case, ~is_case))
    share = kdeheat.ratio(next(sets), over=next(sets), values="share", kernel="quartic", **options)
    for raster, above in ((mean, summed), (share, cases)):
        np.testing.assert_array_equal(np.isfinite(raster.values), has_enough)
        np.testing.assert_allclose(
            raster.values[has_enough], above[has_enough] / weights[has_enough], atol=2e-3
        )
        assert raster.barriers is not None


def test_a_permutation_test_finds_the_bank_that_has_the_cases():
    x, y = np.random.default_rng(0).uniform(1, 300, (2, 60))
    options = {"barriers": placed(WALL), "bandwidth": 400, "test": "permutation", "permutations": 39} | FRAME
    raster = kdeheat.ratio(local_points(-x, y), over=local_points(x, y), values="share", **options)
    is_west = centres(raster)[0] < EAST
    assert np.nanmin(raster.values[is_west]) == 1
    assert np.nanmax(raster.values[~is_west]) == 0
    assert raster.contrast.p_global == 1 / 40


def test_a_wall_across_the_antimeridian_stops_a_kernel_on_either_side():
    halves = [shapely.LineString([(179.9, 10), (180, 10)]), shapely.LineString([(-180, 10), (-179.9, 10)])]
    points = kdeheat.Points([179.999, -179.999], [10.001, 10.001])
    sites = kdeheat.Points([179.999, -179.999, -179.999], [9.999, 9.999, 10.002])
    values = kdeheat.evaluate(points, sites, barriers=halves, bandwidth=900).values
    assert (values > 0).tolist() == [False, False, True]


def test_lines_that_meet_in_degrees_still_meet_on_the_map():
    """The parallel curves there, and has no vertex where the meridian ends on it."""
    barriers = [
        shapely.LineString([(14.9, 70), (15.1, 70)]),
        shapely.LineString([(15.0123, 70), (15.0123, 71)]),
    ]
    sites = kdeheat.Points([15.011, 15.013, 15.011], [70.0002, 70.0002, 69.9999])
    found = kdeheat.evaluate(kdeheat.Points([15.012], [70.0001]), sites, barriers=barriers, bandwidth=500)
    assert (found.values > 0).tolist() == [True, False, False]
    assert not any("gap" in note for note in found.summary()["notes"])


def test_the_command_reads_openstreetmap_and_the_file_names_and_keeps_the_barriers(run, tmp_path):
    lon, lat = lonlat(EAST + np.array([0, 0, -300, -300]), NORTH + np.array([-900, 900, -900, 900]), UTM)
    nodes = "".join(f'<node id="{k + 1}" lon="{lon[k]:.7f}" lat="{lat[k]:.7f}"/>' for k in range(4))
    river = '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="waterway" v="river"/></way>'
    road = '<way id="2"><nd ref="3"/><nd ref="4"/><tag k="highway" v="primary"/></way>'
    (tmp_path / "town.osm").write_text(f'<osm version="0.6">{nodes}{river}{road}</osm>')
    (tmp_path / "p.csv").write_text(f"x,y\n{EAST - 100},{NORTH}\n")
    job = ["grid", "p.csv", "--src-crs", UTM, "--bandwidth", 400, "--res", 20, "--barriers", "town.osm"]
    summary = run(*job, "--barriers-where", "waterway=river", "--out", "d.tif", "--json").json
    assert (summary["barriers"], summary["edge"]) == ("town.osm", "diggle")
    with rasterio.open("d.tif") as tif:
        assert tif.tags()["KDEHEAT_BARRIERS"] == "town.osm"
    raster = kdeheat.read_raster("d.tif")
    x, _ = centres(raster)
    assert weight_on(raster, x > EAST) == 0 < weight_on(raster, x < EAST - 300)
    assert raster.barriers.length == pytest.approx(800, abs=41)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "geodesic"}, "--barriers with --method geodesic is not supported"),
        ({"edge": "renormalize"}, "--edge renormalize with --barriers is not supported"),
        ({"lines": True}, "--barriers with --lines is not supported"),
        ({"areas": True}, "--barriers with --areas is not supported"),
        ({"barriers": None, "barriers_where": "a=b"}, "--barriers-where says how to read the barriers"),
        ({"barriers": placed(shapely.Point(0, 0))}, "no line or polygon"),
        ({"dst_crs": 4326}, "Give a --dst-crs that is true to scale"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(options, message):
    with pytest.raises((UsageError, InputError), match=message):
        kdeheat.density(FEW, **{"barriers": placed(WALL), "bandwidth": 300} | options)


def test_points_all_over_the_globe_are_refused():
    with pytest.raises(UsageError, match="geodesic distances is not supported"):
        kdeheat.density(kdeheat.Points([0, 120, -100], [0, 40, -30]), barriers=shapely.box(1, 1, 2, 2))


def test_hours_of_work_are_refused_with_the_remedy_that_fits(monkeypatch):
    options = {"barriers": placed(WALL), "bandwidth": 3000, "dry_run": True, "threads": 1}
    with pytest.raises(UsageError, match=r"would take about \d+ hours, for the 5,000 points .* larger --res"):
        kdeheat.density(town(5000), res=0.25, **options)
    monkeypatch.setattr(work, "_STEP_S", 1.0)
    with pytest.raises(UsageError, match="Simplify the barriers"):
        kdeheat.density(town(5000), **options)


def test_the_work_counts_each_band_that_a_point_is_smoothed_into():
    points = town(5000, times=np.datetime64("2023-01-01") + np.arange(5000) % 200)
    options = {"barriers": placed(WALL), "bandwidth": 3000, "res": 1.5, "every": "week", "threads": 1}
    kdeheat.density(points, dry_run=True, **options)
    with pytest.raises(UsageError, match="would take about"):
        kdeheat.density(points, time_bandwidth="900d", dry_run=True, **options)


def test_weight_that_no_cell_catches_gets_a_warning():
    pen = placed(shapely.box(-31, 19, -29, 21).exterior)
    raster = kdeheat.density(local_points([-30], [20]), barriers=pen, bandwidth=300, res=40)
    assert (
        "Only 0.0% of the weight is on the map. The rest may lie in ground too narrow" in raster.warnings[-1]
    )


def test_with_no_compiler_the_values_are_the_same(monkeypatch):
    points, sites = local_points([-30], [20]), local_points([-200, 50, 340], [0, 0, 210])
    options = {"barriers": placed(LAKE, FENCE), "boundary": placed(shapely.box(-300, -900, 900, 900))}
    compiled = kdeheat.evaluate(points, sites, bandwidth=500, **options).values
    with monkeypatch.context() as patch:
        patch.setattr(native, "_obstacle", "this is a test")
        patch.setattr(native, "_code", lambda *_: None)
        plain = kdeheat.evaluate(points, sites, bandwidth=500, **options).values
    assert compiled.all()
    np.testing.assert_allclose(plain, compiled, rtol=1e-9)


def test_controls_that_all_lie_in_a_lake_are_not_blamed_on_a_boundary():
    with pytest.raises(InputError, match="There are no controls outside the polygons of --barriers"):
        kdeheat.ratio(FEW, over=local_points([120, 280], [0, 0]), barriers=placed(LAKE), bandwidth=200)
