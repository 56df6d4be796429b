"""What the page's file holds."""

import base64
import hashlib
import json
import re
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import kdeheat
from kdeheat.errors import InputError
from kdeheat.maps import png
from kdeheat.maps.page import bands, streets
from kdeheat.maps.page.packing import FIRST_LEVEL, Levels
from kdeheat.maps.scale import Scale
from tests.maps.page.browser import LIBRARY, ROOT
from tests.maps.page.pages import (
    EQUATOR_M,
    centres_in,
    cone,
    data_in,
    degrees_of,
    page_of,
    scene_of,
    unpacked,
    values_in,
    with_cone,
)
from tests.surfaces import hills, raster_of


def world(crs, corner, res, shape):
    return raster_of(np.zeros(shape), crs=crs, corner=corner, res=(res, res))


CONES = {
    "utm": lambda: cone(24.94, 60.17, "EPSG:32635", 10),
    "feet": lambda: cone(-73.98, 40.75, "EPSG:2263", 100),
    "westings": lambda: cone(18.42, -33.92, "EPSG:2048", 50),
    "svalbard": lambda: cone(15.6, 78.2, "EPSG:3413", 2000),
    "fiji": lambda: cone(179.99, -16.8, "EPSG:3460", 500),
    "past 180": lambda: cone(180.3, 65.0, "EPSG:4326", 0.05),
    "pole": lambda: with_cone(world("EPSG:3031", (-3e6, 3e6), 4e4, (150, 150)), 175, -73, 1e6),
    "world": lambda: with_cone(world("EPSG:4326", (-180, 90), 1, (180, 360)), -178, 50, 2.5e6),
    "0 to 360": lambda: with_cone(world("EPSG:4326", (0, 90), 1, (180, 360)), -3, -30, 2.5e6),
    "equal earth": lambda: with_cone(world("EPSG:8857", (-18e6, 9e6), 1e5, (180, 360)), 110, 30, 2.5e6),
}


@pytest.mark.parametrize("name", CONES)
def test_each_pixel_has_the_value_of_its_place(name, tmp_path, monkeypatch):
    monkeypatch.setattr(bands, "MOST_PIXELS", 150_000)
    raster, truth = CONES[name]()
    data = data_in(page_of(scene_of(raster), tmp_path))
    expected, found = truth(*centres_in(data)), np.nan_to_num(values_in(data))
    slope = (expected > 100) & (expected < 850)
    # A cell is about 40 of these, and the cone is shown whole.
    assert np.quantile(np.abs(found - expected)[slope], 0.98) < 3
    assert np.abs(found - expected).max() < 40
    assert found.max() == pytest.approx(raster.source.max(), rel=1e-3)
    (hotspot,) = data["bands"][0]["hotspots"]
    assert truth(*degrees_of(hotspot["x"], hotspot["y"])) == pytest.approx(raster.source.max())


def test_a_region_across_180_is_not_stretched_round_the_world(tmp_path):
    left, _, right, _ = data_in(page_of(scene_of(CONES["fiji"]()[0]), tmp_path))["extent"]
    assert left < 1 < right
    assert (right - left) * 40_075 * np.cos(np.radians(16.8)) == pytest.approx(25, rel=0.05)


@pytest.mark.parametrize("png_pixels", [png.MAX_PIXELS, 50_000])
def test_a_long_grid_keeps_within_4096_pixels_and_loses_no_peak(png_pixels, tmp_path, monkeypatch):
    monkeypatch.setattr(png, "MAX_PIXELS", png_pixels)
    cells, heights = np.zeros((30, 20_000)), np.arange(100.0, 140)
    cells[7 + np.arange(40) % 13, 123 + 487 * np.arange(40)] = heights
    kdeheat.render(raster_of(cells, res=(1, 1)), html=tmp_path / "map.html")
    data = data_in(tmp_path / "map.html")
    assert 4000 < data["frame"]["width"] <= 4096
    assert set(heights) <= set(np.nanmax(np.nan_to_num(values_in(data)), axis=0).round())
    assert [each["value"] for each in data["bands"][0]["hotspots"]] == list(heights[:-11:-1])
    assert "one value for about 5 x 5 cells" in (tmp_path / "map.html").read_text("utf8")


@given(
    st.lists(st.floats(-1, 1), min_size=3, max_size=30),
    st.sampled_from([1e-30, 1e-3, 1, 1e12]),
    st.sampled_from([0, 1, 2000]),
)
def test_rounding_is_slight_and_moves_no_value_to_another_class(numbers, size, offset):
    values = (np.round(numbers, 12) + offset) * size
    low, high, breaks = values.min(), values.max(), tuple(np.unique(values[:3]))
    levels = Levels.of([Scale(breaks, (), low, high, low, high)], zero_is_empty=False)
    level = levels.codes(values) - FIRST_LEVEL
    shown = (levels.limits[level] + levels.limits[level + 1]) / 2
    assert len(levels.limits) < 65_000
    assert np.array_equal(np.digitize(levels.limits[level], breaks), np.digitize(values, breaks))
    allowed = np.minimum(np.maximum(np.abs(values) / 2000, levels.faintest), (high - low) / 2000)
    assert (np.abs(shown - values) <= allowed + 1e-15 * np.abs(values)).all()


