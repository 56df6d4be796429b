"""What is said of a density along streets: `network --json` prints it."""

from __future__ import annotations

from typing import NotRequired, TypedDict

from kdeheat.api.results.raster_summary import BandSummary, Place
from kdeheat.api.results.summaries import EstimateSummary, PeriodSummary, describe_estimate, describe_periods
from kdeheat.maps.streets.layer import band_fields
from kdeheat.options.record import RecordSummary, RunRecord
from kdeheat.pipeline.network.density import RankedStretch, StreetValues
from kdeheat.pipeline.network.plan import StreetPlan
from kdeheat.points import Floats, Report


class MendingSummary(TypedDict):
    joined_ends: int
    duplicate_streets: int
    zero_length_streets: int
    repeated_vertices: int
    unshared_crossings: int
    joined_crossings: int


class StretchSummary(TypedDict):
    rank: int
    street: str | None
    peak: float
    length_m: float
    weight: float
    peak_lon: float
    peak_lat: float


class StreetBandSummary(BandSummary):
    column: str


class StreetSummary(EstimateSummary, PeriodSummary, RecordSummary):
    """A dry run has no values: they are None, and there are no stretches."""

    junctions: str
    snap_m: float
    mean_snap_m: float
    weight_in_tunnels: float
    streets: int
    length_km: float
    parts: int
    mended: MendingSummary
    pieces: int
    piece_m: float
    unit: str
    """Of the density of all the points."""
    weight_on_streets: float | None
    max: float | None
    peak: Place | None
    bands: list[StreetBandSummary]
    band_unit: NotRequired[str]
    stretches: list[StretchSummary]
    dry_run: bool
    outputs: list[str]
    planned_outputs: NotRequired[list[str]]


def describe_streets(
    plan: StreetPlan, report: Report, record: RunRecord, outputs: list[str]
) -> StreetSummary:
    """With the values, if `plan` is StreetValues."""
    network = plan.pieces.network
    mending = network.mending
    summary: StreetSummary = {
        **describe_estimate(plan.recipe, report, plan.crs),
        **describe_periods(plan.recipe),
        "junctions": plan.smoothing.junctions,
        "snap_m": plan.smoothing.snap_m,
        "mean_snap_m": plan.snapping.mean_m,
        "weight_in_tunnels": plan.snapping.weight_in_tunnels,
        "streets": plan.streets.count,
        "length_km": float(network.lengths_m.sum()) / 1000,
        "parts": network.parts,
        "mended": {
            "joined_ends": mending.joined_ends,
            "duplicate_streets": mending.duplicate_streets,
            "zero_length_streets": mending.zero_length,
            "repeated_vertices": mending.repeated_vertices,
            "unshared_crossings": mending.unshared_crossings,
            "joined_crossings": mending.joined_crossings,
        },
        "pieces": int(plan.is_shown.sum()),
        "piece_m": plan.options.piece_m,
        "unit": plan.total_unit,
        "weight_on_streets": None,
        "max": None,
        "peak": None,
        "bands": [
            {"name": name, "max": None, "peak": None, "points": points, "column": column}
            for name, points, column in zip(
                plan.band_names, plan.recipe.band_points, band_fields(plan), strict=False
            )
        ],
        "stretches": [],
        "dry_run": not isinstance(plan, StreetValues),
        "outputs": outputs,
        **record.summary(),
    }
    if plan.band_names:
        summary["band_unit"] = plan.recipe.unit
    if isinstance(plan, StreetValues):
        _add_values(summary, plan)
    return summary


def _add_values(summary: StreetSummary, values: StreetValues) -> None:
    summary["weight_on_streets"] = float(values.total @ values.lengths_m()) / 1000
    summary["max"] = float(values.total.max())
    summary["peak"] = _peak(values, values.total)
    summary["stretches"] = [_stretch(rank, each) for rank, each in enumerate(values.ranking(values.total), 1)]
    for band, density in zip(summary["bands"], values.bands, strict=False):
        band["max"] = float(density.max())
        band["peak"] = _peak(values, density)


def _peak(values: StreetValues, density: Floats) -> Place | None:
    lon, lat = values.lonlat(int(density.argmax()))
    return {"lon": lon, "lat": lat} if density.any() else None


def _stretch(rank: int, ranked: RankedStretch) -> StretchSummary:
    return {
        "rank": rank,
        "street": ranked.street,
        "peak": ranked.stretch.peak,
        "length_m": ranked.stretch.length_m,
        "weight": ranked.stretch.weight,
        "peak_lon": ranked.lon,
        "peak_lat": ranked.lat,
    }
