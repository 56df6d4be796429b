"""What calamine does not tell about a workbook: its first day, and how far its cells are spread."""

from __future__ import annotations

import re
import struct
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from kdeheat.errors import InputError
from kdeheat.readers.local import File, Scratch

# Calamine holds 32 bytes for every cell of the rectangle around a sheet's values, empty or not.
_SMALL_CELLS = 4_000_000
_MOST_CELLS = 16_000_000  # in a nearly empty rectangle of xlsx, once its far columns are gone
_GAP = 50  # empty columns, beyond which a cell is not a part of the table

_IN_1904 = {
    "xl/workbook.xml": rb"""date1904=["'](?:1|true)""",
    "content.xml": rb"""null-date[^>]*date-value=["']1904""",
    None: rb"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00",  # xls: the record DATEMODE, and the start of the next
}
_SHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
_DIMENSION = re.compile(rb'dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,7})"')
_FILLED_CELL = re.compile(
    rb'<(?:\w+:)?c\b[^<>]*? r="([A-Z]{1,3})(\d{1,7})"[^<>]*(?<!/)>.*?</(?:\w+:)?c>', re.DOTALL
)
_ODS_ROW = re.compile(
    rb"<table:table |<table:table-row\b([^>]*)>(.*?)(?=<table:table(?:-row)?[ >]|\Z)", re.DOTALL
)
_ODS_REPEAT = re.compile(rb'table:number-\w+-repeated="(\d{1,12})"')
_XLSB_CELL_BYTES = 14  # of a number or a text, at least
_XLSB_SHEET = re.compile(r"xl/worksheets/[^/]+\.bin")
_XLSB_DIMENSION = re.compile(rb"\x94\x01\x10(.{16})", re.DOTALL)  # the record BrtWsDim


def counts_from_1904(file: File) -> bool:
    """As old Macs did. A cell that is formatted as a date needs no correction, but a bare number does."""
    members = file.members() if file.start(2) == b"PK" else [None]
    return any(
        re.search(sign, replace(file, member=member).start(1 << 20))
        for member, sign in _IN_1904.items()
        if member in members
    )


def without_far_cells(file: File) -> tuple[File, list[str]]:
    """An xlsx file, or a copy without the stray cells that would take gigabytes to read; and notes.

    An ods or xlsb file with such cells is refused.
    """
    members = file.members() if file.start(2) == b"PK" else []
    for member in members:
        if member == "content.xml":
            _check_ods(replace(file, member=member))
        elif _XLSB_SHEET.fullmatch(member):
            _check_xlsb(replace(file, member=member))
    sheets = {member: replace(file, member=member) for member in members if _SHEET.fullmatch(member)}
    widths = {member: width for member, sheet in sheets.items() if (width := _width_to_keep(sheet))}
    if not widths:
        return file, []
    scratch = Scratch()
    far: list[str] = []

    def kept(cell: re.Match[bytes]) -> bytes:
        if _column_number(cell[1]) <= widths[member]:
            return cell[0]
        far.append((cell[1] + cell[2]).decode())
        return b""

    with scratch.writing(), zipfile.ZipFile(scratch.folder / "input", "w") as copy:
        for member in members:
            with copy.open(member, "w", force_zip64=True) as stream:
                for data in _whole_rows(replace(file, member=member)):
                    stream.write(_FILLED_CELL.sub(kept, data) if member in widths else data)
    cells = f"cell {far[0]}" if len(far) == 1 else f"{len(far):,} cells, such as {far[0]},"
    note = f"Ignored {cells} of {file.name}, far to the right of the table."
    return File(file.name, scratch.folder / "input", scratch=scratch), [note]


def _width_to_keep(sheet: File) -> int | None:
    """The number of columns before a wide gap. None if the sheet can be read as it is."""
    stated = _DIMENSION.search(sheet.start(4096))
    if stated and _column_number(stated[1]) * int(stated[2]) <= _SMALL_CELLS:
        return None
    filled = 0
    last_rows: Counter[bytes] = Counter()  # by the letters of the column
    for data in _whole_rows(sheet):
        cells = _FILLED_CELL.findall(data)
        filled += len(cells)
        last_rows |= Counter({letters: int(row) for letters, row in dict(cells).items()})
    heights = {_column_number(letters): row for letters, row in last_rows.items()}
    if not heights or max(heights) * max(heights.values()) <= max(_SMALL_CELLS, 10 * filled):
        return None
    width = min(heights)
    for column in sorted(heights):
        if column <= width + _GAP:
            width = column
    height = max(row for column, row in heights.items() if column <= width)
    _check_size(sheet.name, height, width, filled, _MOST_CELLS)
    return width if width < max(heights) else None


def _check_ods(content: File) -> None:
    """A run of equal cells or rows is written once, with its length."""
    rows = height = width = filled = 0
    for data in _whole_rows(content):
        for match in _ODS_ROW.finditer(data):
            if match[1] is None:  # the next sheet begins
                _check_size(content.name, height, width, filled)
                rows = height = width = filled = 0
                continue
            rows += int(repeat[1]) if (repeat := _ODS_REPEAT.search(match[1])) else 1
            if (last := match[2].rfind(b"office:value-type")) >= 0:
                cells = match[2][: match[2].find(b">", last)]
                repeats = sum(int(count) - 1 for count in _ODS_REPEAT.findall(cells))
                width = max(width, len(re.findall(rb"<table:[\w-]*table-cell", cells)) + repeats)
                height = rows
                filled += cells.count(b"office:value-type")
    _check_size(content.name, height, width, filled)


def _check_xlsb(sheet: File) -> None:
    if stated := _XLSB_DIMENSION.search(sheet.start(4096)):
        _, last_row, _, last_column = struct.unpack("<4I", stated[1])
        size_bytes = sum(map(len, _whole_rows(sheet))) if last_row * last_column > _SMALL_CELLS else 0
        _check_size(sheet.name, last_row + 1, last_column + 1, size_bytes // _XLSB_CELL_BYTES)


def _check_size(name: str, height: int, width: int, filled: int, most_cells: int = _SMALL_CELLS) -> None:
    if width * height > max(most_cells, 10 * filled):
        raise InputError(
            f"{name} has a sheet of {height:,} rows and {width:,} columns that is nearly empty, and the "
            f"limit for that is {most_cells:,} cells. Delete any stray cells in row {height} or "
            f"column {width}, or save it as CSV."
        )


def _whole_rows(part: File) -> Iterator[bytes]:
    """All its bytes, in pieces that cut no row of a sheet in two."""
    with part.open() as stream:
        waiting = b""
        while data := stream.read(max(1 << 20, len(waiting))):
            rows, end, waiting = (waiting + data).rpartition(b"row>")
            yield rows + end
        yield waiting


def _column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
