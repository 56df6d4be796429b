"""The kernels of the points that have a wall in reach: what each keeps, and their sum."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from kdeheat.estimate.barriers.paths import Reached, reached
from kdeheat.estimate.barriers.shares import kept_shares
from kdeheat.estimate.barriers.sums import sum_reached
from kdeheat.estimate.barriers.walls import Walls
from kdeheat.estimate.edges import LEAST_SHARE, Outline
from kdeheat.estimate.kernels import Kernel
from kdeheat.estimate.targets import Targets
from kdeheat.estimate.tree import neighbourly_order
from kdeheat.machine.threads import in_threads, slices
from kdeheat.points import Floats, Integers

_PART_TRIANGLES = 40_000  # each takes 128 bytes
_OPEN_TRIANGLES = 16  # about as many as a point has that is near one short wall
_PARTS_AT_ONCE = 16


@dataclass(frozen=True, eq=False)
class WalledKernels:
    walls: Walls
    kernel: Kernel
    x: Floats
    y: Floats
    bandwidths: Floats
    counts: Integers
    """How many walls each point has in reach. Those with none are left to the plain sums."""

    @classmethod
    def of(cls, walls: Walls, kernel: Kernel, x: Floats, y: Floats, bandwidths: Floats) -> WalledKernels:
        return cls(walls, kernel, x, y, bandwidths, walls.in_reach(x, y, kernel.reach * bandwidths))

    def ground(self, points: Integers) -> Reached:
        """What these points reach."""
        room = 2 * int(self._triangles(points).sum())
        reaches = self.kernel.reach * self.bandwidths[points]
        return reached(self.walls, self.x[points], self.y[points], reaches, room)

    def set_shares(self, shares: Floats, outline: Outline | None, threads: int | None) -> None:
        """For each point with a wall in reach, the share of its kernel that it keeps inside the boundary."""
        if outline is not None:
            outline = Outline(*(self.walls.local(*end[:2]) for end in outline.segments))

        def measure(points: Integers) -> None:
            kept = kept_shares(self.ground(points), self.bandwidths[points], self.kernel, outline)
            shares[points] = kept.clip(LEAST_SHARE, 1)

        in_threads(measure, self._parts(np.flatnonzero(self.counts)), threads)

    def add(self, out: Floats, targets: Targets, heights: Floats, threads: int | None) -> None:
        """Add the kernels of the points with a wall in reach.

        Threads share the points to find their ground, and then the rows to add it up, always in one order.
        """
        tasks = targets.tasks()
        boxes = np.array([_box(*targets.at(rows)) for rows in tasks])
        reach = self.kernel.reach * self.bandwidths.max()
        west, south = boxes[:, :2].min(axis=0) - reach
        east, north = boxes[:, 2:].max(axis=0) + reach
        is_near = (self.x >= west) & (self.x <= east) & (self.y >= south) & (self.y <= north)
        parts = list(self._parts(np.flatnonzero(is_near & (self.counts > 0))))

        def add_rows(found: list[tuple[Reached, Floats, Floats]], rows: slice) -> None:
            places = targets.places(rows)
            places[0], places[1] = self.walls.local(places[0], places[1])
            out[rows] += sum_reached(places, found, self.kernel)[: rows.stop - rows.start, : targets.width]

        for run in slices(len(parts), _PARTS_AT_ONCE):
            grounds = in_threads(self.ground, parts[run], threads)
            found = [(g, heights[p], self.bandwidths[p]) for g, p in zip(grounds, parts[run], strict=True)]
            points = np.concatenate(parts[run])
            box = _box(self.x[points], self.y[points])
            in_reach = ((boxes[:, :2] <= box[2:] + reach) & (boxes[:, 2:] >= box[:2] - reach)).all(axis=1)
            in_threads(partial(add_rows, found), [tasks[k] for k in np.flatnonzero(in_reach)], threads)
            del grounds, found

    def _triangles(self, points: Integers) -> Floats:
        """A guess at how many each has."""
        return self.counts[points] * self.walls.triangles_per_wall + _OPEN_TRIANGLES

    def _parts(self, points: Integers) -> Iterator[Integers]:
        """Neighbours together, and as many as have a few megabytes of triangles."""
        if len(points):
            points = points[neighbourly_order([self.x[points], self.y[points]])]
            part = np.cumsum(self._triangles(points)) // _PART_TRIANGLES
            yield from np.split(points, np.flatnonzero(np.diff(part)) + 1)


def _box(x: Floats, y: Floats) -> Floats:
    return np.array([np.nanmin(x), np.nanmin(y), np.nanmax(x), np.nanmax(y)])
