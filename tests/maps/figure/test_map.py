import sys

import numpy as np
import pyproj
import pytest

from kdeheat import render
from kdeheat.errors import KdeheatError, OutputError
from kdeheat.maps.figure import fonts
from kdeheat.maps.figure.frame import frame_ticks, graticule, scale_bar
from kdeheat.maps.figure.layout import PanelLayout
from kdeheat.maps.palettes import RAMPS
from tests.maps.figure.drawing import texts_in
from tests.surfaces import TEAL, check_outputs, hills, pixels_in, raster_of, scale_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def words(tmp_path):
    """All the text in the figure of a raster."""

    def draw(raster, **options):
        render(raster, figure=tmp_path / "f.svg", **options)
        return " ".join(texts_in(tmp_path / "f.svg"))

    return draw


def test_the_figure_says_what_it_shows(words):
    text = words(raster_of(hills(), weight_column="visits", edge="diggle"), title="$5 to $10 <&> x^2")
    for part in (
        "$5 to $10 <&> x^2",
        "120 to 210",
        "points per km²",
        "1,510 points, weighted by visits",
        "Quartic",
    ):
        assert part in text
    for part in ("bandwidth 250 m", "arcgis", "Boundary", "UTM zone 35N", "°E", "°N", "200 m"):
        assert part in text
    assert "exceed" not in text


@pytest.mark.parametrize("classify", [None, "continuous"])
def test_the_legend_says_when_values_exceed_max(words, classify):
    assert "top of 200, and reach 300 per km²" in words(raster_of(hills()), max=200, classify=classify)


def test_categories_are_small_multiples_with_one_legend(words):
    text = words(raster_of([hills(), hills() / 2, hills() * 0], names=["cafe", "$a$", "_x"]))
    assert all(name in text for name in ("cafe", "$a$", "_x", "3 groups by kind"))
    assert text.count("120 to 210") == 1


def test_grid_and_render_draw_the_same_figure_with_every_class(tmp_path):
    values = hills(600, 2100)
    values[:40] = np.nan
    raster_of(values, edge="none").write(tmp_path / "d.tif", figure=tmp_path / "a.png")
    render(tmp_path / "d.tif", figure=tmp_path / "b.png")
    pixels = pixels_in(tmp_path / "a.png")
    assert np.array_equal(pixels, pixels_in(tmp_path / "b.png"))
    assert all((pixels[..., :3] == colour).all(-1).sum() > 2000 for colour in TEAL)


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files")
def test_a_pdf_on_a_disk_that_fills_is_a_plain_error(tmp_path):
    import resource

    render(raster_of(hills()), figure=tmp_path / "whole.pdf")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, ((tmp_path / "whole.pdf").stat().st_size // 2, usual[1]))
    try:
        with pytest.raises(OutputError, match="Free some space"):
            render(raster_of(hills()), figure=tmp_path / "f.pdf")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert [path.name for path in tmp_path.iterdir()] == ["whole.pdf"]


def test_a_pdf_is_written_the_same_each_time(tmp_path):
    for name in ("a.pdf", "b.PDF"):
        render(raster_of(hills()), figure=tmp_path / name)
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "a.pdf").read_bytes() == (tmp_path / "b.PDF").read_bytes()


@pytest.mark.parametrize("values", [[[5.0]], np.zeros((3, 3)), np.full((3, 3), np.nan), np.ones((1, 900))])
def test_degenerate_surfaces_still_get_a_figure(words, values):
    assert "1,510 points" in words(raster_of(values, edge="none"), classify="continuous")


@pytest.mark.parametrize("palette", [*RAMPS, "white,red", "#d0cdc7,black"])
def test_empty_cells_are_blank_and_the_palest_class_shows_against_them(tmp_path, palette):
    values = np.zeros((60, 80))
    values[:, 40:], values[0, -1] = 1, 100
    render(raster_of(values), figure=tmp_path / "f.png", palette=palette)
    across = pixels_in(tmp_path / "f.png")[400, 300:900, :3]  # from empty cells into the palest class
    assert (across[:100] == 255).all()
    assert (across[-100:] == scale_of(raster_of(values), palette=palette).colours[0]).all()
    assert np.linalg.norm(255.0 - across, axis=1).max() >= 40


@pytest.mark.parametrize("shape", [(60, 80), (3, 900), (900, 3)])
@pytest.mark.parametrize("panels", [1, 2, 7, 50])
def test_panels_fit_a_page_and_are_not_distorted(shape, panels):
    layout = PanelLayout.of(raster_of(np.ones(shape), res=(10, 20)).grid, panels)
    west, south, east, north = (view := layout.view).box
    assert (east - west) / view.width == pytest.approx((north - south) / view.height)
    assert layout.columns * view.width <= 6.7
    assert np.ceil(panels / layout.columns) * view.height <= 7.5


