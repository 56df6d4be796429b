"""The cells of a density, computed when they are asked for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from kdeheat.geo.areas import ground_areas_m2, map_area_m2
from kdeheat.grid import Grid
from kdeheat.machine.threads import Progress, watched
from kdeheat.pipeline.bands import BandRule
from kdeheat.pipeline.computed import ComputedCells
from kdeheat.pipeline.model import Model
from kdeheat.pipeline.strips import StripSums, Term, every_point
from kdeheat.points import Floats

Result = TypeVar("Result")


class DensityCells(ComputedCells):
    """With no `bands`, one of all the points."""

    def __init__(
        self, model: Model, grid: Grid, bands: Sequence[BandRule], progress: Progress | None
    ) -> None:
        super().__init__(StripSums(model, grid), len(bands) or 1, progress)
        self._whole = Term(every_point, self.sums.estimator)
        self._terms = [Term(band.select, self.sums.estimator) for band in bands]
        self._values, self._geodesic = model.recipe.values, model.space.geodesic

    def strip(self, band: int, rows: range, then: Callable[[Floats], Result]) -> Result:
        terms, span = self._terms[band : band + 1] or [self._whole], None
        if self._values == "relative" and (len(self.sums.runs) > 1 or self._terms):
            span = self._span
            terms += [self._whole] if span[0] and self._terms else []
        return self.sums.summed(rows, terms, partial(self._scaling(rows, span).finish, then))

    def _scaling(self, rows: range, span: tuple[float, float] | None) -> _Scaling:
        return _Scaling(self._values, self.sums.grid.rows(rows), self._geodesic, span)

    @cached_property
    def _span(self) -> tuple[float, float]:
        """The lowest and highest value of all bands together. It costs a pass of its own."""
        spans, runs = [], self.sums.runs
        for done, rows in enumerate(runs):
            with watched(self._progress, "Scaling", done, len(runs)):
                spans.append(self.sums.summed(rows, [self._whole], _span_of))
        return _span_of(np.array(spans))


@dataclass(frozen=True)
class _Scaling:
    """From the sums of a strip to its `values`."""

    values: str
    grid: Grid
    geodesic: bool
    span: tuple[float, float] | None

    def finish(self, then: Callable[[Floats], Result], layers: Floats) -> Result:
        if not layers.min() >= 0:  # the linear edge can overshoot
            layers = np.maximum(layers, 0.0)
        strip = layers[0]
        if self.values == "count":
            strip = strip * (ground_areas_m2(self.grid) if self.geodesic else map_area_m2(self.grid))
        elif self.values == "relative":
            strip = _relative(strip, layers[-1], self.span)
        return then(strip)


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
