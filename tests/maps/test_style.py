from xml.etree import ElementTree

import pytest

from tests.surfaces import hills, raster_of, write_raster


def labels_in(path):
    return [item.get("label") for item in ElementTree.parse(path).iter("item")]


@pytest.mark.parametrize(
    ("recipe", "options", "labels"),
    [
        ({}, {}, ["0 points per km²", "0 to 120", "120 to 210", "210 to 270", "270 to 300"]),
        (
            {"area_unit": "ha", "unit": "points per ha"},
            {"breaks": "12.345"},
            ["0 points per ha", "0 to 12.345", "12.345 to 300"],
        ),
        (
            {"values": "count", "area_unit": None, "unit": "points per cell"},
            {"breaks": "5000"},
            ["0 points per cell", "0 to 5,000", "5,000 and above"],
        ),
        (
            {"values": "relative", "area_unit": None, "unit": "share of the peak"},
            {"max": 100, "palette": "teal:2"},
            [
                "0 share of the peak",
                "0 to 50",
                "50 and above. Values exceed the scale's top of 100, and reach 300.",
            ],
        ),
    ],
)
def test_the_legend_is_in_real_units(tmp_path, recipe, options, labels):
    raster_of(hills(), **recipe).write(tmp_path / "d.tif", **options)
    assert labels_in(tmp_path / "d.qml") == labels


def test_close_limits_get_the_digits_that_tell_them_apart(tmp_path):
    raster_of(hills(peak=0.125) + 1000).write(tmp_path / "d.tif")
    assert labels_in(tmp_path / "d.qml")[2] == "1,000.05 to 1,000.09"


def test_category_text_is_escaped(tmp_path):
    names = ['"/><item label="x', "A&W <b> {0} --> ]]>", "bell\x07"]
    raster_of([hills()] * 3, names=names).write(tmp_path / "d.tif")
    stored = [entry.get("value") for entry in ElementTree.parse(tmp_path / "d.qml").iter("property")]
    assert stored == [*names[:2], "bell ", "points per km²", "0"]


@pytest.mark.parametrize(
    ("edit", "is_kept"),
    [
        (lambda text: text, False),
        (lambda text: text.replace(b"\n", b"\r\n"), False),
        (lambda text: text.replace(b"#30e3ca", b"#ff0000"), True),
        (lambda text: b"<qgis>saved by QGIS</qgis>\n", True),
    ],
)
def test_only_a_style_that_the_user_changed_is_kept(tmp_path, edit, is_kept):
    tif, qml = tmp_path / "d.tif", tmp_path / "d.qml"
    raster_of(hills()).write(tif)
    qml.write_bytes(before := edit(qml.read_bytes()))
    written = write_raster(raster_of(hills(peak=5)), tif)
    assert (qml.read_bytes() == before) is is_kept
    assert (qml not in written.paths) is is_kept
    assert any("restyled" in warning for warning in written.warnings) is is_kept


def test_a_style_left_from_an_earlier_run_is_pointed_out(tmp_path):
    raster_of(hills()).write(tmp_path / "d.tif")
    assert "QGIS will apply it" in write_raster(raster_of(hills()), tmp_path / "d.tif", qml=False).warnings[0]
