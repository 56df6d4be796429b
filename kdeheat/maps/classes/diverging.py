"""Classes and colours that run both ways from a baseline, for ratios and means."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from kdeheat.errors import UsageError
from kdeheat.maps.palettes import Colour, blend
from kdeheat.surface import Cells

TIMES = (0.25, 0.5, 0.8, 1.25, 2.0, 4.0)
"""The default limits of a risk. They do not follow the values, which would make noise look like a pattern."""

_P_LIMITS = (0.01, 0.025, 0.1, 0.9, 0.975, 0.99)
_STEPS = (1 / 7, 3 / 7, 5 / 7)
_EXTREME_SHARE = 0.01
"""So many cells at each end, which often rest on few points, do not stretch the scale."""
_POSSIBLE = {"ratio": (0.0, math.inf), "share": (0.0, 1.0), "p": (0.0, 1.0)}


def default_breaks(kind: str, baseline: float, sample: Cells) -> tuple[float, ...]:
    """Seven classes, with the baseline in the middle one. `kind` is the recipe's `values`."""
    if kind == "p":
        return _P_LIMITS
    if kind == "log-risk":
        return tuple(map(math.log, TIMES))
    if kind in ("ratio", "share"):
        odds = [times * (baseline if kind == "ratio" else baseline / (1 - baseline)) for times in TIMES]
        return tuple(odds if kind == "ratio" else (each / (1 + each) for each in odds))
    low, high = _usual_span(kind, baseline, sample)
    # A mean, such as of prices, often reaches much further on one side.
    below, above = (baseline - low, high - baseline) if kind == "mean" else [max(-low, high)] * 2
    least = min((side for side in (below, above) if side > 1e-9 * abs(baseline)), default=0.0)
    if not least:
        return ()
    below, above = max(below, least), max(above, least)
    offsets = [*(-below * step for step in _STEPS[1:]), *(above * step for step in _STEPS[1:])]
    offsets += [-least * _STEPS[0], least * _STEPS[0]]
    # Each limit is rounded to a digit that moves it by no more than a fifth of its offset.
    limits = {round(baseline + each, -math.floor(math.log10(abs(each) / 2.5))) for each in offsets}
    return tuple(sorted(limits))


def even_span(kind: str, baseline: float, sample: Cells, top: float | None) -> tuple[float, float]:
    """As far below the baseline as above it, where the values can go so far."""
    if top is not None and top <= baseline:
        raise UsageError(f"--max must be above {baseline:g}, the middle of this raster's scale.")
    low, high = _usual_span(kind, baseline, sample)
    reach = max(baseline - low, high - baseline) if top is None else top - baseline
    if kind == "log-risk" and top is None:  # to a round number of times
        reach = math.log(2) * math.ceil(reach / math.log(2))
    least, most = _POSSIBLE.get(kind, (-math.inf, math.inf))
    return max(baseline - reach, least), min(baseline + reach, most)


def _usual_span(kind: str, baseline: float, sample: Cells) -> tuple[float, float]:
    if not len(sample):
        return baseline, baseline
    share = 0.0 if kind == "difference" else _EXTREME_SHARE
    low, high = np.quantile(sample, [share, 1 - share]).tolist()
    return min(low, baseline), max(high, baseline)


def diverging_colours(
    stops: Sequence[Colour], breaks: Sequence[float], baseline: float
) -> tuple[Colour, ...]:
    """The ramp's middle for the class that holds the baseline, and each half for the classes on its side."""
    ramp = blend(stops, 2 * len(stops) - 1)
    lower, upper = ramp[: len(stops)], ramp[len(stops) - 1 :]
    below, above = bisect_right(breaks, baseline), len(breaks) - bisect_left(breaks, baseline)
    middle = () if baseline in breaks else (upper[0],)
    return (*blend(lower, below + 1)[:-1], *middle, *blend(upper, above + 1)[1:])
