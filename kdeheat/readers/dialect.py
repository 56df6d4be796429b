"""How a text table is written: its delimiter, where its records end, and which row is the header."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from kdeheat.readers.cells import label
from kdeheat.readers.geometry import is_shape
from kdeheat.readers.names import coordinate_pairs, names_a_place, same_name
from kdeheat.readers.numbers import MISSING, parse_angle, parse_number, parse_pair
from kdeheat.readers.text import MAX_RECORD_BYTES, with_line_feeds

TOP_ROWS = 60  # searched for the header

_DELIMITERS = "\t;|, "  # on a tie the first wins: commas and spaces are common inside cells too

Row = Sequence[Any]


@dataclass
class Records:
    """Text in which every record is well formed and ends with a line feed."""

    data: bytes
    breaks: dict[int, int]  # record -> the line breaks inside its quotes
    rest: bytes  # a last record whose quotes are still open


@dataclass(frozen=True)
class Dialect:
    """A quote opens a cell only if it is properly closed. Any other quote is an ordinary character."""

    delimiter: str
    padded: bool = False  # spaces come between a delimiter and an opening quote
    backslashes: bool = False  # a quote inside quotes is \" rather than ""

    @cached_property
    def _patterns(self) -> dict[str, re.Pattern[bytes]]:
        d = re.escape(self.delimiter)
        bare = rf'(?!")[^{d}\n]*+'
        on_one_line = rf'(?:"(?:[^"\n]++|"")*+"[^{d}\n]*+|{bare})'
        quoted = '"((?:[^"]++|"")*+)"' + ("" if self.delimiter == " " else " *+")
        patterns = {
            "lines": rf'(?:[^"\n]*+\n|{on_one_line}(?:{d}{on_one_line})*+\n)*+',
            "record": rf"(?:{quoted}|{bare})(?:{d}(?:{quoted}|{bare}))*+\n",
            "unfinished": rf'(?:(?:{quoted}|{bare}){d})*+"(?:[^"]++|"")*+\Z',
            "cell": rf"{quoted}(?={d}|\Z)|([^{d}]*+)",
        }
        return {key: re.compile(pattern.encode()) for key, pattern in patterns.items()}

    def standard(self, data: bytes) -> bytes:
        """Whole lines in the usual form of CSV."""
        if self.delimiter == " ":
            data = re.sub(rb"(?m)^ | (?=\r?$)", b"", re.sub(rb"[ \t]+", b" ", data))
        if self.padded:
            data = re.sub(rb'(?<=%b) +(?=")' % re.escape(self.delimiter.encode()), b"", data)
        return re.sub(rb'\\(\\)|\\(")', rb"\1\2\2", data) if self.backslashes else data

    def is_closed(self, lines: bytes) -> bool:
        """Is each of these lines a record by itself?"""
        return self._patterns["lines"].fullmatch(lines) is not None

    def records(self, data: bytes, *, final: bool) -> Records:
        """Find the records that span lines, and take the power from quotes that are never closed."""
        data = with_line_feeds(data)
        pieces, breaks = [], {}
        position = count = 0
        while match := self._patterns["lines"].match(data, position):
            pieces.append(match[0])
            count += match[0].count(b"\n")
            position = match.end()
            if position == len(data):
                break
            record = self._patterns["record"].match(data, position)
            if record and not self._is_many_rows(record[0]):
                breaks[count] = record[0].count(b"\n") - 1
                pieces.append(record[0])
                position = record.end()
            else:
                may_go_on = not final and len(data) - position < MAX_RECORD_BYTES // 4
                if may_go_on and self._patterns["unfinished"].match(data, position):
                    break
                end = data.index(b"\n", position)
                pieces.append(self.join(self.split(data[position:end])) + b"\n")
                position = end + 1
            count += 1
        return Records(b"".join(pieces), breaks, data[position:])

    def _is_many_rows(self, record: bytes) -> bool:
        """Did two stray quotes pair up? Then each line between them has the cells of a whole row."""
        lines = record.splitlines()
        counts = {line.count(self.delimiter.encode()) for line in lines}
        if len(counts) > 1 or counts == {0}:
            return False
        # Unlike a tab, a comma is at home inside quotes, so the lines must also have numbers in one place.
        columns = zip(*(line.decode().split(self.delimiter) for line in lines), strict=True)
        return self.delimiter == "\t" or any(all(map(_is_fraction, column)) for column in columns)

    def split(self, record: bytes) -> list[bytes]:
        if b'"' not in record:
            return record.split(self.delimiter.encode())
        cells, position = [], 0
        while position <= len(record) and (match := self._patterns["cell"].match(record, position)):
            cells.append(match[2] if match[1] is None else match[1].replace(b'""', b'"'))
            position = match.end() + 1
        return cells

    def join(self, cells: Sequence[bytes]) -> bytes:
        return self.delimiter.encode().join(b'"%b"' % cell.replace(b'"', b'""') for cell in cells)

    def rows(self, data: bytes, most: int, *, final: bool) -> tuple[list[list[str]], list[int]]:
        """The first rows of whole lines of text, and the number of the line on which each ends."""
        records = self.records(self.standard(data), final=final)
        lines = records.data.split(b"\n")[:-1]
        rows: list[list[str]] = []
        ends = [0]
        while ends[-1] < len(lines) and len(rows) < most:
            ends.append(ends[-1] + 1 + records.breaks.get(len(rows), 0))
            rows.append([cell.decode() for cell in self.split(b"\n".join(lines[ends[-2] : ends[-1]]))])
        return rows, ends[1:]


def detect_dialect(data: bytes, delimiter: str | None, named: Sequence[str]) -> Dialect:
    """The dialect that gives a header with the expected names, or else the most even rows."""
    data = b"".join(line for line in data.splitlines(keepends=True)[:2000] if line.strip())
    top = b"".join(data.splitlines(keepends=True)[: 2 * TOP_ROWS])

    def dialect(delimiter: str) -> Dialect:
        d = re.escape(delimiter.encode())
        padded = delimiter != " " and re.search(rb'%b +"[^"\n]*" *(?:%b|\r?\n)' % (d, d), data) is not None
        escaped = len(re.findall(rb'\\"(?!%b|\r?\n|")' % d, data))
        return Dialect(delimiter, padded, backslashes=escaped > 0 and delimiter != "\t")

    def merit(candidate: Dialect) -> tuple[bool, float]:
        rows, _ = candidate.rows(top, TOP_ROWS, final=True)
        width, count = Counter(len(row) for row in rows).most_common(1)[0]
        if width == 1:
            return False, 0
        return any(len(row) > 1 and _hits(row, named) for row in rows), round(count / len(rows), 1)

    if delimiter is not None:
        return dialect(delimiter)
    lines = top.decode().splitlines()
    if len(lines) > 1 and not set(lines[0]) & set("\t;|,") and named and all(map(_is_number, lines[1:])):
        return Dialect(
            ";" if re.search(rb'(?m)^[^"\n]*,', top) else ","
        )  # one column; any commas are in numbers
    merits = {
        found: merit(found) for found in map(dialect, _DELIMITERS[:-1]) if found.delimiter.encode() in top
    }
    best = max(merits, key=merits.__getitem__, default=Dialect(","))
    if not merits.get(best, (False, 0))[1] and b" " in top and merit(spaced := Dialect(" "))[1] >= 0.8:
        rows, _ = spaced.rows(top, TOP_ROWS, final=True)
        if sum(map(_is_number, rows[-1])) >= 2:
            return spaced
    return best


def find_header(rows: Sequence[Row], named: Sequence[str]) -> tuple[int, bool]:
    """The row at which the table starts, below any titles, and whether that row is a header."""
    filled = [sum(label(cell) != "" for cell in row) for row in rows]
    top = [index for index, count in enumerate(filled) if count][:TOP_ROWS]
    if not top:
        return len(rows), False
    usual = sorted(count for count in filled if count)[-1 - sum(map(bool, filled)) // 2]
    top = [
        index for index in top if filled[index] > usual / 2 or len(rows[index]) >= usual > filled[index] > 1
    ] or top
    hits = {index: _hits(rows[index], named) for index in top}
    best = max(top, key=lambda index: (hits[index], filled[index]))
    if hits[best]:
        return best, True

    # No name is known, so the header is a row with text above columns of numbers.
    def mostly_numbers(column: int) -> bool:
        cells = [row[column] for row in rows[top[0] + 1 :][-TOP_ROWS:] if column < len(row)]
        return sum(map(_is_data, cells)) > sum(label(cell) not in MISSING for cell in cells) / 2

    def is_header(row: Row) -> bool:
        texts = [label(cell) for cell in row]
        if len(row) > 1 and texts == [str(number) for number in range(len(row))]:  # pandas's default names
            return True
        return sum(map(_is_fraction, row)) < 2 and any(
            texts[i] not in MISSING and not _is_data(row[i]) for i in numeric if i < len(row)
        )

    numeric = [column for column in range(max(map(len, rows))) if mostly_numbers(column)]
    if not numeric:
        return top[0], not any(map(_is_fraction, rows[top[0]]))
    first_data = next(
        (index for index in top if not is_header(rows[index]) and filled[index] >= usual), top[-1]
    )
    headers = [index for index in top if index < first_data and is_header(rows[index])]
    return (max(headers, key=filled.__getitem__), True) if headers else (top[0], False)


def _hits(row: Row, named: Sequence[str]) -> int:
    """How many of the expected names a row holds; 0 if it is plainly data."""
    if sum(map(_is_fraction, row)) >= 2:
        return 0
    texts = [label(cell) for cell in row]
    hits = sum(
        any(same_name(name, text) for text in texts)
        for name in named
        if not (name.isdecimal() and int(name[:9]) <= len(row))  # that is a column's number
    )
    if any(pair.sure for pair in coordinate_pairs(texts)):
        return hits + 2
    return hits + (
        not any(map(_is_data, row)) and any(len(text) < 20 and names_a_place(text) for text in texts)
    )


def _is_number(cell: Any) -> bool:
    return not math.isinf(parse_number(cell))


def _is_fraction(cell: Any) -> bool:
    value = parse_angle(cell)[0]
    return math.isfinite(value) and not value.is_integer()


def _is_data(cell: Any) -> bool:
    """A number or a place."""
    if math.isfinite(parse_number(cell)) or math.isfinite(parse_angle(cell)[0]) or is_shape(cell):
        return True
    return isinstance(cell, str) and math.isfinite(parse_pair(cell)[0])
