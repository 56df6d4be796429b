"""Cutting a density curve into clusters, at the lowest point between its peaks."""

from __future__ import annotations

from itertools import pairwise
from typing import TypedDict

import numpy as np

from kdeheat.analysis.peaks import CellNumbers, find_peaks
from kdeheat.estimate.curve.density import Curve
from kdeheat.estimate.curve.steps import Samples
from kdeheat.points import Floats

Cluster = TypedDict(
    "Cluster",
    {
        "cluster": int,
        "peak": float,
        "peak_density": float,
        "from": float,
        "to": float,
        "count": int,
        "share": float,
    },
)


def find_clusters(
    curve: Curve, traced: Samples, prominence: float, values: Floats
) -> tuple[list[Cluster], CellNumbers]:
    """The clusters in order of value, and the number (from 1) of the one that each of `values` is in.

    A value exactly on a cut belongs to the cluster above it.
    """
    x, y = traced
    # Rounding error would otherwise break a flat stretch into peaks of its own.
    levels = np.round(y / y.max(), 10)
    summits = np.sort(find_peaks(levels[None], prominence).cells)
    cuts = [_lowest(x[left : right + 1], levels[left : right + 1]) for left, right in pairwise(summits)]
    numbers = np.searchsorted(cuts, values, "right").astype(np.int32) + 1
    counts = np.bincount(numbers, minlength=len(summits) + 1)[1:]
    starts = np.searchsorted(curve.values, cuts)
    shares = [round(float(part.sum()), 12) for part in np.split(curve.shares, starts)]

    first = curve.low if np.isfinite(curve.low) else min(values.min(), x[summits[0]])
    last = curve.high if np.isfinite(curve.high) else max(values.max(), x[summits[-1]])
    limits = [float(first), *cuts, float(last)]
    clusters: list[Cluster] = [
        {
            "cluster": i + 1,
            "peak": float(x[summit]),
            "peak_density": float(y[summit]),
            "from": limits[i],
            "to": limits[i + 1],
            "count": int(counts[i]),
            "share": shares[i],
        }
        for i, summit in enumerate(summits)
    ]
    return clusters, numbers


def _lowest(x: Floats, y: Floats) -> float:
    """Where y is lowest; if that is along flat stretches, such as empty gaps, the middle of the widest."""
    changes = np.flatnonzero(np.diff(y == y.min(), prepend=False, append=False))
    starts, stops = x[changes[::2]], x[changes[1::2] - 1]
    widest = np.argmax(stops - starts)
    return float(starts[widest] + stops[widest]) / 2
