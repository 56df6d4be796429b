"""Peaks, their prominence and their basins, on a map or along a curve (a map of one row).

Every cell climbs by its steepest neighbour to a summit. The summits are then joined from the highest pass
down: where two groups meet, the lower group's top has its prominence, its height above that pass. The cost
is linear in the cells, plus a sort of the passes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kdeheat.errors import UsageError
from kdeheat.machine.native import native
from kdeheat.points import Floats
from kdeheat.surface import Cells

DEFAULT_PROMINENCE = 0.05

CellNumbers = NDArray[np.int32]

_COMPILE_FROM_CELLS = 20_000
"""Below this, Python runs the loops in less time than compiling them takes."""

_PASSES_PER_SUMMIT = 6

Ranks = NDArray[np.uint8 | np.uint16 | np.int32]

_EMPTY, _FLAT, _SUMMIT = -1, -2, -3
# The steps to the eight neighbours: those that share a side, and then the diagonal ones.
# Arrays, since older numba checks the index of a tuple, and could raise.
_ROWS = np.array((0, 0, -1, 1, -1, -1, 1, 1))
_COLUMNS = np.array((-1, 1, 0, 0, -1, 1, -1, 1))


@dataclass(frozen=True)
class Peaks:
    """The peaks that count, highest first."""

    cells: CellNumbers
    """The flat index of each; on a plateau, the cell nearest its middle."""
    heights: Floats
    prominences: Floats
    basins: Ranks
    """For each cell, the rank (from 1) of its peak; 0 if it is empty or on an island too low to count."""


def check_prominence(prominence: float) -> None:
    if not 0 <= prominence <= 1:
        raise UsageError(f"--prominence is a share of the highest value, from 0 to 1, not {prominence}.")


def find_peaks(values: Cells, prominence: float, *, wraps: bool = False) -> Peaks:
    """The peaks whose prominence is at least `prominence` of the highest value; the others join a neighbour.

    Cells that are not above 0 are sea, so the top of an island is as prominent as it is high. A cell has
    eight neighbours; with `wraps`, the first and last columns are neighbours too.
    """
    climb, find_passes, join = _COMPILED if values.size >= _COMPILE_FROM_CELLS else _IN_PYTHON
    flat = np.ascontiguousarray(values).ravel()
    width = values.shape[1]
    counter = np.zeros(1, np.int64)

    basins = np.empty(len(flat), np.int32)
    # These two are hardly touched, and so take next to no memory.
    queue = np.empty(len(flat), np.int32)
    cells = np.empty(len(flat), np.int32)
    climb(flat, width, wraps, basins, queue, cells, counter)
    cells = cells[: counter[0]].copy()
    del queue

    counter[0] = _PASSES_PER_SUMMIT * len(cells) + 1
    passes = np.empty(0)
    while len(passes) < counter[0]:  # again, with twice the room, if that was too little
        sides = np.empty((2 * counter[0], 2), np.int32)
        passes = np.empty(2 * counter[0])
        find_passes(flat, width, wraps, basins, np.full(1 << 16, -1), sides, passes, counter)
    order = np.argsort(-passes[: counter[0]], kind="stable")

    heights = flat[cells].astype(np.float64)
    prominences = heights.copy()
    neighbours = np.arange(len(cells), dtype=np.int32)
    join(heights, sides, passes, order, neighbours.copy(), prominences, neighbours)

    kept = np.flatnonzero(prominences >= prominence * heights.max(initial=0) * (1 - 1e-12))
    kept = kept[np.argsort(-heights[kept], kind="stable")]
    # A summit that does not count joins the one across its pass, and so on until one that does.
    neighbours[kept] = kept
    while not np.array_equal(further := neighbours[neighbours], neighbours):
        neighbours = further
    ranks = np.zeros(len(cells), np.int32)
    ranks[kept] = np.arange(1, len(kept) + 1)
    # There is a rank for every cell, so it is kept in the smallest type that holds it.
    smallest = next(dtype for dtype in (np.uint8, np.uint16, np.int32) if len(kept) <= np.iinfo(dtype).max)
    by_summit: Ranks = np.append(ranks[neighbours], 0).astype(smallest)  # the last is for _EMPTY
    return Peaks(cells[kept], heights[kept], prominences[kept], by_summit[basins].reshape(values.shape))


def _climb(
    values: Cells,
    width: int,
    wraps: bool,
    up: CellNumbers,
    queue: CellNumbers,
    cells: CellNumbers,
    counter: NDArray[np.int64],
) -> None:
    """Fill in the summit (from 0, or _EMPTY) that each cell climbs to, and each summit's cell; count them.

    Until the end, `up` holds the next cell on the way instead, or _SUMMIT less the summit once that is known.
    """
    height = len(values) // width

    def beside(row: int, column: int, way: int) -> int:
        r, c = row + _ROWS[way], column + _COLUMNS[way]
        if c < 0 or c >= width:
            c = c % width if wraps else -1
        return r * width + c if 0 <= r < height and c >= 0 else -1

    end = 0
    for row in range(height):
        for column in range(width):
            cell = row * width + column
            up[cell] = _EMPTY
            if values[cell] > 0:
                best = _FLAT
                steepest = 0.0
                level = False
                for way in range(8):
                    other = beside(row, column, way)
                    if other >= 0:
                        slope = (np.float64(values[other]) - values[cell]) * (1.0 if way < 4 else 0.5**0.5)
                        level |= slope == 0
                        if slope > steepest:
                            best = other
                            steepest = slope
                up[cell] = best
                if level and best >= 0:
                    queue[end] = cell
                    end += 1

    def spread(end: int) -> int:
        """Lead the flat cells joined to the queued ones towards them, nearest first."""
        start = 0
        while start < end:
            cell = int(queue[start])
            start += 1
            for way in range(8):
                other = beside(cell // width, cell % width, way)
                if other >= 0 and up[other] == _FLAT and values[other] == values[cell]:
                    up[other] = cell
                    queue[end] = other
                    end += 1
        return end

    def middle(size: int) -> int:
        """Of the first `size` queued cells, the one nearest their mean."""

        def across(i: int) -> int:
            x = queue[i] % width - queue[0] % width
            return (x + width // 2) % width - width // 2 if wraps else x

        total_x = total_y = 0.0
        for i in range(size):
            total_x += across(i)
            total_y += queue[i] // width
        nearest = 0
        least = np.inf
        for i in range(size):
            away_x = float(size) * across(i) - total_x
            away_y = float(size) * (queue[i] // width) - total_y
            if away_x * away_x + away_y * away_y < least:
                nearest = i
                least = away_x * away_x + away_y * away_y
        return queue[nearest]

    # A terrace is shared between its ways up. What is still flat after that is a summit.
    spread(end)
    for first in range(len(values)):
        if up[first] == _FLAT:
            up[first] = _SUMMIT - counter[0]
            queue[0] = first
            cells[counter[0]] = middle(spread(1))
            counter[0] += 1

    # Follow each cell's way to its summit, and point all the cells on that way straight at it.
    for cell in range(len(values)):
        top = step = cell
        while up[top] >= 0:
            top = up[top]
        while step != top:
            following = up[step]
            up[step] = up[top]
            step = following
    for cell in range(len(values)):
        up[cell] = max(_SUMMIT - up[cell], _EMPTY)


def _find_passes(
    values: Cells,
    width: int,
    wraps: bool,
    summits: CellNumbers,
    recent: NDArray[np.int64],
    sides: CellNumbers,
    passes: Floats,
    counter: NDArray[np.int64],
) -> None:
    """List and count the pairs of summits whose slopes touch, and the height at which they do.

    `recent` holds where each pair was last listed, by hash. A clash only lists it again, which spares a real
    table. If there is no more room, the count is one beyond it.
    """
    height = len(values) // width
    counter[0] = 0
    for row in range(height):
        for column in range(width):
            cell = row * width + column
            if summits[cell] == _EMPTY:
                continue
            for way in (1, 3, 6, 7):
                r, c = row + _ROWS[way], column + _COLUMNS[way]
                if r == height or not (wraps or 0 <= c < width):
                    continue
                other = r * width + (c if 0 <= c < width else c % width)
                if summits[other] == _EMPTY or summits[other] == summits[cell]:
                    continue
                a, b = min(summits[cell], summits[other]), max(summits[cell], summits[other])
                slot = (np.int64(a) * 40503 + b) % len(recent)
                listed = recent[slot]
                if listed < 0 or sides[listed, 0] != a or sides[listed, 1] != b:
                    listed = recent[slot] = counter[0]
                    counter[0] += 1
                    if listed == len(passes):
                        return
                    sides[listed, 0] = a
                    sides[listed, 1] = b
                    passes[listed] = 0.0
                passes[listed] = max(passes[listed], min(values[cell], values[other]))


def _join(
    heights: Floats,
    sides: CellNumbers,
    passes: Floats,
    order: NDArray[np.intp],
    tops: CellNumbers,
    prominences: Floats,
    neighbours: CellNumbers,
) -> None:
    """For each summit but the top of an island, fill in its prominence and the summit across its key pass."""

    def top_of(summit: int) -> int:
        while tops[summit] != summit:
            tops[summit] = tops[tops[summit]]
            summit = tops[summit]
        return summit

    for i in order:
        lower, higher = top_of(sides[i, 0]), top_of(sides[i, 1])
        across = sides[i, 1]
        if lower == higher:
            continue
        if heights[lower] > heights[higher] or (heights[lower] == heights[higher] and lower < higher):
            lower, higher = higher, lower
            across = sides[i, 0]
        prominences[lower] = heights[lower] - passes[i]
        neighbours[lower] = across
        tops[lower] = higher


_IN_PYTHON = _climb, _find_passes, _join
_COMPILED = native(_climb), native(_find_passes), native(_join)
