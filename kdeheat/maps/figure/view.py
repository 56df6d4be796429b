"""The part of the Earth that a panel shows, and how longitudes and latitudes get onto it."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from kdeheat.errors import InputError
from kdeheat.geo.globe import cell_lonlat, lonlat_on_globe, period
from kdeheat.geo.transform import LONLAT, transform, wrap_longitude
from kdeheat.grid import Box, Grid
from kdeheat.points import Floats

_PROBES = 48
_BENDS = 300
"""A straight line across the whole view is bent at about this many places."""


class Vertices(NamedTuple):
    """In map coordinates. Along lines, NaN lifts the pen."""

    x: Floats
    y: Floats
    shape: NDArray[np.intp]
    """For each vertex, which of the given shapes it belongs to."""

    def of(self, chosen: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        """The x and y of the shapes that are chosen."""
        kept = chosen[self.shape]
        return self.x[kept], self.y[kept]


@dataclass(frozen=True)
class View:
    box: Box
    crs: pyproj.CRS | None
    width: float
    height: float
    """On the page, in inches."""

    def pixels(self, columns: int, rows: int) -> Grid:
        west, south, east, north = self.box
        return Grid(west, north, (east - west) / columns, (north - south) / rows, columns, rows, self.crs)

    def pixel_places(self, dots_per_inch: float) -> tuple[Floats, Floats]:
        """The longitude and latitude of each pixel, rows by columns. NaN off the globe."""
        grid = self.pixels(math.ceil(self.width * dots_per_inch), math.ceil(self.height * dots_per_inch))
        lon, lat = np.broadcast_arrays(*cell_lonlat(grid))
        return np.where(np.isnan(lat), np.nan, lon), np.where(np.isnan(lon), np.nan, lat)

    @cached_property
    def _probes(self) -> tuple[Floats, Floats]:
        grid = self.pixels(_PROBES, _PROBES)
        try:
            if self.crs is not None:
                return lonlat_on_globe(*grid.centres(), grid)
        except InputError:  # not a place on Earth
            pass
        return np.full((2, 2), np.nan), np.full((2, 2), np.nan)

    @cached_property
    def is_on_earth(self) -> bool:
        return bool(np.isfinite(self._steps).any())

    @cached_property
    def _steps(self) -> Floats:
        lon, lat = self._probes
        return pyproj.Geod(ellps="WGS84").inv(lon[:, :-1], lat[:, :-1], lon[:, 1:], lat[:, 1:])[2]

    @cached_property
    def metres_per_inch(self) -> float:
        """On the ground, typically."""
        return float(np.nanmedian(self._steps)) * _PROBES / self.width

    @cached_property
    def degrees(self) -> Box:
        """West, south, east and north of a little more than is shown. East may be past 180°."""
        lon, lat = (values[np.isfinite(values)] for values in self._probes)
        lon = np.sort(wrap_longitude(lon))
        gaps = np.diff(lon, append=lon[0] + 360)
        west = lon[(gaps.argmax() + 1) % len(lon)]  # just past the widest gap
        span = 360 - gaps.max()
        south, north = lat.min() - np.ptp(lat) / 12, lat.max() + np.ptp(lat) / 12
        if span > 170:  # around a pole, or much of the world
            return -180.0, max(south, -90), 180.0, min(north, 90)
        return west - span / 12, max(south, -90), west + span * 13 / 12, min(north, 90)

    def inches(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """From the bottom left corner."""
        west, south, east, north = self.box
        return (x - west) / (east - west) * self.width, (y - south) / (north - south) * self.height

    def shows(self, x: Floats, y: Floats) -> NDArray[np.bool_]:
        west, south, east, north = self.box
        return (x >= west) & (x <= east) & (y >= south) & (y <= north)

    def place(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Map coordinates; NaN where there are none."""
        assert self.crs is not None
        x, y = transform(wrap_longitude(lon), lat, LONLAT, self.crs)
        x, y = (np.where(np.isfinite(x) & np.isfinite(y), values, np.nan) for values in (x, y))
        if turn := period(self.crs):
            x -= turn * np.round((x - (self.box[0] + self.box[2]) / 2) / turn)
        return x, y

    def lines(self, geometries: Sequence[shapely.Geometry]) -> Vertices:
        """The lines among these shapes, and the outlines of their polygons."""
        parts, shape = simple_parts(geometries)
        rings, polygon = shapely.get_rings(parts, return_index=True)
        is_line = shapely.get_dimensions(parts) == 1
        lonlat, run = shapely.get_coordinates(np.concatenate([parts[is_line], rings]), return_index=True)
        lines = self.trace(lonlat, run)
        return lines._replace(shape=np.concatenate([shape[is_line], shape[polygon]])[lines.shape])

    def trace(self, lonlat: Floats, run: NDArray[np.intp]) -> Vertices:
        """Join the vertices that follow each other in the same run, as far as they are near the view."""
        west, south, east, north = self.degrees
        lon, lat = lonlat.T
        lon = wrap_longitude(lon, (west + east) / 2)
        across, up = wrap_longitude(np.diff(lon)), np.diff(lat)
        start_lon, start_lat = lon[:-1], lat[:-1]
        # Files cut their polygons along 180°, and close them at a pole. Neither is an edge on the ground.
        is_cut = ((across == 0) & (np.abs(wrap_longitude(start_lon)) > 180 - 1e-6)) | (
            (up == 0) & (np.abs(start_lat) == 90)
        )
        is_near = (np.abs(start_lon + across / 2 - (west + east) / 2) <= (east - west + abs(across)) / 2) & (
            np.abs(start_lat + up / 2 - (south + north) / 2) <= (north - south + abs(up)) / 2
        )
        segment = np.flatnonzero((run[1:] == run[:-1]) & is_near & ~is_cut)

        # Each segment gives its steps' starts. The last of a chain also gives its end, and lifts the pen.
        reach = np.maximum(abs(across[segment]) / (east - west), abs(up[segment]) / (north - south))
        steps = np.clip(np.ceil(reach * _BENDS), 1, _BENDS).astype(np.intp)
        counts = steps + 2 * (np.diff(segment, append=-1) != 1)
        step = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        segment = np.repeat(segment, counts)
        along = step / np.repeat(steps, counts)
        along[along > 1] = np.nan
        lon, lat = start_lon[segment] + along * across[segment], start_lat[segment] + along * up[segment]
        x, y = self.place(lon, lat)
        seams = self._seams(lon, lat, x, y) + 1
        shape = np.insert(run[segment], seams, run[segment][seams - 1])
        return Vertices(np.insert(x, seams, np.nan), np.insert(y, seams, np.nan), shape)

    def _seams(self, lon: Floats, lat: Floats, x: Floats, y: Floats) -> NDArray[np.intp]:
        """The vertices after which a line leaves one edge of the map for another."""
        length = np.hypot(np.diff(x), np.diff(y))
        long = np.flatnonzero(length > (self.box[2] - self.box[0]) / 50)
        middle_lon = lon[long] + wrap_longitude(lon[long + 1] - lon[long]) / 2
        middle_x, middle_y = self.place(middle_lon, (lat[long] + lat[long + 1]) / 2)
        astray = np.hypot(middle_x - (x[long] + x[long + 1]) / 2, middle_y - (y[long] + y[long + 1]) / 2)
        return long[~(astray < length[long] / 4)]


def simple_parts(geometries: Collection[shapely.Geometry]) -> tuple[NDArray[np.object_], NDArray[np.intp]]:
    """Single points, lines and polygons, and which of `geometries` each came from."""
    parts = np.fromiter(geometries, object, len(geometries))
    shape = np.arange(len(geometries))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, whole = shapely.get_parts(parts, return_index=True)
        shape = shape[whole]
    return parts, shape
