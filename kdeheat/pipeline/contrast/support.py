"""How many points a cell rests on. A quotient of a few is noise, and is left out."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.batch import Batch
from kdeheat.estimate.estimator import Estimator
from kdeheat.estimate.kernels import GAUSSIAN, KERNELS, QUARTIC, Kernel
from kdeheat.pipeline.model import Model
from kdeheat.pipeline.strips import Selection, Term
from kdeheat.points import Floats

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
    factor = radius(estimator.kernel)
    radius_m = factor * estimator.bandwidth_m
    discs = Estimator(_DISC, radius_m, estimator.geodesic, scale=_DISC.volume, is_small=estimator.is_small)
    return Term(partial(_as_discs, select, factor, radius_m, by_weight), discs)


def _as_discs(select: Selection, factor: float, radius_m: float, by_weight: bool, batch: Batch) -> Batch:
    """Weighted by the square of their radius, so that each is 1 high."""
    batch = select(batch)
    radii = None if batch.bandwidths_m is None else factor * batch.bandwidths_m
    heights = batch.weights if by_weight else np.ones(len(batch))
    return replace(batch, weights=heights * (radius_m if radii is None else radii) ** 2, bandwidths_m=radii)


def has_enough(counts: Floats, min_points: int) -> NDArray[np.bool_]:
    """False outside the boundary too, where the counts are NaN."""
    return counts >= min_points - 1e-6


def for_quotients(model: Model, estimator: Estimator) -> Estimator:
    """Without an edge correction that would divide both sums by the same number."""
    cancels = estimator.edge == "renormalize" and model.narrowest_m == model.widest_m
    return replace(estimator, outline=None) if cancels else estimator
