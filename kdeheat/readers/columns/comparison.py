"""One condition on one column: whether it is of text, numbers or dates, and which cells pass it."""

from __future__ import annotations

import math
import operator
from dataclasses import dataclass, replace

import numpy as np

from kdeheat.errors import UsageError
from kdeheat.points import Categories, Floats
from kdeheat.readers.columns.lookup import column_decimal, find_column, has_column
from kdeheat.readers.columns.names import same_name
from kdeheat.readers.columns.times import DateColumn, unit_named
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Cells, Mask, Table, shown
from kdeheat.readers.values.calendar import DAY_MS, PACKED_DATES, Unit
from kdeheat.readers.values.cells import label
from kdeheat.readers.values.conditions import Condition
from kdeheat.readers.values.dates import Interval, Style, interval, read_dates
from kdeheat.readers.values.numbers import parse_number

ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}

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
        return self.dates is None and self.operator not in ORDERS

    @property
    def limit(self) -> float:
        """Where its value begins, as a number."""
        return self.number if self.interval is None else self.interval.start_ms

    @property
    def number(self) -> float:
        return parse_number(self.value, self.decimal if "," in self.value else ".")


def column_test(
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
    if test.operator not in ORDERS:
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
        is_time = test.operator in ORDERS and ":" in test.value and interval(test.value, clock)
        return DateColumn.of(table, test.column, clock) if is_time else None
    if not math.isfinite(test.number):
        return dates if test.operator in ORDERS or _holds_dates(head, dates.style, if_blank=True) else None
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
        sign = test.operator if test.operator in ORDERS else ">="
        warnings.append(
            f'{flag} compared "{shown(name)}" with the number {test.value}, but the column reads as dates '
            f'({kind}). To compare dates, write one, as in "{shown(name)}{sign}{day.astype("M8[D]")}".'
        )
    return None


def _holds_dates(cells: Cells, style: Style, *, if_blank: bool) -> bool:
    ms = read_dates(cells, style).ms
    return if_blank if np.isnan(ms).all() else bool(np.isfinite(ms).sum() > np.isinf(ms).sum())


def signs_of(values: Floats, test: ColumnTest) -> Floats:
    """-1 below the test's value, 0 at it or within its period, 1 above; NaN for no value."""
    if test.dates is None:
        below, above = values < test.number, values > test.number
    elif wanted := test.interval:
        below, above = values < wanted.start_ms, values >= wanted.end_ms
    else:
        return np.full(len(values), np.nan)
    return np.where(np.isfinite(values), above.astype(np.int8) - below, np.nan)


def equal_texts(texts: Categories, test: ColumnTest) -> Mask:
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
