"""A ratio or a mean claims nothing where it has no data."""

from dataclasses import replace

import numpy as np
import pytest

import kdeheat
from kdeheat.maps.scene import FAINTEST, opacity_on
from kdeheat.support import Support
from kdeheat.surface import Contrast
from tests.maps.page.pages import data_in
from tests.surfaces import hills, raster_of, scale_of


def prices(west=0.5, east=50.0):
    """A hill of 300 in the west and one of 180 in the east, and so many points near each."""
    contrast = Contrast(10.0, "price", min_points=5)
    raster = raster_of(hills() + 1, values="mean", area_unit=None, unit="mean price", contrast=contrast)
    points = np.where(np.arange(80) < 40, west, east) * np.ones((1, 60, 1))
    return replace(raster, support=Support.of(raster.grid, points))


def test_the_stored_peak_stays_and_every_list_begins_where_there_is_data(tmp_path):
    prices().write(tmp_path / "m.tif", html=tmp_path / "m.html")
    summary = kdeheat.read_raster(tmp_path / "m.tif").summary()
    assert (summary["max"], summary["supported_peak"]["value"]) == (301, 181)
    assert summary["supported_peak"]["lon"] > summary["peak"]["lon"]
    assert [spot["peak_value"] for spot in kdeheat.hotspots(tmp_path / "m.tif").properties] == [181]
    assert [spot["value"] for spot in data_in(tmp_path / "m.html")["bands"][0]["hotspots"]] == [181]


@pytest.mark.parametrize("classify", [None, "natural", "quantile", "equal", "log"])
def test_thin_cells_do_not_set_the_classes(classify):
    wild = prices()
    wild.source[0, :, :40] *= 1000
    assert scale_of(wild, classify=classify).breaks == scale_of(prices(), classify=classify).breaks
    assert max(scale_of(wild, classify=classify).breaks) < 181


def test_where_every_place_is_thin_those_with_the_most_points_come_first_with_a_warning():
    thin = prices(east=2)
    spots = kdeheat.hotspots(thin)
    assert [spot["peak_value"] for spot in spots.properties] == [thin.summary()["supported_peak"]["value"]]
    assert spots.properties[0]["peak_value"] == 181
    assert spots.warnings == thin.summary()["notes"]
    assert "No place has more than about 2 points" in spots.warnings[0]


def test_with_data_only_where_the_values_are_low_there_are_no_hotspots():
    low = prices()
    low.source[0, :, 39:] = 1
    spots = kdeheat.hotspots(low)
    assert (len(spots), "enough points" in spots.warnings[0]) == (0, True)


def test_a_raster_that_does_not_know_its_support_says_so():
    spots = kdeheat.hotspots(replace(prices(), support=None))
    assert (len(spots), "Make it again" in spots.warnings[0]) == (2, True)


def test_cells_are_solid_from_enough_points_on():
    raster = prices(west=0, east=5.5)
    assert opacity_on(raster, 0, raster.grid)[0, [0, -1]] == pytest.approx([FAINTEST, 1])


def test_the_readmes_ratio_has_its_peak_and_its_hotspots_among_the_houses(run, samples):
    sales = samples / "seattle_sales.csv"
    said = run("ratio", sales, "--cases", "built>=2000", "--size", 120, "-o", "r.tif").stderr
    assert "km from Issaquah" in said
    houses = kdeheat.read_points(sales)
    spots = run("hotspots", "r.tif", "--top", 3, "--json").json["hotspots"]
    for spot in spots:
        east_km, north_km = 75 * (houses.x - spot["peak_lon"]), 111 * (houses.y - spot["peak_lat"])
        assert np.count_nonzero(np.hypot(east_km, north_km) < 3) > 20
        assert spot["peak_times"] == pytest.approx(np.exp(spot["peak_value"]))
    middle = run("contours", "r.tif", "-o", "c.geojson", "--json").json["contours"][3]
    assert (middle["min_times"], middle["max_times"]) == pytest.approx((0.8, 1.25))
