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


def radius(kernel: Kernel) -> float:
    """In bandwidths. For a Gaussian, that of the quartic which smooths as much: √8."""
    return 1 / QUARTIC.sd_2d if kernel.form == GAUSSIAN else 1.0


def within_radius(model: Model) -> Model:
    """For laying out a grid, which need not go beyond the radius."""
    kernel = model.estimator.kernel
    return replace(model, estimator=replace(model.estimator, kernel=replace(kernel, reach=radius(kernel))))


def counting(select: Selection, estimator: Estimator, *, by_weight: bool = False) -> Term:
    """The term that counts the points within the radius of each cell."""
    return _of_height_one(select, estimator, _DISC, radius(estimator.kernel), by_weight)


def kernel_counting(select: Selection, estimator: Estimator, *, by_weight: bool = False) -> Term:
    """The term that counts each point by its kernel's height at the cell, over the kernel's top."""
    return _of_height_one(select, estimator, estimator.kernel, 1.0, by_weight)


def _of_height_one(
    select: Selection, estimator: Estimator, kernel: Kernel, widening: float, by_weight: bool
) -> Term:
    """A sum of `kernel`, `widening` times as wide as the estimator's, with no edge correction."""
    width_m = widening * estimator.bandwidth_m
    plain = Estimator(kernel, width_m, estimator.geodesic, scale=kernel.volume, is_small=estimator.is_small)
    return Term(partial(_levelled, select, widening, width_m, by_weight), plain)


def _levelled(select: Selection, widening: float, width_m: float, by_weight: bool, batch: Batch) -> Batch:
    """Weighted by the square of their kernel's width, which its height is divided by."""
    batch = select(batch)
    widths_m = None if batch.bandwidths_m is None else widening * batch.bandwidths_m
    heights = batch.weights if by_weight else np.ones(len(batch))
    squares = (width_m if widths_m is None else widths_m) ** 2
    return replace(batch, weights=heights * squares, bandwidths_m=widths_m)


def sampled(model: Model, grid: Grid, terms: Sequence[Term], bands: int = 1) -> tuple[Grid, Floats]:
    """The coarse grid that the support of a raster on `grid` is kept on, and the sum of each term there."""
    sd = model.narrowest_m * model.estimator.kernel.sd_2d / metres_per_unit(model.space.crs)
    coarse = support_grid(grid, sd, bands)
    # Samples beyond the boundary are needed too, to interpolate the cells just inside it.
    unbounded = replace(model, space=replace(model.space, region=None))
    sums = StripSums(unbounded, coarse, layers=len(terms))
    return coarse, np.concatenate([sums.summed(rows, terms, np.asarray) for rows in sums.runs], axis=1)


def has_enough(counts: Floats, min_points: int) -> NDArray[np.bool_]:
    """False outside the boundary too, where the counts are NaN."""
    return counts >= min_points - 1e-6


def for_quotients(model: Model, estimator: Estimator) -> Estimator:
    """Without an edge correction that would divide both sums by the same number."""
    cancels = estimator.edge == "renormalize" and model.narrowest_m == model.widest_m
    return replace(estimator, outline=None) if cancels else estimator
