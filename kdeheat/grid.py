"""A north-up lattice of cells."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyproj
from affine import Affine

from kdeheat.points import Floats

Box = tuple[float, float, float, float]
"""xmin, ymin, xmax, ymax."""

TILE = 256
"""Side of a GeoTIFF tile, in cells."""

STRIP_CELLS = 8_000_000
"""About how many cells of a large raster are held at a time."""


@dataclass(frozen=True)
class Grid:
    """Where a raster's cells lie. Row 0 is the northern one.

    Attributes
    ----------
    west, north : float
        The outer corner of the first cell, in the unit of `crs`. A lon/lat grid across 180° runs on past it,
        to 190° for instance.
    res_x, res_y : float
        The width and the height of a cell, in the unit of `crs`.
    width, height : int
        The number of columns and of rows.
    crs : pyproj.CRS or None
        Only other tools' rasters lack one.

    Examples
    --------
    >>> Grid(500_000, 1000, 10, 10, width=30, height=20, crs=None).bounds
    (500000, 800, 500300, 1000)
    """

    west: float
    north: float
    res_x: float
    res_y: float
    width: int
    height: int
    crs: pyproj.CRS | None

    @property
    def transform(self) -> Affine:
        """From (column, row) to map coordinates, with (0, 0) at the north-west corner."""
        return Affine(self.res_x, 0, self.west, 0, -self.res_y, self.north)

    @property
    def bounds(self) -> Box:
        south, east = self.north - self.height * self.res_y, self.west + self.width * self.res_x
        return self.west, south, east, self.north

    @property
    def cells(self) -> int:
        return self.width * self.height

    def centres(self) -> tuple[Floats, Floats]:
        """The x of each column's centre and the y of each row's."""
        x = self.west + (np.arange(self.width) + 0.5) * self.res_x
        return x, self.north - (np.arange(self.height) + 0.5) * self.res_y

    def rows(self, rows: range) -> Grid:
        """The part of the grid made of these rows."""
        return replace(self, north=self.north - rows.start * self.res_y, height=len(rows))

    def strips(self, cells: int = STRIP_CELLS) -> list[range]:
        """Runs of rows from north to south, of at most about `cells` cells, that fit the tiles."""
        rows = max(1, cells // self.width)
        step = rows // TILE * TILE or 1 << (rows.bit_length() - 1)
        return [range(top, min(top + step, self.height)) for top in range(0, self.height, step)]
