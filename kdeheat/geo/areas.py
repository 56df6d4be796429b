"""The area of cells."""

from __future__ import annotations

import math

import numpy as np

from kdeheat.geo.globe import GEOD, cell_lonlat, lonlat_on_globe, metres_per_unit, period
from kdeheat.geo.transform import to_lonlat
from kdeheat.grid import Grid
from kdeheat.points import Floats

_MOST_STEPS = 256
_LEAST_STEP_M = 1000.0
"""Over this distance, a map's scale is linear to about 1e-8."""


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


def map_area_m2(grid: Grid) -> float:
    """A cell's area as measured on a flat map."""
    assert grid.crs is not None
    return grid.res_x * grid.res_y * metres_per_unit(grid.crs) ** 2


def _area_from_equator(lat: Floats) -> Floats:
    """Of the belt round the whole ellipsoid."""
    e, sine = np.sqrt(GEOD.es), np.sin(np.radians(lat))
    return np.pi * GEOD.b**2 * (sine / (1 - GEOD.es * sine**2) + np.arctanh(e * sine) / e)


def _areas_at(x: Floats, y: Floats, grid: Grid) -> Floats:
    """A cell's area at the map's scale in these columns and rows, from two short steps over the ground."""
    assert grid.crs is not None
    x, y = np.meshgrid(x, y)
    step = 10 / metres_per_unit(grid.crs)
    here = to_lonlat(x, y, grid.crs)
    (across, _, width), (down, _, height) = (
        GEOD.inv(*here, *to_lonlat(x + dx, y + dy, grid.crs)) for dx, dy in ((step, 0), (0, step))
    )
    areas = width * height * np.abs(np.sin(np.radians(across - down))) * (grid.res_x * grid.res_y / step**2)
    return np.where(np.isfinite(areas), areas, 0.0)
