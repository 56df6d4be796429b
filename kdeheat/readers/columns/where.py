"""Choosing rows by conditions on their cells: --where, and --cases.

A reader makes a `RowChooser.of` a table, reads its `columns`, and asks which rows of each block it `keeps`.
At the end, it reads again if it has `settled` on another, and lets it `check` its dates. The tally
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
from kdeheat.readers.columns.lookup import column_decimal, find_column, has_column
from kdeheat.readers.columns.names import same_name
from kdeheat.readers.columns.times import DateColumn, unit_named
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Block, Cells, Mask, Table, listed, shown
from kdeheat.readers.tally import Tally
from kdeheat.readers.values.calendar import DAY_MS, PACKED_DATES, Unit
from kdeheat.readers.values.cells import as_list, label, labels, numbers
from kdeheat.readers.values.conditions import Condition
from kdeheat.readers.values.dates import Interval, Style, interval, read_dates
from kdeheat.readers.values.numbers import MISSING, parse_number

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_BLANKS = set(MISSING) - {"None"}  # which is an answer in a column such as "injury"
_NEAR_MS = 30 * 365 * DAY_MS


@dataclass(frozen=True)
class ColumnTest:
    """A condition, with its column found."""

    column: int
    operator: str
    value: str
    text: str  # as messages show it
    decimal: str = "."
    dates: DateColumn | None = None  # if the value is a date or a time of day
    is_quoted: bool = False  # the value was in single quotes, which a cell may have too
    is_tag: bool = False  # a cell may hold several values, as in cafe;bar
    is_hour: bool = False  # the column holds times of day, so a range may pass midnight

    @property
    def interval(self) -> Interval | None:
        return None if self.dates is None else interval(self.value, self.dates.style)

    @property
    def is_of_text(self) -> bool:
        return self.dates is None and self.operator not in _ORDERS

    @property
    def limit(self) -> float:
        """Where its value begins, as a number."""
        return self.number if self.interval is None else self.interval.start_ms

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
        return cls(tuple(_column_test(table, each, options, flag, warnings) for each in conditions), flag)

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
            if each.dates is None or (wanted := each.interval) is None:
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
        count = len(block.lines)
        verdict = Verdict(np.ones(count, np.bool_), np.zeros(count, np.bool_), np.zeros(count, np.bool_))
        for column in self.columns:
            tests = [each for each in self.comparisons if each.column == column]
            passes = _passes(tests, block, tally, verdict)
            equalities = [test for test in tests if test.operator == "="]
            night = _night(tests)
            others = [[test] for test in tests if test not in equalities and test not in night]
            for alternatives in filter(None, (equalities, night, *others)):
                verdict.meets[~np.logical_or.reduce([passes[test] for test in alternatives])] = False
        return verdict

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
        name = shown(table.columns[column])
        seen = tally.seen.get(column)
        return f'Values of "{name}" include {listed(seen)}.' if seen else f'"{name}" is blank.'


def _passes(
    tests: Sequence[ColumnTest], block: Block, tally: Tally, verdict: Verdict
) -> dict[ColumnTest, Mask]:
    """The rows that pass each test of one column. Its blank and unreadable cells are marked in `verdict`."""
    column = tests[0].column
    cells = block.columns[column]
    texts = labels(cells) if any(test.is_of_text for test in tests) else None
    tally.see(column, map(label, as_list(cells[:50])) if texts is None else texts.names)
    if texts is not None:
        blanks = _BLANKS - {test.value for test in tests}
        verdict.blank[np.array([name in blanks for name in texts.names], np.bool_)[texts.codes]] = True
    times_ms = {dates: dates.read(block, tally).ms for dates in {test.dates for test in tests if test.dates}}
    passes = {}
    for test in tests:
        if texts is not None and test.is_of_text:
            equal = _equal(texts, test)
        else:
            values = numbers(cells, test.decimal)[0] if test.dates is None else times_ms[test.dates]
            verdict.blank[np.isnan(values)] = True
            verdict.unreadable[np.isinf(values)] = True
            signs = _signs(values, test)
            if test.operator in _ORDERS:
                passes[test] = _ORDERS[test.operator](signs, 0)
                continue
            equal = signs == 0
        if equal.any():
            tally.matched.add(test.text)
        passes[test] = equal if test.operator == "=" else ~equal
    return passes


def _night(tests: Sequence[ColumnTest]) -> list[ColumnTest]:
    """The two limits of a range of hours that passes midnight, such as >=22:00 and <04:00; else none."""
    starts = [test for test in tests if test.is_hour and test.operator in (">", ">=")]
    ends = [test for test in tests if test.is_hour and test.operator in ("<", "<=")]
    is_night = len(starts) == len(ends) == 1 and starts[0].limit > ends[0].limit
    return starts + ends if is_night else []


def _column_test(
    table: Table, condition: Condition, options: ReadOptions, flag: str, warnings: list[str]
) -> ColumnTest:
    condition = next((each for each in condition.readings if has_column(table, each.column)), condition)
    column = find_column(table, condition.column, warnings)
    value = label(condition.value)
    text = f"{shown(condition.column)}={shown(value)}"
    test = ColumnTest(
        column, condition.operator, value, text, is_quoted=condition.is_quoted, is_tag=table.has_tags
    )
    if dates := _date_column(table, test, options, flag, warnings):
        return replace(test, dates=dates, is_hour=dates.style.is_clock)
    if test.operator not in _ORDERS:
        return test
    is_hour = unit_named(table.columns[column]) == Unit.HOUR
    test = replace(test, decimal=column_decimal(table, column, ()))
    if not math.isfinite(test.number):
        raise UsageError(
            f'{flag}: {test.operator} compares numbers and dates, and "{shown(value)}" is neither. '
            "For text, use = or !=."
        )
    return replace(test, is_hour=is_hour and 0 <= test.number <= 2400)


def _date_column(
    table: Table, test: ColumnTest, options: ReadOptions, flag: str, warnings: list[str]
) -> DateColumn | None:
    """None unless dates are meant. 2021 is a year beside dates, but a number beside numbers."""
    if not any(c.isdecimal() for c in test.value):
        return None
    head = table.head[test.column]
    name = table.columns[test.column]
    dates = DateColumn.of(table, test.column, Style(format=options.time_format))
    if (wanted := interval(test.value, dates.style)) is None:
        clock = Style(is_clock=True)
        is_time = test.operator in _ORDERS and ":" in test.value and interval(test.value, clock)
        return DateColumn.of(table, test.column, clock) if is_time else None
    if not math.isfinite(test.number):
        return dates if test.operator in _ORDERS or _holds_dates(head, dates.style, if_blank=True) else None
    is_time_column = any(same_name(str(each).split(",")[0], name) for each in options.time)
    is_declared = is_time_column or dates.style.is_milliseconds
    if _holds_dates(head, dates.style if is_declared else replace(dates.style, number=None), if_blank=False):
        return dates

    # A value such as 2021 beside numbers that are all dates in another form, such as 20210314.
    kind = dates.style.number
    found = read_dates(head, dates.style)
    is_all_dates = found.votes.counts[kind or ""] >= 0.9 * np.count_nonzero(~np.isnan(found.ms))
    if kind is None or wanted.number not in PACKED_DATES or not is_all_dates:
        return None
    if kind in PACKED_DATES:  # other numbers seldom all have a valid month
        return dates if PACKED_DATES[kind].unit > PACKED_DATES[wanted.number].unit else None
    if np.abs(found.ms[np.isfinite(found.ms)] - wanted.start_ms).min() < _NEAR_MS:  # they could be prices too
        day = np.datetime64(int(wanted.end_ms - 1 if test.operator in (">", "<=") else wanted.start_ms), "ms")
        sign = test.operator if test.operator in _ORDERS else ">="
        warnings.append(
            f'{flag} compared "{shown(name)}" with the number {test.value}, but the column reads as dates '
            f'({kind}). To compare dates, write one, as in "{shown(name)}{sign}{day.astype("M8[D]")}".'
        )
    return None


def _holds_dates(cells: Cells, style: Style, *, if_blank: bool) -> bool:
    ms = read_dates(cells, style).ms
    return if_blank if np.isnan(ms).all() else bool(np.isfinite(ms).sum() > np.isinf(ms).sum())


def _signs(values: Floats, test: ColumnTest) -> Floats:
    """-1 below the test's value, 0 at it or within its period, 1 above; NaN for no value."""
    if test.dates is None:
        below, above = values < test.number, values > test.number
    elif wanted := test.interval:
        below, above = values < wanted.start_ms, values >= wanted.end_ms
    else:
        return np.full(len(values), np.nan)
    return np.where(np.isfinite(values), above.astype(np.int8) - below, np.nan)


def _equal(texts: Categories, test: ColumnTest) -> Mask:
    def is_equal(cell: str) -> bool:
        parts = [cell, *map(str.strip, cell.split(";"))] if test.is_tag else [cell]
        has_quotes = test.is_quoted and cell == f"'{test.value}'"
        return has_quotes or any(_matches(part, test.value) for part in parts)

    return np.array([is_equal(name) for name in texts.names], np.bool_)[texts.codes]


def _matches(cell: str, value: str) -> bool:
    """As text; but 2020.0 is 2020, and TRUE is true. A code such as 007 is not 7."""
    if cell == value or cell.lower() == value.lower() in ("true", "false"):
        return True
    has_mark = "." in cell + value or "," in cell + value
    return has_mark and math.isfinite(number := parse_number(cell)) and number == parse_number(value)
