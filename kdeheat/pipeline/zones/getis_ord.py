"""Getis and Ord's Gi*, with a permutation test that allows for every zone having been tried.

    z_i = (Σ_j x_j - k mean(x)) / (sd(x) √((n k - k²) / (n - 1)))

The sum is over the k zones that touch zone i, and itself; sd divides by n. For p, the values are shuffled
among the zones, and z_i is compared with the largest and the least z of each shuffle. A shuffle costs one
addition for each pair of neighbours.
"""

from __future__ import annotations

from functools import partial

import numpy as np
import pyproj
import shapely

from kdeheat.geo.coverage import Geometries, Indices, numbered
from kdeheat.geo.globe import period
from kdeheat.machine.threads import in_threads, slices
from kdeheat.pipeline.zones.locating import gap_of
from kdeheat.points import Floats

_SHUFFLES_AT_ONCE = 16
_TIE = 1e-9
"""Sums of the same values in another order may round differently."""


def touching(polygons: Geometries, crs: pyproj.CRS) -> Indices:
    """The pairs (2 x n) of zones that share an edge or a corner, or nearly do; each pair once."""
    gap = gap_of(polygons, crs)
    owners = np.arange(len(polygons))
    if turn := period(crs):  # those at one end of a map of the globe touch those at the other
        bounds = shapely.bounds(polygons)
        at_seam = np.flatnonzero(bounds[:, 0] + turn <= bounds[:, 2].max() + gap)
        copies = shapely.transform(polygons[at_seam], lambda xy: xy + np.array([turn, 0.0]))
        polygons, owners = np.append(polygons, copies), np.append(owners, at_seam)
    boxes = shapely.box(*(shapely.bounds(polygons) + np.array([-gap, -gap, gap, gap])).T)
    pairs = shapely.STRtree(polygons).query(boxes)
    pairs = pairs[:, pairs[0] < pairs[1]]
    shapely.prepare(polygons)
    is_near = shapely.intersects(*polygons[pairs])
    is_near[~is_near] = shapely.dwithin(*polygons[pairs[:, ~is_near]], gap)  # far slower, so it comes second
    pairs = np.sort(owners[pairs[:, is_near]], axis=0)
    return np.unique(pairs[:, pairs[0] != pairs[1]], axis=1)


class GiStar:
    """For `count` zones, of which `pairs` are neighbours."""

    def __init__(self, count: int, pairs: Indices) -> None:
        own, other = np.hstack([pairs, pairs[::-1]])
        self.neighbours = np.bincount(own, minlength=count)
        # The zones are held with the best connected first. Those that have an nth neighbour are then the
        # first so many, and adding it to all of them is one step.
        self._order = np.argsort(-self.neighbours, kind="stable")
        position = np.argsort(self._order)
        by_zone = np.argsort(position[own], kind="stable")
        _, nth = numbered(self.neighbours[self._order])
        by_nth = np.argsort(nth, kind="stable")
        self._steps = np.split(position[other][by_zone][by_nth], np.cumsum(np.bincount(nth))[:-1])

        k = self.neighbours[self._order] + 1.0
        variances = (count * k - k**2) / (count - 1)
        self._factors = np.divide(1.0, np.sqrt(variances), out=np.zeros(count), where=variances > 0)

    def z(self, values: Floats) -> Floats:
        """NaN for a zone that touches all the others, which leaves nothing to compare it with."""
        z = np.empty(len(values))
        found = self._z(_standardised(values)[self._order, None])[:, 0]
        z[self._order] = np.where(self._factors > 0, found, np.nan)
        return z

    def p(self, values: Floats, permutations: int, seed: int, threads: int | None) -> Floats:
        """Two-sided: twice the share of the shuffles, and the true order, that reach as far on its side."""
        shuffled = partial(self._extremes, _standardised(values), seed)
        least, largest = np.hstack(in_threads(shuffled, slices(permutations, _SHUFFLES_AT_ONCE), threads))
        z = self.z(values)
        as_high = permutations - np.searchsorted(np.sort(largest), z - _TIE)
        as_low = np.searchsorted(np.sort(least), z + _TIE, "right")
        p = np.minimum(2 * (1 + np.minimum(as_high, as_low)) / (1 + permutations), 1.0)
        return np.where(np.isnan(z), np.nan, p)

    def _extremes(self, scores: Floats, seed: int, run: slice) -> Floats:
        """The least z and the largest, in each of a run of the shuffles."""
        chance = np.random.default_rng([seed, run.start])
        shuffles = np.column_stack([chance.permutation(scores) for _ in range(run.stop - run.start)])
        z = self._z(shuffles)[np.count_nonzero(self._factors == 0) :]
        return np.array([z.min(axis=0), z.max(axis=0)])

    def _z(self, scores: Floats) -> Floats:
        """From standardised values, as zones x shuffles."""
        sums = scores.copy()
        for neighbours in self._steps:
            sums[: len(neighbours)] += scores.take(neighbours, axis=0)
        sums *= self._factors[:, None]
        return sums


def _standardised(values: Floats) -> Floats:
    return (values - values.mean()) / values.std()
