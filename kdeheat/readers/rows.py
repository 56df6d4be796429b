"""One table read whole: every row with its point, or the numbers of one column."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np
import pyarrow as pa

from kdeheat.machine.threads import in_threads
from kdeheat.points import Floats, Points, Report
from kdeheat.readers.extract.filter import RowFilter
from kdeheat.readers.extract.points import extract_points, extract_values
from kdeheat.readers.inputs import Input, Source
from kdeheat.readers.opening import open_input
from kdeheat.readers.options import DETECTED, ReadOptions
from kdeheat.readers.points import joined_points
from kdeheat.readers.report import make_report
from kdeheat.readers.source import read_until_settled
from kdeheat.readers.table import Indices, Piece
from kdeheat.readers.tally import Tally
from kdeheat.readers.values.cells import take, text_array
from kdeheat.readers.values.conditions import ColumnName
from kdeheat.readers.values.geometry import as_wkt

Product = TypeVar("Product")


@dataclass(frozen=True)
class EveryRow:
    """Every row of a table, and the points of those that have a usable place."""

    table: pa.Table
    points: Points
    index: Indices  # the row of each point
    decimal: str
    datum: str | None = None  # that the points were converted from
    names_datum: bool = False  # in its header


@dataclass(frozen=True)
class Column:
    """The usable numbers in one column."""

    name: str
    values: Floats
    weights: Floats
    index: Indices  # the row of each value
    report: Report
    table: pa.Table | None
    decimal: str


@dataclass(frozen=True)
class _Extracted(Generic[Product]):
    """From one block."""

    batch: Product
    rows: Indices  # of each of its items
    count: int  # of rows in the block
    columns: list[pa.Array]


def read_rows(input: object, options: ReadOptions = DETECTED, *, alone: bool = True) -> EveryRow:
    """Read one input whole, to write it out again with more columns.

    A row has at most one point, so a MultiPoint counts as its centroid. A geometry column becomes WKT.
    Unless the input is read `alone`, `src_crs` applies only if it needs one.
    """
    opened = open_input(input, options.for_input(input), alone=alone, every_column=True)
    opened, batches, index, table, report = _read_whole(
        opened,
        lambda row_filter: extract_points(row_filter, row_filter.layout.crs, explode=False),
        options.strict,
        keep_rows=True,
    )
    crs = opened.layout.crs
    datum = opened.layout.datum
    named = opened.layout.names_datum
    return EveryRow(table, joined_points(batches, crs, report), index, _decimal(opened), datum, named)


def read_column(
    input: object, column: ColumnName, options: ReadOptions = DETECTED, *, keep_rows: bool = False
) -> Column:
    """Read the numbers in one column of any table, with or without coordinates."""
    opened = open_input(input, replace(options.for_input(input), value=column), every_column=keep_rows)
    opened, batches, index, table, report = _read_whole(opened, extract_values, options.strict, keep_rows)
    values, weights = (np.concatenate(arrays) for arrays in zip(*batches, strict=True))
    assert opened.layout.value is not None
    return Column(
        opened.table.columns[opened.layout.value], values, weights, index, report, table, _decimal(opened)
    )


def _decimal(opened: Input) -> str:
    return next(iter(opened.layout.decimals.values()), opened.table.decimal)


def _read_whole(
    opened: Input, extract: Callable[[RowFilter], tuple[Product, Indices]], strict: bool, keep_rows: bool
) -> tuple[Input, list[Product], Indices, pa.Table | None, Report]:
    """The settled input, what `extract` makes of each block, each item's row, the table, and the report."""

    def read_piece(opened: Input, pieces: Sequence[Piece]) -> tuple[list[_Extracted[Product]], Tally]:
        blocks = []

        def use(row_filter: RowFilter) -> None:
            batch, rows = extract(row_filter)
            cells = row_filter.block.columns if keep_rows else {}
            bare = row_filter.block.bare
            columns = [as_wkt(c) if i == opened.table.geometry else c for i, c in cells.items()]
            columns = [text_array(c) if isinstance(c, list) else c for c in columns]
            count = len(row_filter.block.lines)
            if bare is not None and bare.any():
                real = np.flatnonzero(~bare)
                columns = [take(c, real) for c in columns]
                rows = np.searchsorted(real, rows)
                count = len(real)
            blocks.append(_Extracted(batch, rows, count, columns))

        return blocks, opened.filter_blocks(pieces, use)

    def read(source: Source) -> tuple[list[_Extracted[Product]], list[Tally]]:
        (opened,) = source.inputs
        results = in_threads(partial(read_piece, opened), opened.stretches(), None)
        return [block for blocks, _ in results for block in blocks], [tally for _, tally in results]

    source, blocks, tallies = read_until_settled(Source([opened]), read)
    (opened,) = source.inputs
    layout = opened.layout
    paths = (opened.path,) if opened.path else ()
    total = Tally.total(tallies)
    may_be_empty = layout.coordinates is not None and bool(total.skipped or total.filtered)
    report = make_report(
        [(opened.table, layout, total)],
        paths,
        layout.crs,
        strict=strict,
        may_be_empty=may_be_empty,
        is_mapped=False,
    )
    starts = np.cumsum([0, *(block.count for block in blocks)])
    index = np.concatenate([block.rows + start for block, start in zip(blocks, starts, strict=False)])
    columns = [pa.chunked_array(chunks) for chunks in zip(*(block.columns for block in blocks), strict=True)]
    table = pa.Table.from_arrays(columns, opened.table.columns) if keep_rows else None
    return opened, [block.batch for block in blocks], index, table, report
