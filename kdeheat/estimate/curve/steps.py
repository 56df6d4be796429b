"""Where to sample a curve, so that straight lines between the samples follow it and keep its area."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kdeheat.errors import UsageError
from kdeheat.estimate.curve.density import Curve
from kdeheat.points import Floats

Samples = tuple[Floats, Floats]
"""Places in ascending order, and the density at each."""

AREA_SLACK = 0.02

_FEWEST, _MOST = 8192, 500_000
_PER_SD = 16


def area_under(samples: Samples) -> float:
    return float(np.trapezoid(samples[1], samples[0]))


def trace(curve: Curve, at_least: int = _FEWEST) -> Samples:
    """The curve from end to end, closely sampled wherever a kernel reaches and not at all in between."""
    values = curve.values
    gaps = np.flatnonzero(np.diff(values) > 2 * curve.reach)
    starts = np.maximum(values[np.append(0, gaps + 1)] - curve.reach, curve.low)
    stops = np.minimum(values[np.append(gaps, -1)] + curve.reach, curve.high)
    covered = (stops - starts).sum()
    if covered > curve.sd * _MOST / 2 or curve.sd < 1e-13 * np.abs(values[[0, -1]]).max() + 1e-302:
        raise UsageError(
            f"A bandwidth of {curve.bandwidth:g} is too narrow for values from {values[0]:g} to "
            f"{values[-1]:g}. Give a wider --bandwidth, or leave far values out with --min and --max."
        )
    if curve.bandwidth > 1e6 * (curve.high - curve.low):
        raise UsageError(
            f"A bandwidth of {curve.bandwidth:g} is far wider than --min to --max. Give a narrower one."
        )
    step = covered / max(at_least, min(_PER_SD * covered / curve.sd, _MOST))
    counts = np.ceil((stops - starts) / step).astype(int) + 1
    ends = np.cumsum(counts)
    knots = np.column_stack((ends - counts, ends - 1)).ravel()
    x = np.interp(np.arange(ends[-1]), knots, np.column_stack((starts, stops)).ravel())
    # Just beyond each stretch the density is certainly 0, however the uniform kernel's rim was rounded.
    beyond = np.concatenate((starts - step / 16, stops + step / 16, [curve.low, curve.high]))
    x = np.unique(np.append(x, beyond[np.isfinite(beyond)]).clip(curve.low, curve.high))
    return x, curve(x)


def with_unit_area(curve: Curve) -> tuple[Curve, Samples]:
    """The curve and its tracing, scaled to an area of 1 if an edge correction took it far from that.

    `linear` and `renormalize` aim at the right height at each place, not at the right total. Within
    AREA_SLACK they are left alone, so that they give what their formulas, and other programs, do.
    """
    x, y = trace(curve)
    area = area_under((x, y))
    if curve.edge in ("linear", "renormalize") and abs(area - 1) > AREA_SLACK:
        return replace(curve, scale=1 / area), (x, y / area)
    return curve, (x, y)


def sample(curve: Curve, traced: Samples, steps: int) -> Samples:
    """The curve at `steps` places, from end to end.

    They are evenly spaced, unless that would miss its area or shape, as when a long tail makes the steps
    wider than the kernel. The places are then those of the close tracing that matter most.
    """
    area = area_under(traced)
    x = np.linspace(traced[0][0], traced[0][-1], steps)
    even = x, curve(x)
    error = abs(area_under(even) - area)
    misplaced = area_under((traced[0], abs(np.interp(traced[0], *even) - traced[1])))
    if (x[1] - x[0] <= curve.sd and error <= 0.01) or (error <= 0.001 and misplaced <= 0.02):
        return even
    return _thin(traced if len(traced[0]) >= steps else trace(curve, steps), steps)


def _thin(samples: Samples, count: int) -> Samples:
    """Drop the samples that are missed least, in rounds, until `count` are left (after Visvalingam)."""
    x, y = samples
    area_before = np.append(0, np.cumsum(np.diff(x) * (y[1:] + y[:-1]) / 2))
    while (excess := len(x) - count) > 0:
        pieces = np.diff(x) * (y[1:] + y[:-1]) / 2
        bridged = (x[2:] - x[:-2]) * (y[2:] + y[:-2]) / 2
        change = bridged - pieces[1:] - pieces[:-1]
        cost = abs(change) + abs(bridged - area_before[2:] + area_before[:-2])
        # Small losses must not add up, so a change that mends the total is cheaper than one that harms it.
        cost += np.clip((pieces.sum() - area_before[-1]) / 1e-4, -1, 1) * change
        quota = min(excess // 4 + 1, len(cost))
        drop = np.zeros(len(x), bool)
        drop[1 + np.argpartition(cost, quota - 1)[:quota]] = True
        # Each cost assumes that the neighbours stay: of a run of candidates, drop every other one.
        index = np.arange(len(x))
        drop &= (index - np.maximum.accumulate(np.where(drop, 0, index))) % 2 == 1
        x, y, area_before = x[~drop], y[~drop], area_before[~drop]
    return x, y
