"""What is said of a raster: `grid --json` prints it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NotRequired, TypedDict, cast

from kdeheat.api.results.summaries import EstimateSummary, describe_estimate
from kdeheat.geo.choice import crs_text
from kdeheat.maps.raster_files import BandPeak, Written
from kdeheat.surface import Surface


class Place(TypedDict):
    lon: float
    lat: float


class BandSummary(TypedDict):
    name: str
    max: float | None
    peak: Place | None


class CellSummary(TypedDict):
    res: float
    res_unit: str | None
    width: int
    height: int
    bounds: list[float]
    unit: str | None
    max: float | None
    peak: Place | None
    weight_on_map: float | None
    bands: list[BandSummary]
    every: NotRequired[str]
    time_bandwidth_days: NotRequired[float | None]
    png_reduction: int | None
    dry_run: bool
    outputs: list[str]
    planned_outputs: NotRequired[list[str]]


class ContrastSummary(TypedDict, total=False):
    """Of a ratio or a mean. What does not apply is None."""

    values: str
    baseline: float
    subject: str
    against: str | None
    cases: int | None
    controls: int | None
    case_weight: float | None
    control_weight: float | None
    control_weight_column: str | None
    min_points: int | None
    test: str | None
    alpha: float | None
    permutations: int | None
    seed: int | None
    p_global: float | None
    finding: str | None


class RasterSummary(EstimateSummary, CellSummary, ContrastSummary):
    """Of the estimate's keys, a raster with no recipe has only crs, notes and warnings."""

    max_error: NotRequired[float]


@dataclass
class History:
    """What has happened to a raster since it was made."""

    warnings: list[str] = field(default_factory=list)
    weight_on_map: float | None = None
    """When its cells were computed."""
    written: Written | None = None
    """By the last write."""
    planned: list[Path] | None = None
    """By a dry run."""


def describe_raster(surface: Surface, history: History, peaks: Sequence[BandPeak]) -> RasterSummary:
    grid, written = surface.grid, history.written
    best = max(peaks, key=lambda band: -math.inf if band.max is None else band.max)
    unit = grid.crs.axis_info[0].unit_name if grid.crs else None
    cells: CellSummary = {
        "res": grid.res_x,
        "res_unit": {"metre": "m", "degree": "deg", "foot": "ft"}.get(unit or "", unit),
        "width": grid.width,
        "height": grid.height,
        "bounds": list(grid.bounds),
        "unit": surface.unit,
        "max": best.max,
        "peak": _place(best),
        "weight_on_map": history.weight_on_map,
        "bands": [{"name": b.name, "max": b.max, "peak": _place(b)} for b in peaks if b.name is not None],
        "png_reduction": written.png_reduction if written else None,
        "dry_run": history.planned is not None,
        "outputs": [str(path) for path in written.paths] if written else [],
    }
    if history.planned is not None:
        cells["planned_outputs"] = [str(path) for path in history.planned]
    if (recipe := surface.recipe) and recipe.every:
        cells["every"], cells["time_bandwidth_days"] = recipe.every, recipe.time_bandwidth_days
    notes = [*surface.report.notes, *(written.notes if written else ())]
    if surface.recipe is None or grid.crs is None:
        crs = crs_text(grid.crs) if grid.crs else None
        return cast(RasterSummary, {"crs": crs, "notes": notes, "warnings": surface.warnings, **cells})
    summary = RasterSummary(**describe_estimate(surface.recipe, surface.report, grid.crs), **cells)
    summary["notes"], summary["warnings"] = notes, surface.warnings
    summary["max_error"] = surface.recipe.max_error
    if contrast := surface.contrast:
        return cast(RasterSummary, {**summary, "values": surface.recipe.values, **vars(contrast)})
    return summary


def _place(band: BandPeak) -> Place | None:
    return None if band.peak is None else {"lon": band.peak[0], "lat": band.peak[1]}
