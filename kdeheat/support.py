"""How much data lies under each place of a ratio or a mean."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kdeheat.grid import Grid
from kdeheat.points import Floats

_MOST_SAMPLES = 2_000_000
"""Over all bands."""

_SAMPLES_PER_SD = 3
_STEPS_PER_DOUBLING = 8
_LEVEL_OF_ONE_POINT = 48
"""Levels 1 to 255 then run from 0.017 of a point to 60 million points."""


@dataclass(frozen=True, eq=False)
class Support:
    """The number of points near a place, each counted by its kernel's height there over the kernel's top.

    A point on the spot counts 1, and one at the kernel's rim nothing. The count is as smooth as the kernel,
    so it is sampled on a coarse grid, and kept to within 5% in one byte: small enough for a GeoTIFF's tag.
    """

    grid: Grid
    """It covers the same ground as the raster's own."""
    levels: NDArray[np.uint8]
    """Bands x rows x columns, on a scale of logarithms. 0 is no point."""

    @classmethod
    def of(cls, grid: Grid, points: Floats) -> Support:
        """From the counts at the cell centres of `grid`, as bands x rows x columns. NaN is no point."""
        with np.errstate(divide="ignore"):
            levels = _LEVEL_OF_ONE_POINT + _STEPS_PER_DOUBLING * np.log2(np.fmax(points, 0.0))
        return cls(grid, np.rint(levels).clip(0, 255).astype(np.uint8))

    @cached_property
    def most(self) -> float:
        """The highest count in any band."""
        return float(_POINTS[self.levels.max()])

    def on(self, band: int, grid: Grid) -> Floats:
        """At the cell centres of a grid in the raster's CRS, such as some of its rows, by interpolation."""
        x, y = grid.centres()
        own = self.grid
        left, right, across = _between((x - own.west) / own.res_x, own.width)
        top, bottom, down = _between((own.north - y) / own.res_y, own.height)
        # Along each of the few coarse rows first, and then between whole rows: far quicker than cell by cell.
        first = top.min()
        points = _POINTS[self.levels[band, first : bottom.max() + 1]]
        rows = (1 - across) * points[:, left] + across * points[:, right]
        cells = rows[top - first] * (1 - down[:, None])
        cells += rows[bottom - first] * down[:, None]
        return np.maximum(cells, 0.0, out=cells)


_POINTS = np.r_[0.0, 2 ** ((np.arange(1, 256) - _LEVEL_OF_ONE_POINT) / _STEPS_PER_DOUBLING)]
"""The count that each level stands for."""


def support_grid(grid: Grid, sd: float, bands: int = 1) -> Grid:
    """Where to sample the support of a raster on `grid`. `sd` is the kernel's, in the grid's unit."""
    fits = math.sqrt(_MOST_SAMPLES / bands / grid.cells)
    fineness = min(1.0, fits, _SAMPLES_PER_SD * max(grid.res_x, grid.res_y) / sd)
    return resampled(grid, math.ceil(grid.width * fineness), math.ceil(grid.height * fineness))


def resampled(grid: Grid, width: int, height: int) -> Grid:
    """The same ground, in another number of cells."""
    res_x = grid.res_x * grid.width / width
    res_y = grid.res_y * grid.height / height
    return replace(grid, res_x=res_x, res_y=res_y, width=width, height=height)


def _between(cells: Floats, count: int) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """For positions in cells from an edge: the samples on either side, and the share of the way between."""
    # The outer half of each edge cell lies beyond the last sample, where the line is carried on.
    position = np.nan_to_num(cells).clip(0, count) - 0.5
    before = position.astype(np.intp).clip(0, max(count - 2, 0))
    return before, np.minimum(before + 1, count - 1), position - before
