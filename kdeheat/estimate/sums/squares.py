"""Points sorted into the squares of 2 x 2 cells that many of them crowd."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.batch import Batch
from kdeheat.estimate.sums.steps import BLOCK_RADII
from kdeheat.grid import Grid
from kdeheat.machine.lanes import AHEAD, prefetch, square_root
from kdeheat.machine.native import native
from kdeheat.machine.threads import in_threads
from kdeheat.points import Floats

RUN_SQUARES = 8
CROWD = 4
"""Fewer kernels than this in a square are quicker one by one."""

_OUTSIDE_RADII = 0.9  # a kernel from farther out only grazes the lattice, and needs the sweep's care


class Squares(NamedTuple):
    """Those whose kernels stay within a lattice's sides. They go on a little past its top and bottom."""

    reach: int
    """How many cells a square's kernels can reach from its middle. The first middle is this far in."""
    margin: int
    """How many rows of cells the squares begin above the lattice."""
    across: int
    down: int
    in_block: int

    @classmethod
    def of(cls, lattice: Grid, radius_m: float) -> Squares:
        radius = radius_m / lattice.res_x
        reach = math.ceil(radius + 1)
        margin = int(_OUTSIDE_RADII * radius) - 1
        across = max((lattice.width - 2 * reach) // 2 + 1, 0)
        in_block = min(math.ceil(BLOCK_RADII * radius / 2), across)
        return cls(reach, margin, across, lattice.height // 2 + margin, in_block)

    def crowds(
        self, lattice: Grid, batches: list[Batch], threads: int | None
    ) -> tuple[Floats, NDArray[np.int32], list[Batch]]:
        """The records of the points that are in crowds, where each square's end, and the other points.

        A record is the root of the weight, and the offset east and south from the square's middle, in
        squares. The ends go by block of columns, run of rows, column and row: neighbours in that order
        touch the same cells.
        """
        blocks = math.ceil(self.across / self.in_block)
        shape = blocks, math.ceil(self.down / RUN_SQUARES), self.in_block, RUN_SQUARES
        res = lattice.res_x
        corner = lattice.west + (self.reach - 1) * res, lattice.north + self.margin * res, 0.5 / res
        layout = self.across, self.down, self.in_block
        # Each half has its own counts, so that the number of threads cannot change the order.
        halves = batches[: len(batches) // 2], batches[len(batches) // 2 :]
        counts = np.zeros((2, math.prod(shape) + 1), np.int32)

        def count(half: int) -> list[NDArray[np.int32]]:
            keys = [np.empty(len(batch), np.int32) for batch in halves[half]]
            for batch, own in zip(halves[half], keys, strict=True):
                _count(*batch.xy_weights(), *corner, own, counts[half], *layout)
            return keys

        def file(half: int) -> list[Batch]:
            for batch, own in zip(halves[half], keys[half], strict=True):
                _file(*batch.xy_weights(), *corner, own, counts[half], records)
            return [b[np.flatnonzero(own >= 0)] for b, own in zip(halves[half], keys[half], strict=True)]

        keys = in_threads(count, range(2), threads)
        sizes = counts[0] + counts[1]
        sizes[-1] = 0  # of the points in no square
        sizes *= sizes >= CROWD
        ends = np.cumsum(sizes, dtype=np.int32)
        # The counts become where each half's records of a square start, or -1 if it has no crowd.
        counts[:] = np.where(sizes, [ends - sizes, ends - counts[1]], -1)
        records = np.empty((ends[-1], 3))
        first, second = in_threads(file, range(2), threads)
        return records, ends[:-1].reshape(shape), first + second


@native
def _count(
    x: Floats,
    y: Floats,
    weights: Floats,
    west: float,
    north: float,
    per_metre: float,
    keys: NDArray[np.int32],
    counts: NDArray[np.int32],
    across: int,
    down: int,
    in_block: int,
) -> None:
    """A point that is in no square gets the last key."""
    runs = (down + RUN_SQUARES - 1) // RUN_SQUARES
    for i in range(len(keys)):
        column, row = (x[i] - west) * per_metre, (north - y[i]) * per_metre
        key = len(counts) - 1
        if 0 <= column < across and 0 <= row < down and weights[i] > 0:
            block = int((int(column) + 0.5) * (1 / in_block))  # quicker than dividing whole numbers
            run = int(row) // RUN_SQUARES
            key = ((block * runs + run - block) * in_block + int(column)) * RUN_SQUARES
            key += int(row) % RUN_SQUARES
        keys[i] = key
    for key in keys:
        counts[np.uintp(key)] += 1


@native
def _file(
    x: Floats,
    y: Floats,
    weights: Floats,
    west: float,
    north: float,
    per_metre: float,
    keys: NDArray[np.int32],
    places: NDArray[np.int32],
    records: Floats,
) -> None:
    """`places` has each square's next record, or -1 if it is not crowded. A filed point's key becomes -1."""
    for i in range(len(keys)):
        prefetch(records, 3 * int(places[np.uintp(keys[min(i + AHEAD, len(keys) - 1)])]))
        at = places[np.uintp(keys[i])]
        if at >= 0:
            places[np.uintp(keys[i])] = at + 1
            keys[i] = -1
            column, row = (x[i] - west) * per_metre, (north - y[i]) * per_metre
            records[at, 0] = square_root(weights[i])
            records[at, 1], records[at, 2] = column - int(column) - 0.5, row - int(row) - 0.5
