"""Hexagons and squares that fill an area. They lie in the same places on a map, whatever the area is."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pyproj
import shapely

from kdeheat.geo.coverage import Geometries, cover
from kdeheat.geo.polygons import grid_over


@dataclass(frozen=True)
class TileShape:
    """One of width 1. Corners are counted in whole steps, so that neighbours share theirs exactly."""

    area: float
    step: tuple[float, float]
    """Along x and y."""
    corners: tuple[tuple[int, int], ...]
    """In steps from the centre."""
    row_steps: int
    """From one row to the next. A column is two steps."""
    is_staggered: bool


TILES = {
    "square": TileShape(1.0, (0.5, 0.5), ((-1, -1), (1, -1), (1, 1), (-1, 1)), 2, False),
    "hexagon": TileShape(
        math.sqrt(3) / 2,
        (0.5, 1 / math.sqrt(12)),
        ((0, -2), (1, -1), (1, 1), (0, 2), (-1, 1), (-1, -1)),
        3,
        True,
    ),
}


def tiles_over(area: shapely.Geometry, tile: TileShape, width: float, crs: pyproj.CRS) -> Geometries:
    """Whole tiles, in rows from the north-west. Some only come near the area."""
    step_x, step_y = (width * step for step in tile.step)
    grid = grid_over(area.bounds, 2 * step_x, tile.row_steps * step_y, crs)
    # Each cell of this grid has one tile, which reaches no further than the cells next to it.
    covered = [np.array([pieces.rows, pieces.columns]) for pieces in cover(np.array([area]), grid)]
    # An area that is only a speck in a cell covers none of it. The grid is then 2 x 2 at most.
    cells = np.hstack(covered) if covered else np.zeros((2, 1), np.intp)
    padded_width = grid.width + 2
    numbers = (cells[0] + 1) * padded_width + cells[1] + 1
    around = [rows * padded_width + columns for rows in (-1, 0, 1) for columns in (-1, 0, 1)]
    rows, columns = np.divmod(np.unique(np.add.outer(numbers, around)), padded_width)

    rows = round(grid.north / grid.res_y) - rows
    columns = round(grid.west / grid.res_x) + columns - 1
    x = 2 * columns + 1 + (rows % 2) * tile.is_staggered
    y = tile.row_steps * rows + 1
    centres = np.column_stack([x, y])
    return shapely.polygons((centres[:, None] + tile.corners) * np.array([step_x, step_y]))
