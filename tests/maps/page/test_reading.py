"""In Chromium: colours, values, marks and controls."""

import re
from dataclasses import replace

import numpy as np
import pytest
import shapely

import kdeheat
from kdeheat.maps.scene import FAINTEST, Marks, RankedPlace
from kdeheat.support import Support
from kdeheat.surface import Contrast
from tests.maps.page.browser import launch
from tests.maps.page.pages import GEOD, cone, page_of, scene_of
from tests.surfaces import TEAL, hills, raster_of

pytestmark = pytest.mark.xdist_group("browser")

BARE = 242, 243, 240
LON, LAT = 24.94, 60.17


@pytest.fixture(scope="module")
def chromium(playwright):
    """These pages have no streets, and a browser that need not emulate WebGL is much quicker."""
    with launch(playwright, webgl=False) as browser:
        yield browser


def steps(*values, **recipe):
    """Upright stripes that make a square. On the map of 600 x 600 pixels it runs from 24 to 576."""
    cells = np.repeat(np.array(values, float), 120 // len(values), axis=-1)
    return raster_of(np.tile(cells, (120, 1)), crs="EPSG:3857", corner=(0, 600), **recipe)


def middles(count):
    return [round(24 + 552 * (index + 0.5) / count) for index in range(count)]


def colours_across(tab, count):
    tab.page.fill("#opacity", "100")
    return [tuple(colour) for colour in tab.pixels()[400, middles(count)].tolist()]


def number(text):
    return float(text.split()[0].replace(",", ""))


def degrees(text):
    lat, lon = (float(size) * (-1 if way in "SW" else 1) for size, way in re.findall(r"([\d.]+)° (\w)", text))
    return lon, lat


def test_each_value_has_its_class_colour_and_the_method_can_be_changed(visit, tmp_path):
    tab = visit(page_of(scene_of(steps(1, 0, 399, 400, 700, 1000)), tmp_path))
    assert colours_across(tab, 6) == [TEAL[0], BARE, TEAL[0], TEAL[1], TEAL[2], TEAL[3]]
    assert tab.texts("#legend li") == ["900 to 1,000", "700 to 900", "400 to 700", "0 to 400"]
    assert [tab.hover(left, 400)[0] for left in middles(6)] == [
        f"{text} points per km²" for text in ("1", "0", "399", "400", "700", "1,000")
    ]
    assert tab.hover(10, 400) == []

    tab.page.select_option("#method", label="Equal intervals")
    assert colours_across(tab, 6) == [TEAL[0], BARE, TEAL[1], TEAL[1], TEAL[2], TEAL[3]]
    assert tab.texts("#legend li")[0] == "750 to 1,000"
    tab.page.select_option("#method", label="Equal shares of the total")
    assert "the top 40% of the density, on 20% of the coloured area" in tab.texts("#legend li")[0]
    tab.page.select_option("#method", label="Continuous")
    assert tab.texts(".ticks span") == ["0", "200", "400", "600", "800", "1,000"]
    assert colours_across(tab, 6)[-1] == TEAL[3]


def test_the_pointer_gives_the_value_of_the_place_that_it_names(visit, tmp_path):
    raster, truth = cone(LON, LAT, "EPSG:3067", 40)
    tab = visit(page_of(scene_of(raster), tmp_path))
    tab.page.mouse.move(640, 300)
    tab.page.mouse.wheel(0, -100)
    tab.page.mouse.down()
    tab.page.mouse.move(670, 280)
    tab.page.mouse.up()
    tab.settle()
    for left, top in [(150, 300), (420, 420), (330, 120), (500, 250)]:
        value, place = tab.hover(left, top)
        assert 100 < number(value) == pytest.approx(truth(*degrees(place)), abs=2)
    assert GEOD.inv(*degrees(tab.hover(330, 280)[1]), LON, LAT)[2] < 25


def test_a_log_risk_is_read_in_times_and_masked_cells_are_unlike_low_ones(visit, tmp_path):
    contrast = Contrast(0.0, "cases", "controls", 10, 10, 5)
    raster = steps(np.log(0.25), 0, np.nan, np.log(3), values="log-risk", contrast=contrast)
    scene = scene_of(raster, palette="blue,white,red", breaks=[-0.5, 0.5])
    legend = replace(scene.legend, no_data="too few points")
    tab = visit(page_of(replace(scene, classes=[replace(scene.classes[0], legend=legend)]), tmp_path))
    low, even, _, high = colours_across(tab, 4)
    assert [low, even, high] == [(0, 0, 255), (255, 255, 255), (255, 0, 0)]
    hatched = tab.pixels()[380:420, 330:400].reshape(-1, 3)
    assert 0.7 < (hatched == BARE).all(axis=1).mean() < 0.9
    read = [tab.hover(left, 400)[0] for left in middles(4)]
    assert read.pop(2) == tab.texts("#legend li")[-1] == "too few points"
    assert [text.split()[0] for text in read] == ["0.25x", "1x", "3x"]
    assert "log-risk -1.39" in read[0]
    assert not tab.page.is_visible("#hotspots")


def test_values_that_are_close_together_get_more_digits(visit, tmp_path):
    raster = steps(1990.5, 2004.3, 2020, values="mean", contrast=Contrast(2000.0, "built"))
    tab = visit(page_of(scene_of(raster), tmp_path))
    assert [number(tab.hover(left, 400)[0]) for left in middles(3)] == [1990.5, 2004.3, 2020]


def test_users_text_stays_text(visit, tmp_path):
    names = ["</script>", "<!--<script>", '<img src=x onerror="document.title=1">', "$title & \u2028 咖啡"]
    cells = [np.full((20, 20), value) for value in (1.0, 2, 3, 4)]
    raster = raster_of(cells, names=names, weight_column="<b>w</b>", unit="<b>w</b> per km²")
    town = Marks("overlay", "<i>towns", [shapely.Point(24.93, 60.18)], ["</script><b>"])
    title = "</title><script>alert(1)</script> $data"
    tab = visit(page_of(scene_of(raster, [town]), tmp_path, title=title))
    assert tab.page.title() == tab.texts("h1")[0] == title
    assert tab.page.locator("#band option").all_text_contents() == names
    assert tab.texts("#layers label") == ["<i>towns"]
    assert "weighted by <b>w</b>" in tab.texts("#caption")[0]
    for index in (2, 0):
        tab.page.select_option("#band", index=index)
        tab.page.wait_for_selector(f"#ranking button[aria-label='Hotspot 1: {index + 1}']")
        assert tab.hover(200, 400)[0] == f"{index + 1} <b>w</b> per km²"
    assert [tab.page.locator(tag).count() for tag in ("script", "img", "i")] == [2, 0, 0]


def test_it_works_by_keyboard_alone(visit, tmp_path):
    tab = visit(page_of(scene_of(raster_of(hills())), tmp_path))
    keys = tab.page.keyboard
    keys.press("Tab")
    start = tab.readout()
    keys.press("ArrowLeft")
    keys.press("ArrowUp")
    tab.settle()
    (lon, lat), (start_lon, start_lat) = degrees(tab.readout()[1]), degrees(start[1])
    assert lon < start_lon
    assert lat > start_lat
    keys.press("Home")
    tab.settle()
    assert tab.readout() == start

    order = []
    for _ in range(8):
        keys.press("Tab")
        order.append(tab.page.evaluate("document.activeElement.id || document.activeElement.ariaLabel"))
    assert order[:6] == ["zoom-in", "zoom-out", "zoom-all", "method", "opacity", "show-pins"]
    assert order[6:] == ["Hotspot 1: 300", "Hotspot 2: 180"]
    keys.press("Enter")
    tab.settle()
    assert tab.readout()[:2] == ["Hotspot 2", "180 points per km²"]
    assert number(tab.hover(301, 301)[0]) == pytest.approx(180, abs=2)


def test_on_a_phone_a_tap_reads_a_value_or_a_hotspot_and_a_pinch_zooms(visit, tmp_path):
    phone = {"viewport": {"width": 360, "height": 700}, "has_touch": True, "is_mobile": True}
    tab = visit(page_of(scene_of(raster_of(hills())), tmp_path), device_scale_factor=2, **phone)
    stage, legend = (tab.page.locator(name).bounding_box() for name in ("#stage", "#legend"))
    assert stage["width"] == 360
    assert stage["height"] < legend["y"] < 700 - legend["height"]
    pin = tab.page.locator(".pin").first.bounding_box()
    tab.page.touchscreen.tap(pin["x"] + 11, pin["y"] + 60)
    assert 100 < number(tab.readout()[0]) < 300
    tab.page.touchscreen.tap(pin["x"] + 11, pin["y"] + 11)
    tab.settle()
    assert tab.readout()[:2] == ["Hotspot 1", "300 points per km²"]

    def metres_a_pixel():
        return number(tab.texts("#scale")[0]) / tab.page.locator("#scale").bounding_box()["width"]

    before, touch = metres_a_pixel(), tab.context.new_cdp_session(tab.page)
    for kind, spread in (("touchStart", 40), ("touchMove", 80), ("touchEnd", 0)):
        fingers = [{"x": 180 + side * spread, "y": 150} for side in (-1, 1) if spread]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    tab.settle()
    assert metres_a_pixel() == pytest.approx(before / 2, rel=0.01)


def test_periods_have_a_slider_that_plays(visit, tmp_path):
    names = ["2023-01", "2023-02", "2023-03"]
    raster = raster_of([np.full((20, 20), value) for value in (0.0, 5, 9)], names=names, every="month")
    tab = visit(page_of(scene_of(raster), tmp_path))
    assert not tab.page.is_visible("#band")
    assert (tab.texts("#period-name"), number(tab.hover(200, 400)[0])) == (["2023-01"], 0)
    tab.page.press("#period", "End")
    tab.page.wait_for_selector("#readout b:text-is('9')")
    assert tab.page.get_attribute("#period", "aria-valuetext") == "2023-03"
    tab.page.press("#play", "Space")
    for name, value in (("2023-01", 0), ("2023-02", 5), ("2023-03", 9)):
        shown = "[...document.querySelectorAll('#period-name, #readout b')].map((each) => each.textContent)"
        tab.page.wait_for_function(f"{shown}.join() === '{value},{name}'")
    tab.page.press("#play", "Space")
    assert tab.page.get_attribute("#play", "aria-pressed") == "false"


def test_every_kind_of_mark_is_drawn_in_its_place_and_can_be_hidden(visit, tmp_path):
    kinds, side = ["contours", "high", "low", "overlay", "points", "hotspots"], 1200 / 111_319.5
    marks = []
    for index, kind in enumerate(kinds):
        box = shapely.box(side * (index + 0.2) / 6, -side / 8, side * (index + 0.8) / 6, side / 8)
        marks.append(
            Marks(kind, kind, [shapely.MultiPoint(box.exterior.coords) if kind == "points" else box])
        )
    scene = replace(scene_of(steps(1, 2), marks), ranking=[[RankedPlace(side * 5.5 / 6, 0, 2)]])
    tab = visit(page_of(scene, tmp_path))
    assert tab.texts("#layers label") == kinds[:-1]
    assert tab.texts("#ranking .rank") == ["1"]
    drawn = tab.pixels()
    for index, box in enumerate(tab.page.locator("#layers input, #show-pins").all()):
        box.uncheck()
        drawn, before = tab.pixels(), drawn
        changed = np.argwhere((drawn != before).any(axis=2))
        corners = [*changed.min(axis=0), *changed.max(axis=0)]
        assert corners == pytest.approx([231, 24 + 92 * (index + 0.2), 369, 24 + 92 * (index + 0.8)], abs=5)


def test_streets_have_the_colours_values_and_names_of_their_band_across_180(visit, tmp_path):
    lines = [shapely.LineString([(179.995, lat), (-179.995, lat)]) for lat in (0.005, 0, -0.005)]
    values = np.array([[1000.0, 500, 0], [0, 800, 1000]])
    streets = Marks("streets", "Streets", lines, ["High <St>", "Mid St", ""], values)
    raster = raster_of(values[:, None], names=["day", "night"], unit="points per km of street")
    tab = visit(page_of(replace(scene_of(raster, [streets]), picture=None), tmp_path))
    assert [tuple(each) for each in tab.pixels()[[24, 300], 100].tolist()] == [TEAL[3], TEAL[1]]
    assert tab.hover(500, 28)[:2] == ["High <St>", "1,000 points per km of street"]
    assert tab.hover(500, 576)[0] == "0 points per km of street"
    assert tab.hover(500, 150) == []
    tab.hover(300, 302)
    tab.page.select_option("#band", label="night")
    tab.page.wait_for_selector("#readout b:text-is('800')")
    assert [tuple(each) for each in tab.pixels()[[300, 576], 100].tolist()] == [TEAL[2], TEAL[3]]


def test_a_peak_of_one_cell_shows_when_the_map_is_far_smaller_than_the_grid(visit, tmp_path):
    cells = np.zeros((300, 3000))
    cells[150, 100::200] = cells[0, 0] = cells[-1, -1] = 5
    kdeheat.render(raster_of(cells, crs="EPSG:3857"), html=tmp_path / "map.html", basemap="none")
    is_dark = visit(tmp_path / "map.html").pixels()[290:310].max(axis=2).min(axis=0) < 200
    assert np.count_nonzero(np.diff(is_dark.astype(int)) == 1) == 15


def test_an_empty_map_says_so(visit, tmp_path):
    tab = visit(page_of(scene_of(steps(0, np.nan)), tmp_path))
    assert "The map is empty" in tab.texts("#legend")[0]
    assert colours_across(tab, 2) == [BARE, BARE]


def test_thinly_supported_cells_are_faded_and_say_so(visit, tmp_path):
    raster = steps(30, 30, values="mean", contrast=Contrast(0.0, "price", min_points=5))
    points = np.repeat([0.0, 50], 60) * np.ones((1, 120, 1))
    raster = replace(raster, support=Support.of(raster.grid, points))
    tab = visit(page_of(scene_of(raster, palette="blue,red", breaks=[1]), tmp_path))
    thin, solid = colours_across(tab, 2)
    assert solid == (255, 0, 0)
    assert thin == pytest.approx(FAINTEST * np.array(solid) + (1 - FAINTEST) * np.array(BARE), abs=8)
    assert [scene_of(raster).legend.faded in tab.hover(left, 400) for left in middles(2)] == [True, False]


def test_small_values_are_read_in_the_unit_of_the_legend(visit, tmp_path):
    tab = visit(page_of(scene_of(steps(0.0007, 0.002)), tmp_path))
    assert tab.hover(middles(2)[0], 400)[0] == "0.7 points per 1,000 km²"


def test_zones_are_filled_around_their_holes_and_read_by_name(visit, tmp_path):
    inner = shapely.box(0.004, 0.004, 0.006, 0.006)
    zones = [shapely.box(0, 0, 0.01, 0.01).difference(inner), inner]
    values = np.array([[10.0, 1000]])
    marks = Marks("zones", "Zones", zones, ["Ring", "<Core>"], values, ["3 points", "9 points"])
    ranking = [[RankedPlace(0.005, 0.0055, 1000, "<Core>")]]
    scene = replace(scene_of(raster_of(values[:, None]), [marks]), picture=None, ranking=ranking)
    tab = visit(page_of(scene, tmp_path))
    tab.page.fill("#opacity", "100")
    assert [tuple(each) for each in tab.pixels()[320, [100, 320]].tolist()] == [TEAL[0], TEAL[3]]
    assert tab.hover(100, 320)[:3] == ["Ring", "10 points per km²", "3 points"]
    assert tab.hover(320, 320)[:3] == ["<Core>", "1,000 points per km²", "9 points"]
    assert tab.texts("#ranking small") == ["<Core>"]
