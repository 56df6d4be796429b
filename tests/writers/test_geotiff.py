import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pyproj
import pytest
import rasterio
from rio_cogeo.cogeo import cog_validate

from kdeheat import read_raster
from kdeheat.errors import OutputError, UsageError
from kdeheat.support import Support
from kdeheat.writers.storage import Storage
from tests.surfaces import cells_in, check_outputs, contents, hills, in_strips, raster_of, write_raster


@pytest.fixture
def tif(tmp_path):
    return tmp_path / "density.tif"


def test_the_default_is_tiled_deflated_float32_with_its_unit_and_no_nodata(tif):
    values = hills(300, 520)
    raster_of(values, res=(10, 25)).write(tif)
    with rasterio.open(tif) as dataset:
        assert (dataset.block_shapes, dataset.compression.name) == ([(256, 256)], "deflate")
        assert (dataset.dtypes, dataset.nodata, dataset.units) == (("float32",), None, ("points per km²",))
        assert dataset.crs.to_epsg() == 32635
        assert dataset.transform[:6] == (10, 0, 385_000, 0, -25, 6_673_000)
        assert np.array_equal(dataset.read(1), values.astype(np.float32))
    assert sorted(contents(tif.parent)) == ["density.png", "density.qml", "density.tif"]


@pytest.mark.parametrize("cog", [False, True])
def test_a_boundary_declares_nodata_and_the_statistics_leave_it_out(tif, cog):
    values = hills()
    values[:, :10] = np.nan
    raster_of(values, edge="none").write(tif, dtype="float64", cog=cog)
    with rasterio.open(tif) as dataset:
        assert np.isnan(dataset.nodata)
        assert np.array_equal(dataset.read(1), values, equal_nan=True)
        stored = {name.removeprefix("STATISTICS_"): float(text) for name, text in dataset.tags(1).items()}
    exact = {"MINIMUM": 0, "MAXIMUM": 300, "MEAN": np.nanmean(values), "STDDEV": np.nanstd(values)}
    assert stored == pytest.approx(exact | {"VALID_PERCENT": 87.5}, rel=1e-12)


@pytest.mark.parametrize("rows", [7, 256])
def test_neither_strips_nor_threads_change_the_result(tmp_path, rows):
    raster = raster_of([hills(300, 280), hills(300, 280)[::-1] / 2], names="ab")
    whole = raster.write(tmp_path / "whole.tif", threads=1, classify="quantile")
    parts = in_strips(raster, rows).write(tmp_path / "parts.tif", threads=3, classify="quantile")
    assert np.array_equal(cells_in(whole[0]), cells_in(parts[0]))
    assert [path.read_bytes() for path in whole[1:]] == [path.read_bytes() for path in parts[1:]]


def test_bigtiff_is_used_only_when_a_classic_tiff_might_not_do():
    grid = replace(raster_of(hills()).grid, width=20_000, height=20_000)
    assert [Storage().options(grid, bands)["BIGTIFF"] for bands in (1, 2)] == ["NO", "YES"]
    assert Storage("float64").options(grid, 1)["BIGTIFF"] == "YES"


@pytest.mark.parametrize(
    ("crs", "cog"),
    [
        ("+proj=laea +lat_0=34.25 +lon_0=113.5 +datum=WGS84", False),
        ("+proj=laea +lat_0=90 +lon_0=10 +datum=WGS84", True),
        ("+proj=eqearth +lon_0=150 +datum=WGS84", False),
        ("ESRI:54009", True),
        ("EPSG:2263", False),
    ],
)
def test_a_crs_survives_with_no_side_file(tif, crs, cog):
    raster_of(hills(), crs=crs, corner=(1e5, 2e5)).write(tif, png=False, qml=False, cog=cog)
    assert list(contents(tif.parent)) == [tif.name]
    with rasterio.open(tif) as dataset:
        places = [pyproj.Proj(c)(1e5, 2e5, inverse=True) for c in (crs, dataset.crs.to_wkt())]
    assert places[0] == pytest.approx(places[1], abs=1e-9)


@pytest.mark.parametrize(("projection", "cog"), [("healpix", False), ("eqearth +lon_0=150", True)])
def test_a_crs_that_has_no_keys_goes_in_a_tag_with_a_warning(tif, projection, cog):
    raster = raster_of(hills(), crs=f"+proj={projection} +datum=WGS84")
    assert "KDEHEAT_CRS" in write_raster(raster, tif, cog=cog).warnings[0]
    assert read_raster(tif).crs == raster.crs


@pytest.mark.filterwarnings("error")
def test_unit_cells_at_the_origin_keep_their_place(tif):
    raster = raster_of(hills(), corner=(0, 0), res=(1, 1))
    raster.write(tif)
    assert read_raster(tif).grid == raster.grid


@pytest.mark.parametrize("peak", [1e39, 1e-35, 1e-60])
def test_values_that_float32_cannot_hold_name_the_remedy(tif, peak):
    raster = raster_of(hills(peak=peak))
    with pytest.raises(OutputError, match="--dtype float64"):
        raster.write(tif)
    assert not contents(tif.parent)
    assert write_raster(raster, tif, dtype="float64").bands[0].max == peak


