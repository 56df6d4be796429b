"""Columns of dates: how each is written, and how several give one time."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from kdeheat.errors import InputError, UsageError
from kdeheat.points import Floats
from kdeheat.readers.columns.lookup import find_column, has_column
from kdeheat.readers.columns.names import words
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Block, Cells, Table, shown
from kdeheat.readers.tally import Tally
from kdeheat.readers.values.calendar import DAY_MS, SERIALS, Unit, from_fields, full_year
from kdeheat.readers.values.cells import as_list, label, labels, numbers
from kdeheat.readers.values.dates import DAY_FIRST, EITHER_FIRST, MONTH_FIRST, Dates, Style, Votes, read_dates
from kdeheat.readers.values.numbers import BAD, BLANK, parse_number
from kdeheat.readers.values.spellings import month_number

TIME_FORMS = (
    "a date; a date and a time of day; or a year and a month, with a day, an hour and a minute or not"
)
TOO_COARSE = "too coarse for its band"

_NEEDED_UNITS = {
    "hour": Unit.HOUR,
    **dict.fromkeys(("day", "weekday", "week"), Unit.DAY),
    **dict.fromkeys(("month", "quarter"), Unit.MONTH),
}
_UNIT_WORDS = {
    Unit.YEAR: r"year|\b(?:yr|an|ano)\b|jahr|annee|anno|jaar|год|年|년",
    Unit.MONTH: r"month|\b(?:mon?|mes)\b|monat|mois|mese|maand|месяц|月|월",
    Unit.DAY: r"day|\b(?:dy|dia|dag)\b|tag\b|jour|giorno|день|日",
    Unit.HOUR: r"hour|\b(?:hr|hora|ora|uur)\b|stunde|heure|time$|hrmn|час|时|時",
    Unit.MINUTE: r"minut|\bmin\b|минут|分",
}
_WEEK_WORDS = r"week|\bdow\b|wochen|semaine|semana|settimana|недел|星期|曜"


@dataclass(frozen=True)
class DateColumn:
    """Its style is a guess from the first rows, until the votes of all rows have `settled` it."""

    column: int
    style: Style

    @classmethod
    def of(cls, table: Table, column: int, style: Style) -> DateColumn:
        is_milliseconds = table.columns[column] in table.millisecond_columns and not style.is_clock
        style = replace(style, is_milliseconds=is_milliseconds, counts_from_1904=table.counts_from_1904)
        return cls(column, style.settled(read_dates(table.head[column], style).votes))

    def read(self, block: Block, tally: Tally) -> Dates:
        dates = read_dates(block.columns[self.column], self.style)
        self.votes(tally).add(dates.votes)
        return dates

    def votes(self, tally: Tally) -> Votes:
        return tally.votes.setdefault((self.column, self.style.is_clock), Votes())

    def settled(self, tally: Tally) -> DateColumn:
        return replace(self, style=self.style.settled(self.votes(tally)))

    def has_order(self, tally: Tally) -> bool:
        """Do its cells put the day and the month before the year, so that a value can follow their order?"""
        return any(self.votes(tally).counts[order] for order in (DAY_FIRST, MONTH_FIRST, EITHER_FIRST))

    def require_order(self, table: Table, tally: Tally) -> None:
        """Refuse a column that does not show which number is the day."""
        votes = self.votes(tally)
        fewer, more = sorted(votes.counts[order] for order in (DAY_FIRST, MONTH_FIRST))
        example = self._example(table)
        mark = next((c for c in example if c in "/.-"), "/")
        year = "%y" if votes.trailing else "%Y"
        formats = [mark.join(codes) for codes in (("%d", "%m", year), ("%m", "%d", year), (year, "%m", "%d"))]
        if votes.counts[EITHER_FIRST] and not more:
            doubt = "could all have the day or the month first"
        elif fewer > more / 10:
            doubt = "have the day first in some rows and the month first in others"
        elif self.style.day_first and len(votes.leading) < len(votes.trailing) and max(votes.trailing) <= 31:
            doubt = "could have the year first or last"
            formats[1] = formats[2]
        else:
            return
        such_as = f', such as "{shown(example)}",' if example else ""
        raise InputError(
            f'The dates in "{shown(table.columns[self.column])}" of {table.name}{such_as} {doubt}. '
            f'Give --time-format "{formats[0]}" or "{formats[1]}".'
        )

    def notes(self, table: Table, tally: Tally) -> Iterator[str]:
        counts = self.votes(tally).counts
        number = self.style.number
        where = f'"{shown(table.columns[self.column])}" of {table.name}'
        if counts[DAY_FIRST] or counts[MONTH_FIRST]:
            yield f"Read the dates in {where} with the {DAY_FIRST if self.style.day_first else MONTH_FIRST}."
        if number == SERIALS and self.style.counts_from_1904:
            yield f"Read the numbers in {where} as {number}, counted from 1904 as the workbook says."
        elif number not in (None, "years"):
            zone = ", in UTC" if str(number).startswith("Unix") else ""
            yield f"Read the numbers in {where} as {number}{zone}."

    def _example(self, table: Table) -> str:
        return next((text for text in map(label, table.head[self.column]) if text[:1].isdigit()), "")


@dataclass(frozen=True)
class TimeColumns:
    """What --time names: a `date`, or the `parts` of one; and perhaps a `clock` and its `minute`."""

    columns: tuple[int, ...]
    date: DateColumn | None = None
    parts: tuple[int, ...] = ()  # the year, the month and perhaps the day
    clock: DateColumn | None = None
    minute: int | None = None
    joined: bool = False  # --time-format spells the cells of all columns, with spaces between them
    needed: Unit = Unit.YEAR  # the last field that a date must give, to have a band
    skips_coarser: bool = False  # once all the rows have shown that only some are coarser than that

    @classmethod
    def of(cls, table: Table, options: ReadOptions, warnings: list[str]) -> TimeColumns:
        names = [
            part
            for name in options.time
            for part in ([name] if has_column(table, name) else map(str.strip, str(name).split(",")))
        ]
        columns = tuple(find_column(table, name, warnings) for name in names)
        style = Style(format=options.time_format)
        needed = _NEEDED_UNITS.get(options.every or "", Unit.YEAR)
        if len(columns) > 1 and style.format is not None:
            head = _joined([table.head[column] for column in columns])
            alone, together = (
                np.isfinite(read_dates(c, style).ms).sum() for c in (table.head[columns[0]], head)
            )
            if together > alone:
                return cls(columns, DateColumn(columns[0], style), joined=True, needed=needed)
        units = _units(table, columns)
        in_parts = Unit.YEAR in units
        hour = units.get(Unit.HOUR)
        return cls(
            columns,
            date=None if in_parts else DateColumn.of(table, columns[0], style),
            parts=tuple(units[unit] for unit in sorted(units) if unit <= Unit.DAY),
            clock=None if hour is None else DateColumn.of(table, hour, Style(is_clock=True)),
            minute=units.get(Unit.MINUTE),
            needed=needed,
        )

    @property
    def lacks_day(self) -> bool:
        """Has it an hour within a month, as where the day is withheld for privacy?"""
        return len(self.parts) == 2 and self.clock is not None

    def notes(self, table: Table, tally: Tally) -> Iterator[str]:
        if any(unit_named(table.columns[column]) is None for column in self.parts):
            named = zip(Unit, self.parts, strict=False)
            parts = ", ".join(
                f'the {unit.name.lower()} from "{shown(table.columns[c])}"' for unit, c in named
            )
            yield f"Took {parts} in {table.name}."
        if self.lacks_day:
            yield f"--time names no day in {table.name}, so each row was put on the first of its month."
        for dates in filter(None, (self.date, self.clock)):
            yield from dates.notes(table, tally)

    def settled(self, tally: Tally) -> TimeColumns:
        date, clock = (None if each is None else each.settled(tally) for each in (self.date, self.clock))
        is_mixed = TOO_COARSE in tally.remarks and tally.time_unit >= self.needed
        return replace(self, date=date, clock=clock, skips_coarser=self.skips_coarser or is_mixed)

    def read(self, block: Block, tally: Tally) -> Dates:
        cells = block.columns
        if self.date is None:
            dates = _from_parts([cells[column] for column in self.parts])
        elif self.joined:
            dates = read_dates(_joined([cells[column] for column in self.columns]), self.date.style)
        else:
            dates = self.date.read(block, tally)
        if self.clock is None:
            return dates
        since_midnight = self.clock.read(block, tally).ms
        if self.minute is not None:
            minutes = numbers(cells[self.minute])[0]
            since_midnight = since_midnight + np.where((minutes < 0) | (minutes >= 60), BAD, minutes * 60_000)
        days = np.floor(dates.ms / DAY_MS)
        if not self.lacks_day:
            days[dates.units < Unit.DAY] = BAD
        return Dates(days * DAY_MS + since_midnight, np.full(len(days), Unit.SECONDS, np.int8))


def _units(table: Table, columns: tuple[int, ...]) -> dict[Unit, int]:
    """The column of each part: by its name, or else from the year down. A whole date is left out."""
    named = [unit_named(table.columns[column]) for column in columns]
    year = columns[named.index(Unit.YEAR) if Unit.YEAR in named else 0]
    if len(columns) > 1 and _holds_years(table.head[year]):
        if weekly := [table.columns[c] for c in columns if re.search(_WEEK_WORDS, words(table.columns[c]))]:
            raise UsageError(f'--time cannot make a date from "{shown(weekly[0])}". It takes {TIME_FORMS}.')
        free = (unit for unit in _UNIT_WORDS if unit not in named)
        units = [next(free, None) if unit is None else unit for unit in named]
        found = {unit: column for unit, column in zip(units, columns, strict=True) if unit is not None}
        is_whole = len(found) == len(columns) and {Unit.YEAR, Unit.MONTH} <= found.keys()
    else:
        found = dict(zip((Unit.HOUR, Unit.MINUTE), columns[1:], strict=False))
        is_whole = len(columns) <= 3
    if not is_whole or len(set(columns)) < len(columns) or (Unit.MINUTE in found and Unit.HOUR not in found):
        raise UsageError(f"--time takes {TIME_FORMS}.")
    return found


def unit_named(name: str) -> Unit | None:
    """The first that it mentions, as in hour_of_day."""
    found = [(m.start(), unit) for unit, sign in _UNIT_WORDS.items() if (m := re.search(sign, words(name)))]
    return min(found)[1] if found else None


def _joined(columns: list[Cells]) -> list[object]:
    return [" ".join(map(label, row)) for row in zip(*map(as_list, columns), strict=True)]


def _holds_years(cells: Cells) -> bool:
    values = numbers(cells)[0]
    values = values[~np.isnan(values)]
    return 2 * int(np.count_nonzero((values >= 0) & (values < 10_000))) > len(values)


def _from_parts(columns: list[Cells]) -> Dates:
    values = np.array([_months(c) if unit == Unit.MONTH else numbers(c)[0] for unit, c in enumerate(columns)])
    is_whole = ((values >= 0) & (values < 10_000) & (values == np.floor(values))).all(axis=0)
    fields = dict(zip(("year", "month", "day"), np.where(is_whole, values, 0).astype(np.int64), strict=False))
    fields["year"] = np.where(fields["year"] < 100, full_year(fields["year"]), fields["year"])
    ms = np.where(np.isnan(values).any(axis=0), BLANK, from_fields(fields))
    return Dates(ms, np.full(len(ms), len(columns) - 1, np.int8))


def _months(cells: Cells) -> Floats:
    found = labels(cells)
    months = [month_number(name) or parse_number(name.rstrip("月월")) for name in found.names]
    return np.array(months, np.float64)[found.codes]
