import numpy as np
import pytest
import rasterio
import shapely

import kdeheat
from kdeheat.pipeline import store, strips, tolerance
from tests.plain import EAST, NORTH, SHAPES, centres, error, local_points, town

POINTS = town(60_000)
WIDE = {"bandwidth": "3km", "res": 40}
ANGLE = shapely.Polygon(
    np.add([(-900, -900), (2500, -900), (2500, 700), (700, 700), (0, 2900)], (EAST, NORTH))
)


@pytest.mark.parametrize("kernel", ["quartic", "triweight", "epanechnikov"])
def test_cells_are_within_the_bound_of_the_plain_sum(kernel):
    raster = kdeheat.density(POINTS, kernel=kernel, tolerance=1e-4, **WIDE)
    cells = [*np.random.default_rng(0).integers(raster.values.size, size=100), raster.values.argmax()]
    places = zip(*(axis.flat[cells] for axis in centres(raster)), strict=True)
    exact = [
        POINTS.weights @ SHAPES[kernel](np.hypot(POINTS.x - x, POINTS.y - y) / 3000) / 9 for x, y in places
    ]
    assert 1e-12 < error(raster.values.flat[cells], exact) <= raster.summary()["max_error"] <= 1e-4
    assert raster.values.min() == raster.values[0, 0] == 0


@pytest.mark.parametrize(
    "options",
    [
        {"values": "count"},
        {"bounds": (EAST + 2500, NORTH - 4000, EAST + 6000, NORTH + 4000)},
        {"dst_crs": "+proj=utm +zone=33 +datum=WGS84 +units=ft"},
        *({"boundary": ANGLE, "edge": edge} for edge in ("none", "renormalize", "diggle")),
    ],
    ids=["count", "off the points", "feet", "none", "renormalize", "diggle"],
)
def test_the_bound_holds_with_other_options(options):
    exact, quick = (kdeheat.density(POINTS, tolerance=each, **WIDE, **options) for each in (None, 1e-3))
    assert 0 < error(quick.values, exact.values) <= quick.recipe.max_error <= 1e-3
    np.testing.assert_array_equal(np.isnan(quick.values), np.isnan(exact.values))


def test_the_bound_holds_where_the_edge_correction_magnifies_the_error():
    """Only the kernels' rims reach a thin, far part of the boundary, where sums are multiplied by 400."""
    x, y = np.random.default_rng(0).uniform(-150, 150, (2, 60_000))
    parts = shapely.union(shapely.box(-2000, -2000, 160, 2000), shapely.box(3096, -2000, 3104, 2000))
    boundary = shapely.transform(parts, lambda xy: np.add(xy, (EAST, NORTH)))
    exact, quick = (
        kdeheat.density(local_points(x, y), boundary=boundary, tolerance=each, **WIDE) for each in (0, 1e-2)
    )
    assert np.isfinite(exact.values[:, -1]).all()
    assert 0 < error(quick.values, exact.values) <= quick.recipe.max_error <= 1e-2


def test_a_tolerance_that_cannot_pay_reads_no_point_and_keeps_the_strips(monkeypatch):
    monkeypatch.setattr(strips, "CROWD_POINTS", 20_000)
    monkeypatch.setattr(strips.StripSums, "tallied", lambda *_: pytest.fail("the points were read"))
    exact, asked = (
        kdeheat.density(POINTS, bandwidth=200, res=5, tolerance=each, dry_run=True) for each in (None, 1e-3)
    )
    assert len(exact.source.sums.runs) > 1
    assert asked.source.sums.runs == exact.source.sums.runs


def test_each_band_meets_it_in_strips_and_from_disk(monkeypatch):
    monkeypatch.setattr(strips, "STRIP_CELLS", 16_000)
    monkeypatch.setattr(store, "MEMORY_BYTES", 0)
    kinds = np.where(np.arange(60_000) % 3, "heavy", "light")
    weights = np.where(kinds == "heavy", 1e6, 1.0)
    points = kdeheat.Points(POINTS.x, POINTS.y, weights, POINTS.crs, categories=kinds)
    exact, quick = (kdeheat.density(points, tolerance=each, **WIDE) for each in (0, 1e-3))
    for found, expected in zip(quick.values, exact.values, strict=True):
        assert 0 < error(found, expected) <= quick.recipe.max_error <= 1e-3


def test_the_bound_is_never_rounded_down():
    assert [tolerance._rounded_up(share) for share in (1.201e-5, 9.91e-4, 0.0371)] == [1.3e-5, 1e-3, 0.038]


def test_threads_change_no_bit():
    one, three = (kdeheat.density(POINTS, tolerance=1e-3, threads=n, **WIDE).values for n in (1, 3))
    np.testing.assert_array_equal(one, three)


@pytest.mark.parametrize(
    ("points", "options", "cause"),
    [
        (town(300), {}, "would not make it quicker"),
        (POINTS, {"bandwidth": 200}, "would not make it quicker"),
        (POINTS, {"tolerance": 1e-9}, "would not make it quicker"),
        (town(300), {"kernel": "uniform"}, "uniform kernel"),
        (town(300), {"method": "geodesic"}, "geodesic"),
        (town(300), {"adaptive": True, "res": 200}, "its own bandwidth"),
        (town(300), {"boundary": ANGLE, "edge": "linear"}, "--edge linear"),
        (town(300), {"values": "relative"}, "--values relative"),
    ],
)
def test_where_it_cannot_help_the_sum_is_exact_and_a_note_says_why(points, options, cause):
    options = WIDE | {"tolerance": 1e-5} | options
    exact, raster = (
        kdeheat.density(points, **options | {"tolerance": None}),
        kdeheat.density(points, **options),
    )
    np.testing.assert_array_equal(raster.values, exact.values)
    assert raster.summary()["max_error"] == 0
    assert [cause in note for note in raster.summary()["notes"]] == [True]


def test_the_command_reports_the_bound_and_the_file_keeps_it(run):
    np.savetxt("p.csv", np.transpose([POINTS.x, POINTS.y]), "%.2f", ",", header="x,y", comments="")
    job = ["grid", "p.csv", "--src-crs", 32633, "--bandwidth", "3km", "--res", 40, "--out", "d.tif"]
    bound = run(*job, "--tolerance", "1e-4", "--json").json["max_error"]
    with rasterio.open("d.tif") as tif:
        assert 0 < float(tif.tags()["KDEHEAT_MAX_ERROR"]) == bound <= 1e-4
    assert kdeheat.read_raster("d.tif").recipe.max_error == bound
    assert f"by more than {bound:g} of its band's peak" in run(*job, "--tolerance", "1e-4").stderr
    for bad in ("-1", "5", "nan"):
        assert "share of the peak" in run(*job, "--tolerance", bad, status=2).stderr


@pytest.mark.parametrize(
    ("options", "is_hinted"),
    [({}, True), ({"bandwidth": 500}, False), ({"kernel": "uniform"}, False), ({"tolerance": 0}, False)],
)
def test_a_slow_job_is_told_of_it_only_if_it_would_help(monkeypatch, options, is_hinted):
    points, options = town(200_000), {"bandwidth": "20km", "res": 50, "dry_run": True} | options
    assert not kdeheat.density(points, **options).summary()["notes"]
    monkeypatch.setattr(tolerance, "_SLOW_ROWS", 1e6)
    notes = kdeheat.density(points, **options).summary()["notes"]
    assert any("--tolerance 1e-5" in note for note in notes) == is_hinted
