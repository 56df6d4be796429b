"""Densities of lines, against the closed form of a kernel's integral along a segment."""

import math
import pickle

import geopandas
import numpy as np
import pytest
import shapely
from scipy.special import erf

import kdeheat
from kdeheat.pipeline.lines import model
from kdeheat.readers import weighted_shapes
from kdeheat.readers.options import ReadOptions
from tests.plain import GEOD, SHAPES, plain_sum

CRS = "EPSG:32635"
ORIGIN = np.array([500_000.0, 6_000_000.0])


def integral(along, across, length, bandwidth, kernel="quartic"):
    """Of the kernel along one segment, in km per km², at places given from its start."""
    if kernel == "gaussian":
        ends = erf((length - along) / bandwidth / math.sqrt(2)) + erf(along / bandwidth / math.sqrt(2))
        return (
            1000 * np.exp(-((across / bandwidth) ** 2) / 2) * ends / (2 * math.sqrt(2 * math.pi) * bandwidth)
        )
    c = np.maximum(bandwidth**2 - across**2, 0)

    def antiderivative(s):
        s = np.clip(s, -np.sqrt(c), np.sqrt(c))
        return c * c * s - 2 / 3 * c * s**3 + s**5 / 5

    return 3000 / (math.pi * bandwidth**6) * (antiderivative(length - along) - antiderivative(-along))


def closed_form(raster, lines, weights, bandwidth, kernel="quartic"):
    x, y = np.meshgrid(*raster.grid.centres())
    unit, total = raster.crs.axis_info[0].unit_conversion_factor, 0.0
    for line, weight in zip(lines, weights, strict=True):
        for part in shapely.get_parts(line):
            xy = shapely.get_coordinates(part)
            for (x0, y0), (dx, dy) in zip(xy, np.diff(xy, axis=0), strict=False):
                length = math.hypot(dx, dy)
                along, across = (
                    ((x - x0) * dx + (y - y0) * dy) / length,
                    ((y - y0) * dx - (x - x0) * dy) / length,
                )
                total += weight * integral(along * unit, across * unit, length * unit, bandwidth, kernel)
    return total


def walks(seed, count=4, steps=6, step_m=300):
    rng = np.random.default_rng(seed)
    return shapely.linestrings(ORIGIN + rng.normal(0, step_m, (count, steps, 2)).cumsum(axis=1))


def frame(lines, crs=CRS, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(lines), crs=crs)


def assert_close(found, expected, share=1e-4):
    assert np.nanmax(np.abs(found - expected)) < share * np.max(expected)


@pytest.mark.parametrize(("kernel", "bandwidth"), [("quartic", 250), ("gaussian", 80)])
@pytest.mark.parametrize(("steps", "step_m"), [(2, 5), (2, 150), (6, 300), (3, 2000), (300, 4)])
def test_equals_the_closed_form(kernel, bandwidth, steps, step_m):
    lines, weights = walks(steps, 3, steps, step_m), [1, 2.5, 7]
    raster = kdeheat.density(
        frame(lines, w=weights), lines=True, weight="w", kernel=kernel, bandwidth=bandwidth, size=90
    )
    assert_close(raster.values, closed_form(raster, lines, weights, bandwidth, kernel))
    assert raster.unit == "w × km per km²"


@pytest.mark.parametrize(
    ("kernel", "share"),
    [("triweight", 1e-4), ("epanechnikov", 1e-3), ("triangular", 1e-3), ("uniform", 2e-2)],
)
def test_the_other_kernels_equal_a_fine_sum(kernel, share):
    raster = kdeheat.density(
        shapely.LineString(ORIGIN + np.array([(0, 0), (300, 400)])),
        lines=True,
        src_crs=CRS,
        kernel=kernel,
        bandwidth=200,
        res=31,
    )
    x, y = np.meshgrid(*raster.grid.centres())
    along = (np.arange(5000) + 0.5) / 5000
    u = np.hypot(x[..., None] - ORIGIN[0] - 300 * along, y[..., None] - ORIGIN[1] - 400 * along) / 200
    assert_close(raster.values, SHAPES[kernel](u).mean(axis=2) * 0.5 / 0.2**2, share)


