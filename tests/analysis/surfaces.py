"""Surfaces whose answers are known in closed form, and a check of what RFC 7946 asks of a polygon."""

import numpy as np
import pyproj
import shapely

from kdeheat import Raster
from kdeheat.grid import Grid
from kdeheat.surface import Recipe

GEOD = pyproj.Geod(ellps="WGS84")


def grid(crs, west, north, res, width, height):
    return Grid(west, north, res, res, width, height, crs and pyproj.CRS(crs))


def raster(on, values, kind="density", method="geodesic"):
    """With `kind` None, another tool's raster."""
    unit = "km2" if kind in ("density", "probability") else None
    recipe = kind and Recipe(
        1, 1.0, None, method, "gaussian", 1.0, "given", False, None, kind, unit, "points per km²"
    )
    return Raster(on, np.asarray(values)[None], recipe)


def lonlat(on):
    return pyproj.Transformer.from_crs(on.crs, 4326, always_xy=True).transform(*np.meshgrid(*on.centres()))


def gaussian(on, lon, lat, sd_km, weight=1.0):
    """Weight per km², by distance on the ellipsoid."""
    lons, lats = lonlat(on)
    km = GEOD.inv(lons, lats, np.full(lons.shape, lon), np.full(lons.shape, lat))[2] / 1000
    return np.where(km < 6 * sd_km, weight * np.exp(-((km / sd_km) ** 2) / 2) / (2 * np.pi * sd_km**2), 0)


def geodesic_km2(polygon):
    return GEOD.geometry_area_perimeter(shapely.segmentize(polygon, 0.05))[0] / 1e6


def assert_conforms(polygon):
    assert polygon.geom_type == "MultiPolygon"
    assert polygon.is_valid, shapely.is_valid_reason(polygon)
    assert shapely.box(-180, -90, 180, 90).covers(polygon)
    for part in polygon.geoms:
        assert part.exterior.is_ccw
        assert not any(hole.is_ccw for hole in part.interiors)


# name: the grid, and the longitude, latitude and sd (km) of a kernel on it
PLACES = {
    "utm": (grid(32635, 493_900, 6_657_500, 50, 244, 244), 27, 60, 1),
    "feet": (grid(2263, 964_000, 220_000, 200, 200, 200), -74, 40.7156, 1),
    "mirrored axes": (grid(2065, 1_037_000, 749_000, 50, 240, 240), 14.42, 50.087, 1),
    "lon/lat": (grid(4326, 10, 75, 0.1, 400, 120), 30, 69, 100),
    "past 180": (grid(4326, 173, -11, 0.05, 280, 240), -179.8, -17, 100),
    "utm across 180": (grid(32760, 700_000, 8_250_000, 1000, 240, 240), 179.98, -16.9, 20),
    "mercator past 180": (grid(3857, 19_400_000, -1_300_000, 5000, 260, 260), -179.8, -17, 100),
    "whole world": (grid(4326, -180, 20, 0.25, 1440, 160), 179.5, 0, 200),
    "0 to 360": (grid(4326, 0, 20, 0.25, 1440, 160), 0.4, 0, 200),
    "mercator world": (
        grid(3857, -20037508.342789244, 1.4e6, 40075016.68557849 / 1440, 1440, 100),
        179.5,
        0,
        200,
    ),
    "pole in lon/lat": (grid(4326, -180, 90, 0.25, 1440, 60), 40, 89.5, 200),
    "on the north pole": (grid(6931, -600_000, 600_000, 5000, 240, 240), 0, 90, 100),
    "by the south pole": (grid(3031, -650_000, 650_000, 5000, 260, 260), 100, -89.6, 100),
}
