"""Replacing the points of a small square by nine: its corners, the middles of its sides, and its centre.

Each point's weight is shared between the nine by Lagrange's quadratic weights along each axis. That keeps the
total, the mean and the variance, and neighbours share their nodes, so a tile costs about four kernels.
Every point is treated alone, so the nodes add up over batches and workers however the points are split.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.batch import Batch
from kdeheat.machine.lanes import AHEAD, prefetch
from kdeheat.machine.native import native
from kdeheat.machine.threads import in_threads, slices
from kdeheat.points import Floats

NODES_PER_TILE = 4

_NODES_AT_ONCE = 500_000


@dataclass(frozen=True)
class Tiles:
    """Squares on a flat map, in metres. Row 0 is the northern one."""

    west: float
    north: float
    side: float
    height: int
    width: int

    def tally(self, batches: Iterable[Batch], threads: int | None = None) -> Floats:
        """Rows x columns x 2: the number of points in each tile, and their weight."""
        sums = np.zeros((2, self.height, self.width, 2))
        for batch in batches:
            self.in_halves(_tally, batch, sums, threads)
        return np.add(sums[0], sums[1])

    def in_halves(
        self, loop: Callable[..., None], batch: Batch, sums: Floats, threads: int | None, *others: object
    ) -> None:
        """Each half of the points has its own `sums`, so that the number of threads cannot change a bit."""

        def run(half: int) -> None:
            first, end = len(batch) * half // 2, len(batch) * (half + 1) // 2
            loop(x, y, weights, first, end, self.west, self.north, self.side, sums[half], *others)

        x, y, weights = batch.xy_weights()
        in_threads(run, range(2), threads)


@dataclass(frozen=True, eq=False)
class Merger:
    """Merges the points of some tiles. Points beyond all the tiles are left out, as out of reach."""

    tiles: Tiles
    chosen_bits: NDArray[np.uint8]

    @classmethod
    def of(cls, tiles: Tiles, chosen: NDArray[np.bool_]) -> Merger:
        return cls(tiles, np.packbits(chosen))

    def merged(self, batches: Iterable[Batch], threads: int | None = None) -> Iterator[Batch]:
        """The points that stay as they are, and then the nodes. Some of these have weights below 0."""
        tiles = self.tiles
        chosen = np.unpackbits(self.chosen_bits, count=tiles.height * tiles.width).reshape(-1, tiles.width)
        halves = np.zeros((2, 2 * tiles.height + 1, 2 * tiles.width + 1))
        for batch in batches:
            stays = np.zeros(len(batch), np.uint8)
            tiles.in_halves(_spread, batch, halves, threads, chosen, stays)
            yield batch[np.flatnonzero(stays.view(np.bool_))]
        for run in slices(halves.shape[1], _NODES_AT_ONCE // tiles.width + 1):
            nodes = halves[0, run] + halves[1, run]
            rows, columns = np.nonzero(nodes != 0)
            x = tiles.west + columns * (tiles.side / 2)
            y = tiles.north - (rows + run.start) * (tiles.side / 2)
            yield Batch((x, y), nodes[rows, columns])


@native
def _tally(
    x: Floats,
    y: Floats,
    weights: Floats,
    first: int,
    end: int,
    west: float,
    north: float,
    side: float,
    sums: Floats,
) -> None:
    for i in range(first, end):
        ahead = min(i + AHEAD, end - 1)
        prefetch(sums, 2 * (int((north - y[ahead]) / side) * sums.shape[1] + int((x[ahead] - west) / side)))
        across, down = (x[i] - west) / side, (north - y[i]) / side
        if 0 <= down < sums.shape[0] and 0 <= across < sums.shape[1]:
            sums[np.uintp(down), np.uintp(across), 0] += 1.0
            sums[np.uintp(down), np.uintp(across), 1] += weights[i]


@native
def _spread(
    x: Floats,
    y: Floats,
    weights: Floats,
    first: int,
    end: int,
    west: float,
    north: float,
    side: float,
    nodes: Floats,
    chosen: NDArray[np.uint8],
    stays: NDArray[np.uint8],
) -> None:
    for i in range(first, end):
        ahead = min(i + AHEAD, end - 1)
        corner = 2 * (int((north - y[ahead]) / side) * nodes.shape[1] + int((x[ahead] - west) / side))
        for j in range(3):
            prefetch(nodes, corner + j * nodes.shape[1])
            prefetch(nodes, corner + j * nodes.shape[1] + 2)
        across, down = (x[i] - west) / side, (north - y[i]) / side
        if not (0 <= down < chosen.shape[0] and 0 <= across < chosen.shape[1]):
            continue
        row, column = int(down), int(across)
        if not chosen[row, column]:
            stays[i] = 1
            continue
        s, t = across - column, down - row
        by_column = ((1 - s) * (1 - 2 * s), 4 * s * (1 - s), s * (2 * s - 1))
        by_row = ((1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1))
        for j in range(3):
            for k in range(3):
                nodes[np.uintp(2 * row + j), np.uintp(2 * column + k)] += (
                    weights[i] * by_row[j] * by_column[k]
                )
