"""A model on a grid, computed a strip of rows at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import tee
from typing import Any, TypeVar

import numpy as np

from kdeheat.estimate.batch import Batch, regrouped
from kdeheat.estimate.ellipsoid import earth_centred
from kdeheat.estimate.estimator import Estimator
from kdeheat.estimate.sums.direct import is_small
from kdeheat.estimate.targets import Targets
from kdeheat.geo.areas import ground_areas_m2, map_area_m2
from kdeheat.geo.globe import cell_lonlat, metres_per_unit
from kdeheat.geo.transform import LONLAT
from kdeheat.grid import STRIP_CELLS, Grid
from kdeheat.machine.threads import Progress, in_threads, watched
from kdeheat.pipeline.model import Model
from kdeheat.pipeline.place import Space
from kdeheat.points import Floats

Result = TypeVar("Result")

NO_CATEGORY = "(none)"


class CellSource:
    """A Raster's source: called with a band, it gives that band's strips."""

    def __init__(self, model: Model, grid: Grid, progress: Progress | None) -> None:
        totals, self._progress = model.dataset.totals, progress
        self._is_relative = model.recipe.values == "relative"
        self.categories: list[Any] = sorted(totals.names, key=_natural) or [None]
        side = 2 * model.reach_m / metres_per_unit(model.space.crs)
        cells_each = min(side / grid.res_x, grid.width) * min(side / grid.res_y, grid.height)
        small = not model.space.geodesic and is_small(totals.points, cells_each, model.estimator.kernel)
        estimator = replace(model.estimator, is_small=small)
        # A small job leaves a core free to compress one strip while the next is summed. The globe and a
        # boundary take more memory for each cell.
        parts = 4 if small else 2 if model.space.region or model.space.geodesic else 1
        self.runs = grid.strips(STRIP_CELLS // parts)
        self._painter = _Painter(estimator, model.space, grid, model.reach_m, model.recipe.values == "count")
        self.store, self._is_sorted = model.dataset.store, len(self.runs) <= 2

    @property
    def band_names(self) -> tuple[str, ...]:
        blank = NO_CATEGORY
        while blank in self.categories:
            blank = f"({blank})"
        return tuple(name or blank for name in self.categories if name is not None)

    def __call__(self, band: int) -> Iterator[Floats]:
        return self.strips(band, np.asarray)

    def strips(self, band: int, then: Callable[[Floats], Result]) -> Iterator[Result]:
        """What `then` makes of each strip, at the place where it was summed."""
        category, runs = self.categories[band], self.runs
        span = self._span if self._is_relative and (len(runs) > 1 or category is not None) else None
        for done, rows in enumerate(runs):
            finish = partial(_finished, self._is_relative, span, then)
            with_whole = bool(span and span[0] and category is not None)
            with watched(
                self._progress, "Computing", band * len(runs) + done, len(self.categories) * len(runs)
            ):
                strip = self._summed(rows, [category, None] if with_whole else [category], finish)
            yield strip
            del strip

    @cached_property
    def _span(self) -> tuple[float, float]:
        """The lowest and highest value of all categories together. It costs a pass of its own."""
        spans = []
        for done, rows in enumerate(self.runs):
            with watched(self._progress, "Scaling", done, len(self.runs)):
                spans.append(self._summed(rows, [None], _span_of))
        return _span_of(np.array(spans))

    def _summed(self, rows: range, categories: list[Any], then: Callable[[Floats], Result]) -> Result:
        if not self._is_sorted:  # so that each strip reads only the points near it
            self.store, self._is_sorted = self.store.changed(Batch.sorted), True
        return self.store.summed(partial(self._painter.paint, rows, categories), then)


@dataclass(frozen=True)
class _Painter:
    estimator: Estimator
    space: Space
    grid: Grid
    reach_m: float
    per_cell: bool

    def paint(
        self, rows: range, categories: list[Any], batches: Iterable[Batch], threads: int | None
    ) -> Floats:
        """These batches' part of a strip: a layer for each category, None being all."""
        grid = self.grid.rows(rows)
        targets, south, north = self._geodesic(grid, threads) if self.space.geodesic else self._flat(grid)
        layers = np.zeros((len(categories), grid.height, grid.width))
        near = (batch.between(south - self.reach_m, north + self.reach_m) for batch in batches)
        for layer, category, some in zip(layers, categories, tee(near, len(categories)), strict=True):
            for batch in regrouped(batch.category(category) for batch in some):
                self.estimator.add(layer, targets, batch, threads)
        if self.per_cell:
            layers *= ground_areas_m2(grid) if self.space.geodesic else map_area_m2(grid)
        if targets.inside is not None:
            np.copyto(layers, np.nan, where=~targets.inside)
        return layers

    def _flat(self, grid: Grid) -> tuple[Targets, float, float]:
        unit = metres_per_unit(self.space.crs)
        west, north, res_x, res_y = (
            length * unit for length in (grid.west, grid.north, grid.res_x, grid.res_y)
        )
        lattice = Grid(west, north, res_x, res_y, grid.width, grid.height, None)
        inside = self.space.region.covered_cells(grid) if self.space.region else None
        return replace(Targets.of_lattice(lattice), inside=inside), lattice.bounds[1], lattice.north

    def _geodesic(self, grid: Grid, threads: int | None) -> tuple[Targets, float, float]:
        lon, lat = cell_lonlat(grid, threads)

        def lonlat(rows: slice) -> tuple[Floats, Floats]:
            return lon if len(lon) == 1 else lon[rows], lat[rows]

        targets = Targets(grid.height, grid.width, lambda rows: earth_centred(*lonlat(rows)), geodesic=True)
        if region := self.space.region:
            masks = in_threads(lambda rows: region.contains(*lonlat(rows), LONLAT), targets.tasks(), threads)
            targets = replace(targets, inside=np.vstack(masks))
        south, north = earth_centred(0.0, np.nan_to_num(_span_of(lat, floor=-90.0)))[2]
        return targets, south, north


def _natural(name: str) -> tuple[Any, ...]:
    """Numbers in order of size, then text, then no category."""
    try:
        return 0, np.nan_to_num(float(name)), name
    except ValueError:
        return 1 if name else 2, name.casefold(), name


def _span_of(values: Floats, floor: float = 0.0) -> tuple[float, float]:
    low, high = (np.maximum(extreme.reduce(values, None), floor) for extreme in (np.fmin, np.fmax))
    return float(low), float(high)


def _finished(
    is_relative: bool, span: tuple[float, float] | None, then: Callable[[Floats], Result], layers: Floats
) -> Result:
    """Relative values are scaled by the whole, and a category takes its share, so that bands add up."""
    if not layers.min() >= 0:  # the linear edge can overshoot
        layers = np.maximum(layers, 0.0)
    strip, whole = layers[0], layers[-1]
    if is_relative:
        low, high = span or _span_of(whole)
        if high == low:  # a level surface is everywhere at its top
            low = 0.0
        if low:
            strip = strip / whole * (whole - low)
        if high:
            strip = strip / (high - low)
    return then(strip)
