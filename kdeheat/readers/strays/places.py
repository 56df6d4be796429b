"""Finding the few points that lie far from all the others, from a little that is kept of each block."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kdeheat.points import Floats
from kdeheat.readers.spread import BlockSample, distances_from, middle_of
from kdeheat.readers.table import Mask

# How many times as far from the middle as the others a share of the points must be, to count as strays.
_FAR = 10
_MOST_ASTRAY = 0.25
_FAR_FOR_SOME = 4  # as a small second town is
_SOME = 0.1
_FAR_FOR_FEW = 2.5  # no place on the globe is ten times as far as a country is wide
_FEW = 0.02
_ENOUGH = 30  # points; among fewer, chance alone leaves such gaps


@dataclass(frozen=True)
class Strays:
    points: Floats  # x, y and line, in the order of the file
    may_be_more: bool


@dataclass(frozen=True)
class MainBody:
    """Where nearly all the points lie. Distances are from the `middle`, in the unit of their CRS."""

    middle: tuple[float, float]
    reach: float
    limit: float  # beyond which a point is a stray
    degrees: bool

    @classmethod
    def of(cls, blocks: Sequence[BlockSample], *, degrees: bool) -> MainBody:
        """It ends at the first wide gap in the sorted distances, or else near the last of them."""
        points = np.hstack([block.places for block in blocks])
        weights = np.concatenate([block.weights for block in blocks])
        middle = middle_of(points, weights)
        count = sum(block.count for block in blocks)
        distances = distances_from(points[0], points[1], middle, degrees)
        order = np.argsort(distances)
        distances = distances[order]
        farther = np.round(weights.sum() - np.cumsum(weights[order]))  # the number of points beyond each
        few = max(3, count * _FEW) if count >= _ENOUGH else 0
        some = count * _SOME if count >= _ENOUGH else 0
        factors = np.select([farther <= few, farther <= some], [_FAR_FOR_FEW, _FAR_FOR_SOME], _FAR)
        most = max(few, (count - weights[order][distances == 0].sum()) * _MOST_ASTRAY)  # a heap has no size
        at_gap = (np.append(distances[1:], 0) > factors * distances) & (farther <= most)
        limits = np.where(at_gap, factors * distances, np.inf)
        near_last = np.argmax(farther <= min(count // 5, 3 + count // 100))
        limits[near_last] = min(limits[near_last], _FAR * distances[near_last])
        limits[(distances == 0) | (count < 5)] = np.inf
        end = limits.argmin()
        reach = distances[end] if np.isfinite(limits[end]) else distances[-1]
        return cls(middle, float(reach), float(limits[end]), degrees)

    def is_far_from(self, x: Floats, y: Floats) -> Mask:
        return distances_from(x, y, self.middle, self.degrees) > self.limit

    def holds(self, x: float, y: float) -> bool:
        """With room for a point at its very edge."""
        return bool(
            distances_from(np.array([x]), np.array([y]), self.middle, self.degrees)[0] <= 1.5 * self.reach
        )

    def strays(self, blocks: Sequence[BlockSample]) -> Strays:
        found = [np.empty((3, 0))]
        may_be_more = False
        for block in blocks:
            far = self.is_far_from(block.remotest[0], block.remotest[1])
            found.append(block.remotest[:, far])
            may_be_more |= bool(far.all()) and block.count > len(far)
        return Strays(np.hstack(found), may_be_more)
