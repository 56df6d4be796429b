"""A study area: which places are in it, and its edge."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from kdeheat.errors import InputError
from kdeheat.geo.choice import crs_label
from kdeheat.geo.globe import metres_per_unit, period
from kdeheat.geo.transform import LONLAT, to_lonlat, transform, wrap_longitude
from kdeheat.grid import Grid
from kdeheat.points import Floats

_TABLE_SIDE = 384
_IN = 1
_MIXED = 2


class Region:
    """Polygons, whose edges are straight in `crs`. A place on an edge is inside."""

    def __init__(self, polygons: shapely.Geometry, crs: pyproj.CRS) -> None:
        self.polygons = polygons
        self.crs = crs
        shapely.prepare(polygons)
        # GEOS builds its index during the first few tests, which must not happen on two threads at once.
        shapely.intersects_xy(polygons, np.tile(shapely.get_coordinates(polygons)[0], (4, 1)))

    def __reduce__(self) -> tuple[type[Region], tuple[shapely.Geometry, pyproj.CRS]]:
        return Region, (self.polygons, self.crs)

    def vertices(self) -> tuple[Floats, Floats]:
        x, y = shapely.get_coordinates(self.polygons).T
        return x, y

    def moved(self, crs: pyproj.CRS) -> Region:
        """The same area on a flat map."""
        if crs == self.crs:
            return self
        moved = shapely.transform(self.dense, lambda x, y: transform(x, y, self.crs, crs), interleaved=False)
        if not np.isfinite(shapely.get_coordinates(moved)).all():
            raise InputError(
                f"The boundary reaches beyond what {crs_label(crs)} can show. Use --method geodesic."
            )
        return Region(moved, crs)

    def contains(self, x: Floats, y: Floats, crs: pyproj.CRS) -> NDArray[np.bool_]:
        """A coarse table settles most places, and GEOS those near the edge."""
        x, y = np.broadcast_arrays(x, y)
        x, y = transform(x, y, crs, self.crs)
        west, south, east, north = self.polygons.bounds
        with np.errstate(invalid="ignore"):
            if turn := period(self.crs):
                x = x - turn * np.round((x - (west + east) / 2) / turn)
            inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
            unsure = inside.copy()
            if x.size > _TABLE_SIDE**2 / 4:
                state = self._table.take(self._table_cells(x, y), mode="clip")
                inside &= state == _IN
                unsure &= state == _MIXED
        inside[unsure] = shapely.intersects_xy(self.polygons, x[unsure], y[unsure])
        return inside

    def covered_cells(self, grid: Grid) -> NDArray[np.bool_]:
        """The cells of a grid in this CRS whose centre is inside."""
        from rasterio.features import geometry_mask

        return geometry_mask([self.polygons], (grid.height, grid.width), grid.transform, invert=True)

    def narrower_than(self, width_m: float) -> Region | None:
        """Its parts whose mean width, twice the area over the perimeter, is less than this."""
        parts = shapely.get_parts(self.polygons)
        parts = parts[2 * shapely.area(parts) < shapely.length(parts) * width_m / metres_per_unit(self.crs)]
        return Region(shapely.multipolygons(parts), self.crs) if len(parts) else None

    def goes_the_long_way(self) -> bool:
        """Whether an edge spans most of the globe but not all of it, like one from 170° to -170°."""
        if not (self.crs.is_geographic and (turn := period(self.crs))):
            return False
        starts, ends = self.segments(on_globe=False)
        spans = np.abs(ends[0] - starts[0]) / turn
        return bool(((spans > 0.75) & (spans < 0.9999)).any())

    def lonlat(self) -> Floats:
        """Places (2 x n) that mark its extent on the globe: along the edge, and any pole within."""
        x, y = shapely.get_coordinates(self.dense).T
        lon, lat = to_lonlat(x, y, self.crs)
        if not np.isfinite([lon, lat]).all():
            raise InputError(f"The boundary's coordinates do not fit {crs_label(self.crs)}. Check its CRS.")
        poles = np.array([-90.0, 90.0])
        poles = poles[self.contains(np.zeros(2), poles, LONLAT)]
        return np.array([np.append(lon, poles * 0), np.append(lat, poles)])

    def segments(self, on_globe: bool) -> tuple[Floats, Floats]:
        """The edges' starts and ends (2 x n), with the inside on their left; in lon/lat if `on_globe`."""
        mirrored = on_globe and self._is_mirrored()
        oriented = shapely.orient_polygons(self.dense if on_globe else self.polygons, exterior_cw=mirrored)
        vertices, ring = shapely.get_coordinates(
            shapely.get_rings(shapely.get_parts(oriented)), return_index=True
        )
        vertices = np.array(to_lonlat(vertices[:, 0], vertices[:, 1], self.crs)) if on_globe else vertices.T
        joined = ring[1:] == ring[:-1]
        return vertices[:, :-1][:, joined], vertices[:, 1:][:, joined]

    def _is_mirrored(self) -> bool:
        """Whether this CRS turns the other way than east to north does."""
        x, y = shapely.get_coordinates(self.polygons.representative_point())[0]
        step = 0.01 / metres_per_unit(self.crs)
        lon, lat = to_lonlat(
            x + step * np.array([1e3, 1e3 + 1, 1e3]), y + step * np.array([0, 0, 1]), self.crs
        )
        east, north = wrap_longitude(lon[1:] - lon[0]), lat[1:] - lat[0]
        return bool(east[0] * north[1] < east[1] * north[0])

    @cached_property
    def dense(self) -> shapely.Geometry:
        """With edges short enough to stay straight on any other map."""
        return shapely.segmentize(
            self.polygons, max(self.polygons.length / 2e4, 200 / metres_per_unit(self.crs))
        )

    @cached_property
    def _table(self) -> NDArray[np.int8]:
        west, south, east, north = self.polygons.bounds
        middles = (np.arange(_TABLE_SIDE) + 0.5) / _TABLE_SIDE
        table = shapely.intersects_xy(
            self.polygons, west + middles * (east - west), (south + middles * (north - south))[:, None]
        ).astype(np.int8)
        unit_square = shapely.transform(
            self.polygons.boundary, lambda xy: (xy - (west, south)) / (east - west, north - south)
        )
        edge = shapely.get_coordinates(shapely.segmentize(unit_square, 0.5 / _TABLE_SIDE)) * _TABLE_SIDE
        for dx, dy in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
            cells = np.clip(edge + 0.3 * np.array([dx, dy]), 0, _TABLE_SIDE - 1).astype(np.intp)
            table[cells[:, 1], cells[:, 0]] = _MIXED
        return table

    def _table_cells(self, x: Floats, y: Floats) -> NDArray[np.intp]:
        west, south, east, north = self.polygons.bounds
        scale = _TABLE_SIDE * (1 - 1e-9)
        rows = ((y - south) * (scale / (north - south))).astype(np.intp)
        return rows * _TABLE_SIDE + ((x - west) * (scale / (east - west))).astype(np.intp)
