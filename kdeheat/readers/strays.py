"""Finding the few points that lie far from all the others, from a little that is kept of each block."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kdeheat.points import Floats

_SAMPLE = 256
_REMOTEST = 100
_FAR = 10  # times as far from the middle as the others
_MOST_ASTRAY = 0.25


@dataclass(frozen=True)
class BlockSample:
    """Enough of a block of points to tell later which of them are strays."""

    sample: Floats  # x and y
    remotest: Floats  # x, y and line
    count: int

    @classmethod
    def of(cls, x: Floats, y: Floats, lines: np.ndarray, *, degrees: bool) -> BlockSample:
        step = -(-len(x) // _SAMPLE)
        sample = np.array([x[::step], y[::step]])
        distances = _distances(x, y, _middle(sample), degrees)
        kept = np.sort(np.argpartition(distances, -min(len(x), _REMOTEST))[-_REMOTEST:])
        return cls(sample, np.array([x[kept], y[kept], lines[kept]]), len(x))

    def after(self, lines: int) -> BlockSample:
        """For a block that has this many lines before it."""
        return BlockSample(self.sample, self.remotest + np.array([[0], [0], [lines]]), self.count)


@dataclass(frozen=True)
class Strays:
    points: Floats  # x, y and line, in the order of the file
    may_be_more: bool


def find_strays(inputs: Sequence[Sequence[BlockSample]], *, degrees: bool) -> list[Strays]:
    """In each input, the points ten times as far from the middle of all as the main body reaches."""
    sample = np.hstack([block.sample for block_samples in inputs for block in block_samples])
    middle = _middle(sample)
    limit = _FAR * _reach(np.sort(_distances(sample[0], sample[1], middle, degrees))) or np.inf

    def among(block_samples: Sequence[BlockSample]) -> Strays:
        found, may_be_more = [np.empty((3, 0))], False
        for block in block_samples:
            far = _distances(block.remotest[0], block.remotest[1], middle, degrees) > limit
            found.append(block.remotest[:, far])
            may_be_more |= bool(far.all()) and block.count > len(far)
        return Strays(np.hstack(found), may_be_more)

    return [among(block_samples) for block_samples in inputs]


def _reach(distances: Floats) -> float:
    """Of the main body: to a wide gap in the sorted distances, or else to nearly the last. 0 if unknown."""
    count = len(distances)
    if count < 5:
        return 0.0
    outer = distances[-1 - int(count * _MOST_ASTRAY) :]
    before_gaps = outer[:-1][(outer[1:] > _FAR * outer[:-1]) & (outer[:-1] > 0)]
    return float(before_gaps.min(initial=distances[-1 - min(count // 5, 3 + count // 100)]))


def _middle(sample: Floats) -> Floats:
    """A median that is always one of the values, and so is near the data on either side of 180°."""
    return np.sort(sample, axis=1)[:, sample.shape[1] // 2]


def _distances(x: Floats, y: Floats, middle: Floats, degrees: bool) -> Floats:
    """Along the farther axis, which is what sets the extent."""
    across = np.abs(x - middle[0])
    if degrees:
        across = np.minimum(across, 360 - across) * np.cos(np.radians(middle[1]))
    return np.maximum(across, np.abs(y - middle[1]))