@pytest.mark.parametrize(
    ("column", "kernel", "bandwidth", "share"),
    [("gaussian100", "gaussian", 100, 1e-4), ("quartic300", "quartic", 300, 0.01)],
)
def test_equals_spatstat(data, column, kernel, bandwidth, share):
    folder = data / "reference" / "network"
    expected = np.genfromtxt(folder / "expected_lines.csv", delimiter=",", names=True)
    bounds = (499_800, 5_999_600, 501_300, 6_000_300)
    raster = kdeheat.density(
        folder / "streets.geojson", lines=True, kernel=kernel, bandwidth=bandwidth, bounds=bounds, res=2
    )
    columns, rows = ~raster.transform @ (expected["x"], expected["y"])
    assert np.allclose([columns % 1, rows % 1], 0.5)
    assert_close(raster.values[rows.astype(int), columns.astype(int)], expected[column], share)


def test_the_cells_add_up_to_the_length_and_the_bands_to_the_whole():
    lines = walks(0)
    table = frame(lines, kind=["b", "a", "b", None])
    raster = kdeheat.density(table, lines=True, by="kind", bandwidth=200, res=10, values="count")
    lengths = shapely.length(lines) / 1000
    assert (raster.band_names, raster.unit) == (("a", "b", "(none)"), "km per cell")
    assert raster.values.sum(axis=(1, 2)) == pytest.approx(
        [lengths[1], lengths[0] + lengths[2], lengths[3]], rel=1e-5
    )
    summary = raster.summary()
    assert (summary["points"], summary["line_km"], summary["total_weight"]) == pytest.approx(
        (4, *[lengths.sum()] * 2)
    )
    assert kdeheat.density(table, lines=True, by="kind", top=1, size=20).band_names == ("b", "(other)")


def test_a_map_in_feet_is_still_in_km():
    lines = shapely.transform(walks(1), lambda xy: xy - ORIGIN + (1e6, 2e5))
    raster = kdeheat.density(frame(lines, "EPSG:2263"), lines=True, bandwidth=100, size=90)
    assert raster.crs.to_epsg() == 2263
    assert_close(raster.values, closed_form(raster, lines, [1] * 4, 100))


def test_lines_are_cut_at_the_boundary_and_a_track_that_doubles_back_counts_twice():
    area = shapely.box(-400, -300, 500, 350).difference(shapely.box(0, -50, 100, 50))
    area = shapely.transform(area, lambda xy: xy + ORIGIN)
    there = ORIGIN + np.array([(-900, 10), (900, 20)])
    lines = [*walks(2), shapely.LineString([*there, there[0]]), shapely.LineString(there + 5000)]
    inside = shapely.intersection([*lines[:4], shapely.LineString(there)], area)
    options = {"lines": True, "boundary": frame([area]), "bandwidth": 150, "res": 10}
    raster = kdeheat.density(frame(lines), edge="none", **options)
    assert_close(
        raster.values,
        closed_form(
            raster,
            inside[~shapely.is_empty(inside)],
            np.array([1, 1, 1, 1, 2])[~shapely.is_empty(inside)],
            150,
        ),
    )
    summary, km = raster.summary(), shapely.length(inside) @ [1, 1, 1, 1, 2] / 1000
    assert summary["skipped"] == {"outside the boundary": 1 + shapely.is_empty(inside).sum()}
    assert summary["line_km"] == pytest.approx(km)
    kept = kdeheat.density(frame(lines), edge="diggle", values="count", **options)
    assert np.nansum(kept.values) == pytest.approx(km, rel=1e-3)


@pytest.mark.parametrize("boundary", [None, shapely.box(175, 55, 181, 65)])
def test_on_the_globe_a_line_takes_the_shortest_way_across_180(boundary):
    start, end = (178.0, 60.0), (-177.0, 60.5)
    raster = kdeheat.density(
        shapely.LineString([start, end]),
        lines=True,
        bandwidth="20km",
        method="geodesic",
        size=40,
        **({"boundary": boundary, "edge": "none"} if boundary else {}),
    )
    steps = np.array(GEOD.npts(*start, *end, 99_999))
    azimuth, _, length = GEOD.inv(*start, *end)
    length *= np.mean(steps[:, 0] % 360 < 181) if boundary else 1
    lon, lat = np.meshgrid(*raster.grid.centres())
    x, y, _ = GEOD.fwd(
        *np.full((1000, 2), start).T, np.full(1000, azimuth), np.arange(0.5, 1000) / 1000 * length
    )
    expected = plain_sum(
        lon.ravel(), lat.ravel(), x, y, np.full(1000, length / 1e6), 2e4, on_globe=True
    ).reshape(lon.shape)
    assert_close(raster.values, expected)
    assert raster.recipe.line_km == pytest.approx(length / 1000, rel=1e-4)


