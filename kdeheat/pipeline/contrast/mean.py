"""The local mean of the points' values: Σ w v K / Σ w K."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from kdeheat.errors import InputError, UsageError
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.estimator import Estimator
from kdeheat.estimate.kernels import Kernel
from kdeheat.estimate.periods import DAY_MS
from kdeheat.geo.extent import GridRequest
from kdeheat.grid import Grid
from kdeheat.machine.threads import Progress, watched
from kdeheat.pipeline.bands.bands import Bands
from kdeheat.pipeline.bands.plan import with_bands
from kdeheat.pipeline.bands.settings import Banding
from kdeheat.pipeline.computed import ComputedCells
from kdeheat.pipeline.contrast.support import (
    counting,
    each_once,
    for_quotients,
    has_enough,
    kernel_counts,
    radius,
    within_radius,
)
from kdeheat.pipeline.layout import lay_out
from kdeheat.pipeline.model import Model, fit
from kdeheat.pipeline.settings import Run, Smoothing, Units
from kdeheat.pipeline.store import Result
from kdeheat.pipeline.strips import Selection, StripSums, Term
from kdeheat.points import Floats
from kdeheat.readers.source import PointSource
from kdeheat.support import Support
from kdeheat.surface import Contrast, Surface

_LARGEST_VALUE = 1e100


def plan_mean(
    source: PointSource,
    smoothing: Smoothing,
    banding: Banding,
    min_points: int,
    request: GridRequest,
    run: Run,
    *,
    dry_run: bool = False,
) -> Surface:
    """With everything settled, and no cell computed yet."""
    model = fit(source, smoothing, Units(), request.crs, run, has_extent=request.has_extent)
    model, bands = with_bands(model, banding)
    dataset = model.dataset
    lows, highs, sums = np.transpose(dataset.store.map(partial(_figures, model.estimator)))
    quotient = _Quotient(float(lows.min()), float(highs.max()), min_points)
    grid, warnings = lay_out(within_radius(model), request, len(bands))

    column = dataset.report.value_column or "value"
    overall = float(np.clip(sums.sum() / dataset.totals.weight, quotient.low, quotient.high))
    contrast = Contrast(overall, column, min_points=min_points)
    recipe = replace(model.recipe, values="mean", area_unit=None, unit=f"mean {column}", contrast=contrast)
    report = replace(
        dataset.report.extended(warnings=warnings), paths=(*dataset.report.paths, *request.paths)
    )
    cells = MeanCells(model, grid, bands, quotient, run.progress)
    support = None if dry_run else cells.support()
    return Surface(
        grid, cells, recipe, bands.names, report, support=support, barriers=model.barriers_on(grid)
    )


def _figures(estimator: Estimator, batch: Batch) -> tuple[float, float, float]:
    """The lowest and the highest value, and their sum by the weights that the user gave."""
    if (values := batch.values) is None:
        raise UsageError("There is nothing to average. Name a column, or give the Points values.")
    if np.abs(values).max() > _LARGEST_VALUE:
        raise InputError(f"Values reach {np.abs(values).max():g}, which cannot be worked with. Rescale them.")
    return float(values.min()), float(values.max()), float(estimator.as_given(batch).weights @ values)


@dataclass(frozen=True)
class _Quotient:
    low: float
    high: float
    """Of the points' values."""
    min_points: int

    @property
    def origin(self) -> float:
        """Values are summed as distances above and below this, since the sums take no negative weight."""
        return min(max(0.0, self.low), self.high)

    def finish(self, consume: Callable[[Floats], Result], layers: Floats) -> Result:
        above, below, weights, counts = layers
        means = np.full(weights.shape, np.nan)
        np.divide(
            above - below, weights, out=means, where=has_enough(counts, self.min_points) & (weights > 0)
        )
        means += self.origin
        means.clip(self.low, self.high, out=means)  # at a kernel's rim, rounding could pass them
        return consume(means)


class MeanCells(ComputedCells):
    def __init__(
        self, model: Model, grid: Grid, bands: Bands, quotient: _Quotient, progress: Progress | None
    ) -> None:
        super().__init__(StripSums(model, grid, layers=4), len(bands), progress)
        self._estimator = for_quotients(model, self.sums.estimator)
        self._model = model
        self._quotient = quotient
        self._selections = bands.selections
        nearness = partial(_near_in_time, model.estimator.kernel, bands.time_bandwidth_ms)
        self._counted = [partial(nearness, select) for select in bands.selections]

    def support(self) -> Support:
        with watched(self._progress, "Support"):
            return Support.of(*kernel_counts(self._model, self.sums.grid, self._counted, len(self._counted)))

    def strip(self, band: int, rows: range, consume: Callable[[Floats], Result]) -> Result:
        select = self._selections[band]
        estimator = self._estimator
        terms = [
            Term(partial(_beyond, select, self._quotient.origin, 1), estimator),
            Term(partial(_beyond, select, self._quotient.origin, -1), estimator),
            Term(select, estimator),
            counting(partial(each_once, self._counted[band]), estimator),
        ]
        return self.sums.summed(rows, terms, partial(self._quotient.finish, consume))


def _near_in_time(kernel: Kernel, bandwidth_ms: float | None, select: Selection, batch: Batch) -> Batch:
    """A band's points, each of weight 1.

    With smoothing over time, they are those within its radius, and weigh their kernel's height over its top.
    """
    batch = select(replace(batch, weights=np.ones(len(batch))))
    if bandwidth_ms is None:
        return batch
    heights = np.minimum(batch.weights * (kernel.area * bandwidth_ms / DAY_MS), 1.0)
    return replace(batch, weights=heights)[heights > kernel(np.square([radius(kernel)]))]


def _beyond(select: Selection, origin: float, sign: int, batch: Batch) -> Batch:
    """The points on one side of `origin`, each weighted by how far."""
    batch = select(batch)
    assert batch.values is not None
    weights = batch.weights * (sign * (batch.values - origin))
    return replace(batch, weights=weights)[weights > 0]
