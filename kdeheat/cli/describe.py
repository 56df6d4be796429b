"""The lines of the summary for people that the commands with an estimate share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import pyproj

from kdeheat.cli.console import SummaryLine, listed, wrote
from kdeheat.geo.choice import crs_label
from kdeheat.geo.units import format_duration, format_length, format_number
from kdeheat.maps.units import Quantity, percent, population_noun
from kdeheat.surface import Contrast

if TYPE_CHECKING:
    from kdeheat.api.results.raster_summary import BandSummary, Place, RasterSummary
    from kdeheat.api.results.summaries import EstimateSummary, InputSummary

_ORIGINS = {"given": "as given", "field": "the typical value of the field", "map": "chosen for the frame"}


def input_lines(summary: InputSummary, *, has_distances: bool = True) -> Iterator[SummaryLine]:
    skipped = ", ".join(f"{count:,} {reason}" for reason, count in summary["skipped"].items())
    used = f"{summary['points']:,} used"
    weight = summary["weight_column"]
    if "line_km" in summary:
        label = "Lines"
        counted_once = "km"
        used += f", {format_length(summary['line_km'] * 1000)} in all"
        weight = weight and f"{weight} × km"
    elif "area_km2" in summary:
        label = "Polygons"
        counted_once = "polygon"
        used += f", {format_number(summary['area_km2'])} km² in all"
    else:
        label = "Points"
        counted_once = "point"
    yield label, f"{used}, " + (f"skipped: {skipped}" if skipped else "none skipped")
    yield "Columns", ", ".join(summary["coordinate_columns"])
    total = f"{weight}, total {format_number(summary['total_weight'], 6)}"
    yield "Weight", total if weight else f"none: each {counted_once} counts once"
    for note in summary["notes"]:
        yield "Note", note
    crs = crs_label(pyproj.CRS(summary["crs"]))
    yield "CRS", f"{crs}; {summary['method']} distances" if has_distances else crs


def estimate_lines(summary: EstimateSummary) -> Iterator[SummaryLine]:
    yield from input_lines(summary)
    rule = summary["bandwidth_rule"]
    origin = _ORIGINS.get(rule, f"{rule} rule")
    kind = "standard deviation" if summary["kernel"] == "gaussian" else "radius"
    adapted = ", adapted to each point" if summary["adaptive"] else ""
    length = format_length(summary["bandwidth_m"])
    yield "Bandwidth", f"{length} ({origin}), {summary['kernel']} {kind}{adapted}"
    yield "Barriers", summary["barriers"]
    yield "Edge", summary["edge"]


def raster_lines(summary: RasterSummary) -> Iterator[SummaryLine]:
    quantity = _quantity(summary)
    # Each set of a ratio has weights of its own.
    yield from (line for line in estimate_lines(summary) if line[0] != "Weight" or not summary.get("against"))
    cell = f"{format_number(summary['res'])} {summary['res_unit']}"
    yield "Grid", f"{summary['width']:,} x {summary['height']:,} cells of {cell}"
    yield bands_line(summary)
    if outside := summary.get("outside_frame"):
        is_weighted = summary["weight_column"] or summary.keys() & {"line_km", "area_km2"}
        whole = "weight lies" if is_weighted else "points lie"
        yield "Frame", f"{percent(outside)} of the {whole} outside it. --bbox chooses another."
    elif (weight := summary["weight_on_map"]) is not None and weight < 0.995 * summary["total_weight"]:
        yield "On the map", f"{weight / summary['total_weight']:.1%} of the weight"
    yield "Unit", quantity.in_words
    if quantity.contrast:
        yield from _contrast_lines(quantity, quantity.contrast)
    yield from _peak_lines(summary, quantity)
    yield "Finding", summary.get("finding")
    if error := summary.get("max_error"):
        yield "Accuracy", f"no cell differs from the exact sum by more than {error:g} of its band's peak"
    if summary["dry_run"]:
        yield "Dry run", f"would write {listed(summary['planned_outputs'])}"
    else:
        yield wrote(summary["outputs"])


def _quantity(summary: Mapping[str, Any]) -> Quantity:
    contrast = None
    if "baseline" in summary:
        contrast = Contrast(**{field.name: summary[field.name] for field in fields(Contrast)})
    return Quantity(summary["unit"], summary.get("values"), summary["weight_column"], contrast)


def bands_line(summary: Mapping[str, Any]) -> SummaryLine:
    return "Bands", _periods(summary) if "every" in summary else ", ".join(map(_category, summary["bands"]))


def _category(band: BandSummary) -> str:
    return f"{band['name']} ({band['points']:,})" if "points" in band else band["name"]


def _periods(summary: Mapping[str, Any]) -> str:
    bands = summary["bands"]
    text = f"{len(bands):,}, one for each {summary['every']} from {bands[0]['name']} to {bands[-1]['name']}"
    if len(bands) == 1:
        text = bands[0]["name"]
    if days := summary["time_bandwidth_days"]:
        text += f", with a time bandwidth of {format_duration(days)}"
    counts = [band["points"] for band in bands if "points" in band]
    if counts and min(counts) < max(counts):
        text += f"; {min(counts):,} to {max(counts):,} points each"
    return text


def _contrast_lines(quantity: Quantity, contrast: Contrast) -> Iterator[SummaryLine]:
    if contrast.against:
        cases = _size(contrast.cases, contrast.case_weight, quantity.weight_column)
        if contrast.is_census:
            controls = f"{format_number(contrast.control_weight or 0)} {population_noun(contrast)}"
        else:
            controls = _size(contrast.controls, contrast.control_weight, contrast.control_weight_column)
        yield "Cases", f"{contrast.subject}: {cases}"
        yield "Controls", f"{contrast.against}: {controls}"
    if quantity.kind not in ("log-risk", "difference"):
        yield "Overall", _value(contrast.baseline, quantity)


def _size(points: int | None, weight: float | None, column: str | None) -> str:
    total = format_number(weight or 0, 6)
    return f"{points:,}, weighted by {column}, total {total}" if column else f"{points:,}"


def _peak_lines(summary: RasterSummary, quantity: Quantity) -> Iterator[SummaryLine]:
    """A ratio or a mean is wildest where it has fewest points, so its peak is that of the other places."""
    highest = summary["max"]
    if summary["peak"] is None or highest is None:
        return
    if supported := summary.get("supported_peak"):
        value = _value(supported["value"], quantity)
        yield "Peak", _peak(value, supported, supported["place"], supported["band"])
        if (thin := _value(highest, quantity)) != value:
            yield "", f"Cells with few points nearby reach {thin}. Maps fade them."
        return
    band = next((band["name"] for band in summary["bands"] if band["max"] == highest), None)
    yield "Peak", _peak(_value(highest, quantity), summary["peak"], summary["peak_place"], band)
    if "supported_peak" in summary:
        yield "", "Every cell has few points nearby, so this may be chance. Try a larger --bandwidth."


def _peak(value: str, place: Place, town: str | None, band: str | None) -> str:
    where = f"at lon {place['lon']:.5f}, lat {place['lat']:.5f}, {town}"
    return f"{value} {where}" if band is None else f"{value} in the band {band}, {where}"


def _value(value: float, quantity: Quantity) -> str:
    """Bare if it is in the raster's own unit, which has a line to itself."""
    unit = quantity.readable(value)
    if quantity.kind == "log-risk":
        return f"{format_number(value)} ({unit.text(value)})"
    return unit.text(value) if unit.sign or unit.factor != 1 else format_number(value)
