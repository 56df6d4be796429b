"""The estimate itself, before anyone asks for it on a grid, at sites or as new points."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyproj

from kdeheat.errors import UsageError
from kdeheat.estimate.ellipsoid import MAX_REACH_M
from kdeheat.estimate.estimator import Estimator
from kdeheat.geo.globe import metres_per_unit
from kdeheat.geo.units import SQUARE_METRES, format_length
from kdeheat.grid import Grid
from kdeheat.machine.threads import thread_count, watched
from kdeheat.pipeline.advice import bandwidth_warnings
from kdeheat.pipeline.load import Dataset, load
from kdeheat.pipeline.place import Space, place
from kdeheat.pipeline.settings import Run, Smoothing, Units
from kdeheat.pipeline.smoothing import chosen_bandwidth, need_whole, own_bandwidths
from kdeheat.points import Floats
from kdeheat.readers.source import PointSource
from kdeheat.surface import Recipe

if TYPE_CHECKING:
    import shapely

    from kdeheat.pipeline.walls.work import BarrierWork

_FLAT_SD_M = 400_000  # a wider kernel spills onto parts of a flat map whose scale nobody checked
_GEODESIC_SD_M = 1_000_000  # a wider kernel loses about 1% of its weight to the Earth's curve


@dataclass(frozen=True)
class Model:
    dataset: Dataset
    """The points, placed in `space`, with their final weights and bandwidths."""
    space: Space
    estimator: Estimator
    narrowest_m: float
    widest_m: float
    recipe: Recipe
    barrier_work: BarrierWork | None = None

    @property
    def reach_m(self) -> float:
        return self.estimator.kernel.reach * self.widest_m

    def at(self, coords: tuple[Floats, ...]) -> Floats:
        """The estimate at scattered places in its space. NaN inside a barrier."""
        values = self.dataset.store.whole(partial(self.estimator.at, coords))
        if barriers := self.dataset.barriers:
            values[barriers.covers(*self.space.xy(coords, self.space.crs), self.space.crs)] = np.nan
        return values

    def barriers_on(self, grid: Grid) -> shapely.Geometry | None:
        """The barriers as they are drawn on a map of this grid."""
        if self.dataset.barriers is None:
            return None
        shapes = self.dataset.barriers.on_map(grid.bounds, self.space.crs).geometry
        return None if shapes.is_empty else shapes.simplify(min(grid.res_x, grid.res_y) / 4)

    def check_work(self, grid: Grid, passes: float, remedy: str = "") -> None:
        """Refuse to sum the points so many times on this grid, if going around barriers would take hours."""
        if self.barrier_work:
            cell_m = (grid.res_x * grid.res_y) ** 0.5 * metres_per_unit(self.space.crs)
            self.barrier_work.check(cell_m, grid.cells, passes, remedy)


def fit(
    source: PointSource,
    smoothing: Smoothing,
    units: Units,
    crs: pyproj.CRS | None,
    run: Run,
    *,
    has_extent: bool = False,
) -> Model:
    """Read the points, place them, and settle their bandwidths and weights."""
    with watched(run.progress, "Reading"):
        dataset = load(source, smoothing.boundary, run, smoothing.barriers)
    return fit_loaded(dataset, smoothing, units, crs, run, has_extent=has_extent)


def fit_loaded(
    dataset: Dataset,
    smoothing: Smoothing,
    units: Units,
    crs: pyproj.CRS | None,
    run: Run,
    *,
    has_extent: bool = False,
) -> Model:
    """`fit`, for points that have been read."""
    with watched(run.progress, "Projecting"):
        space, dataset = place(dataset, crs, smoothing.method, has_extent=has_extent)
    return fit_placed(dataset, space, smoothing, units, run)


def fit_placed(dataset: Dataset, space: Space, smoothing: Smoothing, units: Units, run: Run) -> Model:
    """`fit`, for points that are in their `space`."""
    assert dataset.barriers or not smoothing.barriers, "the points were loaded without the barriers"
    with watched(run.progress, "Bandwidth"):
        bandwidth_m, rule, warnings = chosen_bandwidth(smoothing, dataset, space.geodesic)
        scale = SQUARE_METRES[units.area_unit] if units.area_unit else 1.0
        scale /= dataset.totals.weight if units.values == "probability" else 1.0
        outline = None if smoothing.edge == "none" else space.outline()
        estimator = Estimator(smoothing.kernel, bandwidth_m, space.geodesic, outline, smoothing.edge, scale)
        if smoothing.adaptive:
            from kdeheat.estimate.bandwidth.adaptive import adapted

            need_whole(dataset, "--adaptive")
            dataset = replace(dataset, store=dataset.store.rebuilt(partial(adapted, estimator)))
    varied = bool(smoothing.adaptive) or dataset.totals.has_bandwidths
    estimator = replace(estimator, has_own_bandwidths=varied)
    narrowest, _, widest = own_bandwidths(dataset) if varied else [bandwidth_m] * 3
    warnings += _check_width(widest, smoothing, space)
    warnings += bandwidth_warnings(dataset, space, smoothing.kernel, bandwidth_m, rule)
    dataset = replace(dataset, report=dataset.report.extended(warnings=warnings))
    recipe = _recipe(smoothing, units, dataset, space, bandwidth_m, rule)
    model = Model(dataset, space, estimator, narrowest, widest, recipe)
    if dataset.barriers:
        with watched(run.progress, "Barriers"):
            return _around_barriers(model, run)
    if smoothing.edge == "diggle":
        with watched(run.progress, "Edges"):
            return replace(model, dataset=replace(dataset, store=dataset.store.changed(estimator.reweighted)))
    return model


def _around_barriers(model: Model, run: Run) -> Model:
    """With its walls, and the weights that they call for."""
    from kdeheat.pipeline.walls.building import build_walls, enclosed_warnings, unreached_warning
    from kdeheat.pipeline.walls.work import BarrierWork

    walls, dataset = build_walls(model.dataset, model.space, model.reach_m)
    estimator = replace(model.estimator, walls=walls)
    work = BarrierWork.of(dataset.store, estimator, run) if walls else None
    warnings = [] if work else [unreached_warning(dataset)]
    if walls and work:
        work.check()
        estimator = replace(estimator, walls=replace(walls, triangles_per_wall=work.triangles / work.walls))
    store = dataset.store
    if estimator.edge == "diggle":
        # A city's points may all be in one batch, so that has to be shared between the threads too.
        threads = 1 if run.client else math.ceil(thread_count(run.threads) / len(store.map(len)))
        store = store.changed(partial(estimator.reweighted, threads=threads))
        warnings += enclosed_warnings(dataset.store, store, estimator) if work else []
    notes = []
    if work and (model.recipe.adaptive or model.recipe.bandwidth_rule.startswith("cv")):
        notes.append("The bandwidth was chosen by distances in straight lines, across the barriers.")
    dataset = replace(dataset, store=store, report=dataset.report.extended(notes=notes, warnings=warnings))
    return replace(model, dataset=dataset, estimator=estimator, barrier_work=work)


def _check_width(bandwidth_m: float, smoothing: Smoothing, space: Space) -> list[str]:
    reach = bandwidth_m * smoothing.kernel.reach
    sd = bandwidth_m * smoothing.kernel.sd_2d
    reaches = f"The kernel reaches {format_length(reach)}"
    if space.geodesic and reach > MAX_REACH_M:
        raise UsageError(
            f"{reaches}; on the globe the limit is {format_length(MAX_REACH_M)}. Give a smaller --bandwidth."
        )
    if space.geodesic and sd > _GEODESIC_SD_M:
        return [f"{reaches}, so far around the globe that the map holds less than the total weight."]
    if not space.geodesic and sd > _FLAT_SD_M and smoothing.method == "auto":
        return [f"{reaches}, too far for a flat map to stay true. Consider --method geodesic."]
    return []


def _recipe(
    smoothing: Smoothing, units: Units, dataset: Dataset, space: Space, bandwidth_m: float, rule: str
) -> Recipe:
    totals = dataset.totals
    report = dataset.report
    return Recipe(
        points=totals.points,
        total_weight=totals.weight,
        weight_column=report.weight_column,
        method=space.method,
        kernel=smoothing.kernel.name,
        bandwidth_m=bandwidth_m,
        bandwidth_rule=rule,
        adaptive=bool(smoothing.adaptive),
        edge=smoothing.edge,
        values=units.values,
        area_unit=units.area_unit,
        unit=units.unit(dataset.counted),
        input_datum=dataset.datum,
        where=report.where,
        skipped=sum(report.skipped.values()),
        barriers=dataset.barriers.name if dataset.barriers else None,
        only_barriers=dataset.region is None if dataset.barriers else None,
    )
