"""What a notebook shows of hotspots and contours."""

import base64
import io
import re

import numpy as np
import pytest
from PIL import Image

import kdeheat
from tests.surfaces import TEAL, hills, raster_of


def picture_in(html):
    with Image.open(io.BytesIO(base64.b64decode(re.search(r'base64,([^"]+)', html)[1]))) as image:
        return np.array(image.convert("RGB"))


@pytest.mark.parametrize(
    ("crs", "corner"), [("EPSG:32635", (385_000, 6_673_000)), ("EPSG:2048", (5e4, 3.7e6))]
)
def test_contours_are_drawn_along_the_edges_of_their_colours(crs, corner):
    html = kdeheat.contours(raster_of(hills(), crs=crs, corner=corner))._repr_html_()
    pixels = picture_in(html)
    top = np.argwhere((pixels == TEAL[3]).all(axis=2)).mean(axis=0).round().astype(int)
    is_ink = (pixels[top[0], top[1] - 200 :][:400] == (29, 38, 40)).all(axis=1)
    assert np.count_nonzero(np.diff(is_ink.astype(int)) == 1) == 8  # four rings around the higher hill
    assert html.count("<tr>") == 1 + 4


def test_hotspots_show_after_their_file_is_gone_and_keep_text_as_text(tmp_path):
    raster_of([hills()], names=["<b>"], unit="<i> per km²").write(tmp_path / "d.tif")
    spots = kdeheat.hotspots(tmp_path / "d.tif")
    (tmp_path / "d.tif").unlink()
    html = spots._repr_html_()
    assert "<td>300</td>" in html
    assert "&lt;b&gt;" in html
    assert "<i>" not in html
    assert (picture_in(html) == TEAL[3]).all(axis=2).any()


@pytest.mark.parametrize("find", [kdeheat.hotspots, kdeheat.contours])
def test_an_empty_result_says_so(find):
    assert "No rows.<br>Warning: The surface is empty" in find(raster_of(np.zeros((5, 5))))._repr_html_()
