"""Choosing the smoothing by cross-validation, at a cost that is close to linear.

With a Gaussian kernel of standard deviation s, and f_i the estimate at point i from the points elsewhere:

    cv              minimises  ∫ f² - 2 mean(f_i)
    cv-likelihood   maximises  mean(log(0.99 f_i + 0.01 uniform))

Coincident points count as one, of their summed weight. s goes down in steps of √2. For each octave
the points are merged in cells smaller than s, so that each has a bounded number of neighbours. Merging shifts
a score a little, so scores are only ever compared on the same merged points, and the differences chained.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kdeheat.errors import InputError
from kdeheat.estimate.bandwidth.moments import effective_count
from kdeheat.estimate.kernels import KERNELS
from kdeheat.estimate.sums.nearby import LAYERS, nearby_sum
from kdeheat.estimate.targets import Scatter
from kdeheat.estimate.tree import z_order
from kdeheat.points import Floats

CROSS_VALIDATIONS = ("cv", "cv-likelihood")

_RANGE = (1 / 256, 3.0)  # in units of Scott's rule, from a spread that ignores the far points
_PATIENCE = 4  # steps past both optima, before the search ends
_CELLS_PER_SD = 1.5
_UNMERGED_POINTS = 3000
_FINELY_MERGED_POINTS = 200_000
_SHORT_REACH = 4.5  # standard deviations: the 4e-5 that lies beyond matters less than the merging does
_FLOOR = 0.01


class Optimum(NamedTuple):
    sd: float
    at_limit: bool
    """The best score lay at an end of the range searched."""


def cross_validate(coords: Floats, weights: Floats, *, threads: int | None = None) -> dict[str, Optimum]:
    """Each rule's standard deviation. `coords` is n x 1, n x 2, or n x 3 for places on the ellipsoid."""
    return BandwidthSearch(list(coords.T), weights, threads).choices()


class _Merged(NamedTuple):
    coords: list[Floats]
    weights: Floats
    own: Floats
    """The weight that a typical member has alone, which is left out of its own estimate."""


