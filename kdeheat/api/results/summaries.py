"""The keys that the summaries of several functions share. `--json` prints them."""

from __future__ import annotations

from typing import NotRequired, TypedDict

import pyproj

from kdeheat.geo.choice import crs_text
from kdeheat.points import Report
from kdeheat.surface import Recipe


class InputSummary(TypedDict):
    points: int
    skipped: dict[str, int]
    total_weight: float
    weight_column: str | None
    coordinate_columns: list[str]
    notes: list[str]
    warnings: list[str]
    crs: str
    method: str
    line_km: NotRequired[float]
    """For a density of lines. `points` is then their number."""
    area_km2: NotRequired[float]
    """For counts that are spread over polygons. `points` is then their number."""


class EstimateSummary(InputSummary):
    kernel: str
    bandwidth_m: float
    bandwidth_rule: str
    adaptive: bool
    edge: str | None
    barriers: str | None


class PeriodSummary(TypedDict, total=False):
    """If the bands are periods."""

    every: str
    time_bandwidth_days: float | None
    partial_periods: list[str]


def describe_periods(recipe: Recipe) -> PeriodSummary:
    if not recipe.every:
        return {}
    return {
        "every": recipe.every,
        "time_bandwidth_days": recipe.time_bandwidth_days,
        "partial_periods": list(recipe.partial_periods),
    }


def describe_input(
    points: int, total_weight: float, report: Report, crs: pyproj.CRS, method: str
) -> InputSummary:
    return {
        "points": points,
        "skipped": dict(report.skipped),
        "total_weight": total_weight,
        "weight_column": report.weight_column,
        "coordinate_columns": list(report.coordinate_columns),
        "notes": list(report.notes),
        "warnings": list(report.warnings),
        "crs": crs_text(crs),
        "method": method,
    }


def describe_estimate(recipe: Recipe, report: Report, crs: pyproj.CRS) -> EstimateSummary:
    described = describe_input(recipe.points, recipe.total_weight, report, crs, recipe.method)
    if recipe.line_km is not None:
        described["line_km"] = recipe.line_km
    if recipe.area_km2 is not None:
        described["area_km2"] = recipe.area_km2
    return {
        **described,
        "weight_column": recipe.weight_column,
        "kernel": recipe.kernel,
        "bandwidth_m": recipe.bandwidth_m,
        "bandwidth_rule": recipe.bandwidth_rule,
        "adaptive": recipe.adaptive,
        "edge": recipe.edge,
        "barriers": recipe.barriers,
    }