@pytest.mark.parametrize(("shape", "names"), [((60, 80), ""), ((700, 1100), ""), ((600, 530), "ab")])
def test_a_cog_is_valid_and_has_overviews_and_loses_nothing(tif, shape, names):
    raster = raster_of([hills(*shape)] * (len(names) or 1), names=names)
    raster.write(tif, cog=True, png=False, qml=False)
    assert cog_validate(tif, strict=True, quiet=True) == (True, [], [])
    with rasterio.open(tif) as dataset:
        assert dataset.overviews(1)
    read = read_raster(tif)
    assert (read.recipe, read.band_names) == (raster.recipe, raster.band_names)
    assert np.array_equal(read.values, raster.values.astype(np.float32))
    assert list(contents(tif.parent)) == [tif.name]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"co": "compress=zstd"}, {"compress": "zstd"}),
        ({"co": ["COMPRESS=NONE", "BLOCKXSIZE=64"]}, {"compress": None, "blockxsize": 64}),
        ({"co": {"tiled": False}}, {"tiled": False}),
        ({"co": "INTERLEAVE=PIXEL"}, {"interleave": "pixel"}),
        ({"co": ["COMPRESS=LZW", "BLOCKSIZE=128"], "cog": True}, {"compress": "lzw", "blockxsize": 128}),
    ],
)
def test_creation_options_take_effect(tif, options, expected):
    raster = raster_of([hills(), hills() / 2], names="ab")
    raster.write(tif, **options)
    with rasterio.open(tif) as dataset:
        assert {name: dataset.profile.get(name) for name in expected} == expected
        assert np.array_equal(dataset.read(), raster.values.astype(np.float32))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"co": "ZSTD"}, "NAME=VALUE"),
        ({"co": ["ZLEVEL=1", "zlevel=9"]}, "contradict"),
        ({"co": "COLOUR=RED"}, "does not support creation option COLOUR"),
        ({"co": "COMPRESS=TIGHT"}, "unexpected value"),
        ({"co": "COMPRESS=JPEG"}, "JPEG"),
        ({"co": "BLOCKXSIZE=100"}, "multiples of 16"),
        ({"co": "NBITS=16"}, "change the values"),
        ({"co": ["COMPRESS=LERC", "MAX_Z_ERROR=1e-9"]}, "change the values"),
        ({"co": "PROFILE=BASELINE"}, "CRS or tags"),
        ({"co": "TFW=YES"}, "side file"),
        ({"co": "TILED=NO", "cog": True}, "COG driver"),
        ({"co": "OVERVIEWS=NONE", "cog": True}, "turns them off"),
        ({"dtype": "int16"}, "float32, float64"),
    ],
)
def test_bad_storage_options_are_refused_before_any_work(tif, capfd, options, message):
    with pytest.raises(UsageError, match=message):
        check_outputs(tif, **options)
    assert not contents(tif.parent)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["密度 a&b.tif", "zip+file!x.TIFF", "50%s [1].tif"])
def test_any_file_name_will_do(tmp_path, name):
    raster_of(hills()).write(tmp_path / name)
    assert read_raster(tmp_path / name).values.max() == 300


@pytest.mark.parametrize("cog", [False, True])
def test_the_support_is_kept_inside_the_file(tif, cog):
    raster = raster_of(hills())
    support = Support.of(raster.grid, hills()[None])
    replace(raster, support=support).write(tif, cog=cog)
    assert np.array_equal(read_raster(tif).support.levels, support.levels)


_WRITE_THEN_FORK = """
import multiprocessing, sys
import kdeheat

def write(name, cog=False):
    kdeheat.density(sys.argv[1], size=600, out=name, png=False, cog=cog, threads=2)

write("parent.tif")
with multiprocessing.get_context("fork").Pool(1) as pool:
    pool.starmap_async(write, [("child.tif", False), ("cog.tif", True)]).get(120)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its workers")
def test_a_forked_worker_writes_after_its_parent_has(tmp_path, samples):
    subprocess.run([sys.executable, "-c", _WRITE_THEN_FORK, samples / "pois.csv"], cwd=tmp_path, check=True)
    for name in ("child.tif", "cog.tif"):
        assert np.array_equal(cells_in(tmp_path / name), cells_in(tmp_path / "parent.tif"))


def test_the_tags_hold_the_command_with_no_folders(run, samples, tmp_path):
    flags = ["--cases", "category=bench", "--test", "asymptotic", "--size", "20"]
    run("ratio", samples / "pois.csv", *flags, "--out", tmp_path / "risk.tif")
    for name in ("risk.tif", "risk_p.tif"):
        with rasterio.open(name) as dataset:
            command = json.loads(dataset.tags()["KDEHEAT_COMMAND"])
        assert sorted(command) == sorted(["ratio", "pois.csv", *flags, "--out", "risk.tif"])
