"""The lines of the summary for people that the commands with an estimate share."""

from collections.abc import Iterator, Mapping
from typing import Any

import pyproj

from kdeheat.geo.choice import crs_label
from kdeheat.geo.units import format_length, format_number

Lines = Iterator[tuple[str, str]]


def input_lines(summary: Mapping[str, Any]) -> Lines:
    skipped = ", ".join(f"{count:,} {reason}" for reason, count in summary["skipped"].items())
    yield "Points", f"{summary['points']:,} used, " + (f"skipped: {skipped}" if skipped else "none skipped")
    if summary["coordinate_columns"]:
        yield "Columns", ", ".join(summary["coordinate_columns"])
    total = f"{summary['weight_column']}, total {format_number(summary['total_weight'], 6)}"
    yield "Weight", total if summary["weight_column"] else "none: each point counts once"
    for note in summary["notes"]:
        yield "Note", note
    yield "CRS", f"{crs_label(pyproj.CRS(summary['crs']))}; {summary['method']} distances"


def estimate_lines(summary: Mapping[str, Any]) -> Lines:
    yield from input_lines(summary)
    rule = summary["bandwidth_rule"]
    origin = {"given": "as given", "field": "the typical value of the field"}.get(rule, f"{rule} rule")
    kind = "standard deviation" if summary["kernel"] == "gaussian" else "radius"
    adapted = ", adapted to each point" if summary["adaptive"] else ""
    yield (
        "Bandwidth",
        f"{format_length(summary['bandwidth_m'])} ({origin}), {summary['kernel']} {kind}{adapted}",
    )
    if summary["edge"]:
        yield "Edge", summary["edge"]
