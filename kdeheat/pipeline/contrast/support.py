"""How many points a cell rests on. A quotient of very few is left out, and one of few is shown faded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.batch import Batch
from kdeheat.estimate.estimator import Estimator
from kdeheat.estimate.kernels import GAUSSIAN, KERNELS, QUARTIC, Kernel
from kdeheat.geo.globe import metres_per_unit
from kdeheat.grid import Grid
from kdeheat.pipeline.model import Model
from kdeheat.pipeline.strips import Selection, StripSums, Term
from kdeheat.points import Floats
from kdeheat.support import support_grid

_DISC = KERNELS["uniform"]
_TAIL_LIMIT = 8


def radius(kernel: Kernel) -> float:
    """In bandwidths. For a Gaussian, that of the quartic which smooths as much: √8."""
    return 1 / QUARTIC.sd_2d if kernel.form == GAUSSIAN else 1.0


def within_radius(model: Model) -> Model:
    """For laying out a grid, which need not go beyond the radius."""
    kernel = model.estimator.kernel
    return replace(model, estimator=replace(model.estimator, kernel=replace(kernel, reach=radius(kernel))))


def counting(select: Selection, estimator: Estimator) -> Term:
    """The term that adds up the weights within the radius of each cell."""
    return _of_height_one(select, estimator, _DISC, radius(estimator.kernel))


def each_once(select: Selection, batch: Batch) -> Batch:
    """The selection, with every weight 1."""
    batch = select(batch)
    return replace(batch, weights=np.ones(len(batch)))


def kernel_counts(
    model: Model, grid: Grid, selections: Sequence[Selection], bands: int
) -> tuple[Grid, Floats]:
    """The coarse grid for the support of a raster on `grid`; and there, for each selection, its weights, each
    times its kernel's height over the kernel's top.

    A Gaussian's tail would let a large town support empty ground far outside it. So its count is held to
    _TAIL_LIMIT times that at half the bandwidth, which among even points is a quarter of it.
    """
    kernel = model.estimator.kernel
    coarse = support_grid(grid, model.narrowest_m * kernel.sd_2d / metres_per_unit(model.space.crs), bands)
    # Samples beyond the boundary, and in barriers, are needed too: the cells beside them are interpolated.
    space = replace(model.space, region=None)
    unbounded = replace(model, space=space, dataset=replace(model.dataset, barriers=None))
    sums = StripSums(unbounded, coarse, layers=len(selections))

    def counts(widening: float) -> Floats:
        terms = [_of_height_one(select, sums.estimator, kernel, widening) for select in selections]
        return np.concatenate([sums.summed(rows, terms, np.asarray) for rows in sums.runs], axis=1)

    if kernel.form == GAUSSIAN:
        return coarse, np.minimum(counts(1.0), _TAIL_LIMIT * counts(0.5))
    return coarse, counts(1.0)


def _of_height_one(select: Selection, estimator: Estimator, kernel: Kernel, widening: float) -> Term:
    """A sum of `kernel`, `widening` times as wide as the estimator's, with no edge correction."""
    width_m = widening * estimator.bandwidth_m
    plain = replace(
        estimator, kernel=kernel, bandwidth_m=width_m, outline=None, edge=None, scale=kernel.volume
    )
    return Term(partial(_levelled, select, widening, width_m), plain)


def _levelled(select: Selection, widening: float, width_m: float, batch: Batch) -> Batch:
    """Weighted by the square of their kernel's width, which its height is divided by."""
    batch = select(batch)
    widths_m = None if batch.bandwidths_m is None else widening * batch.bandwidths_m
    squares = (width_m if widths_m is None else widths_m) ** 2
    return replace(batch, weights=batch.weights * squares, bandwidths_m=widths_m)


def has_enough(counts: Floats, min_points: int) -> NDArray[np.bool_]:
    """False outside the boundary too, where the counts are NaN."""
    return counts >= min_points - 1e-6


def for_quotients(model: Model, estimator: Estimator) -> Estimator:
    """Without an edge correction that would divide both sums by the same number."""
    cancels = estimator.edge == "renormalize" and model.narrowest_m == model.widest_m
    return replace(estimator, outline=None) if cancels else estimator
