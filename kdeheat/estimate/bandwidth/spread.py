"""How far points lie from their centre, and the bandwidth rules that follow from it.

Every figure is a sum over batches, so the points need never be in one place.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Protocol, TypeVar

import numpy as np

from kdeheat.estimate.batch import Batch
from kdeheat.estimate.ellipsoid import arc_m, earth_centred, lonlat_under
from kdeheat.estimate.kernels import QUARTIC
from kdeheat.points import Floats

Summand = TypeVar("Summand", float, Floats)

NO_DISTANCE_M = 1e-6
"""Less than this is only the rounding of a mean."""

_DIGIT_BITS = 13


class Total(Protocol):
    """Adds up what a function gives for each batch."""

    def __call__(self, each: Callable[[Batch], Summand], /) -> Summand: ...


class Spread:
    """About the weighted mean; if `geodesic`, in ground distances from the place on the Earth above it."""

    def __init__(self, total: Total, weight: float, geodesic: bool) -> None:
        self._total, self._weight = total, weight
        centre = total(_weighted_sums) / weight
        self._squares = partial(
            _squared_distances, np.array(earth_centred(*lonlat_under(*centre))) if geodesic else centre
        )

    @cached_property
    def standard_distance(self) -> float:
        squares = self._squares
        return math.sqrt(self._total(lambda batch: float(batch.weights @ squares(batch))) / self._weight)

    @cached_property
    def median_distance(self) -> float:
        """Exact, and for whole weights the same as `np.median` of the repeated points.

        Floats above 0 sort as their bits do, so five histograms, each of the next 13 bits, pin one down.
        """

        @cache
        def running_weights(prefix: int, shift: int) -> Floats:
            return np.cumsum(self._total(partial(_histogram, self._squares, prefix, shift)))

        def distance_at(weight: float) -> float:
            bits = 0
            for shift in range(4 * _DIGIT_BITS, -1, -_DIGIT_BITS):
                running = running_weights(bits, shift)
                digit = int(np.searchsorted(running, min(max(weight, 1e-300), running[-1])))
                weight -= running[digit - 1] if digit else 0.0
                bits = bits << _DIGIT_BITS | digit
            return math.sqrt(np.int64(bits).view(np.float64))

        # Where exactly half the weight lies below, the two differ, and the median is between them.
        return sum(distance_at(self._weight / 2 * (1 + slack)) for slack in (-1e-11, 1e-11)) / 2

    def arcgis_sd(self) -> float:
        """From Esri's quartic radius, 0.9 min(SD, Dm / sqrt(ln 2)) (sum of weights)^-0.2."""
        robust = self.median_distance / math.sqrt(math.log(2))
        spread = min(self.standard_distance, robust) if robust > NO_DISTANCE_M else self.standard_distance
        return 0.9 * spread * self._weight**-0.2 * QUARTIC.sd_2d

    def scott_sd(self) -> float:
        """sqrt((var x + var y) / 2) n^(-1/6), with n = (sum w)² / sum w². Silverman's is the same."""
        weight = self._weight
        concentration = self._total(lambda batch: np.square(batch.weights / weight).sum())
        return self.standard_distance / math.sqrt(2) * concentration ** (1 / 6)


def _weighted_sums(batch: Batch) -> Floats:
    return np.array([(batch.weights * axis).sum() for axis in batch.coords])


def _squared_distances(centre: Floats, batch: Batch) -> Floats:
    squares = np.square(batch.coords[0] - centre[0])
    for axis, middle in zip(batch.coords[1:], centre[1:], strict=True):
        squares += np.square(axis - middle)
    return squares if len(centre) == 2 else np.square(arc_m(np.sqrt(squares)))


def _histogram(squares: Callable[[Batch], Floats], prefix: int, shift: int, batch: Batch) -> Floats:
    """Of the squared distances whose bits begin with `prefix`, the weight for each value of the next ones."""
    bits = squares(batch).view(np.int64) >> shift
    chosen = bits >> _DIGIT_BITS == prefix
    digits = bits[chosen] - (prefix << _DIGIT_BITS)
    return np.asarray(np.bincount(digits, batch.weights[chosen], 2**_DIGIT_BITS), np.float64)
