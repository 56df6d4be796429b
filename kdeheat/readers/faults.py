"""The errors that the tally of a whole input calls for."""

from __future__ import annotations

from collections.abc import Sequence

from kdeheat.errors import InputError, NoRowsError
from kdeheat.readers.columns.codes import coded_places
from kdeheat.readers.columns.coordinates import Coordinates
from kdeheat.readers.columns.detect import Layout
from kdeheat.readers.columns.scales import scale_advice
from kdeheat.readers.columns.times import TIME_FORMS
from kdeheat.readers.extract.duplicates import DUPLICATE
from kdeheat.readers.extract.places import NOT_NUMBERS, OUT_OF_RANGE, STRAY_PLACE
from kdeheat.readers.extract.times import NO_DATE, STRAY_DATE, UNREADABLE_DATE
from kdeheat.readers.roles import Role
from kdeheat.readers.table import Table, no_rows, shown
from kdeheat.readers.tally import Rows, Tally

Read = tuple[Table, Layout, Tally]

_DROPPED_ON_REQUEST = {STRAY_PLACE, STRAY_DATE, DUPLICATE}


def raise_faults(table: Table, layout: Layout, tally: Tally, *, strict: bool) -> None:
    if tally.error:
        raise tally.error
    if layout.row_weights is not None and len(layout.row_weights.values) != tally.rows:
        raise layout.row_weights.wrong_length(tally.rows, table.name)
    for selection in filter(None, (layout.where, layout.cases)):
        selection.check(table, tally)
    if layout.time is not None and layout.time.date is not None:
        layout.time.date.require_order(table, tally)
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
    if strict and tally.skipped.keys() - _DROPPED_ON_REQUEST:
        raise InputError(f"{table.name} has unusable rows, which --strict forbids: {skips(table, tally)}.")


def _require_degrees(table: Table, layout: Layout, found: Coordinates, tally: Tally) -> None:
    outside = tally.skipped.get(OUT_OF_RANGE, Rows())
    inside = sum(tally.ranges[fit] for fit in ("either", "as read", "swapped"))
    # Under the names x and y, values that happen to be small do not make the rest degrees.
    tolerated = 9 * inside if found.named_degrees else min(inside, max(2, inside / 20))
    if outside.count > tolerated and (layout.crs_assumed or not tally.used):
        though = "" if found.scale == 1 else f", even times {found.scale:g}"
        if not layout.crs_assumed:
            though += f", though its CRS is given as {layout.crs.name}"
        role = layout.role
        about_crs = role.offer(
            "If they are projected, give their CRS with {src-crs}. Ask their source for its EPSG code, or "
            'name a town, as in {src-crs} "near Leeds", for a list of those that would fit.',
            "Save it with its CRS.",
        )
        if about_scale := scale_advice(table, found, role):
            advice = f"{about_scale} {about_crs}"
        else:
            advice = about_crs + role.offer(" If they are degrees times a factor, {xy-scale} undoes that.")
        raise InputError(
            f"The coordinates in {table.name} are not degrees ({table.unit} {outside.lines[0]} has "
            f"{outside.example}){though}. {advice}"
        )


def _require_order(table: Table, found: Coordinates, tally: Tally, role: Role) -> None:
    if found.order_known or not tally.used or tally.order():
        return
    first = found.columns[0] + 1
    last = found.columns[-1] + 1
    remedy = f"Give {{x}} {first} {{y}} {last} if the longitude comes first, or {{x}} {last} {{y}} {first}."
    if first == last:
        name = table.columns[first - 1] if table.columns[first - 1].isidentifier() else first
        remedy = f"Give {{xy}} {name}:lonlat or {{xy}} {name}:latlon."
    raise InputError(
        f"{table.name} does not say which number is the longitude, and either could be. "
        + role.offer(remedy, "Save them in columns called lon and lat.")
    )


def require_cases(read: Sequence[Read]) -> None:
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


def skips(table: Table, tally: Tally) -> str:
    def reason(key: str, rows: Rows) -> str:
        example = f': "{rows.example}"' if rows.example else ""
        return f"{rows.count:,} with {key} ({rows.where(table.unit)}{example})"

    return "; ".join(
        reason(key, rows) for key, rows in sorted(tally.skipped.items(), key=lambda item: item[1].lines)
    )


def why_empty(table: Table, layout: Layout, tally: Tally) -> InputError:
    """For an input that gave no point."""
    if tally.skipped:
        remedy = f"Check the columns{layout.role.offer(', or name others with {x} and {y}')}."
        if NOT_NUMBERS in tally.skipped:
            remedy = coded_places(table, layout.place) or remedy
        if layout.value is not None and any("value" in reason for reason in tally.skipped):
            return InputError(
                f'Column "{shown(table.columns[layout.value])}" of {table.name} is not numeric: '
                f"{skips(table, tally)}. Choose a column of numbers."
            )
        if any("weight" in reason for reason in tally.skipped) and NOT_NUMBERS not in tally.skipped:
            remedy = layout.role.offer("Choose another {weight}, or give {no-weight}.", "Check the weights.")
        if layout.time is not None and tally.skipped.keys() & {NO_DATE, UNREADABLE_DATE}:
            remedy = f"--time takes {TIME_FORMS}. --time-format says how dates are written, as in %d/%m/%Y."
        return InputError(f"{table.name} has no usable row: {skips(table, tally)}. {remedy}")
    if tally.filtered:
        return NoRowsError(layout.where.why_none(table, tally))
    return no_rows(table.name)
