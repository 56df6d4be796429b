"""Weighted summaries of a sample."""

import numpy as np

from kdeheat.points import Floats


def effective_count(weights: Floats) -> float:
    """(sum w)² / sum w²: how many equal weights carry the same information."""
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled * scaled).sum())


def value_at_weight(values: Floats, weights: Floats, target: float) -> float:
    """The value at which the running sum of weights, in order of value, passes `target`.

    Where the sum equals `target` between two values, their mean: at half the total, for whole weights,
    this is `np.median` of the repeated values. Weights must be above 0.
    """
    order = np.argsort(values)
    running = np.cumsum(weights[order])
    slack = 1e-12 * abs(target)
    lower, upper = np.minimum(np.searchsorted(running, [target - slack, target + slack]), len(order) - 1)
    return float(values[order[lower]] + values[order[upper]]) / 2
