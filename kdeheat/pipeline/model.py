"""The estimate itself, before anyone asks for it on a grid, at sites or as new points."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pyproj

from kdeheat.errors import UsageError
from kdeheat.estimate.ellipsoid import MAX_REACH_M
from kdeheat.estimate.estimator import Estimator
from kdeheat.geo.choice import crs_text
from kdeheat.geo.units import SQUARE_METRES, format_length
from kdeheat.machine.threads import Progress, watched
from kdeheat.pipeline.load import Dataset, load
from kdeheat.pipeline.place import Space, place
from kdeheat.pipeline.settings import Settings
from kdeheat.pipeline.smoothing import need_whole, own_bandwidths, rule_sd
from kdeheat.points import Floats, Report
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
    points: Any,
    settings: Settings,
    crs: pyproj.CRS | None,
    threads: int | None,
    progress: Progress | None,
    client: Any = None,
    *,
    has_extent: bool = False,
) -> Model:
    """Read the points, place them, and settle their bandwidths and weights."""
    with watched(progress, "Reading"):
        dataset = load(points, settings.boundary, threads, client)
    with watched(progress, "Projecting"):
        space, dataset = place(dataset, crs, settings.method, has_extent=has_extent)
    with watched(progress, "Bandwidth"):
        bandwidth_m, rule, warnings = _bandwidth(settings, dataset, space)
        scale = SQUARE_METRES[settings.area_unit] if settings.area_unit else 1.0
        scale /= dataset.totals.weight if settings.values == "probability" else 1.0
        outline = None if settings.edge == "none" else space.outline()
        estimator = Estimator(settings.kernel, bandwidth_m, space.geodesic, outline, settings.edge, scale)
        if settings.adaptive:
            from kdeheat.estimate.bandwidth.adaptive import adapted

            need_whole(dataset, "--adaptive")
            dataset = replace(dataset, store=dataset.store.rebuilt(partial(adapted, estimator)))
    varied = settings.adaptive or dataset.totals.has_bandwidths
    narrowest, _, widest = own_bandwidths(dataset) if varied else [bandwidth_m] * 3
    warnings += _check_width(widest, settings, space)
    if settings.edge == "diggle":
        with watched(progress, "Edges"):
            dataset = replace(dataset, store=dataset.store.changed(estimator.reweighted))
    dataset = replace(dataset, report=dataset.report.extended(warnings=warnings))
    return Model(
        dataset, space, estimator, narrowest, widest, _recipe(settings, dataset, space, bandwidth_m, rule)
    )


def _bandwidth(settings: Settings, dataset: Dataset, space: Space) -> tuple[float, str, list[str]]:
    if dataset.totals.has_bandwidths:
        if settings.bandwidth is not None or settings.adaptive:
            other = "--adaptive" if settings.adaptive else "--bandwidth"
            raise UsageError(f"--bandwidth-field and {other} contradict each other. Give only one.")
        return own_bandwidths(dataset)[1], "field", []
    if isinstance(settings.bandwidth, float):
        return settings.bandwidth, "given", []
    rule = settings.bandwidth or "arcgis"
    sd, warnings = rule_sd(rule, dataset, space.geodesic)
    return sd / settings.kernel.sd_2d, rule, warnings


def _check_width(bandwidth_m: float, settings: Settings, space: Space) -> list[str]:
    reach, sd = bandwidth_m * settings.kernel.reach, bandwidth_m * settings.kernel.sd_2d
    reaches = f"The kernel reaches {format_length(reach)}"
    if space.geodesic and reach > MAX_REACH_M:
        raise UsageError(
            f"{reaches}; on the globe the limit is {format_length(MAX_REACH_M)}. Give a smaller --bandwidth."
        )
    if space.geodesic and sd > _GEODESIC_SD_M:
        return [f"{reaches}, so far round the globe that the surface holds less than the total weight."]
    if not space.geodesic and sd > _FLAT_SD_M and settings.method == "auto":
        return [f"{reaches}, too far for a flat map to stay true. Consider --method geodesic."]
    return []


def _recipe(settings: Settings, dataset: Dataset, space: Space, bandwidth_m: float, rule: str) -> Recipe:
    totals, report = dataset.totals, dataset.report
    counted = report.weight_column or ("points" if totals.is_unweighted else "weight")
    return Recipe(
        points=totals.points,
        total_weight=totals.weight,
        weight_column=report.weight_column,
        method=space.method,
        kernel=settings.kernel.name,
        bandwidth_m=bandwidth_m,
        bandwidth_rule=rule,
        adaptive=bool(settings.adaptive),
        edge=settings.edge,
        values=settings.values,
        area_unit=settings.area_unit,
        unit=settings.unit(counted),
        by=(report.category_column or "category") if totals.names else None,
        input_datum=dataset.datum,
    )


def describe(recipe: Recipe, report: Report, crs: pyproj.CRS) -> dict[str, Any]:
    """The keys that the summary of every command with an estimate has."""
    return {
        **describe_input(recipe.points, recipe.total_weight, report),
        "crs": crs_text(crs),
        "method": recipe.method,
        "kernel": recipe.kernel,
        "bandwidth_m": recipe.bandwidth_m,
        "bandwidth_rule": recipe.bandwidth_rule,
        "adaptive": recipe.adaptive,
        "edge": recipe.edge,
    }


def describe_input(points: int, total_weight: float, report: Report) -> dict[str, Any]:
    return {
        "points": points,
        "skipped": report.skipped,
        "total_weight": total_weight,
        "weight_column": report.weight_column,
        "coordinate_columns": list(report.coordinate_columns),
        "notes": list(report.notes),
        "warnings": list(report.warnings),
    }
