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
from kdeheat.points import Floats, Report
from kdeheat.raster import Recipe
from kdeheat.steps.load import Loaded, load
from kdeheat.steps.place import Space, place
from kdeheat.steps.settings import Settings
from kdeheat.steps.smoothing import need_whole, own_bandwidths, rule_sd

_FLAT_SD_M = 400_000  # a wider kernel spills onto parts of a flat map whose scale nobody checked
_CURVED_SD_M = 1_000_000  # a wider kernel loses about 1% of its weight to the Earth's curve


@dataclass(frozen=True)
class Model:
    loaded: Loaded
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
        return self.loaded.store.whole(partial(self.estimator.at, coords))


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
        loaded = load(points, settings.boundary, threads, client)
    with watched(progress, "Projecting"):
        space, loaded = place(loaded, crs, settings.method, has_extent=has_extent)
    with watched(progress, "Bandwidth"):
        bandwidth_m, rule, warnings = _bandwidth(settings, loaded, space)
        scale = SQUARE_METRES[settings.area_unit] if settings.area_unit else 1.0
        scale /= loaded.census.weight if settings.values == "probability" else 1.0
        outline = None if settings.edge == "none" else space.outline()
        estimator = Estimator(settings.kernel, bandwidth_m, space.curved, outline, settings.edge, scale)
        if settings.adaptive:
            from kdeheat.estimate.adaptive import adapted

            need_whole(loaded, "--adaptive")
            loaded = replace(loaded, store=loaded.store.rebuilt(partial(adapted, estimator)))
    varied = settings.adaptive or loaded.census.has_bandwidths
    narrowest, _, widest = own_bandwidths(loaded) if varied else [bandwidth_m] * 3
    warnings += _check_width(widest, settings, space)
    if settings.edge == "diggle":
        with watched(progress, "Edges"):
            loaded = replace(loaded, store=loaded.store.changed(estimator.reweighted))
    loaded = replace(loaded, report=loaded.report.telling(warnings=warnings))
    return Model(
        loaded, space, estimator, narrowest, widest, _recipe(settings, loaded, space, bandwidth_m, rule)
    )


def _bandwidth(settings: Settings, loaded: Loaded, space: Space) -> tuple[float, str, list[str]]:
    if loaded.census.has_bandwidths:
        if settings.bandwidth is not None or settings.adaptive:
            other = "--adaptive" if settings.adaptive else "--bandwidth"
            raise UsageError(f"--bandwidth-field and {other} contradict each other. Give only one.")
        return own_bandwidths(loaded)[1], "field", []
    if isinstance(settings.bandwidth, float):
        return settings.bandwidth, "given", []
    rule = settings.bandwidth or "arcgis"
    sd, warnings = rule_sd(rule, loaded, space.curved)
    return sd / settings.kernel.sd_2d, rule, warnings


def _check_width(bandwidth_m: float, settings: Settings, space: Space) -> list[str]:
    reach, sd = bandwidth_m * settings.kernel.reach, bandwidth_m * settings.kernel.sd_2d
    reaches = f"The kernel reaches {format_length(reach)}"
    if space.curved and reach > MAX_REACH_M:
        raise UsageError(
            f"{reaches}; on the globe the limit is {format_length(MAX_REACH_M)}. Give a smaller --bandwidth."
        )
    if space.curved and sd > _CURVED_SD_M:
        return [f"{reaches}, so far round the globe that the surface holds less than the total weight."]
    if not space.curved and sd > _FLAT_SD_M and settings.method == "auto":
        return [f"{reaches}, too far for a flat map to stay true. Consider --method geodesic."]
    return []


def _recipe(settings: Settings, loaded: Loaded, space: Space, bandwidth_m: float, rule: str) -> Recipe:
    census, report = loaded.census, loaded.report
    counted = report.weight_column or ("points" if census.is_unweighted else "weight")
    return Recipe(
        points=census.points,
        total_weight=census.weight,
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
        by=(report.category_column or "category") if census.names else None,
        input_datum=loaded.datum,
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
