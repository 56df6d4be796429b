import http.server
import pickle
import threading

import numpy as np
import pytest
import rasterio
from affine import Affine

from kdeheat import read_raster
from kdeheat.errors import InputError, KdeheatError
from kdeheat.maps.classes import Colouring
from kdeheat.readers.raster import read_grid
from kdeheat.surface import Contrast, Recipe
from tests.surfaces import hills, raster_of

NORTH_UP = Affine(10, 0, 1000, 0, -20, 5000)
CELLS = np.arange(6).reshape(2, 3)


def foreign(path, cells=CELLS, *, dtype="float32", transform=NORTH_UP, driver="GTiff", edit=None, **profile):
    shape = {"width": cells.shape[1], "height": cells.shape[0], "count": 1, "dtype": dtype}
    with rasterio.open(
        path, "w", driver, transform=transform, crs="EPSG:3067", **shape, **profile
    ) as dataset:
        dataset.write(cells.astype(dtype), 1)
        if edit:
            edit(dataset)
    return path


def test_our_raster_comes_back_with_all_its_settings(tmp_path):
    settings = {"weight_column": '人口 <"&">', "adaptive": True, "edge": "linear", "bandwidth_m": 1 / 3}
    raster = raster_of([hills(), hills() / 2], names=["2024", "a &amp; <b>"], **settings)
    raster.write(tmp_path / "d.tif", dtype="float64", breaks=[0.1, 7], palette=["red", "#00ff00", "blue"])
    read = pickle.loads(pickle.dumps(read_raster(tmp_path / "d.tif")))
    assert (read.grid, read.recipe, read.band_names) == (raster.grid, raster.recipe, raster.band_names)
    assert read.colouring == Colouring("red,#00ff00,blue", None, (0.1, 7), None)
    assert np.array_equal(read.values, raster.values)
    assert read_grid(tmp_path / "d.tif") == raster.grid


def test_a_file_in_format_1_opens_for_ever(data):
    """Never write this file again: it stands for those that users have kept."""
    raster = read_raster(data / "format_1.tif")
    assert raster.recipe == Recipe(
        3, 4.5, "visits", "planar", "quartic", 250.0, "given", False, "renormalize", "density", "km2",
        "visits per km²", "kind",
    )  # fmt: skip
    assert (raster.band_names, raster.warnings) == (("café", "(none)"), [])
    assert raster.colouring == Colouring("magma", None, (1, 2.5), 10)
    assert (raster.crs.to_epsg(), raster.transform[:6]) == (32635, (10, 0, 385_000, 0, -10, 6_673_000))
    assert np.array_equal(raster.values, [[[np.nan, 1], [2, 3]], [[np.nan, 0], [0, 0.5]]], equal_nan=True)


def test_files_in_format_2_open_for_ever(data):
    """Never write these files again either."""
    share = read_raster(data / "format_2.tif")
    assert share.contrast == Contrast(0.25, "the cases", "the controls", 2, 6, 2.0, 6.0, min_points=5)
    assert (share.recipe.values, share.unit, share.warnings) == ("share", "share of cases", [])
    assert share.values.tolist() == [[0.25, 0.25], [0.25, 0.25]]
    per_day = read_raster(data / "format_2_per_day.tif")
    assert (per_day.unit, per_day.band_names) == ("points per km² per day", ("2021-01", "2021-02"))
    assert (per_day.recipe.every, per_day.recipe.time_bandwidth_days, per_day.contrast) == ("month", 30, None)
    assert per_day.values[:, 0, 0] == pytest.approx([0.9897775, 1.06099182])


