"""The little that is kept of each block to tell later how all the points are spread."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from kdeheat.points import Floats
from kdeheat.readers.table import Indices, Mask

_SAMPLE = 256
_IN_RING = 64
_REMOTEST = 100
_NO_RING = -128
_NEAR_ORIGIN = 100_000  # units of the CRS
_ZERO = 1e-8  # a 0 that has been through a projection comes back as 7e-10 or the like


@dataclass(frozen=True)
class BlockSample:
    """Enough of a block of points to tell later which of them are strays."""

    remotest: Floats  # x, y and line
    others: Floats  # x, y and how many points it stands for, of a sample of the rest
    count: int

    @classmethod
    def of(cls, x: Floats, y: Floats, lines: Indices, *, degrees: bool) -> BlockSample:
        """Each doubling of the distance is sampled apart, lest a thin fringe show gaps that are not there."""
        even = np.arange(0, len(x), -(-len(x) // _SAMPLE))
        middle = middle_of(np.array([x[even], y[even]]), np.ones(len(even)))
        distances = distances_from(x, y, middle, degrees)
        kept = np.sort(np.argpartition(distances, -min(len(x), _REMOTEST))[-_REMOTEST:])
        rings = np.frexp(distances + _ZERO)[1].astype(np.int8)
        levels = range(int(rings.min()), int(rings.max()) + 1)
        rings[kept] = _NO_RING
        others = [np.empty((3, 0))]
        for ring in filter(len, (np.flatnonzero(rings == level) for level in levels)):
            sample = ring[:: -(-len(ring) // _IN_RING)]
            others.append(np.array([x[sample], y[sample], np.full(len(sample), len(ring) / len(sample))]))
        return cls(np.array([x[kept], y[kept], lines[kept]]), np.hstack(others), len(x))

    @property
    def places(self) -> Floats:
        """The x and y of the `remotest`, and then of the `others`."""
        return np.hstack([self.remotest[:2], self.others[:2]])

    @property
    def weights(self) -> Floats:
        """How many points each of the `places` stands for."""
        return np.append(np.ones(self.remotest.shape[1]), self.others[2])

    def after(self, lines: int) -> BlockSample:
        """For a block that has this many lines before it."""
        return replace(self, remotest=self.remotest + np.array([[0], [0], [lines]]))


@dataclass
class Origin:
    """How the points of a projected CRS lie about its 0,0, which is what a failed geocode leaves."""

    at: int = 0  # points
    others: int = 0
    nearest: float = math.inf  # of the others, along the farther axis
    farthest: float = 0.0

    @classmethod
    def of(cls, x: Floats, y: Floats) -> Origin:
        distances = np.maximum(np.abs(x), np.abs(y))
        others = distances[distances >= _ZERO]
        return cls(len(x) - len(others), len(others), others.min(initial=math.inf), others.max(initial=0))

    def add(self, other: Origin) -> None:
        self.at = self.at + other.at
        self.others = self.others + other.others
        self.nearest = min(self.nearest, other.nearest)
        self.farthest = max(self.farthest, other.farthest)

    @property
    def is_a_place(self) -> bool:
        """Is the next point about as near to it as points are to each other, as on a local grid?"""
        if self.others < 5:
            return not self.others or self.nearest <= _NEAR_ORIGIN
        spacing = self.farthest * max(1 / math.sqrt(self.others), 0.01)
        return self.nearest <= min(_NEAR_ORIGIN, 2 * spacing, self.farthest / 2)


def is_origin(x: Floats, y: Floats) -> Mask:
    return (np.abs(x) < _ZERO) & (np.abs(y) < _ZERO)


def middle_of(points: Floats, weights: Floats) -> tuple[float, float]:
    """A median that is always one of the values, and so is near the data on either side of 180°."""

    def median(values: Floats) -> float:
        order = np.argsort(values)
        return float(values[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2, "right")]])

    return median(points[0]), median(points[1])


def distances_from(x: Floats, y: Floats, middle: tuple[float, float], degrees: bool) -> Floats:
    """Along the farther axis, which is what sets the extent."""
    across = np.abs(x - middle[0])
    if degrees:
        across = np.minimum(across, 360 - across) * np.cos(np.radians(middle[1]))
    return np.maximum(across, np.abs(y - middle[1]))
