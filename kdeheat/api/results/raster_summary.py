"""What is said of a raster: `grid --json` prints it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NotRequired, TypedDict, cast

from kdeheat.analysis.highest import BandPeak
from kdeheat.analysis.support import support_warnings
from kdeheat.api.results.summaries import EstimateSummary, PeriodSummary, describe_estimate, describe_periods
from kdeheat.geo.choice import crs_text
from kdeheat.geo.towns import place_in_words
from kdeheat.maps.raster_files import Written
from kdeheat.options.record import RecordSummary, RunRecord
from kdeheat.surface import Surface


class Place(TypedDict):
    lon: float
    lat: float


class BandSummary(TypedDict):
    name: str
    max: float | None
    peak: Place | None
    points: NotRequired[int]
    """Not known for a file from before version 0.3."""
    file: NotRequired[str]
    """Its PNG, if one was written."""


class SupportedPeak(Place):
    """The highest cell that has enough points near it."""

    value: float
    place: str
    band: str | None


class CellSummary(PeriodSummary):
    res: float
    res_unit: str | None
    width: int
    height: int
    bounds: list[float]
    unit: str | None
    max: float | None
    peak: Place | None
    peak_place: str | None
    """Such as "1 km from Helsinki, FI"."""
    weight_on_map: float | None
    bands: list[BandSummary]
    outside_frame: NotRequired[float]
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
    supported_peak: SupportedPeak | None
    """None if no cell has enough points near it. Left out if the raster does not know its support."""


class RasterSummary(EstimateSummary, CellSummary, ContrastSummary, RecordSummary):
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
    record: RunRecord = field(default_factory=RunRecord)


def describe_raster(surface: Surface, history: History, peaks: Sequence[BandPeak]) -> RasterSummary:
    grid = surface.grid
    written = history.written
    best = _highest(peaks)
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
        "peak_place": place_in_words(*best.peak) if best.peak else None,
        "weight_on_map": history.weight_on_map,
        "bands": _bands(surface, peaks, written),
        "png_reduction": written.png_reduction if written else None,
        "dry_run": history.planned is not None,
        "outputs": [str(path) for path in written.paths] if written else [],
    }
    if history.planned is not None:
        cells["planned_outputs"] = [str(path) for path in history.planned]
    if recipe := surface.recipe:
        cells = cast(CellSummary, {**cells, **describe_periods(recipe)})
    if recipe and recipe.outside_frame is not None:
        cells["outside_frame"] = recipe.outside_frame
    notes = [*surface.report.notes, *support_warnings(surface), *(written.notes if written else ())]
    if surface.recipe is None or grid.crs is None:
        crs = crs_text(grid.crs) if grid.crs else None
        known = {"crs": crs, "notes": notes, "warnings": surface.warnings}
        return cast(RasterSummary, {**known, **cells, **history.record.summary()})
    summary = RasterSummary(
        **describe_estimate(surface.recipe, surface.report, grid.crs), **cells, **history.record.summary()
    )
    summary["notes"] = notes
    summary["warnings"] = surface.warnings
    summary["max_error"] = surface.recipe.max_error
    if supported := [band.supported for band in peaks if band.supported]:
        summary["supported_peak"] = _supported_peak(_highest(supported))
    if contrast := surface.contrast:
        return cast(RasterSummary, {**summary, "values": surface.recipe.values, **vars(contrast)})
    return summary


def _highest(peaks: Sequence[BandPeak]) -> BandPeak:
    return max(peaks, key=lambda band: -math.inf if band.max is None else band.max)


def _bands(surface: Surface, peaks: Sequence[BandPeak], written: Written | None) -> list[BandSummary]:
    bands = [BandSummary(name=b.name, max=b.max, peak=_place(b)) for b in peaks if b.name is not None]
    for band, points in zip(bands, surface.recipe.band_points if surface.recipe else (), strict=False):
        band["points"] = points
    for band, png in zip(bands, written.pngs.values() if written else (), strict=False):
        band["file"] = str(png)
    return bands


def _supported_peak(band: BandPeak) -> SupportedPeak | None:
    if band.max is None or band.peak is None:
        return None
    lon, lat = band.peak
    return {"lon": lon, "lat": lat, "value": band.max, "place": place_in_words(lon, lat), "band": band.name}


def _place(band: BandPeak) -> Place | None:
    return None if band.peak is None else {"lon": band.peak[0], "lat": band.peak[1]}