def test_files_in_format_3_open_for_ever(data):
    """Nor these. Each has its points 10 m across and 50 m along from the western cells' centres."""
    height = (1 - (10**2 + 50**2) / 100**2) ** 2
    walled = read_raster(data / "format_3.tif")
    assert (walled.recipe.barriers, walled.recipe.has_boundary) == ("the given shapes", False)
    assert (walled.barriers.bounds, walled.warnings) == ((500_000, -100, 500_000, 100), [])
    assert walled.values[0] == pytest.approx([2 * height * 3e6 / (np.pi * 100**2), 0])
    mean = read_raster(data / "format_3_mean.tif")
    assert (mean.contrast.baseline, mean.recipe.time_bandwidth_days, mean.warnings) == (7, 90, [])
    assert (mean.band_names, mean.recipe.band_points) == (("2021-01", "2021-02"), (3, 3))
    assert np.array_equal(mean.values, [[[7, np.nan]] * 2] * 2, equal_nan=True)
    assert mean.support.on(0, mean.grid)[0] == pytest.approx([3.3636, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("tags", "warning"),
    [
        ({"KDEHEAT_FORMAT": "99"}, "later kdeheat"),
        ({"KDEHEAT_POINTS": "many"}, "damaged"),
        ({"KDEHEAT_NEW": "x"}, ""),
    ],
)
def test_tags_that_are_not_understood_do_not_cost_the_cells(tmp_path, tags, warning):
    raster_of(hills()).write(tmp_path / "d.tif")
    with rasterio.open(tmp_path / "d.tif", "r+") as dataset:
        dataset.update_tags(**tags)
    raster = read_raster(tmp_path / "d.tif")
    assert raster.values.max() == 300
    assert (raster.recipe is None) == bool(warning) == bool(raster.warnings)
    assert warning in "".join(raster.warnings)


@pytest.mark.parametrize(
    ("name", "driver", "dtype", "nodata"),
    [
        ("a.tif", "GTiff", "uint8", 255),
        ("a.tif", "GTiff", "int32", -(2**31)),
        ("a.tif", "GTiff", "float32", -3.4e38),
        ("a.asc", "AAIGrid", "float32", -9999),
        ("a.img", "HFA", "int16", -1),
        ("a.bil", "EHdr", "float32", -99999),
    ],
)
def test_another_tools_nodata_becomes_nan(tmp_path, name, driver, dtype, nodata):
    path = foreign(
        tmp_path / name, np.where(CELLS == 4, nodata, CELLS), dtype=dtype, driver=driver, nodata=nodata
    )
    raster = read_raster(path)
    assert (raster.recipe, raster.band_names, raster.transform) == (None, (), NORTH_UP)
    assert np.array_equal(raster.values, [[0, 1, 2], [3, np.nan, 5]], equal_nan=True)


def test_scale_offset_and_an_internal_mask_are_applied(tmp_path):
    def edit(dataset):
        dataset.scales, dataset.offsets = [0.5], [10]
        dataset.write_mask(CELLS != 1)

    values = read_raster(foreign(tmp_path / "a.tif", dtype="int16", edit=edit, nodata=0)).values
    assert np.array_equal(values, [[np.nan, np.nan, 11], [11.5, 12, 12.5]], equal_nan=True)


def test_a_south_up_raster_is_turned_north_up_strip_by_strip(tmp_path, monkeypatch):
    raster = read_raster(foreign(tmp_path / "a.tif", CELLS[::-1], transform=Affine(10, 0, 1000, 0, 20, 4960)))
    monkeypatch.setattr(type(raster.grid), "strips", lambda _: [range(1), range(1, 2)])
    assert raster.transform == NORTH_UP
    assert np.array_equal(raster.values, CELLS)


def test_unusable_files_are_refused_clearly(tmp_path, capfd):
    (tmp_path / "points.csv").write_text("x,y,z\n0,0,1\n1,0,1\n0,1,1\n1,1,1\n")
    whole = foreign(tmp_path / "cut.tif", hills(300, 300))
    whole.write_bytes(whole.read_bytes()[:100_000])
    foreign(tmp_path / "turned.tif", transform=Affine(10, 1, 1000, 1, -10, 5000))
    foreign(tmp_path / "complex.tif", dtype="complex64")
    for name, message in [
        ("points.csv", "not a raster"),
        ("cut.tif", "cut short"),
        ("turned.tif", "rotated"),
        ("complex.tif", "complex numbers"),
        ("missing.tif", "missing.tif"),
    ]:
        with pytest.raises(InputError, match=message):
            read_raster(tmp_path / name).loaded()
    assert capfd.readouterr() == ("", "")


def test_a_file_replaced_after_it_was_opened_is_not_mixed_up_with_the_new_one(tmp_path):
    raster = read_raster(foreign(tmp_path / "a.tif"))
    foreign(tmp_path / "a.tif", hills())
    with pytest.raises(InputError, match="has changed"):
        raster.loaded()


@pytest.fixture
def url():
    """An address on a loopback server, which the test must not call."""
    calls = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def log_message(self, *_):
            calls.append(self.path)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/a.tif"
        server.shutdown()
    assert calls == []


def vrt(url):
    return (
        '<VRTDataset rasterXSize="3" rasterYSize="2">'
        '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
        '<VRTRasterBand dataType="Byte" band="1"><SimpleSource>'
        f"<SourceFilename>/vsicurl/{url}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )


def test_a_url_or_a_file_that_names_one_is_refused(tmp_path, url):
    (tmp_path / "disguised.tif").write_text(vrt(url))
    for name in (url, f"/vsicurl/{url}", tmp_path / "disguised.tif"):
        with pytest.raises(KdeheatError):
            read_raster(name).loaded()


@pytest.mark.parametrize(("name", "driver"), [("a.tif", "GTiff"), ("a.asc", "AAIGrid"), ("a.img", "HFA")])
def test_overviews_and_masks_that_name_a_url_are_not_followed(tmp_path, url, name, driver):
    def edit(dataset):
        dataset.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=f"/vsicurl/{url}")

    path = foreign(tmp_path / name, driver=driver, edit=edit)
    assert np.array_equal(read_raster(path).values, CELLS)
    for ending in (".ovr", ".msk"):
        (tmp_path / (name + ending)).write_text(vrt(url))
    assert np.array_equal(read_raster(path).values, CELLS)
    assert ".msk" in read_raster(path).warnings[0]


def test_a_rounded_nodata_tag_masks_what_gdal_masks(data, tmp_path):
    values = read_raster(data / "faults" / "rounded_nodata.tif").values
    assert (np.isnan(values).sum(), np.nanmin(values), np.nanmax(values)) == (100, 1, 5)
    for dtype in ("float32", "float64"):
        for nodata in (-9999.9, 0.1, 0, 1e20, -3.40282e38):
            cells = nodata * (1 + np.array([[0, 1e-9, 1e-7, 3e-7], [1e-6, -1e-5, -0.1, -1]]))
            path = foreign(tmp_path / "r.tif", cells, dtype=dtype, nodata=nodata)
            with rasterio.open(path) as dataset:
                assert np.array_equal(np.isnan(read_raster(path).values), dataset.read_masks(1) == 0)


@pytest.mark.parametrize("command", ["render", "contours", "hotspots"])
@pytest.mark.parametrize("dtype", ["int16", "float32"])
def test_an_undeclared_nodata_is_warned_of_until_it_is_given(run, tmp_path, command, dtype):
    path = foreign(tmp_path / "r.tif", np.where(np.arange(80) < 3, -9999, hills()), dtype=dtype)
    out = ["--out", "o.png" if command == "render" else "o.geojson", "--json"]
    assert "add --nodata -9999." in " ".join(run(command, path, *out).json["warnings"])
    assert run(command, path, "--nodata", -9999, *out).json["warnings"] == []
    assert np.isnan(read_raster(path, nodata=-9999).values).sum() == 180
