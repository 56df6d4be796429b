"""Spreadsheets: xlsx, xls, xlsb and ods. A sheet is read whole; it holds at most about a million rows."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from kdeheat.errors import InputError, optional
from kdeheat.readers.formats.header import Row, head_of
from kdeheat.readers.formats.workbook import counts_from_1904, without_far_cells
from kdeheat.readers.local import File
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import BLOCK_ROWS, HEAD_ROWS, Block, Doubts, Layers, Piece, Table

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook


@dataclass(kw_only=True)
class Worksheet(Table):
    file: File
    sheet: str
    top_rows: int  # titles and header

    def blocks(
        self, piece: Piece, wanted: Collection[int], numeric: dict[int, str], doubts: Doubts
    ) -> Iterator[Block]:
        yield Block({}, np.arange(0), self.top_rows)
        remaining = islice(_rows(self.file, self.sheet), self.top_rows, None)
        while rows := list(islice(remaining, BLOCK_ROWS // 8)):
            block = Block.of({column: [row[column] for row in rows] for column in wanted}, len(rows))
            block.empty = np.array(
                [all(isinstance(cell, str) and not cell.strip() for cell in row) for row in rows]
            )
            yield block


def sheet_layers(file: File, options: ReadOptions) -> Layers:
    file, notes = without_far_cells(file)
    with _workbook(file) as workbook:
        return {sheet: partial(_open_sheet, file, sheet, options, notes) for sheet in workbook.sheet_names}


def _open_sheet(file: File, sheet: str, options: ReadOptions, notes: list[str]) -> Worksheet:
    top_rows, head = head_of(file.name, list(islice(_rows(file, sheet), 2 * HEAD_ROWS)), options)
    return Worksheet(
        name=file.name,
        columns=head.columns,
        head=head.head,
        has_header=head.has_header,
        notes=notes + head.notes,
        counts_from_1904=counts_from_1904(file),
        file=file,
        sheet=sheet,
        top_rows=top_rows,
    )


def _rows(file: File, sheet: str) -> Iterator[Row]:
    """From cell A1, so that row and column numbers are those that the spreadsheet shows."""
    with _workbook(file) as workbook:
        cells = workbook.get_sheet_by_name(sheet)
        if cells.end is not None:
            width = cells.end[1] + 1
            yield from ([*[""] * (width - len(row)), *row] for row in cells.iter_rows())


@contextmanager
def _workbook(file: File) -> Iterator[CalamineWorkbook]:
    calamine = optional("python_calamine", f"Reading {file.name}")
    try:
        with file.open() as stream:
            yield calamine.CalamineWorkbook.from_filelike(stream)
    except calamine.CalamineError as error:
        raise InputError(
            f"{file.name} cannot be read as a spreadsheet ({error}). Save it again, as xlsx or CSV."
        ) from None
