import numpy as np
import pytest

from kdeheat import render
from kdeheat.maps import png
from tests.surfaces import TEAL, hills, in_strips, painted, pixels_in, raster_of, write_raster


def test_the_png_is_north_up_with_a_pixel_for_each_cell(tmp_path):
    values = hills()
    values[-5:] = np.nan
    raster_of(values, edge="none").write(tmp_path / "d.tif")
    assert np.array_equal(pixels_in(tmp_path / "d.png"), painted(values, [120, 210, 270]))


def test_a_continuous_png_follows_the_ramp(tmp_path):
    values = np.linspace(0, 1, 1000)[None]
    raster_of(values).write(tmp_path / "d.tif", classify="continuous", palette="black,white")
    assert np.abs(pixels_in(tmp_path / "d.png")[..., 0] - 255 * values).max() < 1.6


@pytest.mark.parametrize("rows", [1, 2, 7, 100])
@pytest.mark.parametrize("side", [1, 3, 5, 40])
def test_each_pixel_of_a_reduced_picture_is_the_highest_of_its_cells(rows, side):
    values = np.random.default_rng(0).random((23, 31))
    values[values < 0.7] = np.nan
    picture = png.Picture(side)
    for top in range(0, 23, rows):
        picture.add(values[top : top + rows])
    squares = [[values[r : r + side, c : c + side] for c in range(0, 31, side)] for r in range(0, 23, side)]
    highest = [[np.fmax.reduce(square, None) for square in row] for row in squares]
    assert np.array_equal(np.concatenate(picture.strips), highest, equal_nan=True)


def test_a_large_png_is_reduced_and_says_so_and_keeps_a_peak_of_one_cell(tmp_path, monkeypatch):
    monkeypatch.setattr(png, "MAX_PIXELS", 600)
    values = hills()
    values[58, 1] = 1000
    written = write_raster(in_strips(raster_of(values), 16), tmp_path / "d.tif")
    pixels = pixels_in(tmp_path / "d.png")
    assert (written.png_reduction, pixels.shape, tuple(pixels[19, 0, :3])) == (3, (20, 27, 4), TEAL[3])
    assert "3 x 3 cells" in written.notes[0]
    render(tmp_path / "d.tif", tmp_path / "again.png")
    assert np.array_equal(pixels_in(tmp_path / "again.png"), pixels)
