"""Whole columns of cells as dates, or as times of day. Times are taken as written, with no change of zone.

Cells are grouped by their outline, such as "00/00/0000 00:00 PM". Each outline is matched once, and the
digits of all its cells are then read together, so the cost is that of a few passes over the bytes.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kdeheat.errors import InputError
from kdeheat.points import Floats, Integers
from kdeheat.readers.table import Cells, Indices
from kdeheat.readers.values import spellings
from kdeheat.readers.values.calendar import (
    CLOCK_NUMBERS,
    DATE_NUMBERS,
    DAY_MS,
    SERIALS,
    SHIFT_1904_MS,
    UNIX_MILLISECONDS,
    Unit,
    from_fields,
    full_year,
    in_calendar,
    since_midnight,
)
from kdeheat.readers.values.cells import (
    as_list,
    byte_offsets,
    is_text,
    numbers,
    present,
    take,
    text_array,
    view,
)
from kdeheat.readers.values.numbers import BAD, BLANK, MISSING

DAY_FIRST, MONTH_FIRST, EITHER_FIRST = "day first", "month first", "either first"

_LONGEST = 100  # characters; beyond that no spelling is tried
_FIELD_UNITS = {unit.name.lower(): unit for unit in Unit} | {
    "quarter": Unit.MONTH,
    "week": Unit.DAY,
    "yearday": Unit.DAY,
}
_LENGTHS = {"quarter": 3, "week": 7}  # in the unit of that field


@dataclass
class Votes:
    """How many cells speak for each way to read their column. They do not depend on how it was read."""

    counts: Counter[str] = field(default_factory=Counter)
    leading: set[int] = field(default_factory=set)  # the first numbers of dates such as 23/03/14
    trailing: set[int] = field(default_factory=set)  # and their last

    def add(self, other: Votes) -> None:
        self.counts.update(other.counts)
        self.leading |= other.leading
        self.trailing |= other.trailing


@dataclass(frozen=True)
class Style:
    """What one cell cannot tell, and its column must."""

    is_clock: bool = False  # times of day, not dates
    format: str | None = None  # in strftime codes
    day_first: bool = True
    number: str | None = None  # what a bare number is: a key of DATE_NUMBERS or CLOCK_NUMBERS
    is_milliseconds: bool = False  # the file says that its numbers are Unix milliseconds
    counts_from_1904: bool = False  # the file says so of its serial numbers

    def settled(self, votes: Votes) -> Style:
        """Among kinds of number, the first that reads nearly as many cells as any."""
        counts = votes.counts
        kinds = CLOCK_NUMBERS if self.is_clock else DATE_NUMBERS
        most = max(counts[kind] for kind in kinds)
        number = next(kind for kind in kinds if counts[kind] >= 0.9 * most) if most else None
        if self.format == spellings.UNIX_FORMAT:
            number = "Unix seconds"
        elif self.is_milliseconds:
            number = UNIX_MILLISECONDS
        return replace(self, day_first=counts[DAY_FIRST] >= counts[MONTH_FIRST], number=number)


@dataclass
class Dates:
    ms: Floats  # since 1970, or since midnight; BLANK or BAD
    units: NDArray[np.int8]
    votes: Votes = field(default_factory=Votes)


def read_dates(cells: Cells, style: Style) -> Dates:
    dates = Dates(np.full(len(cells), BAD), np.full(len(cells), Unit.SECONDS, np.int8))
    typed_days = []
    if isinstance(cells, list):
        typed_days = [row for row, cell in enumerate(cells) if type(cell) is date]
        cells = text_array(cells)
    elif (ms := _typed(cells, style.is_clock)) is not None:
        dates.ms = ms
        return dates
    elif style.format is None and (pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type)):
        _read_numbers(dates, np.arange(len(cells)), numbers(cells)[0], style)
        return dates
    elif not is_text(cells):
        cells = text_array(as_list(cells))
    known = spellings.clock_spellings() if style.is_clock else spellings.date_spellings(style.format)
    for outline, rows, digits in _outlines(cells):
        if outline.strip() in (*MISSING, "NaT"):
            dates.ms[rows] = BLANK
        elif not outline.isascii() and re.search(r"[^\D0]", outline):  # full-width or Arabic digits
            inner = read_dates([_with_plain_digits(str(cell)) for cell in as_list(take(cells, rows))], style)
            dates.ms[rows] = inner.ms
            dates.units[rows] = inner.units
            dates.votes.add(inner.votes)
        elif match := _match(outline, known):
            _read_match(dates, rows, match, digits, style)
    dates.ms[~present(cells)] = BLANK
    dates.units[typed_days] = Unit.SECONDS  # a spreadsheet gives a true midnight as a date too
    return dates


@dataclass(frozen=True)
class Interval:
    start_ms: float
    end_ms: float  # the start of the next
    is_ambiguous: bool  # its day and month could be exchanged
    number: str | None  # its kind, if it is written as a bare number


def interval(text: str, style: Style) -> Interval | None:
    """The year, month, day, minute or the like that `text` names, in a column's style or in any other."""
    style = replace(style, is_milliseconds=False)
    plain = replace(style, format=None)
    others = [replace(plain, day_first=not style.day_first)] if re.search(r"\d{4}", text) else []
    for each in (style, plain, *others):
        number = each.settled(read_dates([text], each).votes).number
        dates = read_dates([text], replace(each, number=number))
        if math.isfinite(start_ms := dates.ms[0]):
            counts = dates.votes.counts
            unit = ("Y", "M", "D", "h", "m", "s", "ms")[dates.units[0]]
            length = next((length for name, length in _LENGTHS.items() if counts[name]), 1)
            end = np.datetime64(int(start_ms), "ms").astype(f"M8[{unit}]") + np.array(length, f"m8[{unit}]")
            end_ms = float(end.astype("M8[ms]").astype(np.int64))
            return Interval(start_ms, end_ms, bool(counts[EITHER_FIRST]), number)
    return None


