"""In Chromium: the surface on a street map, and without one."""

import io

import numpy as np
import pytest
from PIL import Image

import kdeheat
from kdeheat.maps import coasts
from kdeheat.maps.page.streets import MAPLIBRE, POSITRON
from tests.maps.page.browser import LAND, LIBRARY, launch, style
from tests.maps.page.pages import cone, data_in, page_of, scene_of, with_cone
from tests.surfaces import raster_of

pytestmark = pytest.mark.xdist_group("browser")

BLUES = {"palette": "#c8c8ff,#0000ff", "breaks": [800]}
HELSINKI = 24.94, 60.17


def point(lon, lat):
    return [{"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [lon, lat]}}]


def where(pixels, colour):
    """The rows and columns that have about this colour."""
    return np.argwhere(np.abs(pixels.astype(int) - colour).max(axis=2) < 60)


@pytest.fixture
def path(tmp_path):
    return page_of(scene_of(cone(*HELSINKI, "EPSG:32635", 10)[0], **BLUES), tmp_path, basemap=None)


@pytest.mark.parametrize(
    ("lon", "lat", "crs", "res"),
    [
        (*HELSINKI, "EPSG:32635", 1),
        (15.6, 78.2, "EPSG:3413", 500),
        (-179.99, -16.8, "EPSG:3460", 500),
        (-100, 20, None, 1),
    ],
    ids=["street", "arctic", "across 180", "world"],
)
def test_the_surface_lies_where_the_street_map_has_its_place(lon, lat, crs, res, visit, tmp_path):
    if crs:
        raster, _ = cone(lon, lat, crs, res)
    else:
        raster, _ = with_cone(
            raster_of(np.zeros((180, 360)), crs="EPSG:4326", corner=(-180, 90), res=(1, 1)), lon, lat, 2e6
        )
        raster.source[0, 30:150] += 1
    dot = {"id": "dot", "type": "circle", "source": "dot", "paint": {"circle-color": "red"}}
    page = page_of(scene_of(raster, **BLUES), tmp_path, basemap=None)
    tab = visit(page, {POSITRON: style(dot, dot=point(lon, lat))})
    for keys in ([], ["ArrowLeft", "ArrowUp", "+"]):
        for key in keys:
            tab.page.press("#map", key)
        tab.page.fill("#opacity", "0")
        by_streets = where(tab.pixels(), (255, 0, 0))
        tab.page.fill("#opacity", "100")
        by_surface = where(tab.pixels(), (0, 0, 255))
        assert len(by_streets) > 40
        assert by_surface.mean(axis=0) == pytest.approx(by_streets.mean(axis=0), abs=1)


def test_the_surface_is_under_the_labels_with_the_credit_and_a_true_scale(visit, path):
    label = {
        "id": "name",
        "type": "symbol",
        "source": "town",
        "layout": {"text-field": "HH", "text-size": 40},
        "paint": {"text-color": "red"},
    }
    veil = {"id": "veil", "type": "background", "paint": {"background-color": f"rgb{LAND}"}}
    tab = visit(path, {POSITRON: style(label, veil, town=point(*HELSINKI))})
    assert tab.requests == [MAPLIBRE, POSITRON]
    assert tab.texts("#credit") == ["© OpenStreetMap contributors"]
    assert not tab.page.is_visible("#notice")
    pixels = tab.pixels()
    assert tuple(pixels[5, 5]) == LAND
    assert pixels[300, 150] == pytest.approx(0.8 * np.array([200, 200, 255]) + 0.2 * np.array(LAND), abs=12)

    tab.page.fill("#opacity", "100")
    pixels = tab.pixels()
    assert len(where(pixels, (255, 0, 0))) > 100
    assert tuple(pixels[300, 150]) == (200, 200, 255)
    metres = (
        float(tab.texts("#scale")[0].removesuffix(" m")) / tab.page.locator("#scale").bounding_box()["width"]
    )
    assert np.ptp(where(pixels, (0, 0, 255))[:, 1]) * metres == pytest.approx(100, rel=0.03)


def test_a_tile_address_gives_the_streets(visit, tmp_path):
    Image.new("RGB", (256, 256), (10, 200, 10)).save(tile := io.BytesIO(), "PNG")
    address = "https://{s}.tiles.test/{z}/{x}/{y}.png"
    page = page_of(scene_of(cone(*HELSINKI, "EPSG:32635", 10)[0]), tmp_path, address)
    tab = visit(page, {"https://a.tiles.test/": tile.getvalue()})
    assert tuple(tab.pixels()[5, 5]) == (10, 200, 10)
    assert "tiles.test" in tab.texts("#credit")[0]
    assert POSITRON not in tab.requests


def test_with_no_base_map_the_page_asks_for_nothing(visit, tmp_path):
    tab = visit(page_of(scene_of(cone(*HELSINKI, "EPSG:32635", 10)[0], **BLUES), tmp_path, "none"))
    check_stands_alone(tab)
    assert tab.requests == []
    assert not tab.page.is_visible("#notice")


def check_stands_alone(tab):
    tab.page.fill("#opacity", "100")
    top, left = where(tab.pixels(), (0, 0, 255)).mean(axis=0)
    value, place = tab.hover(left, top)
    assert 950 < float(value.removesuffix(" points per km²")) < 1000
    assert place.startswith(("60.1700", "60.1699"))
    assert len(tab.texts("#legend li")) == 2


BROKEN_TILES = {
    "version": 8,
    "sources": {"all": {"type": "vector", "url": "https://tiles.test/planet"}},
    "layers": [{"id": "roads", "type": "line", "source": "all", "source-layer": "roads"}],
}


@pytest.mark.parametrize(
    ("answers", "reason"),
    [
        (None, "there is no network connection"),
        ({MAPLIBRE: None}, "the map library could not be loaded from cdn.jsdelivr.net"),
        ({POSITRON: 503}, "its style could not be loaded from tiles.openfreemap.org"),
        (
            {POSITRON: {"version": 1, "layers": []}},
            "its style could not be loaded from tiles.openfreemap.org",
        ),
        ({POSITRON: BROKEN_TILES}, "its tiles could not be loaded from tiles.openfreemap.org"),
    ],
    ids=["offline", "no library", "no style", "bad style", "no tiles"],
)
def test_without_streets_the_page_still_works_and_says_why(answers, reason, visit, path):
    tab = visit(path, answers, offline=answers is None)
    assert tab.texts("#notice") == [f"No street map: {reason}."]
    check_stands_alone(tab)


def test_a_changed_library_is_not_run(visit, path):
    tab = visit(path, {MAPLIBRE: LIBRARY.read_bytes() + b"\n"})
    assert "library could not be loaded" in tab.texts("#notice")[0]
    assert tab.page.evaluate("typeof maplibregl") == "undefined"


def test_without_webgl_the_page_still_works_and_says_why(playwright, visit, path):
    with launch(playwright, webgl=False) as browser:
        tab = visit(path, browser=browser)
        assert tab.texts("#notice") == ["No street map: this browser has no WebGL."]
        check_stands_alone(tab)


def test_the_map_is_in_print_and_in_a_saved_picture_once_the_streets_have_loaded(visit, path):
    tab = visit(path)
    tab.page.fill("#opacity", "100")
    on_screen = len(where(tab.pixels(), (0, 0, 255)))
    with tab.page.expect_download() as download:
        tab.page.click("#save")
    with Image.open(download.value.path()) as image:
        saved = np.array(image.convert("RGB"))[::2, 2 * 340 :: 2]
    assert tuple(saved[5, 5]) == LAND
    assert len(where(saved, (0, 0, 255))) == pytest.approx(on_screen, rel=0.1)  # less what its pin covers

    tab.page.emulate_media(media="print")
    with Image.open(io.BytesIO(tab.page.locator("#still canvas").screenshot())) as image:
        printed = np.array(image.convert("RGB"))
    assert tuple(printed[5, 5]) == LAND
    assert len(where(printed, (0, 0, 255))) == pytest.approx(on_screen * (len(printed) / 600) ** 2, rel=0.2)
    tab.page.emulate_media(media="screen")
    assert len(where(tab.pixels(), (0, 0, 255))) == on_screen


@pytest.mark.skipif(not coasts.are_installed(), reason="the places extra is not installed")
def test_offline_on_a_phone_there_are_coasts_and_towns_and_the_notice_covers_nothing(visit, tmp_path):
    page = page_of(scene_of(cone(*HELSINKI, "EPSG:32635", 4000)[0], **BLUES), tmp_path, basemap=None)
    assert {"Helsinki", "Tallinn"} <= {name for name, _, _ in data_in(page)["ground"]["towns"]}
    tab = visit(page, offline=True, viewport={"width": 360, "height": 700})
    stage, notice = (tab.page.locator(name).bounding_box() for name in ("#stage", "#notice"))
    assert notice["y"] > stage["y"] + stage["height"]
    tab.page.fill("#opacity", "0")
    pixels = tab.pixels()
    # 30 km south of Helsinki is the Gulf of Finland, and 30 km north of it is land.
    sea, land = (np.median(pixels[row - 5 : row + 5, 150:210], axis=(0, 1)) for row in (260, 150))
    assert (tuple(sea), tuple(land)) == ((217, 226, 234), (242, 243, 240))


def test_tiles_in_gcj02_get_a_warning(tmp_path):
    address = "https://webrd0{s}.is.autonavi.com/appmaptile?x={x}&y={y}&z={z}"
    result = kdeheat.render(cone(*HELSINKI, "EPSG:32635", 10)[0], html=tmp_path / "m.html", basemap=address)
    assert "GCJ-02" in result.warnings[0]
