"""Abramson's rule: narrow kernels where points are dense, and wide ones where they are sparse."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.cloud import Cloud, joined
from kdeheat.estimate.estimator import Estimator

_WIDEST = 5.0
_EXACT_PAIRS = 1e10
_MERGED_CELLS_PER_SD = 8


def adapted(estimator: Estimator, clouds: Iterable[Cloud], threads: int | None) -> list[Cloud]:
    """Give each point the bandwidth h min(5, (pilot / g)^-1/2), g being the pilot's weighted geometric mean.

    The pilot is the fixed estimate at the points. It is exact up to 1e10 pairs of neighbours; past that, its
    kernels are first merged in cells of 1/8 of their standard deviation. Any edge correction is done by
    renormalizing, which keeps it above 0.
    """
    clouds = list(clouds)
    cloud = joined(clouds)
    pilot = replace(estimator, edge="renormalize", scale=1.0)
    crowds = np.bincount(_cells(cloud, estimator.kernel.reach * estimator.bandwidth_m)).astype(np.float64)
    sources = cloud
    if np.pi * crowds @ crowds > _EXACT_PAIRS:
        cells = _cells(cloud, estimator.kernel.sd_2d * estimator.bandwidth_m / _MERGED_CELLS_PER_SD)
        weights: Any = np.bincount(cells, cloud.weights)
        sources = Cloud(tuple(np.bincount(cells, cloud.weights * a) / weights for a in cloud.coords), weights)
    logs = np.log(np.maximum(pilot.at(cloud.coords, [sources], threads), 1e-300))
    factors = np.minimum(np.exp((np.average(logs, weights=cloud.weights) - logs) / 2), _WIDEST)
    parts = np.split(estimator.bandwidth_m * factors, np.cumsum([len(each) for each in clouds])[:-1])
    return [replace(each, bandwidths_m=part) for each, part in zip(clouds, parts, strict=True)]


def _cells(cloud: Cloud, side: float) -> NDArray[np.intp]:
    """For each point, a number from 0 that it shares with the others in its cube."""
    keys = np.zeros(len(cloud), np.int64)
    for axis in cloud.coords:
        steps = ((axis - axis.min()) / side).astype(np.int64)
        keys = keys * (2 * steps.max() + 1) + steps
    return np.unique(keys, return_inverse=True)[1]