def _typed(cells: pa.Array, is_clock: bool) -> Floats | None:
    """None unless the column's own type is one of time."""
    kind = cells.type
    is_date = pa.types.is_timestamp(kind) or pa.types.is_date(kind)
    if not (is_date or (is_clock and (pa.types.is_time(kind) or pa.types.is_duration(kind)))):
        return None
    if pa.types.is_timestamp(kind) and kind.tz not in (None, "UTC"):
        import pyarrow.compute as pc

        try:
            cells = pc.local_timestamp(cells)
        except pa.ArrowException as error:
            raise InputError(
                f"The time zone {kind.tz} is not known here ({error}). Save local times."
            ) from None
    unit = {pa.date32(): "D", pa.date64(): "ms"}.get(kind) or kind.unit
    ticks = view(cells, np.int32 if kind.bit_width == 32 else np.int64).astype(np.int64)
    ms = ticks.view(f"m8[{unit}]").astype("m8[ms]").view(np.int64)
    return np.where(present(cells), ms % DAY_MS if is_clock else in_calendar(ms.astype(np.float64)), BLANK)


Digits = Callable[[int, int], Integers]  # the number that each cell has between two characters of its outline


def _outlines(cells: pa.Array) -> Iterator[tuple[str, Indices, Digits]]:
    if not len(cells) or cells.buffers()[2] is None:
        yield "", np.arange(len(cells)), lambda start, stop: np.zeros(0, np.int64)
        return
    offsets = byte_offsets(cells)
    data = np.frombuffer(cells.buffers()[2], np.uint8)[offsets[0] : offsets[-1]]
    offsets = offsets - offsets[0]
    values = data - np.uint8(ord("0"))
    blanked = pa.py_buffer(data - values * (values < 10))  # each digit becomes "0"
    buffers = [None, pa.py_buffer(offsets), blanked]
    encoded = pa.Array.from_buffers(pa.large_binary(), len(cells), buffers).dictionary_encode()
    codes = view(encoded.indices, np.int32)
    by_outline = np.argsort(codes, kind="stable")
    ends = np.cumsum(np.bincount(codes)).tolist()

    def digits(outline: str, rows: Indices, start: int, stop: int) -> Integers:
        at = offsets[rows] + len(outline[:start].encode(errors="surrogateescape"))
        number = values[at].astype(np.int64)
        for place in range(1, stop - start):
            number = number * 10 + values[place:][at]
        return number

    for raw, start, end in zip(encoded.dictionary.to_pylist(), [0, *ends], ends, strict=False):
        outline = raw.decode(errors="surrogateescape")
        rows = by_outline[start:end]
        yield outline, rows, partial(digits, outline, rows)


def _with_plain_digits(text: str) -> str:
    return re.sub(r"\d", lambda digit: str(int(digit[0])), unicodedata.normalize("NFKC", text))


def _match(outline: str, known: spellings.Spellings) -> re.Match[str] | None:
    if "0" not in outline or len(outline) > _LONGEST:
        return None
    for spelling in known:
        match = spelling.fullmatch(outline)
        if match and ("name" not in spelling.groupindex or spellings.month_number(match["name"])):
            return match
    return None


