"""Putting into words what reading found."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import pyproj

from kdeheat.errors import InputError
from kdeheat.points import Report
from kdeheat.readers.columns.coordinates import Coordinates
from kdeheat.readers.columns.detect import Layout
from kdeheat.readers.extract import NOT_NUMBERS, OUT_OF_RANGE
from kdeheat.readers.roles import Role
from kdeheat.readers.strays import Strays, find_strays
from kdeheat.readers.table import Table, shown
from kdeheat.readers.tally import FIRST_LINES, Rows, Tally
from kdeheat.readers.values.numbers import parse_number

Read = tuple[Table, Layout, Tally]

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
) -> Report:
    """The report on whole inputs, or the error that they call for."""
    skipped: Counter[str] = Counter()
    notes, warnings = [], []
    for table, layout, tally in read:
        _raise_faults(table, layout, tally)
        if strict and tally.skipped:
            raise InputError(
                f"{table.name} has unusable rows, which --strict forbids: {_skips(table, tally)}."
            )
        skipped.update({reason: rows.count for reason, rows in tally.skipped.items()})
        notes += [*layout.notes, *tally.doubts.notes, *_notes(table, layout, tally)]
        warnings += [
            *layout.warnings,
            *table.warnings,
            *tally.doubts.warnings,
            *_warnings(table, layout, tally),
        ]
    if any(tally.used for _, _, tally in read):
        _require_cases(read)
        warnings += _overall_warnings(read, crs)
    elif not may_be_empty:
        raise InputError(_why_empty(*max(read, key=lambda entry: entry[2].span)))

    table, layout, _ = read[0]
    weights = (_weight_name(each, its) for each, its, _ in read)
    return Report(
        paths=paths,
        coordinate_columns=_coordinate_names(table, layout),
        weight_column=next((name for name in weights if name is not None), None),
        category_column=None if layout.category is None else table.columns[layout.category],
        value_column=None if layout.value is None else table.columns[layout.value],
        skipped=dict(skipped),
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _weight_name(table: Table, layout: Layout) -> str | None:
    if layout.row_weights is not None:
        return layout.row_weights.name
    return None if layout.weight is None else table.columns[layout.weight]


def _coordinate_names(table: Table, layout: Layout) -> tuple[str, ...]:
    """As they were used: x first."""
    if (found := layout.coordinates) is None:
        return ()
    return tuple(table.columns[column] for column in found.columns)[
        :: -1 if found.swapped != found.flipped else 1
    ]


def _raise_faults(table: Table, layout: Layout, tally: Tally) -> None:
    if tally.error:
        raise tally.error
    if layout.row_weights is not None and len(layout.row_weights.values) != tally.rows:
        raise layout.row_weights.wrong_length(tally.rows, table.name)
    if (found := layout.coordinates) and layout.in_degrees:
        _require_degrees(table, layout, found, tally)
        _require_order(table, found, tally, layout.role)
    if rows := tally.remarks.get("negative weight"):
        raise InputError(
            f"{table.name} has a negative weight on {rows.where(table.unit)}: {rows.example}. "
            f"Weights must be 0 or more: correct it{layout.role.offer(', or give {no-weight}')}."
        )
    if rows := tally.remarks.get("bad bandwidth"):
        raise InputError(
            f'{table.name} has no usable bandwidth on {rows.where(table.unit)}: "{rows.example}". '
            "--bandwidth-field needs a number of metres above 0 in every row."
        )


def _require_degrees(table: Table, layout: Layout, found: Coordinates, tally: Tally) -> None:
    outside = tally.skipped.get(OUT_OF_RANGE, Rows())
    inside = sum(tally.ranges[fit] for fit in ("either", "as read", "swapped"))
    # Under the names x and y, values that happen to be small do not make the rest degrees.
    tolerated = 9 * inside if found.named_degrees else min(inside, max(2, inside / 20))
    if outside.count > tolerated and (layout.crs_assumed or not tally.used):
        raise InputError(
            f"The coordinates in {table.name} are not degrees ({table.unit} {outside.lines[0]} has "
            f"{outside.example}). "
            + layout.role.offer("Name their CRS with {src-crs}.", "Save it with its CRS.")
        )


def _require_order(table: Table, found: Coordinates, tally: Tally, role: Role) -> None:
    if found.order_known or not tally.used or tally.order():
        return
    first, last = found.columns[0] + 1, found.columns[-1] + 1
    remedy = f"Give {{x}} {first} {{y}} {last} if the longitude comes first, or {{x}} {last} {{y}} {first}."
    if first == last:
        name = table.columns[first - 1] if table.columns[first - 1].isidentifier() else first
        remedy = f"Give {{xy}} {name}:lonlat or {{xy}} {name}:latlon."
    raise InputError(
        f"{table.name} does not say which number is the longitude, and either could be. "
        + role.offer(remedy, "Save them in columns called lon and lat.")
    )


def _require_cases(read: Sequence[Read]) -> None:
    table, layout, _ = read[0]
    if (cases := layout.cases) is None:
        return
    tallies = [tally for _, _, tally in read]
    count = sum(tally.cases for tally in tallies)
    if unmet := cases.unmet(tallies):
        cause = f"No row has {unmet[0].text}, which {cases.flag} asks for."
    elif not count:
        cause = f"There are no cases: no usable row meets {cases.flag}."
    elif count == sum(tally.used for tally in tallies):
        cause = f"There are no controls: every usable row meets {cases.flag}."
    else:
        return
    raise InputError(f"{cause} {cases.values_seen(table, tallies[0])}")


def _skips(table: Table, tally: Tally) -> str:
    def reason(key: str, rows: Rows) -> str:
        example = f': "{rows.example}"' if rows.example and key != "coordinates 0,0" else ""
        return f"{rows.count:,} with {key} ({rows.where(table.unit)}{example})"

    return "; ".join(
        reason(key, rows) for key, rows in sorted(tally.skipped.items(), key=lambda item: item[1].lines)
    )


def _rows(count: int, table: Table) -> str:
    return f"{count:,} {'feature' if table.unit == 'feature' else 'row'}{'s' * (count != 1)}"


def _notes(table: Table, layout: Layout, tally: Tally) -> Iterator[str]:
    found = layout.coordinates
    if tally.filtered:
        yield f"{layout.where.flag} left out {_rows(tally.filtered, table)} of {table.name}."
    for key, note in _NOTES.items():
        if rows := tally.remarks.get(key):
            yield note.format(f"{_rows(rows.count, table)} of {table.name} ({rows.where(table.unit)})")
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
        yield f"{layout.role.skipped} {_rows(count, table)} of {table.name}: {_skips(table, tally)}."
    if found and found.order_known and found.swapped:
        yield f"Swapped longitude and latitude in {table.name}: as labelled, latitudes would be over 90°."
    elif found and len(found.columns) == 2 and found.flipped and table.has_header:
        yield f"Swapped longitude and latitude in {table.name}, as their hemisphere letters demand."
    if rows := tally.remarks.get("spilled"):
        yield (
            f"Ignored cells beyond the last column in {_rows(rows.count, table)} of {table.name} "
            f"({rows.where(table.unit)}). Check them for a delimiter that is not quoted."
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


def _overall_warnings(read: Sequence[Read], crs: pyproj.CRS) -> Iterator[str]:
    unweighted = [table.name for table, layout, _ in read if layout.weight is None]
    if 0 < len(unweighted) < len(read):
        yield f"There is no weight column in {', '.join(unweighted)}, so each point there counts 1."
    for table, layout, tally in read:
        yield from layout.where.warnings(table, tally, *(other for _, _, other in read))
        if not tally.used and not tally.skipped and not tally.filtered:
            yield f"{table.name} has no rows."
    if any(tally.block_samples for _, _, tally in read):
        found = find_strays([tally.block_samples for _, _, tally in read], degrees=crs.is_geographic)
        for (table, _, _), strays in zip(read, found, strict=True):
            if strays.points.size:
                yield _stray_warning(table, strays)


def _stray_warning(table: Table, strays: Strays) -> str:
    x, y, lines = strays.points
    where = Rows(len(lines), list(dict.fromkeys(map(int, lines)))[:FIRST_LINES]).where(table.unit)
    place = f"{x[0]:.8g}, {y[0]:.8g}"
    if len(lines) == 1:
        finding = f"The point on {where} of {table.name} ({place}) is far from the rest. It is kept"
    else:
        count = f"{'At least ' * strays.may_be_more}{len(lines):,}"
        finding = f"{count} points of {table.name} are far from the rest ({where}: {place}). They are kept"
    return (
        f"{finding}, which can stretch the map and inflate a bandwidth rule. "
        "Correct the file, or set the extent with --bbox and give --bandwidth a length."
    )


def _why_empty(table: Table, layout: Layout, tally: Tally) -> str:
    if tally.skipped:
        remedy = f"Check the columns{layout.role.offer(', or name others with {x} and {y}')}."
        if layout.value is not None and any("value" in reason for reason in tally.skipped):
            return (
                f'Column "{shown(table.columns[layout.value])}" of {table.name} is not numeric: '
                f"{_skips(table, tally)}. Choose a column of numbers."
            )
        if any("weight" in reason for reason in tally.skipped) and NOT_NUMBERS not in tally.skipped:
            remedy = layout.role.offer("Choose another {weight}, or give {no-weight}.", "Check the weights.")
        return f"{table.name} has no usable row: {_skips(table, tally)}. {remedy}"
    if tally.filtered:
        return layout.where.why_none(table, tally)
    return f"{table.name} has no rows of data. Check that it was exported in full."
