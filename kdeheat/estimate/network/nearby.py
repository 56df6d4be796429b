"""Finding the segments that come near a point, or near each other."""

from __future__ import annotations

import numpy as np

from kdeheat.estimate.tree import LEAF_ITEMS, box_tree, neighbourly_order, next_leaf
from kdeheat.machine.lanes import square_root
from kdeheat.machine.native import inlined, native
from kdeheat.machine.threads import in_threads, slices
from kdeheat.points import Floats, Integers

ROUNDING_M = 1e-6
"""Places nearer than this differ only by rounding."""

_TASK = 16_384


class SegmentIndex:
    """Segments under a tree of boxes. Each has a length, and its ends are positions in `xy`."""

    def __init__(self, xy: Floats, ends: Integers) -> None:
        starts, stops = xy[ends[:, 0]], xy[ends[:, 1]]
        self._order = neighbourly_order(list((starts + stops).T))
        self._ends = ends[self._order]
        self._corners = np.hstack([starts, stops])[self._order]
        lows, highs = np.zeros((2, 3, len(ends)))
        lows[:2], highs[:2] = (
            np.minimum(starts, stops)[self._order].T,
            np.maximum(starts, stops)[self._order].T,
        )
        self._nodes = box_tree(lows, highs, np.zeros(len(ends)))

    def nearest(self, x: Floats, y: Floats, within_m: float, threads: int | None) -> tuple[Integers, Floats]:
        """For each finite point, the nearest segment or -1, and the share of the way along it.

        Of segments that are equally near, it is the first.
        """
        segments = np.full(len(x), -1, np.int64)
        shares = np.zeros(len(x))
        if not len(x):
            return segments, shares
        order = neighbourly_order([x, y])

        def search(run: slice) -> None:
            chosen = order[run]
            found = segments[chosen]
            along = shares[chosen]
            _nearest(
                found, along, x[chosen], y[chosen], self._corners, self._order, self._nodes, float(within_m)
            )
            segments[chosen] = found
            shares[chosen] = along

        in_threads(search, slices(len(x), _TASK), threads)
        return segments, shares

    def close_pairs(self, within_m: float, threads: int | None) -> Integers:
        """The pairs (n x 2) that cross, or where an end that they do not share is this near the other."""

        def search(run: slice) -> Integers:
            count = np.array([_TASK], np.int64)
            pairs = np.empty((0, 2), np.int64)
            while count[0] > len(pairs):
                pairs = np.empty((count[0], 2), np.int64)
                _close_pairs(
                    pairs, count, run.start, run.stop, self._corners, self._ends, self._nodes, within_m
                )
            return self._order[pairs[: count[0]]]

        return np.concatenate(in_threads(search, slices(len(self._ends), _TASK), threads))


@inlined
def _foot(corners: Floats, segment: int, x: float, y: float) -> tuple[float, float]:
    """The squared distance from a point to a segment, and the share of the way along it where that is."""
    x0, y0 = corners[segment, 0], corners[segment, 1]
    dx, dy = corners[segment, 2] - x0, corners[segment, 3] - y0
    share = min(max(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy), 0.0), 1.0)
    gap_x, gap_y = x - x0 - share * dx, y - y0 - share * dy
    return gap_x * gap_x + gap_y * gap_y, share


@native
def _nearest(
    found: Integers,
    along: Floats,
    x: Floats,
    y: Floats,
    corners: Floats,
    order: Integers,
    nodes: Floats,
    within_m: float,
) -> None:
    last = 0
    for i in range(len(x)):
        # The last point was near this one, so its segment narrows the search from the start.
        least = min(within_m * within_m, _foot(corners, last, x[i], y[i])[0])
        box = (x[i], y[i], 0.0, x[i], y[i], 0.0)
        # Without abs, sqrt would call the C library, and such a loop is compiled anew on every run.
        leaf = next_leaf(nodes, -1, box, square_root(abs(least)) + ROUNDING_M)
        while leaf >= 0:
            for j in range(leaf * LEAF_ITEMS, min((leaf + 1) * LEAF_ITEMS, len(corners))):
                gap2, share = _foot(corners, j, x[i], y[i])
                if gap2 < least or (gap2 == least and (found[i] < 0 or order[j] < found[i])):
                    least = gap2
                    last = j
                    found[i] = order[j]
                    along[i] = share
            leaf = next_leaf(nodes, leaf, box, square_root(abs(least)) + ROUNDING_M)


@inlined
def _approach(corners: Floats, ends: Integers, i: int, j: int, within_m: float) -> tuple[bool, bool]:
    """Whether j has an end of its own this near to i, and whether its ends lie on either side of i."""
    dx, dy = corners[i, 2] - corners[i, 0], corners[i, 3] - corners[i, 1]
    is_near = False
    sides = 1.0
    for k in range(2):
        x, y = corners[j, 2 * k], corners[j, 2 * k + 1]
        if ends[j, k] == ends[i, 0] or ends[j, k] == ends[i, 1]:
            sides = 0.0
        else:
            sides *= dx * (y - corners[i, 1]) - dy * (x - corners[i, 0])
            is_near |= _foot(corners, i, x, y)[0] <= within_m * within_m
    return is_near, sides < 0


@native
def _close_pairs(
    pairs: Integers,
    count: Integers,
    start: int,
    stop: int,
    corners: Floats,
    ends: Integers,
    nodes: Floats,
    within_m: float,
) -> None:
    """Counts them all, and writes as many as fit."""
    count[0] = 0
    for i in range(start, stop):
        west, east = min(corners[i, 0], corners[i, 2]), max(corners[i, 0], corners[i, 2])
        south, north = min(corners[i, 1], corners[i, 3]), max(corners[i, 1], corners[i, 3])
        box = (west, south, 0.0, east, north, 0.0)
        leaf = i // LEAF_ITEMS
        while leaf >= 0:
            for j in range(max(leaf * LEAF_ITEMS, i + 1), min((leaf + 1) * LEAF_ITEMS, len(corners))):
                if (
                    min(corners[j, 0], corners[j, 2]) > east + within_m
                    or max(corners[j, 0], corners[j, 2]) < west - within_m
                    or min(corners[j, 1], corners[j, 3]) > north + within_m
                    or max(corners[j, 1], corners[j, 3]) < south - within_m
                ):
                    continue
                j_is_near, j_straddles = _approach(corners, ends, i, j, within_m)
                i_is_near, i_straddles = _approach(corners, ends, j, i, within_m)
                if i_is_near or j_is_near or (i_straddles and j_straddles):
                    if count[0] < len(pairs):
                        pairs[count[0], 0], pairs[count[0], 1] = i, j
                    count[0] += 1
            leaf = next_leaf(nodes, leaf, box, within_m)
