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
from kdeheat.estimate.ellipsoid import arc_m, compass, earth_centred, lonlat_under
from kdeheat.estimate.kernels import QUARTIC
from kdeheat.points import Floats

Summand = TypeVar("Summand", float, Floats)
Measure = Callable[[Batch], Floats]
"""Gives a number for each point."""

NO_DISTANCE_M = 1e-6
"""Less than this is only the rounding of a mean."""

_DIGIT_BITS = 13
_BEYOND_ANY_OFFSET_M = 1e8


class Total(Protocol):
    """Adds up what a function gives for each batch."""

    def __call__(self, each: Callable[[Batch], Summand], /) -> Summand: ...


class Spread:
    """About the weighted mean; if `geodesic`, in ground distances from the place on the Earth above it."""

    def __init__(self, total: Total, weight: float, geodesic: bool) -> None:
        self._total = total
        self._weight = weight
        centre = total(_weighted_sums) / weight
        self._centre = np.array(earth_centred(*lonlat_under(*centre))) if geodesic else centre
        self._squares = partial(_squared_distances, self._centre)

    @cached_property
    def standard_distance(self) -> float:
        squares = self._squares
        return math.sqrt(self._total(lambda batch: float(batch.weights @ squares(batch))) / self._weight)

    @cached_property
    def median_distance(self) -> float:
        """Exact, and for whole weights the same as `np.median` of the repeated points."""
        square_at = _ranked(self._total, self._squares)
        # Where exactly half the weight lies below, the two differ, and the median is between them.
        return sum(math.sqrt(square_at(self._weight / 2 * (1 + slack))) for slack in (-1e-11, 1e-11)) / 2

    @cached_property
    def effective_points(self) -> float:
        """(sum w)² / sum w²."""
        weight = self._weight
        return 1 / self._total(lambda batch: float(np.square(batch.weights / weight).sum()))

    @cached_property
    def arcgis_distance(self) -> float:
        """min(SD, Dm / sqrt(ln 2)), or SD if half the weight is at the centre."""
        robust = self.median_distance / math.sqrt(math.log(2))
        return min(self.standard_distance, robust) if robust > NO_DISTANCE_M else self.standard_distance

    def arcgis_sd(self) -> float:
        """From Esri's quartic radius, 0.9 min(SD, Dm / sqrt(ln 2)) (sum of weights)^-0.2."""
        return 0.9 * self.arcgis_distance * self._weight**-0.2 * QUARTIC.sd_2d

    def scott_sd(self) -> float:
        """sqrt((var x + var y) / 2) n^(-1/6), with n = (sum w)² / sum w². Silverman's is the same."""
        return self.standard_distance / math.sqrt(2) * self.effective_points ** (-1 / 6)

    def oversmooth_sd(self, sample_size: float | None = None) -> float:
        """Terrell's s (625/384 / n)^(1/6), with s = min(the axes' mean sd, their mean IQR / 1.34)."""
        axes = [partial(_offsets, self._centre, axis) for axis in (0, 1)]
        sd = sum(map(self._sample_sd, axes)) / 2
        robust = sum(map(self._quartile_range, axes)) / 2 / 1.34
        spread = min(sd, robust) if robust > NO_DISTANCE_M else sd
        return spread * (625 / 384 / (sample_size or self.effective_points)) ** (1 / 6)

    def _sample_sd(self, offsets: Measure) -> float:
        mean, square = self._total(partial(_moments, offsets)) / self._weight
        return math.sqrt(max(square - mean**2, 0.0) / max(1 - 1 / self.effective_points, 0.5))

    def _quartile_range(self, offsets: Measure) -> float:
        """With equal weights, as by `np.quantile`."""
        value_at = _ranked(self._total, lambda batch: offsets(batch) + _BEYOND_ANY_OFFSET_M)
        count = round(self.effective_points)

        def quantile(share: float) -> float:
            rank, part = divmod((count - 1) * share, 1)
            below, above = (value_at((rank + step) / count * self._weight) for step in (0.5, 1.5))
            return below + part * (above - below)

        return quantile(0.75) - quantile(0.25)


def _ranked(total: Total, measure: Measure) -> Callable[[float], float]:
    """Gives the least value of a measure, which is never negative, that has so much weight at or below it.

    Floats above 0 sort as their bits do, so five histograms, each of the next 13 bits, pin one down.
    """

    @cache
    def running_weights(prefix: int, shift: int) -> Floats:
        return np.cumsum(total(partial(_histogram, measure, prefix, shift)))

    def value_at(weight: float) -> float:
        bits = 0
        for shift in range(4 * _DIGIT_BITS, -1, -_DIGIT_BITS):
            running = running_weights(bits, shift)
            digit = int(np.searchsorted(running, min(max(weight, 1e-300), running[-1])))
            weight -= running[digit - 1] if digit else 0.0
            bits = (bits << _DIGIT_BITS) | digit
        return float(np.int64(bits).view(np.float64))

    return value_at


def _offsets(centre: Floats, axis: int, batch: Batch) -> Floats:
    """Metres east or north of the centre; on the globe, as on an azimuthal equidistant map."""
    if len(centre) == 2:
        return batch.coords[axis] - centre[axis]
    x, y, z = (along - middle for along, middle in zip(batch.coords, centre, strict=True))
    east_x, east_y, north_x, north_y, north_z = compass(centre[0] + 1e-6, centre[1], centre[2])
    flat = x * east_x + y * east_y, x * north_x + y * north_y + z * north_z
    return flat[axis] * np.sqrt(_squared_distances(centre, batch)) / np.maximum(np.hypot(*flat), 1e-9)


def _moments(measure: Measure, batch: Batch) -> Floats:
    values = measure(batch)
    return np.array([batch.weights @ values, batch.weights @ np.square(values)])


def _weighted_sums(batch: Batch) -> Floats:
    return np.array([(batch.weights * axis).sum() for axis in batch.coords])


def _squared_distances(centre: Floats, batch: Batch) -> Floats:
    squares = np.square(batch.coords[0] - centre[0])
    for axis, middle in zip(batch.coords[1:], centre[1:], strict=True):
        squares += np.square(axis - middle)
    return squares if len(centre) == 2 else np.square(arc_m(np.sqrt(squares)))


def _histogram(measure: Measure, prefix: int, shift: int, batch: Batch) -> Floats:
    """Of the values whose bits begin with `prefix`, the weight for each value of the next ones."""
    bits = measure(batch).view(np.int64) >> shift
    chosen = (bits >> _DIGIT_BITS) == prefix
    digits = bits[chosen] - (prefix << _DIGIT_BITS)
    return np.asarray(np.bincount(digits, batch.weights[chosen], 2**_DIGIT_BITS), np.float64)
