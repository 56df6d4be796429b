"""Kernels placed on a lattice, and their order in memory."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from kdeheat.grid import Grid
from kdeheat.machine.native import native
from kdeheat.machine.threads import in_threads, slices
from kdeheat.points import Floats

BIN_ROWS = 16
BIN_COLUMNS = 8
_PART_KERNELS = 2**18

Subset = slice | NDArray[np.bool_] | NDArray[np.intp]


@dataclass(frozen=True)
class PlacedKernels:
    """Kernels on a lattice whose cell centres have whole column and row numbers.

    Bandwidths are in columns, and a row is `aspect` columns tall. Kernels of height 0 are passed over.
    """

    columns: Floats
    rows: Floats
    heights: Floats
    bandwidths: Floats
    aspect: float

    @classmethod
    def on(
        cls, grid: Grid, x: Floats, y: Floats, heights: Floats, bandwidths: Floats | float
    ) -> PlacedKernels:
        """From places and bandwidths in the grid's units."""
        columns, rows = x - grid.west, grid.north - y
        for axis, res in ((columns, grid.res_x), (rows, grid.res_y)):
            axis /= res
            axis -= 0.5
        return cls(columns, rows, heights, np.full(len(x), bandwidths / grid.res_x), grid.res_y / grid.res_x)

    def __getitem__(self, chosen: Subset) -> PlacedKernels:
        return PlacedKernels(
            self.columns[chosen],
            self.rows[chosen],
            self.heights[chosen],
            self.bandwidths[chosen],
            self.aspect,
        )

    def without(self, chosen: Subset) -> PlacedKernels:
        heights = self.heights.copy()
        heights[chosen] = 0
        return replace(self, heights=heights)


@dataclass(frozen=True)
class SortedKernels:
    """Kernels in parts, each sorted by block of columns, then by run of rows, then from west to east.

    Neighbours in this order touch the same cells, which are then still in the processor's cache.
    """

    records: Floats
    """Column, row, height and bandwidth of each kernel."""
    starts: NDArray[np.int64]
    """For each block and part, the first record of each run of rows, and the end."""

    def reaching(self, rows: slice, reach_rows: float) -> NDArray[np.int64]:
        """For each block and part, the first and the end of the records that may reach these rows."""
        first = max(0, math.floor((rows.start - reach_rows) / BIN_ROWS))
        end = min(self.starts.shape[2] - 1, math.floor((rows.stop + reach_rows) / BIN_ROWS) + 1)
        return np.ascontiguousarray(self.starts[:, :, [first, end]])


def binned(
    placed: PlacedKernels, height: int, west: float, block_width: float, blocks: int, threads: int | None
) -> SortedKernels:
    """A counting sort, into blocks that begin at column `west`. Costs n + cells / 128 for each part."""
    runs = math.ceil(height / BIN_ROWS)
    steps = min(math.ceil(block_width / BIN_COLUMNS), 1024)
    records = np.empty((len(placed.heights), 4))

    def sort(part: slice) -> NDArray[np.int64]:
        some = placed[part]
        ends = np.zeros((blocks, runs, steps), np.int64)
        keys = np.empty(len(some.heights), np.int64)
        fields = (some.columns, some.rows, some.heights, some.bandwidths)
        _sort(*fields, west, block_width, ends, keys, records[part])
        edges = part.start + np.concatenate([[0], ends[:, :, -1].ravel()])
        return np.asarray(edges[np.arange(blocks)[:, None] * runs + np.arange(runs + 1)])

    starts = in_threads(sort, slices(len(records), _PART_KERNELS), threads)
    return SortedKernels(records, np.stack(starts, axis=1))


@native
def _sort(
    columns: Floats,
    rows: Floats,
    heights: Floats,
    bandwidths: Floats,
    west: float,
    block_width: float,
    ends: NDArray[np.int64],
    keys: NDArray[np.int64],
    records: Floats,
) -> None:
    """Count the kernels of each bin, turn the counts into starts, and put each kernel in its place."""
    blocks, runs, steps = ends.shape
    counts = ends.flat
    for i in range(len(keys)):
        across = min(max((columns[i] - west) / block_width, 0.0), blocks - 1e-6)
        run = int(min(max(rows[i] / BIN_ROWS, 0.0), runs - 1.0))
        keys[i] = (int(across) * runs + run) * steps + int((across - int(across)) * steps)
        counts[keys[i]] += heights[i] > 0
    total = np.int64(0)
    for key in range(ends.size):
        counts[key], total = total, total + counts[key]
    for i in range(len(keys)):
        if heights[i] > 0:
            at = counts[keys[i]]
            counts[keys[i]] = at + 1
            records[at, 0], records[at, 1] = columns[i], rows[i]
            records[at, 2], records[at, 3] = heights[i], bandwidths[i]
