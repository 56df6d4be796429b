"""A style is written beside polygons only where it harms nothing. test_style_in_qgis.py draws them."""

import pytest

from kdeheat import contours, hotspots
from tests.surfaces import hills, raster_of

pytestmark = pytest.mark.parametrize("analysis", [contours, hotspots])


def test_the_style_of_a_raster_with_the_same_name_is_left_alone(tmp_path, analysis):
    raster_of(hills()).write(tmp_path / "d.tif")
    before = (tmp_path / "d.qml").read_bytes()
    summary = analysis(tmp_path / "d.tif", out=tmp_path / "d.geojson").summary()
    assert ((tmp_path / "d.qml").read_bytes(), summary["style"]) == (before, None)
    assert "Give it another name" in summary["warnings"][0]


def test_our_own_style_is_replaced_and_the_users_is_kept(tmp_path, analysis):
    raster, out, style = raster_of(hills()), tmp_path / "p.geojson", tmp_path / "p.qml"
    assert analysis(raster, out=out, qml=False).summary()["style"] is None
    assert not style.exists()
    for _ in range(2):
        assert analysis(raster, out=out).summary()["style"] == str(style)
    style.write_text("<qgis/>")
    assert "restyled" in analysis(raster, out=out).warnings[0]
    assert style.read_text() == "<qgis/>"
