"""From polygons in columns and rows to valid ones in longitude and latitude, as RFC 7946 has them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray
from shapely.affinity import translate

from kdeheat.geo.globe import metres_per_unit
from kdeheat.geo.transform import LONLAT, to_lonlat, transform, wrap_longitude
from kdeheat.grid import Grid
from kdeheat.points import Floats

_EQUAL_AREA = pyproj.CRS("+proj=cea +datum=WGS84")
_WORLD = (-180, -90, 180, 90)

_LONGEST_CELLS = 8
_LONGEST_DEGREES = 0.5
"""A straight edge on a projected grid is a curve in lon/lat, so it is split until it is this short."""

Geometries: TypeAlias = shapely.Geometry | Sequence[shapely.Geometry] | NDArray[np.object_]


def multipolygon(geometry: Geometries) -> shapely.MultiPolygon:
    """The polygons in a geometry, or in a list of them, without the lines and points that clipping leaves."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    parts = parts[(shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)]
    return shapely.multipolygons(parts) if len(parts) else shapely.MultiPolygon()


def repaired(geometry: Geometries) -> shapely.MultiPolygon:
    """Valid polygons. Only the parts at fault are redone: mending them all at once takes quadratic time."""
    whole = multipolygon(geometry)
    if whole.is_valid:
        return whole
    parts = shapely.get_parts(whole)
    faulty = ~shapely.is_valid(parts)
    parts = shapely.get_parts(multipolygon([*parts[~faulty], *map(_mended, parts[faulty])]))
    # In each pair whose boxes meet, the larger is the one that is indexed for the test.
    parts = parts[np.argsort(shapely.get_num_coordinates(parts), kind="stable")]
    shapely.prepare(parts)
    pairs = shapely.STRtree(parts).query(parts)
    pairs = pairs[:, pairs[0] > pairs[1]]
    touching = np.isin(np.arange(len(parts)), pairs[:, shapely.intersects(parts[pairs[0]], parts[pairs[1]])])
    return multipolygon([*parts[~touching], shapely.union_all(parts[touching])])


def _mended(polygon: shapely.Polygon) -> shapely.Geometry:
    """Its shell less its holes, each made valid alone."""
    rings = shapely.polygons(shapely.get_rings(polygon))
    faulty = ~shapely.is_valid(rings)
    rings[faulty] = shapely.make_valid(rings[faulty], method="structure", keep_collapsed=False)
    return rings[0].difference(repaired(rings[1:]))


def area_km2(polygon: shapely.MultiPolygon) -> float:
    """The area on the ellipsoid of a polygon in lon/lat."""
    flat = shapely.transform(polygon, lambda x, y: transform(x, y, LONLAT, _EQUAL_AREA), interleaved=False)
    return float(flat.area) / 1e6