def test_the_hotspots_are_those_of_the_hotspots_command(run, samples, tmp_path):
    run("grid", samples / "pois.csv", "--bandwidth", "150m", "--size", 300, "-o", "d.tif", "--html", "d.html")
    ranked = run("hotspots", "d.tif", "-o", "h.geojson", "--html", "h.html", "--json").json["hotspots"]
    assert 3 < len(ranked) <= 10
    for name in ("d.html", "h.html"):
        listed = data_in(tmp_path / name)["bands"][0]["hotspots"]
        for hotspot, expected in zip(listed, ranked, strict=True):
            place = expected["peak_lon"], expected["peak_lat"]
            assert hotspot["label"] == str(expected["rank"])
            assert hotspot["value"] == pytest.approx(expected["peak_value"])
            assert degrees_of(hotspot["x"], hotspot["y"]) == pytest.approx(place, abs=4e-5)


def test_a_usual_page_is_small_and_holds_no_points_or_folders(run, samples, tmp_path):
    summary = run("grid", samples / "pois.csv", "-o", "d.tif", "--html", "map.html", "--json").json
    text = (tmp_path / "map.html").read_text("utf8")
    assert "map.html" in summary["outputs"]
    assert len(text) < 1_500_000
    assert data_in(tmp_path / "map.html")["layers"] == []
    assert "<title>pois.csv</title>" in text
    assert "sample_data" not in text


def test_hundreds_of_periods_share_a_budget_of_pixels(tmp_path, monkeypatch):
    monkeypatch.setattr(bands, "MOST_PIXELS", 32_000)
    heights = np.arange(1.0, 257)
    raster = raster_of(heights[:, None, None] * hills(30, 40, 1), names=[f"day {n}" for n in heights])
    data = data_in(page_of(scene_of(raster), tmp_path))
    assert 256 * data["frame"]["width"] * data["frame"]["height"] < 4.4 * 32_000
    assert [np.nanmax(values_in(data, band)) for band in range(256)] == pytest.approx(heights, rel=1e-3)


def test_values_beyond_85_degrees_are_not_left_out_in_silence(tmp_path, monkeypatch):
    monkeypatch.setattr(bands, "MOST_PIXELS", 50_000)
    for lat, count in ((-70, 0), (-84, 1)):
        raster, _ = with_cone(world("EPSG:3031", (-3e6, 3e6), 1e5, (60, 60)), 0, lat, 1e6)
        warnings = kdeheat.render(raster, html=tmp_path / "map.html").warnings
        assert sum("85°" in warning for warning in warnings) == count


def test_a_raster_that_no_web_map_can_show_is_refused_and_nothing_is_written(tmp_path):
    polar = raster_of(hills(), crs="EPSG:3031", corner=(-400, 300))
    nowhere = replace(polar, grid=replace(polar.grid, crs=None), recipe=None)
    for raster, cause in ((polar, "85°"), (nowhere, "no CRS")):
        with pytest.raises(InputError, match=cause):
            kdeheat.render(raster, tmp_path / "map.png", html=tmp_path / "map.html")
    assert not list(tmp_path.iterdir())


def test_the_name_must_be_that_of_a_page(run, samples):
    result = run("grid", samples / "pois.csv", "-o", "d.tif", "--html", "map.png", status=2)
    assert "--html must end in .html" in result.stderr


@pytest.mark.usefixtures("playwright")
def test_the_pinned_library_is_that_of_the_npm_package():
    digest = base64.b64encode(hashlib.sha384(LIBRARY.read_bytes()).digest()).decode()
    locked = json.loads((ROOT / "package-lock.json").read_bytes())["packages"]["node_modules/maplibre-gl"]
    assert (locked["version"], f"sha384-{digest}") == (streets.MAPLIBRE_VERSION, streets.MAPLIBRE_INTEGRITY)


def test_the_script_is_whole_and_cannot_end_its_element(tmp_path):
    script = page_of(scene_of(raster_of(hills())), tmp_path).read_text("utf8").split('type="module">')[1]
    assert not re.search(r"^import |<!--", script, re.MULTILINE)
    assert script.count("</script") == 1


def test_barriers_are_on_the_page_in_their_place(tmp_path):
    wall = shapely.LineString([(100, -100), (100, -500)])
    raster = replace(raster_of(hills(), crs="EPSG:3857", corner=(0, 0)), barriers=wall)
    kdeheat.render(raster, html=tmp_path / "map.html")
    (layer,) = data_in(tmp_path / "map.html")["layers"]
    first_x = int(unpacked(layer["x"], "<u4")[0]) // 2 / layer["units"]
    assert (layer["kind"], (first_x - 0.5) * EQUATOR_M) == ("barriers", pytest.approx(100, abs=0.1))
