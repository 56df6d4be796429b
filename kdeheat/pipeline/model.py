"""The estimate itself, before anyone asks for it on a grid, at sites or as new points."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import pyproj

from kdeheat.errors import UsageError
from kdeheat.estimate.ellipsoid import MAX_REACH_M
from kdeheat.estimate.estimator import Estimator
from kdeheat.geo.units import SQUARE_METRES, format_length
from kdeheat.machine.threads import watched
from kdeheat.pipeline.advice import bandwidth_warnings
from kdeheat.pipeline.load import Dataset, load
from kdeheat.pipeline.place import Space, place
from kdeheat.pipeline.settings import Run, Smoothing, Units
from kdeheat.pipeline.smoothing import chosen_bandwidth, need_whole, own_bandwidths
from kdeheat.points import Floats
from kdeheat.readers.source import PointSource
from kdeheat.surface import Recipe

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

    @property
    def reach_m(self) -> float:
        return self.estimator.kernel.reach * self.widest_m

    def at(self, coords: tuple[Floats, ...]) -> Floats:
        """The estimate at scattered places in its space."""
        return self.dataset.store.whole(partial(self.estimator.at, coords))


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
        dataset = load(source, smoothing.boundary, run)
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
    if smoothing.edge == "diggle":
        with watched(run.progress, "Edges"):
            dataset = replace(dataset, store=dataset.store.changed(estimator.reweighted))
    dataset = replace(dataset, report=dataset.report.extended(warnings=warnings))
    return Model(
        dataset,
        space,
        estimator,
        narrowest,
        widest,
        _recipe(smoothing, units, dataset, space, bandwidth_m, rule),
    )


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
    totals, report = dataset.totals, dataset.report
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
        by=dataset.by,
        input_datum=dataset.datum,
        where=report.where,
        skipped=sum(report.skipped.values()),
    )
