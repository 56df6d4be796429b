"""Pages of known surfaces, and a plain way to read their data back."""

import base64
import json
import re
import zlib
from dataclasses import replace

import numpy as np
import pyproj

from kdeheat.maps.caption import caption
from kdeheat.maps.classes import METHODS, Colouring, classes_of
from kdeheat.maps.distribution import Distribution
from kdeheat.maps.page.document import write_page
from kdeheat.maps.png import Picture
from kdeheat.maps.scene import Scene
from tests.surfaces import raster_of

GEOD = pyproj.Geod(ellps="WGS84")
MERCATOR = pyproj.Transformer.from_crs(4326, 3857, always_xy=True)
EQUATOR_M = 2 * np.pi * GEOD.a


def cone(lon, lat, crs, res, shape=(90, 120), cells=25):
    """1,000 at a place a little off the grid's centre, falling evenly to 0 about `cells` cells away."""
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    corner = x - 0.4 * shape[1] * res, y + 0.45 * shape[0] * res
    raster = raster_of(np.zeros(shape), crs=crs, corner=corner, res=(res, res))
    unit_m = 50_000 if raster.crs.is_geographic else raster.crs.axis_info[0].unit_conversion_factor
    return with_cone(raster, lon, lat, cells * res * unit_m)


def with_cone(raster, lon, lat, radius_m):
    """Returns the raster, and its true value at any longitudes and latitudes."""

    def truth(lons, lats):
        metres = GEOD.inv(np.full(np.shape(lons), lon), np.full(np.shape(lons), lat), lons, lats)[2]
        return 1000 * np.clip(1 - metres / radius_m, 0, None)

    to_degrees = pyproj.Transformer.from_crs(raster.crs, 4326, always_xy=True)
    cells = np.nan_to_num(truth(*to_degrees.transform(*np.meshgrid(*raster.grid.centres()))))
    return replace(raster, source=cells[None]), truth


def scene_of(raster, marks=(), **colours):
    values, colouring = Distribution(raster, METHODS), Colouring.parse(**colours)
    for band, cells in enumerate(raster.source):
        values.add(band, 0, cells)

    def picture(band):
        (whole := Picture(1)).add(raster.source[band])
        return whole

    bands, classes = range(raster.band_count), classes_of(raster, values, colouring, METHODS)
    return Scene(raster, bands, picture, classes, caption(raster, bands), marks)


def page_of(scene, folder, basemap="none", title=None):
    write_page(scene, title, basemap, folder / "map.html")
    return folder / "map.html"


def data_in(path):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', path.read_text("utf8"))[1])


def unpacked(text, dtype):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8)
    return planes.reshape(np.dtype(dtype).itemsize, -1).T.copy().view(dtype).ravel()


def values_in(data, band=0):
    """Each pixel's value: NaN where there is none."""
    folded = unpacked(data["bands"][band]["pixels"], "<u2").astype(int).reshape(data["frame"]["height"], -1)
    steps = np.where(folded % 2, -(folded + 1) // 2, folded // 2)
    limits = unpacked(data["levels"], "<f8")
    levels = np.concatenate(([np.nan, np.nan, 0], (limits[:-1] + limits[1:]) / 2))
    return levels[steps.cumsum(0).cumsum(1) % 65536]


def degrees_of(x, y):
    """Of a place on the page's square world."""
    east, north = (np.asarray(x) % 1 - 0.5) * EQUATOR_M, (0.5 - np.asarray(y)) * EQUATOR_M
    return MERCATOR.transform(east, north, direction="INVERSE")


def centres_in(data):
    """Each pixel's longitude and latitude."""
    frame = data["frame"]
    rows, columns = (np.mgrid[: frame["height"], : frame["width"]] + 0.5) * frame["pixel"]
    return degrees_of(frame["left"] + columns, frame["top"] + rows)
