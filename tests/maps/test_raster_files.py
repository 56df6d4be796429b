import pickle
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pyproj
import pytest
import rasterio

from kdeheat.errors import OutputError, UsageError
from kdeheat.maps import pictures, png
from kdeheat.points import Report
from tests.surfaces import (
    check_outputs,
    contents,
    files_of,
    hills,
    in_strips,
    painted,
    pixels_in,
    raster_of,
    write_raster,
)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_result_gives_the_peak_and_its_place():
    written = pickle.loads(pickle.dumps(write_raster(raster_of(hills()), "d.tif")))
    assert (written.bands[0].max, written.png_reduction, written.warnings) == (300, 1, [])
    assert written.bands[0].peak == pytest.approx(pyproj.Proj("EPSG:32635")(385_205, 6_672_795, inverse=True))


def test_a_peak_past_180_degrees_has_an_ordinary_longitude():
    raster = raster_of(hills(), crs="EPSG:4326", corner=(179, 0), res=(0.1, 0.1))
    assert write_raster(raster, "d.tif").bands[0].peak == pytest.approx((-178.95, -2.05))


@pytest.mark.parametrize(("value", "highest"), [(0, 0), (np.nan, None)])
def test_an_empty_surface_is_written_with_a_warning_and_no_peak(value, highest):
    written = write_raster(raster_of(np.full((4, 5), value), edge="none"), "d.tif")
    assert (written.bands[0].max, written.bands[0].peak) == (highest, None)
    assert "empty" in written.warnings[0]
    assert not pixels_in("d.png").any()


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({}, ["a.b.tif", "a.b.png", "a.b.qml"]),
        ({"png": "other.png", "qml": False}, ["a.b.tif", "other.png"]),
        ({"png": False, "figure": "f.svg"}, ["a.b.tif", "a.b.qml", "f.svg"]),
    ],
)
def test_the_paths_foretold_are_the_ones_written(tmp_path, options, names):
    foretold = check_outputs("a.b.tif", **options)
    assert not contents(tmp_path)
    assert raster_of(hills()).write("a.b.tif", **options) == foretold
    assert list(map(str, foretold)) == names
    assert set(contents(tmp_path)) == set(names)


@pytest.mark.parametrize(("kept_bytes", "cog"), [(0, False), (0, True), (10**9, False)])
def test_each_category_has_a_named_band_and_a_png_on_one_scale_from_one_pass(monkeypatch, kept_bytes, cog):
    monkeypatch.setattr(pictures, "KEPT_BYTES", kept_bytes)
    bands, asked = [hills() / 2, hills(), hills() * 0], []
    lazy = in_strips(raster_of(bands, names=["Café & bar", "a/b", "(none)"]), 16)
    written = write_raster(
        replace(lazy, source=lambda band: asked.append(band) or lazy.source(band)), "d.tif", cog=cog
    )
    assert asked == [0, 1, 2]
    assert [(band.name, band.max) for band in written.bands] == [
        ("Café & bar", 150),
        ("a/b", 300),
        ("(none)", 0),
    ]
    with rasterio.open("d.tif") as dataset:
        assert dataset.descriptions == lazy.band_names
    for values, name in zip(bands, ["d_Café_bar.png", "d_a_b.png", "d_none.png"], strict=True):
        assert np.array_equal(pixels_in(name), painted(values, [120, 210, 270]))


def test_category_pngs_are_foretold_once_the_names_are_known():
    assert str(check_outputs("d.tif", band_names=["x"])[1]) == "d_x.png"
    with pytest.raises(OutputError, match="no folder"):
        files_of("d.tif", png="missing/d.png").check_early([], has_bands=True)


def test_memory_does_not_grow_with_the_grid(monkeypatch):
    monkeypatch.setattr(png, "MAX_PIXELS", 100_000)
    strip = hills(256, 512)
    raster = raster_of(strip)
    tall = replace(
        raster, grid=replace(raster.grid, height=25_600), source=lambda _: (strip for _ in range(100))
    )
    tracemalloc.start()
    try:
        write_raster(tall, "d.tif")
        assert tracemalloc.get_traced_memory()[1] < 10 * strip.nbytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("path", "options", "error", "message"),
    [
        ("d.png", {}, UsageError, "--out must end in .tif or .tiff"),
        ("d", {}, UsageError, "--out must end in"),
        ("d.tif", {"png": "d.jpg"}, UsageError, "--png must end in .png"),
        ("d.tif", {"figure": "f.eps"}, UsageError, ".png, .svg, .pdf, .tif or .tiff"),
        ("d.tif", {"png": "m.png", "figure": "m.png"}, UsageError, "Two outputs"),
        ("d.tif", {"title": "Shops"}, UsageError, "Add --figure"),
        ("missing/d.tif", {}, OutputError, "no folder missing"),
        ("d" * 300 + ".tif", {}, OutputError, "Cannot write"),
    ],
)
def test_impossible_outputs_are_refused_before_any_cell_is_asked_for(tmp_path, path, options, error, message):
    with pytest.raises(error, match=message):
        write_raster(replace(raster_of(hills()), source=pytest.fail), path, **options)
    assert not contents(tmp_path)


@pytest.mark.parametrize("name", ["d.tif", "d.png"])
def test_no_clobber_and_inputs_keep_every_file(tmp_path, name):
    (tmp_path / name).write_text("mine")
    raster = raster_of(hills())
    with pytest.raises(OutputError, match="--no-clobber"):
        raster.write("d.tif", overwrite=False)
    with pytest.raises(UsageError, match="is an input"):
        replace(raster, report=Report(paths=(tmp_path / name,))).write("d.tif")
    assert contents(tmp_path) == {name: b"mine"}


def test_stale_statistics_and_overviews_go_with_the_old_raster(tmp_path):
    for name in ("d.tif", "d.tif.aux.xml", "d.tif.ovr", "e.tif.ovr"):
        (tmp_path / name).write_text("old")
    raster_of(hills()).write("d.tif")
    assert sorted(contents(tmp_path)) == ["d.png", "d.qml", "d.tif", "e.tif.ovr"]


def test_writing_imports_nothing_heavy(samples, tmp_path):
    script = (
        "import sys; from tests.surfaces import hills, raster_of; raster_of(hills()).write(sys.argv[1]);"
        "print(*{'matplotlib', 'numba', 'pandas', 'pyarrow', 'scipy', 'shapely'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, tmp_path / "d.tif"]
    assert subprocess.check_output(command, cwd=samples.parent, text=True).strip() == ""


def test_a_figure_may_take_the_name_of_the_plain_picture(tmp_path):
    written = write_raster(raster_of(hills()), "d.tif", figure="d.png", basemap="none")
    assert sorted(contents(tmp_path)) == ["d.png", "d.qml", "d.tif"]
    assert pixels_in("d.png").shape[:2] != hills().shape
    assert "d.png is the figure" in written.notes[-1]
