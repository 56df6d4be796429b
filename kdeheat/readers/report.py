"""Putting into words what reading found."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pyproj

from kdeheat.points import Report, TimePrecision
from kdeheat.readers.columns.detect import Layout
from kdeheat.readers.columns.names import SEMICIRCLE
from kdeheat.readers.extract.places import OTHER_ZONE
from kdeheat.readers.extract.times import COARSE_DATES, UNREADABLE_DATE
from kdeheat.readers.faults import Read, raise_faults, require_cases, skips, why_empty
from kdeheat.readers.strays.findings import (
    main_body,
    stray_dates,
    stray_free_months,
    stray_points,
    swapped_rows,
)
from kdeheat.readers.strays.towns import likelier_places, typical_places
from kdeheat.readers.table import Table, shown
from kdeheat.readers.tally import Rows, Tally, counted_rows
from kdeheat.readers.values.calendar import Unit
from kdeheat.readers.values.conditions import ColumnName, Condition
from kdeheat.readers.values.numbers import parse_number

_EPOCH = datetime(1970, 1, 1)
_PRECISIONS: tuple[TimePrecision, ...] = ("year", "month", "day", "time")
_NOTES = {
    "centroid": "Took the centroid of the shape in {}.",
    "multipoint": "Gave each point of a MultiPoint the full weight in {}.",
    "0 to 360": "Took longitudes over 180° as west in {}.",
}


def make_report(
    read: Sequence[Read],
    paths: tuple[Path, ...],
    crs: pyproj.CRS,
    *,
    strict: bool,
    may_be_empty: bool = False,
    is_mapped: bool = True,
) -> Report:
    """The report on whole inputs, or the error that they call for. Strays matter if it `is_mapped`."""
    skipped: Counter[str] = Counter()
    notes = []
    warnings = []
    for table, layout, tally in read:
        raise_faults(table, layout, tally, strict=strict)
        skipped.update({reason: rows.count for reason, rows in tally.skipped.items()})
        notes += [*layout.notes, *tally.doubts.notes, *_notes(table, layout, tally)]
        warnings += [
            *layout.warnings,
            *table.warnings,
            *tally.doubts.warnings,
            *_warnings(table, layout, tally),
        ]
    if any(tally.used for _, _, tally in read):
        require_cases(read)
        warnings += _overall_warnings(read)
        if crs.is_geographic:
            warnings += (text for each in read for text in _misreadings(*each))
        if is_mapped:
            warnings += _stray_warnings(read, crs)
    elif not may_be_empty:
        raise why_empty(*max(read, key=lambda entry: (bool(entry[2].skipped), entry[2].span)))

    table, layout, _ = read[0]
    weights = (_weight_name(each, its) for each, its, _ in read)
    tests = layout.where.comparisons
    conditions = (Condition(table.columns[test.column], test.operator, test.value) for test in tests)
    report = Report(
        paths=paths,
        coordinate_columns=_coordinate_names(table, layout),
        weight_column=next((name for name in weights if name is not None), None),
        category_column=None if layout.category is None else table.columns[layout.category],
        value_column=None if layout.value is None else table.columns[layout.value],
        skipped=dict(skipped),
        where=conditions_in_words(conditions),
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(dict.fromkeys(warnings)),
    )
    return _with_shapes(_with_times(report, read), [tally for _, _, tally in read])


def conditions_in_words(conditions: Iterable[Condition]) -> str | None:
    """Such as "kind=cafe or bar, year>=2020"."""
    values: dict[tuple[ColumnName, str], list[str]] = {}
    for each in conditions:
        values.setdefault((each.column, each.operator), []).append(shown(each.value) or '""')
    texts = []
    for (column, operator), own in values.items():
        start = shown(column) + operator
        texts.append(start + (" or " if operator == "=" else f", {start}").join(own))
    return ", ".join(texts) or None


def _weight_name(table: Table, layout: Layout) -> str | None:
    if layout.row_weights is not None:
        return layout.row_weights.name
    return None if layout.weight is None else table.columns[layout.weight]


def _coordinate_names(table: Table, layout: Layout) -> tuple[str, ...]:
    """As they were used: x first."""
    found = layout.coordinates
    return () if found is None else tuple(table.columns[column] for column in found.as_used)


def _notes(table: Table, layout: Layout, tally: Tally) -> Iterator[str]:
    found = layout.coordinates
    if tally.filtered:
        yield f"{layout.where.flag} left out {counted_rows(tally.filtered, table)} of {table.name}."
    for key, note in _NOTES.items():
        if rows := tally.remarks.get(key):
            yield note.format(rows.in_words(table))
    if layout.usual_crs is not None:
        yield f"The rows of {table.name} have different SRIDs, and each was brought from its own to WGS 84."
    for dates in filter(None, (*layout.where.date_columns, layout.time)):
        yield from dates.notes(table, tally)
    if found and not found.order_known and tally.used:
        first = "latitude" if found.swapped else "longitude"
        yield f"The {first} comes first in {table.name}: the other order would be off the globe."
    if (
        found
        and layout.crs_assumed
        and len(found.columns) == 2
        and found.order_known
        and not (found.named_degrees or found.chosen)
    ):
        names = " and ".join(_coordinate_names(table, layout))
        otherwise = layout.role.offer("; {src-crs} names another CRS")
        yield f"Took {names} in {table.name} as longitude and latitude{otherwise}."


def _warnings(table: Table, layout: Layout, tally: Tally) -> Iterator[str]:
    found = layout.coordinates
    if tally.skipped:
        count = sum(rows.count for rows in tally.skipped.values())
        is_misread = tally.skipped.get(UNREADABLE_DATE, Rows()).count > tally.used / 10
        advice = " --time-format says how dates are written." if is_misread else ""
        which = f"{counted_rows(count, table)} of {table.name}"
        yield f"{layout.role.skipped} {which}: {skips(table, tally)}.{advice}"
    for unit, key in COARSE_DATES.items():
        if unit < tally.time_unit and (rows := tally.remarks.get(key)):
            yield (
                f"The date is {key} in {counted_rows(rows.count, table)} of {table.name} "
                f'({rows.where(table.unit)}: "{rows.example}"), and was taken as its first day.'
            )
    if found and found.order_known and found.swapped:
        yield f"Swapped longitude and latitude in {table.name}: as labelled, latitudes would be over 90°."
    elif found and len(found.columns) == 2 and found.flipped and table.has_header:
        yield f"Swapped longitude and latitude in {table.name}, as their hemisphere letters demand."
    if layout.zones and (rows := tally.remarks.get(OTHER_ZONE)):
        column = shown(table.columns[layout.zones.column])
        yield (
            f'All of {table.name} was read in {layout.crs.name}, but "{column}" names another zone or system '
            f'in {counted_rows(rows.count, table)} ({rows.where(table.unit)}: "{rows.example}"), '
            "so points may be hundreds of kilometres out. Convert each zone to longitude and latitude"
            + layout.role.offer(", or map one at a time with {where} and its own {src-crs}.", ".")
        )
    if rows := tally.remarks.get("spilled"):
        yield (
            f"Ignored cells beyond the last column in {rows.in_words(table)}. "
            "Check them for a delimiter that is not quoted."
        )
    if rows := tally.remarks.get("thousands"):
        number = parse_number(rows.example, "." if "," in rows.example else ",")
        yield (
            f'Read "{rows.example}" in {table.name} as {number:.0f} ({rows.where(table.unit)}). '
            "If it is a fraction, save the column with four decimals."
        )
    if tally.doubts.odd_bytes and layout.text_columns:
        remedy = layout.role.offer("Check {encoding}.", "Save it as UTF-8.")
        yield f"Some bytes of {table.name} are not text in its encoding, and became \ufffd. {remedy}"


def _overall_warnings(read: Sequence[Read]) -> Iterator[str]:
    unweighted = [table.name for table, layout, _ in read if layout.weight is None]
    if 0 < len(unweighted) < len(read):
        yield f"There is no weight column in {', '.join(unweighted)}, so each row there counts 1."
    for table, layout, tally in read:
        yield from layout.where.warnings(table, tally, *(other for _, _, other in read))
        if not tally.used and not tally.skipped and not tally.filtered:
            yield f"{table.name} has no rows."


def _misreadings(table: Table, layout: Layout, tally: Tally) -> Iterator[str]:
    """Other ways to read the degrees, which would move them from the wilderness into a town."""
    found = layout.coordinates
    role = layout.role
    if found is None or not tally.block_samples or not layout.in_degrees or table.has_tags:
        return
    places = typical_places(tally.block_samples)
    if found.against_names and not likelier_places(places[::-1], places):
        wrong = role.offer("{x} is the longitude and {y} the latitude, but {x} names")
        yield f'{wrong} "{table.columns[found.columns[0]]}".'
    elif not layout.hemispheres and (both := likelier_places(places, places[::-1])):
        if len(found.columns) == 2:
            x, y = found.as_used
            flags = f"{{x}} {y + 1} {{y}} {x + 1}"
        else:
            flags = f"{{xy}} {found.columns[0] + 1}:{'lonlat' if found.flipped else 'latlon'}"
        yield (
            f"Longitude and latitude may be swapped throughout {table.name}: a typical point is {both[0]}, "
            f"but the other way around it is {both[1]}. " + role.offer(f"If so, give {flags}.", "Check them.")
        )
    unwrapped = np.array([places[0] % 360, places[1]]) if "0 to 360" in tally.remarks else places
    if found.scale == 1e-7 and (both := likelier_places(places, unwrapped * (SEMICIRCLE / found.scale))):
        yield (
            f"The coordinates in {table.name} may be FIT's semicircles: a typical point is {both[0]}, but as "
            f"those it is {both[1]}." + role.offer(f" If so, give {{xy-scale}} {SEMICIRCLE:.10g}.")
        )


def _stray_warnings(read: Sequence[Read], crs: pyproj.CRS) -> Iterator[str]:
    if (body := main_body([tally for _, _, tally in read], degrees=crs.is_geographic)) is None:
        return
    for table, layout, tally in read:
        if not layout.drop_strays:
            yield from stray_points(table, tally, body, layout.role)
        yield from swapped_rows(table, tally, body)


def _with_times(report: Report, read: Sequence[Read]) -> Report:
    """Several inputs are as fine as the coarsest of them."""
    table, layout, _ = read[0]
    tallies = [tally for _, _, tally in read if tally.months]
    if layout.time is None or not tallies:
        return report
    months = None if layout.drop_strays else stray_free_months(tallies)
    strays: list[str] = []
    if months is not None:
        for each, its, tally in read:
            strays += stray_dates(each, tally, months, its.role)
    first = min(t.time_span_ms[0] for t in tallies)
    last = max(t.time_span_ms[1] for t in tallies)
    return replace(
        report.extended(warnings=strays),
        time_columns=tuple(table.columns[column] for column in layout.time.columns),
        time_precision=_PRECISIONS[min(Unit.HOUR, *(tally.time_unit for tally in tallies))],
        times_lack_day=any(its.time is not None and its.time.lacks_day for _, its, _ in read),
        time_span=(_EPOCH + timedelta(milliseconds=first), _EPOCH + timedelta(milliseconds=last)),
        stray_times=" ".join(strays) or None,
    )


def _with_shapes(report: Report, tallies: Sequence[Tally]) -> Report:
    count = sum(tally.remarks.get("centroid", Rows()).count for tally in tallies)
    if not count:
        return report
    size_m = float(np.median(np.concatenate([sizes for tally in tallies for sizes in tally.shape_sizes_m])))
    are_lines = 2 * sum(tally.line_shapes for tally in tallies) > count
    return replace(report, shapes=count, shape_size_m=size_m, shapes_are_lines=are_lines)
