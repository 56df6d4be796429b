"""Choosing how large the tiles are and which are merged, so that few kernels are left and the bound holds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.kernels import Kernel
from kdeheat.estimate.merging.bound import convolved, least_values, margin, worst_errors
from kdeheat.estimate.merging.tiles import NODES_PER_TILE, Merger, Tiles
from kdeheat.grid import Grid
from kdeheat.points import Floats

MOST_TILES = 3_000_000

_HEAP_SHARE = 0.25  # of the error allowed: a tile that could cause more by itself stays as it is
_TRIALS = 8

# What merging costs, in the time that one kernel takes on one row.
_ROWS_PER_POINT = 10
_ROWS_PER_CELL = 5


@dataclass(frozen=True)
class Plan:
    """`error` and `peak` are sums of weights times kernels of height 1."""

    merger: Merger | None
    """None for the exact sum."""
    error: float
    """No cell changes by more."""
    peak: float
    """The exact sum is known to reach this."""


@dataclass(frozen=True, eq=False)
class Planner:
    """For the cells of one flat lattice, in metres."""

    lattice: Grid
    kernel: Kernel
    radius_m: float
    tolerance: float
    gains: Callable[[], Floats | None] = lambda: None
    """With a boundary, what each cell's sum is multiplied by: 0 outside it. Only asked for if needed."""

    def plan(self, tally: Callable[[Tiles], Floats], peak: float) -> Plan:
        """Try ever smaller tiles. `peak` is a value that the exact sum reaches elsewhere on the map, or 0."""
        merger = None
        error = 0.0
        fewest = np.inf
        side = usual_side(self.kernel, self.tolerance)
        for _ in range(_TRIALS):
            tiles = self._tiles(side)
            if tiles.height * tiles.width > MOST_TILES:
                break
            counts, weights = np.moveaxis(tally(tiles), 2, 0)
            points = counts.sum()
            crowded = counts > NODES_PER_TILE
            at_best = _kernels_left(counts, crowded)
            if at_best >= fewest or not pays(self.lattice, self.radius_m, points, at_best):
                break
            values, rounding = convolved(weights, least_values(self.kernel, side))
            peak = max(peak, self._highest(values - rounding, tiles))
            errors = worst_errors(self.kernel, side)
            allowed = self.tolerance * peak
            chosen = crowded & (weights * errors.max() <= _HEAP_SHARE * allowed)
            sums, rounding = convolved(weights * chosen, errors)
            if (worst := self._highest(sums + rounding, tiles)) > allowed:
                side *= max(0.98 * (allowed / worst) ** (1 / _order(self.kernel)), 0.5)
                continue
            left = _kernels_left(counts, chosen)
            if left < fewest and pays(self.lattice, self.radius_m, points, left):
                merger = Merger.of(tiles, chosen)
                error = worst
                fewest = left
            if left < 2 * at_best:
                break
            side /= 2  # most of what is left lies in heaps, which smaller tiles may break up
        return Plan(merger, error, peak)

    def _tiles(self, side: float) -> Tiles:
        """From the north-west cell's centre, with a margin all around that holds every point in reach."""
        lattice = self.lattice
        side_m = side * self.radius_m
        edge = margin(side)
        west, north = lattice.west + lattice.res_x / 2, lattice.north - lattice.res_y / 2
        height, width = (int(each[-1]) + 1 + 2 * edge for each in self._tiles_of_cells(side_m))
        return Tiles(west - edge * side_m, north + edge * side_m, side_m, height, width)

    def _tiles_of_cells(self, side_m: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The tile, past the margin, of each row and of each column."""
        rows, columns = np.arange(self.lattice.height), np.arange(self.lattice.width)
        down, across = rows * (self.lattice.res_y / side_m), columns * (self.lattice.res_x / side_m)
        return down.astype(np.intp), across.astype(np.intp)

    def _highest(self, by_tile: Floats, tiles: Tiles) -> float:
        """Over the cells, of their tile's value times their gain."""
        down, across = self._tiles_of_cells(tiles.side)
        rows, first_rows = np.unique(down, return_index=True)
        columns, first_columns = np.unique(across, return_index=True)
        values = by_tile[np.ix_(rows, columns)]
        if (gains := self.gains()) is not None:
            values *= np.maximum.reduceat(np.maximum.reduceat(gains, first_rows), first_columns, axis=1)
        return float(values.max())


def usual_side(kernel: Kernel, tolerance: float) -> float:
    """About the largest tile, in radii, that meets the tolerance where points are spread smoothly."""
    return min(0.65 * tolerance ** (1 / _order(kernel)), 0.1)


def pays(lattice: Grid, radius: float, points: float, kernels: float) -> bool:
    """Whether it is quicker to merge so many points into so many kernels."""
    rows = rows_reached(lattice, radius)
    return (points - kernels) * rows > _ROWS_PER_POINT * points + _ROWS_PER_CELL * lattice.cells


def rows_reached(lattice: Grid, radius: float) -> float:
    """The cost of one kernel, whose radius is in the lattice's units."""
    return min(2 * radius / lattice.res_y, lattice.height)


def _order(kernel: Kernel) -> int:
    """The power of the tiles' side that the error goes with."""
    return min(kernel.form + 1, 3)


def _kernels_left(counts: Floats, merged: NDArray[np.bool_]) -> float:
    return float(counts.sum(where=~merged)) + NODES_PER_TILE * np.count_nonzero(merged)
