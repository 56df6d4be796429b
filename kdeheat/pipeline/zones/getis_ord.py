"""Getis and Ord's Gi*, with a test that allows for every zone having been tried.

    z_i = (Σ_j x_j - k mean(x)) / (sd(x) √((n k - k²) / (n - 1)))

The sum is over the k zones that touch zone i, and itself; sd divides by n. For p, z_i is compared with the
largest and the least z of each of many maps of pure noise. Each costs one addition for a pair of neighbours.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pyproj
import shapely

from kdeheat.geo.coverage import Geometries, numbered
from kdeheat.geo.globe import period
from kdeheat.machine.threads import in_threads, slices
from kdeheat.pipeline.zones.locating import gap_of
from kdeheat.points import Floats, Integers

Noise = Callable[[np.random.Generator], Floats]
"""Gives a value for each zone, by chance."""

_MAPS_AT_ONCE = 16
_TIE = 1e-9
"""Sums of the same values in another order may round differently."""


def touching(polygons: Geometries, crs: pyproj.CRS) -> Integers:
    """The pairs (2 x n) of zones that share an edge or a corner, or nearly do; each pair once."""
    gap = gap_of(polygons, crs)
    owners = np.arange(len(polygons))
    if turn := period(crs):  # those at one end of a map of the globe touch those at the other
        bounds = shapely.bounds(polygons)
        at_seam = np.flatnonzero(bounds[:, 0] + turn <= bounds[:, 2].max() + gap)
        copies = shapely.transform(polygons[at_seam], lambda xy: xy + np.array([turn, 0.0]))
        polygons = np.append(polygons, copies)
        owners = np.append(owners, at_seam)
    boxes = shapely.box(*(shapely.bounds(polygons) + np.array([-gap, -gap, gap, gap])).T)
    pairs = shapely.STRtree(polygons).query(boxes)
    pairs = pairs[:, pairs[0] < pairs[1]]
    shapely.prepare(polygons)
    is_near = shapely.intersects(*polygons[pairs])
    is_near[~is_near] = shapely.dwithin(*polygons[pairs[:, ~is_near]], gap)  # far slower, so it comes second
    pairs = np.sort(owners[pairs[:, is_near]], axis=0)
    return np.unique(pairs[:, pairs[0] != pairs[1]], axis=1)


def shuffled(values: Floats, chance: np.random.Generator) -> Floats:
    """Noise, if any zone could as well have had any other's value."""
    return chance.permutation(values)


def scattered(points: float, fixed: Floats, sizes: Floats, chance: np.random.Generator) -> Floats:
    """Noise, if the points fall in proportion to the zones' sizes, except those that are `fixed` in each."""
    free = max(points - fixed.sum(), 1)
    return (fixed + chance.poisson(sizes * (free / sizes.sum()))) / sizes


class GiStar:
    """For `count` zones, of which `pairs` are neighbours."""

    def __init__(self, count: int, pairs: Integers) -> None:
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
        z[self._order] = np.where(self._factors > 0, self._z(values[None])[:, 0], np.nan)
        return z

    def p(self, z: Floats, noise: Noise, maps: int, seed: int, threads: int | None) -> Floats:
        """Twice the share of the maps, the true one among them, that reach as far on the same side."""
        extremes = partial(self._extremes, noise, seed)
        least, largest = np.hstack(in_threads(extremes, slices(maps, _MAPS_AT_ONCE), threads))
        as_high = maps - np.searchsorted(np.sort(largest), z - _TIE)
        as_low = np.searchsorted(np.sort(least), z + _TIE, "right")
        p = np.minimum(2 * (1 + np.minimum(as_high, as_low)) / (1 + maps), 1.0)
        return np.where(np.isnan(z), np.nan, p)

    def _extremes(self, noise: Noise, seed: int, run: slice) -> Floats:
        """The least z and the largest, in each of a run of the maps."""
        chance = np.random.default_rng([seed, run.start])
        z = self._z(np.array([noise(chance) for _ in range(run.stop - run.start)]))
        z = z[np.count_nonzero(self._factors == 0) :]
        return np.array([z.min(axis=0), z.max(axis=0)])

    def _z(self, values: Floats) -> Floats:
        """From maps x zones, to zones in their own order x maps."""
        scores = values - values.mean(axis=1, keepdims=True)
        scores /= np.maximum(scores.std(axis=1, keepdims=True), np.finfo(float).tiny)
        scores = np.ascontiguousarray(scores.T[self._order])
        sums = scores.copy()
        for neighbours in self._steps:
            sums[: len(neighbours)] += scores.take(neighbours, axis=0)
        sums *= self._factors[:, None]
        return sums
