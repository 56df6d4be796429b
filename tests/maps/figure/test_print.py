"""Figures for a journal: their size, their fonts, their words, and what says where they are."""

import re
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
from PIL import Image

from kdeheat import UsageError, profile, render
from kdeheat.maps import coasts
from kdeheat.maps.figure import furniture
from kdeheat.maps.figure.map import Sheet
from kdeheat.maps.figure.options import FigureOptions
from kdeheat.maps.figure.view import View
from tests.maps.figure.drawing import scene_of, texts_in
from tests.surfaces import hills, raster_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LONG = "A title that is far too long for one line of a column in any journal"


@pytest.mark.parametrize(
    ("shape", "bands", "millimetres"),
    [((60, 80), 1, 85), ((90, 30), 1, 85), ((60, 70), 7, 85), ((80, 60), 1, 170)],
)
def test_everything_fits_within_the_width_and_no_text_is_under_6_points(shape, bands, millimetres):
    raster = raster_of([1e5 * hills(*shape)] * bands, names=[f"kind {n}" for n in range(bands)] * (bands > 1))
    options = FigureOptions(LONG, width_inches=millimetres / 25.4, north_arrow=True)
    with Sheet.of(scene_of(raster, note=LONG), bands, options) as sheet:
        for band in range(bands):
            sheet.draw_panel(band, band)
        sheet.surround()
        drawn, crop = sheet.figure.get_tightbbox(), sheet.crop()
        sizes = [text.get_size() for text in sheet.figure.texts]
    assert crop.x0 <= drawn.x0 < drawn.x1 <= crop.x1
    assert (crop.width * 25.4, min(sizes) >= 6) == (pytest.approx(millimetres), True)


@pytest.mark.parametrize("name", ["f.png", "f.TIFF"])
def test_a_picture_has_the_pixels_and_the_resolution_asked_for(tmp_path, name):
    render(raster_of(hills()), figure=tmp_path / name, width="8.5cm", dpi=300)
    with Image.open(tmp_path / name) as picture:
        assert (picture.width, picture.info["dpi"][0]) == (1004, pytest.approx(300, abs=0.1))
        assert picture.format == "PNG" or (picture.format, picture.mode) == ("TIFF", "RGB")


def test_a_pdf_has_the_width_the_surface_at_the_dpi_and_no_type_3_font(tmp_path):
    render(raster_of(hills()), figure=tmp_path / "f.pdf", width="3in", dpi=400, title="Köln Ελλάδα 河南")
    pdf = (tmp_path / "f.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(3 * 72)
    assert 2.6 * 400 < int(re.search(rb"/Width (\d+)", pdf)[1]) < 3 * 400
    assert (b"/Type3" in pdf, b"/FontFile2" in pdf) == (False, True)


def test_a_curve_takes_the_width_and_the_users_words(tmp_path):
    values = np.random.default_rng(0).normal(5e6, 1e6, 200)
    profile(
        values,
        figure=tmp_path / "f.svg",
        width="85mm",
        legend_title="Dichte",
        caption="Preise",
        plain_legend=True,
    )
    assert float(ElementTree.parse(tmp_path / "f.svg").getroot().get("width")[:-2]) == pytest.approx(
        85 / 25.4 * 72
    )
    words = {text for text in texts_in(tmp_path / "f.svg") if re.search("[a-z]{3}", text)}
    assert words - {"value", "values"} == {"Dichte", "Preise"}


def test_a_map_in_another_language_has_no_english_left(tmp_path):
    options = {"legend_title": "Läden je km²", "caption": "Karte", "plain_legend": True, "classify": "volume"}
    render(raster_of(hills(), edge="none"), figure=tmp_path / "f.svg", **options)
    words = {text for text in texts_in(tmp_path / "f.svg") if re.search("[a-z]{2}", text)}
    assert words == {"Läden je km²", "Karte"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"width": 85}, "mm, cm or in"),
        ({"width": "2cm"}, "from 50 mm"),
        ({"dpi": 0}, "from 50 to"),
        ({"width": "50cm", "dpi": 1200}, "pixels wide"),
    ],
)
def test_a_size_that_cannot_be_drawn_is_refused_before_the_work(options, message):
    with pytest.raises(UsageError, match=message):
        render("none.tif", figure="f.png", **options)


def test_the_north_arrow_points_along_the_meridian_and_is_left_out_at_a_pole(tmp_path):
    x, y = pyproj.Proj(3413)(15, 78)  # Svalbard, 60° east of the map's own meridian
    turns = furniture._turns_to_north(View((x - 5e3, y - 5e3, x + 5e3, y + 5e3), pyproj.CRS(3413), 4, 4))
    assert np.degrees(turns[4]) == pytest.approx(-60, abs=0.01)
    pole = raster_of(hills(), crs=3031, corner=(-400, 300))
    (warning,) = render(pole, figure=tmp_path / "f.svg", north_arrow=True).warnings
    assert ("no north arrow" in warning, "N" in texts_in(tmp_path / "f.svg")) == (True, False)


@pytest.mark.skipif(not coasts.are_installed(), reason='needs the "places" extra')
@pytest.mark.parametrize(("crs", "land"), [("EPSG:32634", (0.4, 1)), ("EPSG:32606", (0, 0.15))])
def test_the_inset_faces_the_map_and_has_its_credit(crs, land):
    chad_or_the_pacific = raster_of(hills(), crs=crs, corner=(500_000, 1_500_000))
    with Sheet.of(scene_of(chad_or_the_pacific), 1, FigureOptions(inset=True)) as sheet:
        sheet.surround()
        red = sheet.figure.axes[-1].images[0].get_array()[70:-70, 70:-70, 0]
        assert "GSHHG" in sheet.figure.texts[-1].get_text()
    assert land[0] <= (red < 200).mean() <= land[1]