class Placer:
    """Puts polygons where a grid lies. Their coordinates are (column, row), from its north-west corner."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.crs = None if grid.crs is None else "EPSG:4326"
        if grid.crs is not None:
            self._is_lonlat = grid.crs.is_geographic
            corner = self.lonlat(
                np.array([[0, 0], [0.5, 0], [0, 0.5]]) + np.array([grid.width, grid.height]) / 2
            )
            (east_x, north_x), (east_y, north_y) = wrap_longitude(np.nan_to_num(corner[1:] - corner[0]))
            self._mirrors = east_x * north_y < east_y * north_x
            cell_degrees = min(grid.res_x, grid.res_y) * metres_per_unit(grid.crs) / 111_320
            self.decimals = min(12, max(7, math.ceil(-math.log10(cell_degrees)) + 3))

    def _on_map(self, cells: Floats) -> Floats:
        return cells * (self.grid.res_x, -self.grid.res_y) + (self.grid.west, self.grid.north)

    def lonlat(self, cells: Floats) -> Floats:
        """Rows of (longitude, latitude), or NaN for a place that is off the Earth."""
        assert self.grid.crs is not None
        x, y = self._on_map(cells).T
        lon, lat = to_lonlat(x, y, self.grid.crs)
        places = np.column_stack((lon, lat.clip(-90, 90)))
        places[~np.isfinite(lon + lat)] = np.nan
        return places

    def place(self, polygon: Geometries) -> shapely.MultiPolygon:
        """Valid, cut at 180°, wound anticlockwise, and rounded to a centimetre or a thousandth of a cell."""
        if self.grid.crs is None:
            return shapely.orient_polygons(repaired(shapely.transform(polygon, self._on_map)))
        longest = max(1, self.grid.width / 16) if self._is_lonlat else _LONGEST_CELLS
        parts = shapely.get_parts(shapely.segmentize(multipolygon(polygon), longest))
        cells, owners = shapely.get_coordinates(parts, return_index=True)
        places = self.lonlat(cells)

        # Nearly always, moving the vertices is enough. The rest are redrawn ring by ring.
        limit = 180 if self._is_lonlat else _LONGEST_DEGREES
        rings = shapely.get_rings(parts)
        jumps = np.abs(np.diff(places[:, 0], append=0)) > limit
        jumps[np.cumsum(shapely.get_num_coordinates(rings)) - 1] = False
        awkward = np.unique(owners[jumps | ~(np.abs(places[:, 0]) <= 180)])
        placed = shapely.set_coordinates(parts.copy(), np.nan_to_num(places))
        placed[awkward] = [self._redrawn(part) for part in parts[awkward]]

        rounded = shapely.transform(multipolygon(placed), lambda xy: xy.round(self.decimals) + 0.0)
        return shapely.orient_polygons(repaired(rounded))

    def _redrawn(self, polygon: shapely.Polygon) -> shapely.Geometry:
        shell, *holes = map(self._enclosed, shapely.get_rings(polygon))
        return shell.difference(shapely.union_all(holes)) if holes else shell

    def _enclosed(self, ring: shapely.LinearRing) -> shapely.Geometry:
        """What is inside a ring that may cross 180°, circle a pole, or both."""
        lon, lat = self._traced(shapely.get_coordinates(ring)).T
        if len(lon) < 4:
            return shapely.Polygon()
        lon = lon - 360 * np.cumsum(np.round(np.diff(lon, prepend=lon[0]) / 360))
        inside_is_left = ring.is_ccw != self._mirrors
        if circles := abs(lon[-1] - lon[0]) > 180:
            # Start nearest the pole, so that the way there and back crosses nothing.
            pole = 90 if (lon[-1] > lon[0]) == inside_is_left else -90
            start = np.argmax(lat * pole)
            lon = np.concatenate((lon[start:-1], lon[: start + 1] + round(lon[-1] - lon[0])))
            lat = np.concatenate((lat[start:-1], lat[: start + 1], [pole, pole]))
            lon = np.append(lon, lon[[-1, 0]])
        outline = shapely.Polygon(np.column_stack((lon, lat)))
        pieces = []
        for turn in range(math.floor(lon.min() / 360 + 0.5), math.ceil(lon.max() / 360 + 0.5)):
            moved = repaired(translate(outline, -360 * turn))
            pieces.append(multipolygon(moved.intersection(shapely.box(*_WORLD))))
        inside = multipolygon(shapely.union_all(pieces, grid_size=10.0**-self.decimals))
        if not circles and outline.area > 1 and outline.exterior.is_ccw != inside_is_left:
            return shapely.box(*_WORLD).difference(inside)  # both poles are inside
        return inside

    def _traced(self, cells: Floats) -> Floats:
        """The ring in lon/lat, with more vertices where longitude changes fast, as it does near a pole."""
        places = self.lonlat(cells)
        for _ in range(0 if self._is_lonlat else 16):
            long = np.flatnonzero(np.abs(wrap_longitude(np.diff(places[:, 0]))) > _LONGEST_DEGREES)
            if not len(long):
                break
            middles = (cells[long] + cells[long + 1]) / 2
            cells = np.insert(cells, long + 1, middles, axis=0)
            places = np.insert(places, long + 1, self.lonlat(middles), axis=0)
        places = places[~np.isnan(places[:, 0])]
        return places if np.array_equal(places[:1], places[-1:]) else np.vstack((places, places[:1]))
