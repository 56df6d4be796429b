"""Choosing rows by conditions on their cells: --where, and --cases.

A reader makes a `RowChooser.of` a table, reads its `columns`, and asks which rows of each block it `keeps`.
At the end, it reads again if the selection has `settled` on another, and lets it `check` its dates. The tally
then gives its `warnings`, or `why_none` was kept.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kdeheat.errors import InputError, UsageError
from kdeheat.points import Categories, Floats
from kdeheat.readers.columns.coordinates import column_decimal, find_column, has_column
from kdeheat.readers.columns.names import same_name
from kdeheat.readers.columns.times import DateColumn
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Block, Cells, Mask, Table, listed, shown
from kdeheat.readers.tally import Tally
from kdeheat.readers.values.cells import as_list, label, labels, numbers
from kdeheat.readers.values.conditions import Condition
from kdeheat.readers.values.dates import Interval, Style, period, read_dates
from kdeheat.readers.values.numbers import MISSING, parse_number

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_BLANKS = set(MISSING) - {"None"}  # which is an answer in a column such as "injury"


@dataclass(frozen=True)
class ColumnTest:
    """A condition, with its column found."""

    column: int
    operator: str
    value: str
    text: str  # as messages show it
    decimal: str = "."
    dates: DateColumn | None = None  # if the value is a date or a time of day

    @property
    def period(self) -> Interval | None:
        return None if self.dates is None else period(self.value, self.dates.style)

    @property
    def is_of_text(self) -> bool:
        return self.dates is None and self.operator not in _ORDERS

    @property
    def number(self) -> float:
        return parse_number(self.value, self.decimal if "," in self.value else ".")


@dataclass(frozen=True)
class Verdict:
    """Of each row of a block."""

    meets: Mask
    blank: Mask  # in a column that is compared
    unreadable: Mask  # as the number or date that it is compared with


@dataclass(frozen=True)
class RowChooser:
    """A column must equal one of its values, if it has any with "=", and every other condition must hold."""

    comparisons: tuple[ColumnTest, ...] = ()
    flag: str = "--where"

    @classmethod
    def of(
        cls, table: Table, options: ReadOptions, warnings: list[str], *, cases: bool = False
    ) -> RowChooser:
        """The `where` of the options, or else their `cases`."""
        flag = options.role.flag("cases" if cases else "where")
        conditions = options.cases if cases else options.where
        return cls(tuple(_comparison(table, each, options, flag, warnings) for each in conditions), flag)

    @property
    def columns(self) -> list[int]:
        return list(dict.fromkeys(each.column for each in self.comparisons))

    @property
    def date_columns(self) -> list[DateColumn]:
        return list(dict.fromkeys(each.dates for each in self.comparisons if each.dates))

    def settled(self, tally: Tally) -> RowChooser:
        """With its dates read as all rows demand."""
        own = (replace(c, dates=c.dates.settled(tally)) if c.dates else c for c in self.comparisons)
        return replace(self, comparisons=tuple(own))

    def check(self, table: Table, tally: Tally) -> None:
        """Refuse if the rows that are kept depend on a guess at which number is the day."""
        for each in self.comparisons:
            if each.dates is None or (wanted := each.period) is None:
                continue
            if wanted.is_ambiguous and not each.dates.has_order(tally):
                raise InputError(
                    f'{self.flag}: "{shown(each.value)}" could have the day or the month first. '
                    "Write the year first, as in 2023-03-14."
                )
            if each.operator in _ORDERS or not wanted.is_ambiguous:
                each.dates.require_order(table, tally)

    def keeps(self, block: Block, tally: Tally) -> Mask:
        """The rows that are not empty and meet the conditions. The others are counted as `filtered`."""
        filled = np.ones(len(block.lines), np.bool_) if block.empty is None else ~block.empty
        if not self.comparisons:
            return filled
        verdict = self.judge(block, tally)
        tally.filtered += int(np.count_nonzero(filled & ~verdict.meets))
        if len(rows := np.flatnonzero(filled & verdict.unreadable & ~verdict.meets)):
            tally.record(tally.remarks, "not comparable", block, rows, self.columns)
        return filled & verdict.meets

    def judge(self, block: Block, tally: Tally) -> Verdict:
        meets = np.ones(len(block.lines), np.bool_)
        blank, unreadable = np.zeros((2, len(meets)), np.bool_)
        for column in self.columns:
            own = [each for each in self.comparisons if each.column == column]
            cells, alternatives = block.columns[column], []
            texts = labels(cells) if any(each.is_of_text for each in own) else None
            tally.see(column, map(label, as_list(cells[:50])) if texts is None else texts.names)
            times = {dates: dates.read(block, tally).ms for dates in {c.dates for c in own if c.dates}}
            for each in own:
                if texts is not None and each.is_of_text:
                    equal = _equal(texts, each.value)
                else:
                    values = numbers(cells, each.decimal)[0] if each.dates is None else times[each.dates]
                    blank |= np.isnan(values)
                    unreadable |= np.isinf(values)
                    signs = _signs(values, each)
                    if each.operator in _ORDERS:
                        meets &= _ORDERS[each.operator](signs, 0)
                        continue
                    equal = signs == 0
                if equal.any():
                    tally.matched.add(each.text)
                if each.operator == "=":
                    alternatives.append(equal)
                else:
                    meets &= ~equal
            if texts is not None:
                blanks = _BLANKS - {each.value for each in own}
                blank |= np.array([name in blanks for name in texts.names], np.bool_)[texts.codes]
            if alternatives:
                meets &= np.logical_or.reduce(alternatives)
        return Verdict(meets, blank, unreadable)

    def unmet(self, tallies: Sequence[Tally]) -> list[ColumnTest]:
        """The conditions with a value that no row has."""
        matched = {text for tally in tallies for text in tally.matched}
        return [
            each for each in self.comparisons if each.operator not in _ORDERS and each.text not in matched
        ]

    def warnings(self, table: Table, tally: Tally, *others: Tally) -> Iterator[str]:
        """Among alternatives, a misspelt value would go unnoticed. `others` are of the other inputs."""
        for each in self.unmet([tally, *others]):
            yield f"No row has {each.text}. Check that {self.flag}."
        if rows := tally.remarks.get("not comparable"):
            yield (
                f"{self.flag} left out {rows.count:,} of the rows of {table.name} for a cell that is not a "
                f'number or a date ({rows.where(table.unit)}: "{rows.example}").'
            )

    def why_none(self, table: Table, tally: Tally) -> str:
        return f"No row of {table.name} matches {self.flag}. {self.values_seen(table, tally)}"

    def values_seen(self, table: Table, tally: Tally) -> str:
        """Those of the column that is likeliest to be at fault, as a sentence."""
        column = (self.unmet([tally]) or self.comparisons)[0].column
        name, seen = shown(table.columns[column]), tally.seen.get(column)
        return f'Values of "{name}" include {listed(seen)}.' if seen else f'"{name}" is blank.'


def _comparison(
    table: Table, condition: Condition, options: ReadOptions, flag: str, warnings: list[str]
) -> ColumnTest:
    condition = next((each for each in condition.readings if has_column(table, each.column)), condition)
    column, value = find_column(table, condition.column, warnings), label(condition.value)
    found = ColumnTest(column, condition.operator, value, f"{shown(condition.column)}={shown(value)}")
    if dates := _date_column(table, found, options):
        return replace(found, dates=dates)
    if found.operator not in _ORDERS:
        return found
    found = replace(found, decimal=column_decimal(table, column, ()))
    if not math.isfinite(found.number):
        raise UsageError(
            f'{flag}: {found.operator} compares numbers and dates, and "{shown(value)}" is neither. '
            "For text, use = or !=."
        )
    return found


def _date_column(table: Table, found: ColumnTest, options: ReadOptions) -> DateColumn | None:
    """None unless dates are meant. 2021 is a year beside dates, but a number beside numbers."""
    if not any(c.isdecimal() for c in found.value):
        return None
    head, is_number = table.head[found.column], math.isfinite(found.number)
    dates = DateColumn.of(table, found.column, Style(format=options.time_format))
    if period(found.value, dates.style) is None:
        clock = Style(is_clock=True)
        is_time = found.operator in _ORDERS and ":" in found.value and period(found.value, clock)
        return DateColumn.of(table, found.column, clock) if is_time else None
    if not is_number:
        return dates if found.operator in _ORDERS or _holds_dates(head, dates.style, if_blank=True) else None
    is_time_column = any(same_name(str(n).split(",")[0], table.columns[found.column]) for n in options.time)
    style = dates.style if is_time_column else replace(dates.style, number=None)
    return dates if _holds_dates(head, style, if_blank=False) else None


def _holds_dates(cells: Cells, style: Style, *, if_blank: bool) -> bool:
    ms = read_dates(cells, style).ms
    return if_blank if np.isnan(ms).all() else bool(np.isfinite(ms).sum() > np.isinf(ms).sum())


def _signs(values: Floats, comparison: ColumnTest) -> Floats:
    """-1 below the comparison's value, 0 at it or within its period, 1 above; NaN for no value."""
    if comparison.dates is None:
        below, above = values < comparison.number, values > comparison.number
    elif wanted := comparison.period:
        below, above = values < wanted.start_ms, values >= wanted.end_ms
    else:
        return np.full(len(values), np.nan)
    return np.where(np.isfinite(values), above.astype(np.int8) - below, np.nan)


def _equal(texts: Categories, value: str) -> Mask:
    return np.array([_matches(name, value) for name in texts.names], np.bool_)[texts.codes]


def _matches(cell: str, value: str) -> bool:
    """As text; but 2020.0 is 2020, and TRUE is true. A code such as 007 is not 7."""
    if cell == value or cell.lower() == value.lower() in ("true", "false"):
        return True
    has_mark = "." in cell + value or "," in cell + value
    return has_mark and math.isfinite(number := parse_number(cell)) and number == parse_number(value)


Selection = RowChooser
