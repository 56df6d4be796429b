"""The area of cells and of polygons, on the ground."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import pyproj

from kdeheat.geo.globe import GEOD, cell_lonlat, lonlat_on_globe, metres_per_unit, period
from kdeheat.geo.transform import to_lonlat
from kdeheat.grid import Grid
from kdeheat.points import Floats

if TYPE_CHECKING:
    from kdeheat.geo.coverage import Geometries

_MOST_STEPS = 256
_LEAST_STEP_M = 1000.0
"""Over this distance, a map's scale is linear to about 1e-8."""
_PIECE_M = 50_000.0
"""The scale at the centroid of a piece this wide gives its area to about 1e-5."""


def ground_areas_m2(grid: Grid) -> Floats:
    """Each cell's true area, as an array that broadcasts to the grid. It is 0 off the globe.

    The strips of a grid together cost about as much as the whole.
    """
    assert grid.crs is not None
    x, y = grid.centres()
    if turn := period(grid.crs):
        edges = grid.north - np.arange(grid.height + 1) * grid.res_y
        if grid.crs.is_geographic:
            edges = np.clip(edges, -turn / 4, turn / 4)
        lat = to_lonlat(np.full(len(edges), x[0]), edges, grid.crs)[1]
        lat = np.where(np.isfinite(lat), lat, np.sign(edges) * 90)
        return -np.diff(_area_from_equator(np.clip(lat, -90, 90)))[:, None] * (grid.res_x / turn)
    step = max(np.ptp(x) / _MOST_STEPS, np.ptp(y) / _MOST_STEPS, _LEAST_STEP_M / metres_per_unit(grid.crs))
    few_x, few_y = (
        np.linspace(axis[0], axis[-1], min(len(axis), math.ceil(np.ptp(axis) / step) + 1)) for axis in (x, y)
    )
    few = _areas_at(few_x, few_y, grid)
    is_smooth = few.min() > 0 and few.max() < 2 * few.min()
    if is_smooth and np.isfinite(lonlat_on_globe(few_x, few_y[[0, -1]], grid)).all():
        across = np.array([np.interp(x, few_x, row) for row in few])
        position = np.interp(-y, -few_y, np.arange(len(few_y)))
        upper = position.astype(int)
        share = (position - upper)[:, None]
        return across[upper] * (1 - share) + across[np.minimum(upper + 1, len(few) - 1)] * share
    parts = (grid.rows(rows) for rows in grid.strips(500_000))
    return np.vstack([_areas_at(*part.centres(), part) * np.isfinite(cell_lonlat(part)[1]) for part in parts])


def polygon_areas_m2(polygons: Geometries, crs: pyproj.CRS) -> Floats:
    """The true area of each valid polygon, whose edges are straight in `crs`."""
    import shapely

    from kdeheat.geo.coverage import cover
    from kdeheat.geo.polygons import grid_over

    side = _PIECE_M / metres_per_unit(crs)
    west, south, east, north = shapely.bounds(polygons).T
    size = np.maximum(east - west, north - south)  # NaN for an empty polygon
    areas = np.zeros(len(polygons))
    if len(small := np.flatnonzero(size <= side)):
        x, y = shapely.get_coordinates(shapely.centroid(polygons[small])).T
        areas[small] = shapely.area(polygons[small]) * _scales_at(x, y, crs)
    if len(large := np.flatnonzero(size > side)):
        grid = grid_over(shapely.total_bounds(polygons[large]), side, side, crs)
        for pieces in cover(polygons[large], grid):
            scales = _scales_at(pieces.x, pieces.y, crs)
            np.add.at(areas, large[pieces.polygons], pieces.shares * side**2 * scales)
    return areas


def map_area_m2(grid: Grid) -> float:
    """A cell's area as measured on a flat map."""
    assert grid.crs is not None
    return grid.res_x * grid.res_y * metres_per_unit(grid.crs) ** 2


def cell_areas_m2(grid: Grid, geodesic: bool) -> Floats | float:
    """The areas that a density is per: on the ground if distances were, and otherwise on the map."""
    return ground_areas_m2(grid) if geodesic else map_area_m2(grid)


def _area_from_equator(lat: Floats) -> Floats:
    """Of the belt around the whole ellipsoid."""
    e = np.sqrt(GEOD.es)
    sine = np.sin(np.radians(lat))
    return np.pi * GEOD.b**2 * (sine / (1 - GEOD.es * sine**2) + np.arctanh(e * sine) / e)


def _areas_at(x: Floats, y: Floats, grid: Grid) -> Floats:
    """A cell's area at the map's scale in these columns and rows."""
    assert grid.crs is not None
    x, y = np.meshgrid(x, y)
    return _scales_at(x, y, grid.crs) * (grid.res_x * grid.res_y)


def _scales_at(x: Floats, y: Floats, crs: pyproj.CRS) -> Floats:
    """The m² of ground in a square unit of the map, from two short steps. It is 0 off the globe."""
    step = 10 / metres_per_unit(crs)
    if x.size == 1:  # pyproj takes an array of one for a scalar
        return _scales_at(x.repeat(2), y.repeat(2), crs)[:1].reshape(x.shape)
    here = to_lonlat(x, y, crs)
    across, _, width = GEOD.inv(*here, *to_lonlat(x + step, y, crs))
    down, _, height = GEOD.inv(*here, *to_lonlat(x, y + step, crs))
    scales = width * height * np.abs(np.sin(np.radians(across - down))) / step**2
    return np.where(np.isfinite(scales), scales, 0.0)
