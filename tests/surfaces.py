"""Rasters for testing the outputs, made without the engine, and plain ways to read the files back."""

from dataclasses import replace

import numpy as np
import pyproj
import rasterio
from PIL import Image

from kdeheat import Grid, Raster
from kdeheat.api.results.raster import raster_files
from kdeheat.maps import classes
from kdeheat.maps import raster_files as files
from kdeheat.options.library import WRITE_RASTER
from kdeheat.surface import Recipe

RECIPE = Recipe(
    1510, 1510.0, None, "planar", "quartic", 250.0, "arcgis", False, None, "density", "km2", "points per km²"
)
TEAL = [(228, 249, 245), (48, 227, 202), (17, 153, 158), (64, 81, 78)]


def hills(height=60, width=80, peak=300.0):
    """Two quartic kernels, with empty cells around them. The highest cell is (height // 3, width // 4)."""
    row, column = np.mgrid[:height, :width]

    def hill(at_row, at_column):
        u2 = ((row - at_row) ** 2 + (column - at_column) ** 2) / (min(height, width) / 3.3) ** 2
        return np.clip(1 - u2, 0, None) ** 2

    return peak * (hill(height // 3, width // 4) + 0.6 * hill(2 * height // 3, 3 * width // 4))


def raster_of(cells, *, crs="EPSG:32635", corner=(385_000, 6_673_000), res=(10, 10), names=(), **recipe):
    bands = np.asarray(cells, float)
    bands = bands[None] if bands.ndim == 2 else bands
    grid = Grid(*corner, *res, bands.shape[2], bands.shape[1], pyproj.CRS(crs))
    return Raster(grid, bands, replace(RECIPE, by="kind" if names else None, **recipe), tuple(names))


def in_strips(raster, rows):
    """The same raster, given lazily in strips of `rows` rows."""
    tops = range(0, raster.grid.height, rows)
    return replace(raster, source=lambda band: (raster.source[band, top : top + rows] for top in tops))


def cells_in(path):
    with rasterio.open(path) as dataset:
        return dataset.read()


def pixels_in(path):
    with Image.open(path) as image:
        return np.array(image.convert("RGBA"))


def painted(values, breaks, colours=TEAL):
    """The pixels that `values` should have."""
    values = np.asarray(values, float)
    pixels = np.array([(*colour, 255) for colour in colours], np.uint8)[np.digitize(values, breaks)]
    pixels[(values == 0) | np.isnan(values)] = 0
    return pixels


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def files_of(path, **keywords):
    return raster_files(path, {name: option.default for name, option in WRITE_RASTER.items()} | keywords)


def write_raster(raster, path, **keywords):
    return files.write_raster(raster, files_of(path, **keywords))


def check_outputs(path, band_names=(), **keywords):
    return files_of(path, **keywords).check([], band_names)


def scale_of(raster, **keywords):
    return classes.scale_of(raster, 0, classes.Colouring.parse(**keywords))
