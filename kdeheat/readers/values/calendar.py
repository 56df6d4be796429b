"""Calendar arithmetic on whole columns, and the meanings that a bare number can have as a date or a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from enum import IntEnum
from functools import partial

import numpy as np
from numpy.typing import NDArray

from kdeheat.points import Floats, Integers
from kdeheat.readers.values.numbers import BAD

DAY_MS = 86_400_000

_YEARS_AHEAD = 10  # that a year of two digits may lie
_SERIAL_OF_1970 = 25_569
_UNIX_2100 = 4_102_444_800

SERIALS = "a spreadsheet's serial numbers"
UNIX_MILLISECONDS = "Unix milliseconds"
SHIFT_1904_MS = 1462 * DAY_MS
"""How much later a serial number is in a workbook that counts from 1904."""


class Unit(IntEnum):
    """The last field that a cell gives."""

    YEAR = 0
    MONTH = 1
    DAY = 2
    HOUR = 3
    MINUTE = 4
    SECONDS = 5
    FRACTION = 6


def from_fields(fields: Mapping[str, Integers]) -> Floats:
    """Milliseconds since 1970, or BAD. A missing field is at its start: January, the first, midnight."""
    year = fields["year"]
    month = 3 * fields["quarter"] - 2 if "quarter" in fields else fields.get("month", np.int64(1))
    day = fields.get("day", np.int64(1))
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0)
    first = months.min(initial=0)
    starts = np.arange(first, months.max(initial=0) + 2).astype("M8[M]").astype("M8[D]").astype(np.int64)
    days = starts[months - first] + day - 1
    valid &= days < starts[months - first + 1]
    if (yearday := fields.get("yearday")) is not None:
        days = days + yearday - 1
        valid &= _year_of(days) == year
    if (week := fields.get("week")) is not None:
        # An ISO week belongs to the year of its Thursday. Day 0, the first of 1970, was a Thursday.
        thursdays = days + (-days % 7) + 7 * (week - 1)
        weekday = fields.get("weekday", np.int64(1))
        valid &= (_year_of(thursdays) == year) & (weekday >= 1) & (weekday <= 7)
        days = thursdays + weekday - 4
    return np.where(valid, days * DAY_MS + (since_midnight(fields) if "hour" in fields else 0.0), BAD)


def _year_of(days: Integers) -> Integers:
    return days.astype("M8[D]").astype("M8[Y]").astype(np.int64) + 1970


def full_year(two_digits: Integers) -> Integers:
    latest = date.today().year + _YEARS_AHEAD
    return latest - (latest - two_digits) % 100


def since_midnight(fields: Mapping[str, Integers]) -> Floats:
    """24:00 is the end of the day, and a leap second stays in its minute."""
    minute, seconds, fraction = (fields.get(name, np.int64(0)) for name in ("minute", "seconds", "fraction"))
    ms = ((fields["hour"] * 60 + minute) * 60 + np.minimum(seconds, 59)) * 1000 + fraction
    return np.where((minute < 60) & (seconds <= 60) & (ms <= DAY_MS), ms, BAD)


def in_calendar(ms: Floats) -> Floats:
    """From the year 1 to 9999."""
    return np.where((ms >= -719_162 * DAY_MS) & (ms < 2_932_897 * DAY_MS), ms, BAD)


@dataclass(frozen=True)
class NumberKind:
    """One meaning of a bare number."""

    unit: Unit
    sizes: tuple[float, float]  # of the numbers that speak for it, from and below
    to_ms: Callable[[Floats], Floats]  # of those
    reads_any: bool = False  # and of others too, once the column is known to be of this kind
    highest: float = math.inf  # a limit for positive numbers alone

    def speaks_for(self, values: Floats) -> NDArray[np.bool_]:
        sizes = np.abs(values)
        return (sizes >= self.sizes[0]) & (sizes < self.sizes[1]) & (values < self.highest)


def _packed(values: Floats, names: tuple[str, ...]) -> Floats:
    """From fields of two digits that follow the first without a mark, as in 20230314 or 815."""
    rest = np.clip(values, 0, 1e15).astype(np.int64)
    fields = {}
    for name in names[:0:-1]:
        rest, fields[name] = np.divmod(rest, 100)
    fields[names[0]] = rest
    ms = from_fields(fields) if "year" in fields else since_midnight(fields)
    return np.where((values >= 0) & (values % 1 == 0), ms, BAD)


def _packed_kind(first: Unit, last: Unit, low: int, high: int) -> NumberKind:
    names = tuple(Unit(unit).name.lower() for unit in range(first, last + 1))
    shift = 100 ** (last - first)
    return NumberKind(last, (low * shift, high * shift), partial(_packed, names=names))


def _unix(per_second: float, least: float) -> NumberKind:
    def to_ms(ticks: Floats) -> Floats:
        """0 is what a program writes for no date."""
        return np.where(ticks == 0, BAD, in_calendar(np.round(ticks * (1000 / per_second))))

    sizes = (least, 1e10 * per_second)
    return NumberKind(Unit.SECONDS, sizes, to_ms, reads_any=True, highest=_UNIX_2100 * per_second)


def _days(days: Floats, since: int = 0) -> Floats:
    """To the second, since a spreadsheet's fraction of a day is rounded."""
    return np.where(days >= 0, np.round((days - since) * 86_400) * 1000, BAD)


PACKED_DATES = {
    "years": _packed_kind(Unit.YEAR, Unit.YEAR, 1000, 10_000),
    "YYYYMM": _packed_kind(Unit.YEAR, Unit.MONTH, 1700, 2200),
    "YYYYMMDD": _packed_kind(Unit.YEAR, Unit.DAY, 1500, 3000),
    "YYYYMMDDHH": _packed_kind(Unit.YEAR, Unit.HOUR, 1800, 2200),
    "YYYYMMDDHHMM": _packed_kind(Unit.YEAR, Unit.MINUTE, 1800, 2200),
    "YYYYMMDDHHMMSS": _packed_kind(Unit.YEAR, Unit.SECONDS, 1800, 2200),
}
DATE_NUMBERS = {
    **PACKED_DATES,
    SERIALS: NumberKind(Unit.SECONDS, (10_000, 73_051), partial(_days, since=_SERIAL_OF_1970)),
    "Unix seconds": _unix(1, least=1e8),
    UNIX_MILLISECONDS: _unix(1e3, least=_UNIX_2100),  # seconds after 2100 are likelier ms in 1970
    "Unix microseconds": _unix(1e6, least=1e14),
    "Unix nanoseconds": _unix(1e9, least=1e17),
}
CLOCK_NUMBERS = {
    "hours": _packed_kind(Unit.HOUR, Unit.HOUR, 0, 25),
    "HHMM": _packed_kind(Unit.HOUR, Unit.MINUTE, 0, 25),
    # Below 01:00:00, a stand-in such as 2500 among HHMM would speak for it.
    "HHMMSS": replace(_packed_kind(Unit.HOUR, Unit.SECONDS, 1, 25), reads_any=True),
    "fractions of a day": NumberKind(Unit.SECONDS, (0, 1), _days),
}
