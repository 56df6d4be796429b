"""Abramson's rule: narrow kernels where points are dense, and wide ones where they are sparse."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.batch import Batch, joined
from kdeheat.estimate.estimator import Estimator

_WIDEST = 5.0
_EXACT_PAIRS = 1e10
_MERGED_CELLS_PER_SD = 8


def adapted(estimator: Estimator, batches: Iterable[Batch], threads: int | None) -> list[Batch]:
    """Give each point the bandwidth h min(5, (pilot / g)^-1/2), g being the pilot's weighted geometric mean.

    The pilot is the fixed estimate at the points. It is exact up to 1e10 pairs of neighbours; past that, its
    kernels are first merged in cells of 1/8 of their standard deviation. Any edge correction is done by
    renormalizing, which keeps it above 0.
    """
    batches = list(batches)
    batch = joined(batches)
    pilot = replace(estimator, edge="renormalize", scale=1.0)
    _, crowds = np.unique(_cubes(batch, estimator.kernel.reach * estimator.bandwidth_m), return_counts=True)
    sources = batch
    if np.pi * crowds @ crowds > _EXACT_PAIRS:
        side = estimator.kernel.sd_2d * estimator.bandwidth_m / _MERGED_CELLS_PER_SD
        _, cells = np.unique(_cubes(batch, side), return_inverse=True)
        weights = np.asarray(np.bincount(cells, batch.weights), np.float64)
        sources = Batch(tuple(np.bincount(cells, batch.weights * a) / weights for a in batch.coords), weights)
    logs = np.log(np.maximum(pilot.at(batch.coords, [sources], threads), 1e-300))
    factors = np.minimum(np.exp((np.average(logs, weights=batch.weights) - logs) / 2), _WIDEST)
    parts = np.split(estimator.bandwidth_m * factors, np.cumsum([len(each) for each in batches])[:-1])
    return [replace(each, bandwidths_m=part) for each, part in zip(batches, parts, strict=True)]


def _cubes(batch: Batch, side: float) -> NDArray[np.int64]:
    """For each point, a number that it shares with the others in its cube."""
    keys = np.zeros(len(batch), np.int64)
    for axis in batch.coords:
        steps = ((axis - axis.min()) / side).astype(np.int64)
        keys = keys * (2 * steps.max() + 1) + steps
    return keys
