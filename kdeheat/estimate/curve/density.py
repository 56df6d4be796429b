"""Kernel density along one axis, at any places, with or without bounds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from kdeheat.estimate.kernels import TRIANGULAR, Kernel, shape
from kdeheat.machine.threads import slices
from kdeheat.points import Floats

_NODES = chebyshev.chebpts1(12)
_MOMENTS_TO_NODES = np.linalg.inv(np.vander(_NODES, increasing=True))
"""Turns a sample's moments on [-1, 1] into weights at _NODES that have the same moments."""

_CHUNK = 1 << 16


@dataclass(frozen=True, eq=False)
class Curve:
    """The estimate for `values` in ascending order, between `low` and `high`, whose `shares` sum to 1."""

    values: Floats
    shares: Floats
    kernel: Kernel
    bandwidth: float
    low: float = -math.inf
    high: float = math.inf
    edge: str | None = None
    scale: float = 1.0
    """A factor on the whole curve."""

    @property
    def reach(self) -> float:
        return self.kernel.reach * self.bandwidth

    @property
    def sd(self) -> float:
        return self.kernel.sd_1d * self.bandwidth

    def __call__(self, x: Floats) -> Floats:
        """The density at each x; 0 beyond the bounds.

        With u = (x - value) / h, and a_k the integral of u^k K(u) inside the bounds, a value adds K / h;
        `renormalize` divides that by a_0, and `linear` multiplies it by (a_2 - a_1 u) / (a_0 a_2 - a_1²).
        """
        inside = (x >= self.low) & (x <= self.high)
        x = x[inside]
        density, first_moment = self._sums(x)
        if self.edge in ("renormalize", "linear"):
            near = self._near_edge(x)
            a0, a1, a2 = (self._inside(x[near], power) for power in range(3))
            corrected = density[near] / a0
            if self.edge == "linear":
                # An interval thousands of times narrower than the kernel leaves no slope to measure.
                determinant = a0 * a2 - a1 * a1
                linear = a2 * density[near] - a1 * first_moment[near]
                np.divide(linear, determinant, out=corrected, where=a2 > 1e-10)
            density[near] = corrected
        result = np.zeros(len(inside))
        result[inside] = np.maximum(density, 0) * (self.scale / self.kernel.area / self.bandwidth)
        return result

    def _near_edge(self, x: Floats) -> np.ndarray:
        return np.flatnonzero((x < self.low + self.reach) | (x > self.high - self.reach))

    def _inside(self, x: Floats, power: int) -> Floats:
        """The integral of u^power K(u) over the part of the kernel at x that is inside the bounds."""
        half = _half_integral(self.kernel, power)
        below = half(np.minimum(x - self.low, self.reach) / self.bandwidth)
        above = half(np.minimum(self.high - x, self.reach) / self.bandwidth)
        return below + (-1) ** power * above

    @cached_property
    def _weights(self) -> Floats:
        if self.edge != "diggle":
            return self.shares
        weights = self.shares.copy()
        near = self._near_edge(self.values)
        for part in slices(len(near), _CHUNK):
            weights[near[part]] /= self._inside(self.values[near[part]], 0)
        return weights

    @cached_property
    def _blocks(self) -> np.ndarray:
        """Where each run of values at most one bandwidth wide starts, and where the last one ends."""
        changes = np.diff(np.floor((self.values - self.values[0]) / self.bandwidth)) != 0
        return np.concatenate(([0], np.flatnonzero(changes) + 1, [len(self.values)]))

    def _sums(self, x: Floats) -> Floats:
        """The sums of w K(u) and of w u K(u) at each x, for a kernel of height 1.

        On either side of x, within one block, the kernel is a polynomial in the value (the Gaussian, to
        1e-11). So any run of values there can be replaced by 12 weights that have the same moments, and a
        run's moments are a difference of running sums. The cost is values + len(x), whatever the bandwidth.
        """
        first = np.searchsorted(self.values, x - self.reach, "right")
        middle = np.searchsorted(self.values, x)
        last = np.searchsorted(self.values, x + self.reach)
        cuts = np.unique(np.concatenate((first, middle, last, self._blocks)))
        running = self._running_moments(cuts)
        first, middle, last, blocks = (np.searchsorted(cuts, i) for i in (first, middle, last, self._blocks))

        sums = np.zeros((2, len(x)))
        for side, start, stop in ((1, first, middle.copy()), (-1, middle, last)):
            while len(due := np.flatnonzero(start < stop)):
                for at in (due[part] for part in slices(len(due), _CHUNK)):
                    block = np.searchsorted(blocks, start[at], "right") - 1
                    end = np.minimum(stop[at], blocks[block + 1])
                    weights = (running[end] - running[start[at]]) @ _MOMENTS_TO_NODES
                    origin = self.values[self._blocks[block]]
                    u = ((x[at] - origin) / self.bandwidth)[:, None] - (_NODES + 1) / 2
                    # Nodes can lie across x from their values, so the triangle's side must run on straight.
                    weights *= (
                        1 - side * u if self.kernel.form == TRIANGULAR else shape(self.kernel.form, u * u)
                    )
                    sums[:, at] += weights.sum(axis=1), (weights * u).sum(axis=1)
                    start[at] = end
        return sums

    def _running_moments(self, cuts: np.ndarray) -> Floats:
        """The sums of w t^k over the values before each cut, with t from -1 to 1 across each block."""
        t = self.values - np.repeat(self.values[self._blocks[:-1]], np.diff(self._blocks))
        t *= 2 / self.bandwidth
        t -= 1
        term = self._weights.copy()
        moments = np.zeros((len(cuts), len(_NODES)))
        for power in range(len(_NODES)):
            moments[1:, power] = np.add.reduceat(term, cuts[:-1])
            term *= t
        return moments.cumsum(axis=0)


@cache
def _half_integral(kernel: Kernel, power: int) -> Chebyshev:
    """The integral of u^power K(u) from 0 to a place within the reach, to rounding error."""
    integrand = Chebyshev.interpolate(
        lambda u: u**power * shape(kernel.form, u * u) / kernel.area,
        8 if kernel.reach == 1 else 36,
        [0, kernel.reach],
    )
    return integrand.integ(lbnd=0)
