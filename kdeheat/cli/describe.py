"""The lines of the summary for people that the commands with an estimate share."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import pyproj

from kdeheat.cli.console import Line, listed, wrote
from kdeheat.geo.choice import crs_label
from kdeheat.geo.units import format_duration, format_length, format_number

if TYPE_CHECKING:
    from kdeheat.api.results.raster_summary import RasterSummary
    from kdeheat.api.results.summaries import EstimateSummary, InputSummary

Lines = Iterator[Line]


def input_lines(summary: InputSummary) -> Lines:
    skipped = ", ".join(f"{count:,} {reason}" for reason, count in summary["skipped"].items())
    noun, used = "point", f"{summary['points']:,} used"
    if "line_km" in summary:
        noun, used = "km", f"{used}, {format_length(summary['line_km'] * 1000)} in all"
    label = "Lines" if "line_km" in summary else "Points"
    yield label, f"{used}, " + (f"skipped: {skipped}" if skipped else "none skipped")
    if summary["coordinate_columns"]:
        yield "Columns", ", ".join(summary["coordinate_columns"])
    weight = f"{summary['weight_column']}{' × km' * ('line_km' in summary)}"
    total = f"{weight}, total {format_number(summary['total_weight'], 6)}"
    yield "Weight", total if summary["weight_column"] else f"none: each {noun} counts once"
    for note in summary["notes"]:
        yield "Note", note
    yield "CRS", f"{crs_label(pyproj.CRS(summary['crs']))}; {summary['method']} distances"


def estimate_lines(summary: EstimateSummary) -> Lines:
    yield from input_lines(summary)
    rule = summary["bandwidth_rule"]
    origin = {"given": "as given", "field": "the typical value of the field"}.get(rule, f"{rule} rule")
    kind = "standard deviation" if summary["kernel"] == "gaussian" else "radius"
    adapted = ", adapted to each point" if summary["adaptive"] else ""
    yield (
        "Bandwidth",
        f"{format_length(summary['bandwidth_m'])} ({origin}), {summary['kernel']} {kind}{adapted}",
    )
    yield "Edge", summary["edge"]


def _size(points: int | None, weight: float | None, column: str | None) -> str:
    total = format_number(weight or 0, 6)
    if points is None:
        return f"counts that total {total}"
    return f"{points:,}, weighted by {column}, total {total}" if column else f"{points:,}"


def _contrast_lines(summary: RasterSummary) -> Lines:
    if summary["against"]:
        cases = _size(summary["cases"], summary["case_weight"], summary["weight_column"])
        controls = _size(summary["controls"], summary["control_weight"], summary["control_weight_column"])
        yield "Cases", f"{summary['subject']}: {cases}"
        yield "Controls", f"{summary['against']}: {controls}"
    if summary["values"] not in ("log-risk", "difference"):
        yield "Overall", format_number(summary["baseline"])


def raster_lines(summary: RasterSummary) -> Lines:
    # Each set of a ratio has weights of its own.
    yield from (line for line in estimate_lines(summary) if line[0] != "Weight" or not summary.get("against"))
    cell = f"{format_number(summary['res'])} {summary['res_unit']}"
    yield "Grid", f"{summary['width']:,} x {summary['height']:,} cells of {cell}"
    names = [band["name"] for band in summary["bands"]]
    if "every" in summary:
        days = summary["time_bandwidth_days"]
        smoothed = f", with a time bandwidth of {format_duration(days)}" if days else ""
        yield (
            "Bands",
            f"{len(names):,}, one for each {summary['every']} from {names[0]} to {names[-1]}{smoothed}",
        )
    else:
        yield "Bands", ", ".join(names)
    if (weight := summary["weight_on_map"]) is not None and weight < 0.995 * summary["total_weight"]:
        yield "On the map", f"{weight / summary['total_weight']:.1%} of the weight"
    yield "Unit", summary["unit"]
    if "baseline" in summary:
        yield from _contrast_lines(summary)
    if peak := summary["peak"]:
        value = summary["max"] or 0
        times = f" ({format_number(math.exp(value), 3)}x)" if summary.get("values") == "log-risk" else ""
        yield "Peak", f"{format_number(value)}{times} at lon {peak['lon']:.5f}, lat {peak['lat']:.5f}"
    yield "Finding", summary.get("finding")
    if error := summary.get("max_error"):
        yield "Accuracy", f"no cell differs from the exact sum by more than {error:g} of the peak"
    if summary["dry_run"]:
        yield "Dry run", f"would write {listed(summary['planned_outputs'])}"
    else:
        yield wrote(summary["outputs"])