@pytest.mark.parametrize(
    ("crs", "corner", "res", "units_per_metre", "label"),
    [
        ("EPSG:32635", (500_000, 6_673_000), 10, 0.9996, "200 m"),
        ("EPSG:3857", (0, 8_399_738), 10, 1.995, "100 m"),
        ("EPSG:2263", (1e6, 2e5), 10, 3.2808, "50 m"),
        ("EPSG:4326", (-120, 90), 3, 1 / 111_319.5, "5,000 km at the equator"),
    ],
)
def test_the_scale_bar_measures_the_ground(crs, corner, res, units_per_metre, label):
    length, text = scale_bar(raster_of(hills(), crs=crs, corner=corner, res=(res, res)).grid, 20 * res)
    metres = float(label.split()[0].replace(",", "")) * (1000 if "km" in label else 1)
    assert (length, text) == (pytest.approx(metres * units_per_metre, rel=1e-3), label)


def test_ticks_stand_where_their_meridians_and_parallels_cross_the_frame():
    view, crs = (380_000, 6_660_000, 420_000, 6_700_000), pyproj.CRS("EPSG:32635")
    (x, x_labels), (y, y_labels) = frame_ticks(view, crs, (5, 5))
    lon = pyproj.Proj(crs)(x, [view[1]] * len(x), inverse=True)[0]
    lat = pyproj.Proj(crs)([view[0]] * len(y), y, inverse=True)[1]
    assert [float(label.removesuffix("°E")) for label in x_labels] == pytest.approx(lon, abs=1e-6)
    assert [float(label.removesuffix("°N")) for label in y_labels] == pytest.approx(lat, abs=1e-6)
    assert min(len(x), len(y)) >= 3


def test_ticks_cross_180_degrees_and_give_way_to_kilometres_round_a_pole():
    assert frame_ticks((179, -1, 181, 1), pyproj.CRS(4326), (2, 2))[0][1] == ["179°E", "180°", "179°W"]
    assert frame_ticks((-1e6, -1e6, 1e6, 1e6), pyproj.CRS(3413), (2, 2))[1][1] == [
        "-1,000 km",
        "0 km",
        "1,000 km",
    ]


def test_chinese_and_japanese_use_an_installed_font(tmp_path):
    if render(raster_of(hills()), figure=tmp_path / "a.png", title="河南 ひら").warnings:
        pytest.skip("no CJK font is installed")
    render(raster_of(hills()), figure=tmp_path / "b.png", title="南河 らひ")
    assert (tmp_path / "a.png").read_bytes() != (tmp_path / "b.png").read_bytes()  # as boxes would be


def test_a_missing_font_is_one_warning(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(fonts, "_installed", lambda _: [])
    (warning,) = render(raster_of(hills()), figure=tmp_path / "f.png", title="Henan 河南").warnings
    assert 'No font was found for "河南"' in warning
    assert capfd.readouterr() == ("", "")


def test_a_missing_extra_is_found_before_the_work(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(KdeheatError, match=r"pip install matplotlib"):
        check_outputs(tmp_path / "d.tif", figure=tmp_path / "f.png")


def test_a_graticule_is_drawn_where_the_frame_alone_would_mislead():
    assert graticule((385_000, 6_671_000, 387_000, 6_673_000), pyproj.CRS(32635), (5, 8)) == []
    albers = pyproj.CRS(5070)
    lines = graticule((-2.4e6, 2e5, 2.4e6, 3.2e6), albers, (8, 8))
    back = pyproj.Transformer.from_crs(albers, 4326, always_xy=True)
    degrees = [np.round(back.transform(line.x, line.y), 6) for line in lines]
    assert {-120, -100, -80} <= {lon[0] for lon, _ in degrees if np.ptp(lon) == 0}
    assert {25, 40, 50} <= {lat[0] for _, lat in degrees if np.ptp(lat) == 0}


def test_a_polar_figure_names_its_meridians_and_parallels(words):
    text = words(raster_of(hills(), crs="EPSG:3031", corner=(-2e6, 1.5e6), res=(50_000, 50_000)))
    assert all(label in text for label in ("60°E", "120°W", "80°S"))


def test_long_names_of_panels_keep_their_ends(words):
    names = [f"Wholesale and retail trade, and repair of motor vehicles: {end}" for end in ("a1", "b2", "c3")]
    text = words(raster_of([hills()] * 3, names=names))
    assert all(f": {end}" in text for end in ("a1", "b2", "c3"))