class BandwidthSearch:
    """Both scores, lower being better, for ever smaller standard deviations, computed as they are needed."""

    def __init__(self, coords: Sequence[Floats], weights: Floats, threads: int | None) -> None:
        self._dimensions = min(len(coords), 2)
        self._threads = threads
        keys, self._side = z_order(coords)
        order = np.argsort(keys)
        self._keys = keys[order]
        weights = weights[order] / weights.sum()
        self._points = _Merged([axis[order] - axis.min() for axis in coords], weights, weights)
        places = self._merged(0)
        if len(places.weights) < 2:
            raise InputError("Cross-validation needs more than one distinct place. Give --bandwidth.")
        self._keys = self._keys[_run_starts(self._keys)]
        self._points = places._replace(own=places.weights)

        sample = np.array([axis[:: len(axis) // 20_000 + 1] for axis in places.coords])
        distances = np.linalg.norm(sample - np.median(sample, axis=1)[:, None], axis=0)
        spread = float(np.quantile(distances, 0.9, method="lower") or distances.max()) / 2
        self._uniform = (6 * spread) ** -self._dimensions
        scott = spread * effective_count(places.weights) ** (-1 / (self._dimensions + 4))
        self._lowest, self._highest = (share * scott for share in _RANGE)
        self._level = math.ceil(math.log2(max(axis.max() for axis in places.coords) / self._side)) + 1
        self._current: _Merged | None = None
        self._scored: list[Floats] = []
        self._descend()

    def choices(self) -> dict[str, Optimum]:
        while True:
            scored = np.array(self._scored)
            first = max(0, int((scored[:, 0] > self._highest).sum()) - 1)
            sds, *scores = scored[first:].T
            settled = np.argmin(scores, axis=1).max() < len(sds) - _PATIENCE
            if settled or (sds[-1] < self._lowest and len(sds) > 2) or not self._descend():
                return {
                    rule: _lowest(sds, each) for rule, each in zip(CROSS_VALIDATIONS, scores, strict=True)
                }

    def likelihoods(self, sds: Sequence[float]) -> list[float]:
        """The weighted mean log of each point's held-out probability density, per unit of area."""
        while self._scored[-1][0] > min(sds) / 2 and self._descend():
            pass
        known, _, scores = np.transpose(self._scored)
        return [-float(_curve(known, scores, sd)(np.log(sd))) for sd in np.clip(sds, known[-1], known[0])]

    def _descend(self) -> bool:
        """Add an octave of (sd, cv, cv-likelihood), unless the keys resolve no finer one."""
        if self._level == 0:
            return False
        self._level -= 1
        if self._current is not self._points:
            level = max(self._level - (len(self._keys) <= _FINELY_MERGED_POINTS), 0)
            merged = self._merged(level) if len(self._keys) > _UNMERGED_POINTS else self._points
            self._current = self._points if len(merged.weights) > 0.9 * len(self._keys) else merged
            self._estimate = self._estimator(self._current)
        steps = [2 * self._level + step for step in (3, 2, 1, 0)]
        sums = [self._estimate(step) for step in steps]
        octave = [
            self._scores(self._current, step, *pair)
            for step, pair in zip(steps[1:], pairwise(sums), strict=True)
        ]
        # The finer octave is the truer, so the earlier ones move to meet it.
        self._scored = [each + octave[0] - self._scored[-1] for each in self._scored[:-1]] + octave
        return True

    def _sd(self, step: int) -> float:
        return _CELLS_PER_SD * self._side * 2 ** (step / 2)

    def _merged(self, level: int) -> _Merged:
        """The points joined at their centroids, in cubes 2^level keys wide."""
        coords, weights, own = self._points
        starts = _run_starts(self._keys >> (level * len(coords)))
        totals = np.add.reduceat(weights, starts)
        *centroids, typical = (
            np.add.reduceat(column * weights, starts) / totals for column in (*coords, own)
        )
        return _Merged(centroids, totals, typical)

    def _estimator(self, points: _Merged) -> Callable[[int], Floats]:
        """For a step of the search: at each point, the weighted sum of kernels of height 1."""
        scatter = Scatter(points.coords, geodesic=False)
        known: dict[int, Floats] = {}
        kernel = KERNELS["gaussian"]
        if len(self._keys) > _FINELY_MERGED_POINTS:
            kernel = replace(kernel, reach=_SHORT_REACH)

        def estimate(step: int) -> Floats:
            if step not in known:  # the next few steps come with it
                out = np.zeros((LAYERS, scatter.targets.height, scatter.targets.width))
                sds = np.full(len(points.own), self._sd(step))
                nearby_sum(out, scatter.targets, points.coords, points.weights, sds, kernel, self._threads)
                known.update((step - i, scatter.restored(layer)) for i, layer in enumerate(out))
            known.pop(step + LAYERS, None)  # which the search has left behind
            return known[step]

        return estimate

    def _scores(self, points: _Merged, step: int, wider_sums: Floats, sums: Floats) -> Floats:
        """The sd and both scores. Kernels √2 wider give ∫ f²."""
        sd = self._sd(step)
        height = (2 * math.pi * sd * sd) ** (-self._dimensions / 2)
        held_out = height * np.maximum(sums - points.own, 0) / np.maximum(1 - points.own, 1e-300)
        squared = height * 2 ** (-self._dimensions / 2) * wider_sums
        logs = np.log((1 - _FLOOR) * held_out + _FLOOR * self._uniform)
        return np.array([sd, points.weights @ (squared - 2 * held_out), -points.weights @ logs])


def _run_starts(keys: NDArray[np.int64]) -> NDArray[np.intp]:
    return np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))


def _curve(sds: Floats, scores: Floats, near: float) -> np.polynomial.Polynomial:
    """The score as a polynomial in log sd, through the five nearest scored ones."""
    nearest = np.argsort(np.abs(np.log(sds / near)))[:5]
    return np.polynomial.Polynomial.fit(np.log(sds[nearest]), scores[nearest], len(nearest) - 1)


def _lowest(sds: Floats, scores: Floats) -> Optimum:
    best = int(scores.argmin())
    if best in (0, len(sds) - 1):
        return Optimum(float(sds[best]), True)
    between = np.linspace(np.log(sds[best + 1]), np.log(sds[best - 1]), 201)
    return Optimum(float(np.exp(between[_curve(sds, scores, sds[best])(between).argmin()])), False)