def test_the_default_bandwidth_takes_the_spread_along_the_lines():
    line = shapely.LineString(ORIGIN + np.array([(0, 0), (10, 0), (1200, 0)]))
    radius = 0.9 * min(1200 / math.sqrt(12), 300 / math.sqrt(math.log(2))) * 2**-0.2
    for weight in (1, 5000):
        raster = kdeheat.density(frame([line], weight=[weight]), lines=True, size=20)
        assert raster.recipe.bandwidth_m == pytest.approx(radius, rel=1e-3)


def test_a_cluster_gives_the_same_cells():
    distributed = pytest.importorskip("distributed")
    options = {"lines": True, "src_crs": CRS, "bandwidth": 200, "size": 40}
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        found = kdeheat.density(walks(3), client=client, **options).values
    assert_close(found, kdeheat.density(walks(3), **options).values, 1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adaptive": True}, "--adaptive with --lines is not supported"),
        ({"bandwidth": "cv"}, "cv with --lines is not supported"),
        ({"bandwidth_field": "w"}, "--bandwidth-field with --lines is not supported"),
        ({"tolerance": 1e-3}, "--tolerance with --lines is not supported"),
        ({"weight": "w"}, "Every weight is 0"),
        ({"bandwidth": 1e-6}, "larger --bandwidth"),
        ({"boundary": shapely.box(0, 0, 1, 1)}, "No line lies inside the boundary"),
    ],
)
def test_what_cannot_be_done_is_refused(options, message):
    with pytest.raises(kdeheat.KdeheatError, match=message):
        kdeheat.density(frame(walks(0), w=[0] * 4), lines=True, **options)


def test_lines_in_several_chunks_equal_the_closed_form(monkeypatch):
    lines = walks(3, count=9)
    outside = shapely.transform(lines[:4], lambda xy: xy + 50_000)  # a whole chunk that the boundary removes
    table = frame([*outside, *lines], kind=list("abcaabcabcabc"))
    boundary = geopandas.GeoSeries([shapely.box(*ORIGIN - 9000, *ORIGIN + 9000)], crs=CRS)
    whole = kdeheat.density(table, lines=True, boundary=boundary, dry_run=True).summary()
    monkeypatch.setattr(model, "_CHUNK_VERTICES", 13)
    raster = kdeheat.density(table, lines=True, boundary=boundary, edge="none", by="kind", size=90)
    summary = raster.summary()
    assert summary["bandwidth_m"] == pytest.approx(whole["bandwidth_m"], rel=1e-3)
    assert (summary["points"], summary["skipped"]) == (9, {"outside the boundary": 4})
    assert_close(raster.values[1], closed_form(raster, lines[1::3], [1] * 3, summary["bandwidth_m"]))


@pytest.mark.parametrize(("limit", "words"), [("MAX_VERTICES", "1 GiB"), ("MAX_VERTICES_EACH", "6 vertices")])
def test_more_than_fits_in_memory_is_refused(limit, words, monkeypatch):
    monkeypatch.setattr(weighted_shapes, limit, 5)
    with pytest.raises(kdeheat.InputError, match=words):
        kdeheat.density(frame(walks(0)), lines=True)


def test_a_worker_is_sent_only_the_lines_of_its_chunk(monkeypatch):
    monkeypatch.setattr(model, "_CHUNK_VERTICES", 600)
    lines = weighted_shapes.read_weighted_shapes(frame(walks(1, count=2000)), ReadOptions(), "lines")
    chunk = list(model._chunks(lines, None))[3]
    sent = pickle.dumps(chunk)
    assert len(sent) < lines.wkb.nbytes / 10
    assert pickle.loads(sent).drawn().starts.tolist() == chunk.drawn().starts.tolist()


def test_a_few_lines_leave_gaps_in_their_months_by_chance_as_a_few_points_do():
    days = ["2020-01-10", "2020-02-03", "2020-02-20", "2020-03-22"]
    lines = [shapely.LineString([ORIGIN, ORIGIN + np.array([1000, north])]) for north in (0, 100, 200, 300)]
    table = geopandas.GeoDataFrame({"day": days}, geometry=lines, crs=CRS)
    raster = kdeheat.density(table, lines=True, time="day", every="month", bandwidth=300, dry_run=True)
    assert (raster.recipe.partial_periods, raster.warnings) == ((), [])
