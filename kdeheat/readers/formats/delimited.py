"""CSV and its relatives. Arrow parses each chunk; only odd lines and odd cells pass through Python."""

from __future__ import annotations

import re
from codecs import BOM_UTF8
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.csv

from kdeheat.errors import InputError
from kdeheat.readers.columns.choice import has_coordinates
from kdeheat.readers.formats.dialect import MAX_COLUMNS, Dialect, likely_dialects
from kdeheat.readers.formats.header import TOP_ROWS, head_of
from kdeheat.readers.formats.text import HEAD_BYTES, Text, whole_lines, with_line_feeds
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import HEAD_ROWS, Block, Doubts, Mask, Piece, Table, declared_crs, empty_file
from kdeheat.readers.values.cells import plain, present, take
from kdeheat.readers.values.numbers import MISSING

PART_BYTES = 1 << 24


@dataclass(kw_only=True)
class Delimited(Table):
    text: Text
    dialect: Dialect
    top_lines: int  # titles and header
    divisible: bool  # into byte ranges

    def pieces(self) -> Sequence[Piece]:
        size = self.text.file.size_bytes
        if not self.divisible or size <= PART_BYTES:
            return [None]
        count = -(-size // PART_BYTES)
        count += count % 2  # so that two cores finish together
        return [(size * i // count, size * (i + 1) // count) for i in range(count)]

    def revised(self, doubts: Sequence[Doubts], text_matters: bool) -> Table | None:
        if self.divisible and any(doubt.cut_in_quotes for doubt in doubts):
            return replace(self, divisible=False)
        text = self.text.revised(b"\n".join(doubt.odd_bytes for doubt in doubts).strip())
        return replace(self, text=text, notes=self.notes + text.notes) if text and text_matters else None

    def blocks(
        self, piece: Piece, wanted: Collection[int], numeric: dict[int, str], doubts: Doubts
    ) -> Iterator[Block]:
        top = self.top_lines if piece is None or piece[0] == 0 else 0
        rest = b""
        for data in whole_lines(self.text, doubts, piece):
            if top:
                lines = with_line_feeds(data).split(b"\n", top)
                data = lines[-1]
                top -= len(lines) - 1
                yield Block({}, np.arange(0), len(lines) - 1)
            if data:
                block, rest = self._block(rest + self.dialect.standard(data), wanted, numeric, final=False)
                yield block
        if rest:
            doubts.cut_in_quotes = piece is not None
            yield self._block(rest, wanted, numeric, final=True)[0]

    def _block(
        self, data: bytes, wanted: Collection[int], numeric: dict[int, str], *, final: bool
    ) -> tuple[Block, bytes]:
        """The records in whole lines of text, and the start of one that goes on in the next lines."""
        feeds = np.frombuffer(data, np.uint8) == 10
        rest = b""
        breaks = {}
        # Nearly always each line is a record, and the count of rows proves it.
        last_line = data[data.rfind(b"\n", 0, -1) + 1 :]
        block = self._parse(data, wanted, numeric) if self.dialect.is_closed(last_line) else None
        if block is None or block.span != np.count_nonzero(feeds):
            records = self.dialect.records(data, final=final)
            data = records.data
            breaks = records.breaks
            rest = records.rest
            if not data:
                return Block({}, np.arange(0), 0), rest
            feeds = np.frombuffer(data, np.uint8) == 10
            block = self._parse(data, wanted, numeric)
        if breaks:
            extra = np.zeros(block.span, np.intp)
            extra[list(breaks)] = list(breaks.values())
            block.lines += np.cumsum(extra) - extra
            block.span += int(extra.sum())
        self._mark_empty_rows(block, data, feeds)
        return block, rest

    def _parse(self, data: bytes, wanted: Collection[int], numeric: dict[int, str]) -> Block:
        """Short rows are filled with blanks, and long ones cut."""
        width = len(self.columns)
        delimiter = self.dialect.delimiter.encode()
        table, uneven = self._arrow_table(data, wanted, numeric)
        count = table.num_rows + len(uneven)
        block = Block.of({column: plain(table[str(column)]) for column in wanted}, count)
        if not uneven:
            return block
        block.overlong, block.spilled = overlong, spilled = np.zeros((2, count), np.bool_)
        if delimiter == b",":
            block.cut = {column: np.zeros(count, np.bool_) for column in wanted}
        mended = []
        for row in uneven:
            line = row.text.encode()
            if delimiter == b"\t" and line.count(delimiter) == width - 1:  # its quotes are only characters
                line = self.dialect.join(line.split(delimiter))
            elif row.actual_columns < width:
                line += delimiter * (width - row.actual_columns)
            else:
                cells = self.dialect.split(line) + [b""] * width
                overlong[row.number - 1] = True
                spilled[row.number - 1] = any(cell.strip() for cell in cells[width:])
                for column, cut in block.cut.items():
                    cut[row.number - 1] = _may_go_on(cells, column, width)
                line = self.dialect.join(cells[:width])
            mended.append(line + b"\n")
        others, still_uneven = self._arrow_table(b"".join(mended), wanted, numeric)
        if still_uneven or others.num_rows != len(uneven):  # a quote is open, which the caller will mend
            return Block.of({}, 0)
        if others.schema != table.schema:
            return self._parse(data, wanted, {})
        is_uneven = np.zeros(count, np.bool_)
        is_uneven[[row.number - 1 for row in uneven]] = True
        order = np.where(is_uneven, table.num_rows + np.cumsum(is_uneven), np.cumsum(~is_uneven)) - 1
        for column, even in block.columns.items():
            block.columns[column] = take(pa.concat_arrays([even, plain(others[str(column)])]), order)
        return block

    def _arrow_table(
        self, data: bytes, wanted: Collection[int], numeric: dict[int, str]
    ) -> tuple[pa.Table, list[pa.csv.InvalidRow]]:
        """The rows of the right width, with numbers as floats if all are plain; and the other rows."""
        uneven: list[pa.csv.InvalidRow] = []

        def set_aside(row: pa.csv.InvalidRow) -> str:
            uneven.append(row)
            return "skip"

        decimal = next(iter(numeric.values()), ".")
        types = {str(c): pa.float64() if numeric.get(c) == decimal else pa.string() for c in wanted}
        names = [str(column) for column in range(len(self.columns))]
        try:
            table = pa.csv.read_csv(
                pa.BufferReader(data),
                pa.csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
                pa.csv.ParseOptions(
                    delimiter=self.dialect.delimiter,
                    newlines_in_values=True,
                    ignore_empty_lines=False,
                    invalid_row_handler=set_aside,
                ),
                pa.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=types,
                    null_values=[*MISSING, " "],
                    decimal_point=decimal,
                    include_columns=list(types),
                ),
            )
        except pa.ArrowInvalid as error:
            if numeric:
                return self._arrow_table(data, wanted, {})
            raise InputError(
                f"{self.name} cannot be read as a table ({error}). Save it as CSV again."
            ) from None
        return table, uneven

    def _mark_empty_rows(self, block: Block, data: bytes, feeds: Mask) -> None:
        """Lines of nothing but delimiters, as spreadsheets leave them."""
        suspects = np.ones(len(block.lines), np.bool_)
        for cells in block.columns.values():
            if isinstance(cells, pa.DoubleArray):
                suspects &= ~present(cells)
        rows = np.flatnonzero(suspects)
        if not len(rows):
            return
        line_starts = np.append(0, np.flatnonzero(feeds) + 1)
        starts = line_starts[block.lines[rows] - 1]
        stops = line_starts[np.append(block.lines, block.span + 1)[rows + 1] - 1]
        kinds = np.full(256, 2, np.uint8)  # of each byte: 0 is space, 1 parts cells, 2 is content
        kinds[list(b" \r\n\x1a\0")] = 0
        kinds[list(b'\t"' + self.dialect.delimiter.encode())] = 1
        codes = np.frombuffer(data, np.uint8)
        opens_empty = kinds[codes[starts]] < 2
        lengths = (stops - starts)[opens_empty]
        rows = rows[opens_empty]
        starts = starts[opens_empty]
        offsets = np.cumsum(lengths) - lengths
        joined = codes[np.arange(lengths.sum()) + np.repeat(starts - offsets, lengths)]
        fullest = np.full(len(block.lines), 2, np.uint8)
        fullest[rows] = np.maximum.reduceat(kinds[joined], offsets)
        block.empty = fullest < 2
        block.bare = fullest == 0


def _may_go_on(cells: list[bytes], column: int, width: int) -> bool:
    """In a row that is too long: could this cell and the next be one number, with a comma in it?"""
    pattern = rb" *\d+,\d+(?:\.\d+)? *" if column == width - 1 else rb" *[1-9]\d{0,2},\d{3}(?:\.\d+)? *"
    return re.fullmatch(pattern, b",".join(cells[column : column + 2])) is not None


def open_delimited(text: Text, options: ReadOptions) -> Delimited:
    name = text.file.name
    data = b""
    final = True
    for lines in whole_lines(text, Doubts(), size=HEAD_BYTES):
        data += lines
        if len(data) > HEAD_BYTES // 2 and (data.count(b"\n") > 2 * TOP_ROWS or len(data) > 32 * HEAD_BYTES):
            final = False
            break
    has_line_feeds = b"\n" in data[:-1]
    data = with_line_feeds(data)
    if len(re.findall(rb"[\0-\x08]", start := data[:4000].rstrip(b"\0\n"))) > 1 + len(start) // 100:
        raise InputError(f"{name} is in no format that kdeheat reads. Save it as CSV or GeoJSON.")
    delimiter = options.delimiter
    if declared := re.match(rb'"?sep=([\t -/:-@|~^])"?[,;\t]*\n', data, re.IGNORECASE):  # Excel's
        data = b"\n" + data[declared.end() :]
        delimiter = delimiter or declared[1].decode()
    if not data.strip():
        raise empty_file(name)
    likeliest, *others = likely_dialects(data, delimiter, options.named_columns)
    as_table = partial(_as_table, text, options, data, final=final, has_line_feeds=has_line_feeds)
    if others and options.value is None:  # a sign that is in every row may still be a part of a cell
        for dialect in (likeliest, *others):
            with suppress(InputError):
                if has_coordinates(table := as_table(dialect), options):
                    return table
    return as_table(likeliest)


def _as_table(
    text: Text, options: ReadOptions, data: bytes, dialect: Dialect, *, final: bool, has_line_feeds: bool
) -> Delimited:
    """`data` is the top of the file, and all of it if `final`."""
    name = text.file.name
    rows, ends = dialect.rows(data, TOP_ROWS + HEAD_ROWS, final=final)
    if max(map(len, rows), default=0) > MAX_COLUMNS:
        raise InputError(f"{name} has more than {MAX_COLUMNS:,} columns. Check that it is a table of points.")
    is_spaced = dialect.delimiter == " "
    if is_spaced:  # where a comment sign before the header would count as a name
        rows = [row[1:] if row[0] in ("#", "%", "//") and len(row) > 1 else row for row in rows]
    first, head = head_of(name, rows, options)
    widest = max(map(len, rows[first:]), default=0)
    warnings = []
    if is_spaced and 0 < widest < len(head.columns):
        warnings.append(
            f"{name} has {len(head.columns)} words in its header but {widest} cells in a row, so names may "
            "stand over the wrong columns. Put a name of several words in quotes."
        )
    prj = None if text.file.beside(".shp") else text.file.beside(".prj")  # as QGIS and ogr2ogr write it
    crs = prj.start(1 << 16).removeprefix(BOM_UTF8).decode("latin-1") if prj else None
    return Delimited(
        name=name,
        columns=head.columns,
        head=head.head,
        has_header=head.has_header,
        notes=head.notes + text.notes,
        warnings=warnings,
        uses=("encoding", "delimiter"),
        file=text.file,
        unit="line",
        crs=declared_crs(crs, f"The .prj file of {name}", options.crs, options.role),
        decimal="," if dialect.delimiter == ";" else ".",
        text=text,
        dialect=dialect,
        top_lines=ends[first - 1] if first else 0,
        divisible=text.file.is_plain and text.is_bytewise and has_line_feeds and ends[-1:] == [len(rows)],
    )
