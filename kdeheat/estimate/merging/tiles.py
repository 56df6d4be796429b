"""Replacing the points of a small square by nine: its corners, the middles of its sides, and its centre.

Each point's weight is shared between the nine by Lagrange's quadratic weights along each axis. That keeps the
total, the mean and the variance, and neighbours share their nodes, so a tile costs about four kernels.
Every point is treated alone, so the nodes add up over batches and workers however the points are split.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.batch import Batch
from kdeheat.machine.native import native
from kdeheat.machine.threads import slices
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

    def tally(self, batches: Iterable[Batch]) -> Floats:
        """Rows x columns x 2: the number of points in each tile, and their weight."""
        sums = np.zeros((self.height, self.width, 2))
        for batch in batches:
            _tally(*_columns(batch), self.west, self.north, self.side, sums)
        return sums


@dataclass(frozen=True, eq=False)
class Merger:
    """Merges the points of some tiles. Points beyond all the tiles are left out, as out of reach."""

    tiles: Tiles
    chosen_bits: NDArray[np.uint8]

    @classmethod
    def of(cls, tiles: Tiles, chosen: NDArray[np.bool_]) -> Merger:
        return cls(tiles, np.packbits(chosen))

    def merged(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        """The points that stay as they are, and then the nodes. Some of these have weights below 0."""
        tiles = self.tiles
        chosen = np.unpackbits(self.chosen_bits, count=tiles.height * tiles.width).reshape(-1, tiles.width)
        nodes = np.zeros((2 * tiles.height + 1, 2 * tiles.width + 1))
        for batch in batches:
            stays = np.zeros(len(batch), np.uint8)
            _spread(*_columns(batch), tiles.west, tiles.north, tiles.side, chosen, nodes, stays)
            yield batch[np.flatnonzero(stays)]
        for run in slices(len(nodes), _NODES_AT_ONCE // tiles.width + 1):
            rows, columns = np.nonzero(nodes[run])
            x, y = (
                tiles.west + columns * (tiles.side / 2),
                tiles.north - (rows + run.start) * (tiles.side / 2),
            )
            yield Batch((x, y), nodes[run][rows, columns])


def _columns(batch: Batch) -> tuple[Floats, Floats, Floats]:
    x, y, weights = map(np.ascontiguousarray, (*batch.xy, batch.weights))
    return x, y, weights


@native
def _tally(
    x: Floats, y: Floats, weights: Floats, west: float, north: float, side: float, sums: Floats
) -> None:
    for i in range(len(weights)):
        across, down = (x[i] - west) / side, (north - y[i]) / side
        if 0 <= down < sums.shape[0] and 0 <= across < sums.shape[1]:
            sums[np.uintp(down), np.uintp(across), 0] += 1.0
            sums[np.uintp(down), np.uintp(across), 1] += weights[i]


@native
def _spread(
    x: Floats,
    y: Floats,
    weights: Floats,
    west: float,
    north: float,
    side: float,
    chosen: NDArray[np.uint8],
    nodes: Floats,
    stays: NDArray[np.uint8],
) -> None:
    for i in range(len(weights)):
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
