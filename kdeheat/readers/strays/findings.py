"""What the tallies of all inputs show of strays, and the words for it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kdeheat.readers.roles import Role
from kdeheat.readers.strays.dates import main_months
from kdeheat.readers.strays.places import MainBody, Strays
from kdeheat.readers.table import Table
from kdeheat.readers.tally import FIRST_LINES, Rows, Tally

CAN_STRETCH = ", which can stretch the map and inflate a bandwidth rule."
"""Where the warning about stray points turns from the finding to the advice."""


@dataclass(frozen=True)
class Limits:
    """Beyond these lie the strays. None where there are none."""

    body: MainBody | None = None
    months: range | None = None  # since 1970

    @classmethod
    def of(cls, tallies: Sequence[Tally], *, degrees: bool) -> Limits:
        body = main_body(tallies, degrees=degrees)
        has_strays = body is not None and any(body.strays(t.block_samples).points.size for t in tallies)
        return cls(body if has_strays else None, stray_free_months(tallies))


def stray_free_months(tallies: Sequence[Tally]) -> range | None:
    """None if no date is a stray."""
    counts: Counter[int] = Counter()
    for tally in tallies:
        counts.update({month: rows.count for month, rows in tally.months.items()})
    months = main_months(counts) if counts else range(0)
    return None if all(month in months for month in counts) else months


def main_body(tallies: Sequence[Tally], *, degrees: bool) -> MainBody | None:
    blocks = [block for tally in tallies for block in tally.block_samples]
    return MainBody.of(blocks, degrees=degrees) if blocks else None


def stray_points(table: Table, tally: Tally, body: MainBody, role: Role) -> Iterator[str]:
    """The warning about those that are kept."""
    strays = body.strays(tally.block_samples)
    if strays.points.size:
        remedy = f"Correct the file{role.offer(', or give {drop-strays}; --bbox only crops the map')}."
        yield f"{_finding(table, strays)}{CAN_STRETCH} {remedy}"


def _finding(table: Table, strays: Strays) -> str:
    x, y, lines = strays.points
    where = _where(lines.tolist(), table)
    place = f"{x[0]:.8g}, {y[0]:.8g}"
    if len(lines) == 1:
        return f"The point on {where} of {table.name} ({place}) is far from the rest. It is kept"
    count = f"At least {len(lines):,}" if strays.may_be_more else f"{len(lines):,}"
    return f"{count} points of {table.name} are far from the rest ({where}: {place}). They are kept"


def swapped_rows(table: Table, tally: Tally, body: MainBody) -> Iterator[str]:
    """The warning about rows, kept or not, that would lie among the rest with x and y exchanged."""
    suspects = [*tally.misplaced, *body.strays(tally.block_samples).points.T.tolist()]
    if lines := sorted(line for x, y, line in suspects if body.holds(y, x)):
        axes = "Longitude and latitude" if body.degrees else "Easting and northing"
        yield (
            f"{axes} look swapped on {_where(lines, table)} of {table.name}: the other way around, "
            f"the {'point lies' if len(lines) == 1 else 'points lie'} among the rest. Exchange them there."
        )


def _where(lines: Sequence[float], table: Table) -> str:
    return Rows(len(lines), list(dict.fromkeys(map(int, lines)))[:FIRST_LINES]).where(table.unit)


def stray_dates(table: Table, tally: Tally, months: range, role: Role) -> Iterator[str]:
    strays = Rows()
    for rows in sorted(
        (r for month, r in tally.months.items() if month not in months), key=lambda r: r.lines
    ):
        strays.add(rows, 0)
    if strays.count:
        first, last = (np.datetime64(month, "M") for month in (months[0], months[-1]))
        span = f"are in {first}" if first == last else f"run from {first} to {last}"
        dates = "A date" if strays.count == 1 else f"{strays.count:,} dates"
        yield (
            f'{dates} in {table.name} ({strays.where(table.unit)}: "{strays.example}") '
            f"{'is' if strays.count == 1 else 'are'} far from the rest, which {span}. "
            + f"Correct the file{role.offer(', or give {drop-strays}')}."
        )
