"""Class limits that share the weight out evenly: exactly, or as nearly as round numbers can."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from kdeheat.maps.distribution import Bins
from kdeheat.points import Floats

_LEADING_DIGITS = ((1, 2, 5), (1.5, 2.5, 3, 4, 6, 7, 8, 9), tuple(tenths / 10 for tenths in range(10, 100)))
"""Of round numbers, from the roundest to those with any two digits."""
_SLACK = 0.2
"""Rounding a limit may move this share of one class's weight to its neighbour."""
_FLAT = 0.01
"""A class's worth of weight within this share of a number is a plateau, which a limit there would mottle."""


def volume_limits(bins: Bins, classes: int) -> Floats:
    """The floors of the bins below which the weight comes nearest to each share."""
    shares = np.arange(1, classes) / classes
    below = _shares_below(bins)[:-1]
    after = np.searchsorted(below, shares).clip(max=len(below) - 1)
    is_nearer = np.abs(below[after - 1] - shares) < np.abs(below[after] - shares)
    return bins.floors[np.maximum(after - is_nearer, min(1, len(below) - 1))]


def round_volume_limits(bins: Bins, classes: int) -> Floats:
    """For each of `volume_limits`, the roundest number that parts the weight about as it does."""
    below = _shares_below(bins)

    def share_below(values: ArrayLike) -> Floats:
        return below[np.searchsorted(bins.floors, values)]

    def rounded(limit: float) -> float:
        exponent = math.floor(math.log10(limit))
        for digits in _LEADING_DIGITS:
            numbers = np.array([float(f"{each}e{exponent + step}") for step in (-1, 0, 1) for each in digits])
            numbers = numbers[np.argsort(np.abs(numbers - limit))]  # the nearest wins a tie
            shares = share_below(numbers)
            moved = np.abs(shares - share_below(limit))
            moved[(shares == 0) | (shares == 1)] = np.inf  # it would leave an end class empty
            near = share_below(numbers * (1 + _FLAT)) - share_below(numbers * (1 - _FLAT))
            moved[near > 1 / classes] = np.inf
            if moved.min() <= _SLACK / classes:
                return float(numbers[moved.argmin()])
        return float(numbers[numbers < limit * (1 - _FLAT)].max())  # at the foot of the plateau

    return np.array([rounded(limit) for limit in volume_limits(bins, classes).tolist()])


def _shares_below(bins: Bins) -> Floats:
    """The share of the weight that lies below each bin, and then 1."""
    totals = np.concatenate(([0.0], np.cumsum(bins.weights)))
    return totals / totals[-1]
