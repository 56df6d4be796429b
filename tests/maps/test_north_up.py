"""Pictures of a map whose axes run west and south."""

import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import kdeheat

DARKEST = 4


@pytest.mark.parametrize(("crs", "lon", "lat"), [(2048, 18.5, -34), (5513, 14.4, 50), (32633, 14.4, 50)])
def test_the_heavy_point_in_the_north_east_is_drawn_at_the_top_right(tmp_path, crs, lon, lat):
    pytest.importorskip("matplotlib")
    points = kdeheat.Points([lon, lon + 0.06], [lat, lat + 0.02], [1, 3])
    raster = kdeheat.density(points, bandwidth=600, res=50, dst_crs=crs)
    raster.write(tmp_path / "d.tif", figure=tmp_path / "figure.png")
    with Image.open(tmp_path / "d.png") as picture, Image.open(tmp_path / "figure.png") as figure:
        rows, columns = np.nonzero(np.asarray(picture) == DARKEST)
        assert picture.width > 1.2 * picture.height
        assert rows.mean() < picture.height / 3
        assert columns.mean() > picture.width * 2 / 3
        pixels, colours = np.asarray(figure.convert("RGB")), np.reshape(picture.getpalette(), (-1, 3))
    palest, darkest = (np.nonzero((pixels == colours[index]).all(axis=2)) for index in (1, DARKEST))
    assert np.quantile(darkest[0], 0.25) < np.median(palest[0])
    assert np.quantile(darkest[1], 0.75) > np.median(palest[1])


def test_a_backend_that_is_not_installed_does_not_stop_a_figure(tmp_path, samples):
    pytest.importorskip("matplotlib")
    files = ["--out", tmp_path / "d.tif", "--figure", tmp_path / "figure.png"]
    done = subprocess.run(
        [sys.executable, "-m", "kdeheat", "grid", samples / "pois.csv", "--res", "20", "-q", *files],
        env=os.environ | {"MPLBACKEND": "no_such_inline"},
        capture_output=True,
    )
    assert (done.returncode, done.stderr, (tmp_path / "figure.png").exists()) == (0, b"", True)
