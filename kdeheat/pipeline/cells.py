"""The cells of a density, computed when they are asked for."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from kdeheat.geo.areas import cell_areas_m2
from kdeheat.geo.choice import crs_label
from kdeheat.geo.globe import metres_per_unit
from kdeheat.grid import Grid
from kdeheat.machine.threads import watched
from kdeheat.pipeline.computed import ComputedCells
from kdeheat.pipeline.model import Model
from kdeheat.pipeline.settings import Run
from kdeheat.pipeline.store import Result
from kdeheat.pipeline.strips import Selection, StripSums, Term, every_point
from kdeheat.pipeline.tolerance import plan_merging
from kdeheat.points import Floats


class DensityCells(ComputedCells):
    """Each of the `bands` picks its points from those of the model."""

    def __init__(
        self,
        model: Model,
        grid: Grid,
        bands: Sequence[Selection],
        run: Run,
        *,
        tolerance: float | None = None,
        is_cropped: bool = False,
    ) -> None:
        """`is_cropped` if the user chose the extent, and so expects weight to lie beyond it."""
        super().__init__(StripSums(model, grid), len(bands), run.progress)
        if model.barrier_work and model.recipe.time_bandwidth_days:  # each point is then in many bands
            summed = model.dataset.store.total(lambda batch: float(sum(len(each(batch)) for each in bands)))
            model.check_work(grid, summed / model.dataset.totals.points)
        self.merging = plan_merging(model, self.sums, bands, tolerance, run)
        if not self.merging.mergers:
            self.sums.narrow_for_crowds(model.dataset.totals.points // self._band_count)
        self._model = model
        self._bands = bands
        self._is_cropped = is_cropped
        self._whole = Term(every_point, self.sums.estimator)
        self._strip_sums: dict[tuple[int, int], float] = {}

    def strip(self, band: int, rows: range, consume: Callable[[Floats], Result]) -> Result:
        terms = [Term(self._bands[band], self.sums.estimator, self.merging.mergers.get((band, rows)))]
        values = self._model.recipe.values
        span = None
        has_others = len(self._bands) > 1
        if values == "relative" and (len(self.sums.runs) > 1 or has_others):
            span = self._span
            if span[0] and has_others:  # the lowest value is taken off each band by its share of the whole
                terms.append(self._whole)
        scaling = _Scaling(values, self.sums.grid.rows(rows), self._model.space.geodesic, span)
        finish = partial(scaling.finish, consume)
        result, self._strip_sums[band, rows.start] = self.sums.summed(rows, terms, finish)
        return result

    @property
    def weight_on_map(self) -> float | None:
        """None until every cell has been computed, and for rates per day."""
        is_known = len(self._strip_sums) == self._band_count * len(self.sums.runs)
        if not is_known or self._model.recipe.time_bandwidth_days:
            return None
        return math.fsum(self._strip_sums.values()) / self.sums.estimator.scale

    @property
    def warnings(self) -> list[str]:
        model = self._model
        grid = self.sums.grid
        weight = self.weight_on_map
        if weight is None or self._is_cropped or model.recipe.edge == "none":
            return []
        # Cells only sample a kernel, and most edge corrections keep the weight only roughly.
        coarseness = (max(grid.res_x, grid.res_y) * metres_per_unit(model.space.crs) / model.narrowest_m) ** 2
        slack = 0.005 + coarseness * (1 if model.recipe.kernel == "uniform" else 0.3)
        slack += 0.25 if model.recipe.edge else 0
        if (share := weight / model.recipe.total_weight) >= 1 - slack:
            return []
        on_map = f"Only {share:.1%} of the weight is on the map."
        if model.recipe.edge and not model.space.geodesic:  # a flat map holds all the boundary
            return [f"{on_map} The rest may lie in ground too narrow to have a cell. Give a smaller --res."]
        return [
            f"{on_map} The rest lies where {crs_label(model.space.crs)} has no cells. "
            "Choose another --dst-crs, or a smaller --bandwidth."
        ]

    @cached_property
    def _span(self) -> tuple[float, float]:
        """The lowest and highest value of all bands together. It costs a pass of its own."""
        spans = []
        for done, rows in enumerate(self.sums.runs):
            with watched(self._progress, "Scaling", done, len(self.sums.runs)):
                spans.append(self.sums.summed(rows, [self._whole], _span_of))
        return _span_of(np.array(spans))


@dataclass(frozen=True)
class _Scaling:
    """From the sums of a strip to its `values`."""

    values: str
    grid: Grid
    geodesic: bool
    span: tuple[float, float] | None

    def finish(self, consume: Callable[[Floats], Result], layers: Floats) -> tuple[Result, float]:
        """What `consume` makes of the values, and the sum of each cell's density times its m²."""
        if not layers.min() >= 0:  # the linear edge and merged points can overshoot
            layers = np.maximum(layers, 0.0)
        strip = layers[0]
        areas_m2 = cell_areas_m2(self.grid, self.geodesic)
        total = _total(strip, areas_m2)
        if self.values == "count":
            strip = strip * areas_m2
        elif self.values == "relative":
            strip = _relative(strip, layers[-1], self.span)
        return consume(strip), total


def _total(strip: Floats, areas_m2: Floats | float) -> float:
    if isinstance(areas_m2, float) and not math.isnan(total := float(strip.sum())):  # the quick, usual case
        return total * areas_m2
    return float(np.nansum(strip * areas_m2))


def _relative(strip: Floats, whole: Floats, span: tuple[float, float] | None) -> Floats:
    """The whole is scaled from 0 to 1, and a band takes its share, so that the bands add up."""
    low, high = span or _span_of(whole)
    if high == low:  # a level surface is everywhere at its top
        low = 0.0
    if low:
        strip = strip / whole * (whole - low)
    return strip / (high - low) if high else strip


def _span_of(values: Floats) -> tuple[float, float]:
    low, high = (np.maximum(extreme.reduce(values, None), 0.0) for extreme in (np.fmin, np.fmax))
    return float(low), float(high)