def _read_match(dates: Dates, rows: Indices, match: re.Match[str], digits: Digits, style: Style) -> None:
    texts = {name: text for name, text in match.groupdict().items() if text}
    if "unix_ms" in texts and not style.is_clock:
        dates.ms[rows] = in_calendar(_number(match, "unix_ms", digits))
        return
    if "number" in texts or "grouped" in texts:
        values = _number(match, "number", digits) if "number" in texts else _grouped(match, digits)
        _read_numbers(dates, rows, values, style)
        return
    fields = {name: digits(*match.span(name)) for name, text in texts.items() if text[0] == "0"}
    if "name" in texts:
        fields["month"] = np.full(len(rows), spellings.month_number(texts["name"]))
    if "fraction" in texts:
        fields["fraction"] *= 10 ** (3 - len(texts["fraction"]))
    if (half := texts.get("half", texts.get("cjk_half"))) and "hour" in fields:
        hour = fields["hour"]
        fields["hour"] = np.where(hour > 12, hour, hour % 12 + 12 * spellings.is_afternoon(half))
    if "first" in fields and not style.is_clock:
        _vote_on_order(dates.votes, fields, short_year=len(texts["year"]) == 2)
        pair = fields["first"], fields["second"]
        fields["day"], fields["month"] = pair if style.day_first else pair[::-1]
    if len(texts.get("year", "")) == 2:
        fields["year"] = full_year(fields["year"])
    if not style.is_clock:
        dates.ms[rows] = from_fields(fields)
    elif "hour" in fields:
        dates.ms[rows] = since_midnight(fields)
    dates.units[rows] = max(unit for name, unit in _FIELD_UNITS.items() if name in fields)
    if "weekday" not in fields:
        dates.votes.counts.update(dict.fromkeys(fields.keys() & _LENGTHS.keys(), len(rows)))


def _vote_on_order(votes: Votes, fields: Mapping[str, Integers], *, short_year: bool) -> None:
    first, second = fields["first"], fields["second"]
    real = (np.minimum(first, second) >= 1) & (np.maximum(first, second) <= 31)
    by_day, by_month = real & (second <= 12), real & (first <= 12)
    fits = {
        DAY_FIRST: by_day & ~by_month,
        MONTH_FIRST: by_month & ~by_day,
        EITHER_FIRST: by_day & by_month & (first != second),
    }
    votes.counts.update({order: int(np.count_nonzero(mask)) for order, mask in fits.items()})
    if short_year:
        votes.leading.update(np.unique(first).tolist())
        votes.trailing.update(np.unique(fields["year"]).tolist())


def _number(match: re.Match[str], group: str, digits: Digits) -> Floats:
    start = match.start(group)
    text = match[group]
    whole, *fraction = (run.span() for run in re.finditer("0+", text))
    values = digits(start + whole[0], start + min(whole[1], whole[0] + 18)).astype(np.float64)
    values *= 10.0 ** max(0, whole[1] - whole[0] - 18)  # more digits would overflow
    for first, last in fraction:
        values += digits(start + first, start + min(last, first + 18)) / 10.0 ** min(last - first, 18)
    return -values if text[0] == "-" else values


def _grouped(match: re.Match[str], digits: Digits) -> Floats:
    values = np.zeros(1)
    for group in re.compile("0+").finditer(match.string, *match.span("grouped")):
        values = values * 1000 + digits(*group.span())
    return values


def _read_numbers(dates: Dates, rows: Indices, values: Floats, style: Style) -> None:
    dates.ms[rows[np.isnan(values)]] = BLANK
    for name, kind in (CLOCK_NUMBERS if style.is_clock else DATE_NUMBERS).items():
        fits = kind.speaks_for(values)
        is_chosen = name == style.number
        read = np.isfinite(values) if is_chosen and kind.reads_any else fits
        if not read.any():
            continue
        ms = kind.to_ms(values[read])
        dates.votes.counts[name] += int(np.count_nonzero(np.isfinite(ms) & fits[read]))
        if is_chosen:
            dates.ms[rows[read]] = ms + SHIFT_1904_MS if name == SERIALS and style.counts_from_1904 else ms
            dates.units[rows[read]] = kind.unit
    if style.is_milliseconds:  # a file that declares its dates has null for none, so 0 is a date
        dates.ms[rows[values == 0]] = 0.0
