"""Bandwidth rules for one dimension. Each gives a standard deviation, whatever the kernel."""

from __future__ import annotations

import math

import numpy as np

from kdeheat.estimate.bandwidth.moments import effective_count, value_at_weight
from kdeheat.points import Floats

# name: factor, whether the deviation has Bessel's correction, and the IQR's divisor if the rule uses it
_FORMULAS = {
    "scott": (1.0, False, None),
    "silverman": (0.9, True, 1.34),
    "scipy-scott": (1.0, True, None),
    "scipy-silverman": (0.75**-0.2, True, None),
    "statsmodels-scott": (1.059, True, 1.349),
    "statsmodels-silverman": (0.9, True, 1.349),
}

RULES = (*_FORMULAS, "cv", "cv-likelihood")


def rule_sd(rule: str, values: Floats, weights: Floats) -> tuple[float, bool]:
    """The sd that `rule` chooses, and whether a search for it stopped at the end of its range."""
    if rule not in _FORMULAS:
        from kdeheat.estimate.bandwidth.crossval import cross_validate

        choice = cross_validate(values[:, None], weights)[rule]
        return choice.sd, choice.at_limit
    factor, bessel, iqr_divisor = _FORMULAS[rule]
    count = effective_count(weights)
    # In units of the range, so that squares neither overflow nor vanish.
    span = float(np.ptp(values))
    deviations = (values - np.average(values, weights=weights)) / span
    spread = span * math.sqrt(np.average(deviations**2, weights=weights))
    if bessel and count > 1:
        spread *= math.sqrt(count / (count - 1))
    if iqr_divisor:
        iqr = _quantile(values, weights, count, 0.75) - _quantile(values, weights, count, 0.25)
        spread = min(spread, iqr / iqr_divisor) or spread  # as R does when the middle half is one value
    return factor * spread * count**-0.2, False


def _quantile(values: Floats, weights: Floats, count: float, share: float) -> float:
    """Interpolated between two of `count` equal parts of the weight: for equal weights, R's and NumPy's."""
    below, fraction = divmod((count - 1) * share, 1)
    part = weights.sum() / count
    lower, upper = (value_at_weight(values, weights, (below + step) * part) for step in (0.5, 1.5))
    return lower + fraction * (upper - lower)
