"""How a text table is written: its delimiter, where its records end, and which row is the header."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from io import BytesIO
from itertools import islice

from kdeheat.readers.formats.header import TOP_ROWS, is_fraction, is_number, known_names
from kdeheat.readers.formats.text import MAX_RECORD_BYTES, with_line_feeds

MAX_COLUMNS = 20_000

_DELIMITERS = "\t;|,"  # on a tie the first wins: commas are common inside cells too
_EVEN = 0.8  # the share of rows that must have one width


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
    width: int = 0  # cells in a row, once known

    def standard(self, data: bytes) -> bytes:
        """Whole lines in the usual form of CSV."""
        if self.delimiter == " ":
            data = re.sub(rb"(?m)^ | (?=\r?$)", b"", re.sub(rb"[ \t]+", b" ", data))
        if self.padded:
            data = re.sub(rb'(?<=%b) +(?=")' % re.escape(self.delimiter.encode()), b"", data)
        return re.sub(rb'\\(\\)|\\(")', rb"\1\2\2", data) if self.backslashes else data

    def is_closed(self, lines: bytes) -> bool:
        """Is each of these lines a record by itself?"""
        return b'"' not in lines or _pattern(self.delimiter, "lines").fullmatch(lines) is not None

    def records(self, data: bytes, *, final: bool) -> Records:
        """Find the records that span lines, and take the power from quotes that are never closed."""
        data = with_line_feeds(data)
        if b'"' not in data:
            return Records(data, {}, b"")
        pieces = []
        breaks = {}
        position = count = 0
        while match := _pattern(self.delimiter, "lines").match(data, position):
            pieces.append(match[0])
            count += match[0].count(b"\n")
            position = match.end()
            if position == len(data):
                break
            record = _pattern(self.delimiter, "record").match(data, position)
            if record and not self._is_many_rows(record[0]):
                breaks[count] = record[0].count(b"\n") - 1
                pieces.append(record[0])
                position = record.end()
            else:
                may_go_on = not final and len(data) - position < MAX_RECORD_BYTES // 4
                if may_go_on and _pattern(self.delimiter, "unfinished").match(data, position):
                    break
                end = data.index(b"\n", position)
                pieces.append(self.join(self.split(data[position:end])) + b"\n")
                position = end + 1
            count += 1
        return Records(b"".join(pieces), breaks, data[position:])

    def _is_many_rows(self, record: bytes) -> bool:
        """Did two stray quotes pair up? Then each line between them has the cells of a whole row."""
        lines = [line for line in record.splitlines() if line]
        if self.width < 2 or any(line.count(self.delimiter.encode()) != self.width - 1 for line in lines):
            return False
        # Unlike a tab, a comma is at home inside quotes, so the lines must also have numbers in one place.
        columns = zip(*(line.decode().split(self.delimiter) for line in lines), strict=True)
        return self.delimiter == "\t" or any(all(map(is_fraction, column)) for column in columns)

    def split(self, record: bytes) -> list[bytes]:
        """The cells of a record; at most one more than the limit."""
        if b'"' not in record:
            return record.split(self.delimiter.encode(), MAX_COLUMNS)
        cells: list[bytes] = []
        position = 0
        cell = _pattern(self.delimiter, "cell")
        while (
            position <= len(record) and len(cells) <= MAX_COLUMNS and (match := cell.match(record, position))
        ):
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
        while ends[-1] < len(lines) and most:
            most -= bool(lines[ends[-1]].strip(f" {self.delimiter}".encode()))  # empty rows do not count
            ends.append(ends[-1] + 1 + records.breaks.get(len(rows), 0))
            rows.append([cell.decode() for cell in self.split(b"\n".join(lines[ends[-2] : ends[-1]]))])
        return rows, ends[1:]


@cache
def _pattern(delimiter: str, name: str) -> re.Pattern[bytes]:
    d = re.escape(delimiter)
    bare = rf'(?!")[^{d}\n]*+'
    on_one_line = rf'(?:"(?:[^"\n]++|"")*+"[^{d}\n]*+|{bare})'
    quoted = '"((?:[^"]++|"")*+)"' + ("" if delimiter == " " else " *+")
    patterns = {
        "lines": rf'(?:[^"\n]*+\n|{on_one_line}(?:{d}{on_one_line})*+\n)*+',
        "record": rf"(?:{quoted}|{bare})(?:{d}(?:{quoted}|{bare}))*+\n",
        "unfinished": rf'(?:(?:{quoted}|{bare}){d})*+"(?:[^"]++|"")*+\Z',
        "cell": rf"{quoted}(?={d}|\Z)|([^{d}]*+)",
    }
    return re.compile(patterns[name].encode())


def likely_dialects(data: bytes, delimiter: str | None, named: Sequence[str]) -> list[Dialect]:
    """First the one that gives a header with the expected names, or else the most even rows."""
    top = b"".join(islice((line for line in BytesIO(data) if line.strip()), 2 * TOP_ROWS))

    def tried(delimiter: str) -> tuple[tuple[bool, float], Dialect]:
        """The merit of a delimiter, and the dialect that goes with it."""
        dialect = _quoting(data, delimiter)
        rows, _ = dialect.rows(top, TOP_ROWS, final=True)
        width, count = Counter(len(row) for row in rows).most_common(1)[0]
        evenness = round(count / len(rows), 1) if width > 1 else 0
        # In ragged rows, one familiar word is only a piece of some text.
        has_names = any(len(row) > 1 and known_names(row, named) > (evenness < 0.5) for row in rows)
        return (has_names, evenness), replace(dialect, width=width)

    if delimiter is not None:
        return [tried(delimiter)[1]]
    lines = top.decode().splitlines()
    if re.fullmatch(rb"(?i)(?:\w++\n)?(?:(?:srid=\d++;)?[a-z ]++\([-+.,() \de]*+\n)++", top):
        return [Dialect("\t")]  # nothing but WKT, whose commas are its own
    if len(lines) > 1 and not set(lines[0]) & set("\t;|,") and named and all(map(is_number, lines[1:])):
        # One column of numbers, which a comma must not split.
        return [Dialect(";" if re.search(rb'(?m)^[^"\n]*,', top) else ",")]
    candidates = [tried(delimiter) for delimiter in _DELIMITERS if delimiter.encode() in top]
    (merit, best), *others = sorted(candidates or [tried(",")], key=lambda each: each[0], reverse=True)
    dialects = [
        best,
        *(dialect for (has_names, evenness), dialect in others if has_names or evenness >= _EVEN),
    ]
    if sum(map(is_number, lines[-1].split())) >= 2:  # perhaps they are lined up with spaces
        (_, evenness), spaced = tried(" ")
        if evenness >= _EVEN:
            return [*dialects, spaced] if any(merit) else [spaced]
    return dialects


def _quoting(data: bytes, delimiter: str) -> Dialect:
    if b'"' not in data:
        return Dialect(delimiter)
    d = re.escape(delimiter.encode())
    padded = delimiter != " " and re.search(rb'%b +"[^"\n]*" *(?:%b|\n)' % (d, d), data) is not None
    backslashes = delimiter != "\t" and re.search(rb'\\"(?!%b|\n|")' % d, data) is not None
    return Dialect(delimiter, padded, backslashes)
