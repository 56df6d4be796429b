"""The ways in: points, a source of points, every row of a table, or one column."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyproj

from kdeheat.errors import UsageError
from kdeheat.machine.threads import in_threads
from kdeheat.points import Categories, Floats, Points, Report
from kdeheat.readers.extract import RowFilter
from kdeheat.readers.opening import open_input
from kdeheat.readers.options import Name, ReadOptions, Where
from kdeheat.readers.report import make_report
from kdeheat.readers.source import Input, Part, Source
from kdeheat.readers.table import Indices
from kdeheat.readers.tally import Tally
from kdeheat.readers.values.cells import take, text_array
from kdeheat.readers.values.geometry import as_wkt

Batch = TypeVar("Batch")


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


def open_points(
    inputs: Any,
    *,
    x: Name | None = None,
    y: Name | None = None,
    xy: Name | None = None,
    weight: Name | None = None,
    no_weight: bool = False,
    src_crs: Any = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    layer: Name | None = None,
    where: Where | None = None,
    strict: bool = False,
    bandwidth_field: Name | None = None,
    by: Name | None = None,
) -> Source:
    """Like `read_points`, but reads only the first rows. `density` then streams the rest, of any size."""
    keywords = dict(locals())
    del keywords["inputs"]
    options = ReadOptions.parse(**keywords)
    several = list(inputs) if isinstance(inputs, list | tuple) or hasattr(inputs, "__next__") else [inputs]
    if not several:
        raise UsageError("There is no input. Name at least one file.")
    paths = [os.path.realpath(each) for each in several if isinstance(each, str | os.PathLike)]
    if len(set(paths)) < len(paths):
        twice = next(path for path in paths if paths.count(path) > 1)
        raise UsageError(f"{twice} is given twice, so its points would count double. Name each input once.")
    return Source([open_input(each, options, alone=len(several) == 1) for each in several], strict=strict)


def read_points(
    inputs: Any,
    *,
    x: Name | None = None,
    y: Name | None = None,
    xy: Name | None = None,
    weight: Name | None = None,
    no_weight: bool = False,
    src_crs: Any = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    layer: Name | None = None,
    where: Where | None = None,
    strict: bool = False,
    bandwidth_field: Name | None = None,
    by: Name | None = None,
) -> Points:
    """Read points from a path, "-", a DataFrame, a GeoDataFrame, an Arrow table, or a list of them.

    Whatever is not given is detected. A column is a name, or a number from 1. `xy` is a column with both
    coordinates, and may end in ":lonlat" or ":latlon". `where` is "COL=VALUE", several of those, or a
    mapping. `bandwidth_field` gives each point's bandwidth in metres, and `by` its category.

    The result's `report` says which columns were used and which rows were skipped.
    """
    source = open_points(**locals())

    def read(part: Part) -> tuple[list[Points], Tally]:
        batches: list[Points] = []
        return batches, part.read(batches.append)

    while True:
        results = in_threads(read, source.parts, None)
        tallies = [tally for _, tally in results]
        if (revised := source.revised(tallies)) is None:
            break
        source = revised
    report = source.report(tallies)
    return _joined([batch for batches, _ in results for batch in batches], source.crs, report)


def read_rows(input: Any, *, alone: bool = True, **keywords: Any) -> EveryRow:
    """Read one input whole, to write it out again with more columns. Takes the keywords of `read_points`.

    A row has at most one point, so a MultiPoint counts as its centroid. A geometry column becomes WKT.
    Unless the input is read `alone`, `src_crs` applies only if it needs one.
    """
    opened = open_input(input, ReadOptions.parse(**keywords), alone=alone, every_column=True)
    crs = opened.layout.crs
    batches, index, table, report = _read_whole(
        opened,
        lambda row_filter: row_filter.points(crs, explode=False),
        keywords.get("strict", False),
        keep_rows=True,
    )
    datum, named = opened.layout.datum, opened.layout.names_datum
    return EveryRow(table, _joined(batches, crs, report), index, _decimal(opened), datum, named)


def read_column(input: Any, column: Name, *, keep_rows: bool = False, **keywords: Any) -> Column:
    """Read the numbers in one column of any table, with or without coordinates."""
    opened = open_input(input, ReadOptions.parse(value=column, **keywords), every_column=keep_rows)
    batches, index, table, report = _read_whole(
        opened, RowFilter.values, keywords.get("strict", False), keep_rows
    )
    values, weights = (np.concatenate(arrays) for arrays in zip(*batches, strict=True))
    assert opened.layout.value is not None
    return Column(
        opened.table.columns[opened.layout.value], values, weights, index, report, table, _decimal(opened)
    )


def _decimal(opened: Input) -> str:
    return next(iter(opened.layout.decimals.values()), opened.table.decimal)


def _read_whole(
    opened: Input, extract: Callable[[RowFilter], tuple[Batch, Indices]], strict: bool, keep_rows: bool
) -> tuple[list[Batch], Indices, pa.Table | None, Report]:
    """What `extract` makes of each block, the table row of each item, the table if kept, and the report."""

    def read(piece: Any) -> tuple[list[Any], Tally]:
        blocks = []

        def use(row_filter: RowFilter) -> None:
            batch, rows = extract(row_filter)
            cells, bare = row_filter.block.columns if keep_rows else {}, row_filter.block.bare
            columns = [as_wkt(c) if i == opened.table.geometry else c for i, c in cells.items()]
            columns = [text_array(c) if isinstance(c, list) else c for c in columns]
            count = len(row_filter.block.lines)
            if bare is not None and bare.any():
                real = np.flatnonzero(~bare)
                columns, rows, count = (
                    [take(c, real) for c in columns],
                    np.searchsorted(real, rows),
                    len(real),
                )
            blocks.append((batch, rows, count, columns))

        return blocks, opened.filter_blocks(piece, use, every_column=keep_rows)

    while True:
        results = in_threads(read, opened.table.pieces(), None)
        tallies = [tally for _, tally in results]
        if (revised := opened.revised(tallies, every_column=keep_rows)) is None:
            break
        opened = revised
    layout, paths = opened.layout, (opened.path,) if opened.path else ()
    total = Tally.total(tallies)
    may_be_empty = layout.value is None and bool(total.skipped or total.filtered)
    report = make_report(
        [(opened.table, layout, total)], paths, layout.crs, strict=strict, may_be_empty=may_be_empty
    )
    batches, rows, counts, cells = zip(*(block for blocks, _ in results for block in blocks), strict=True)
    index = np.concatenate([own + start for own, start in zip(rows, np.cumsum([0, *counts]), strict=False)])
    columns = [pa.chunked_array(chunks) for chunks in zip(*cells, strict=True)]
    table = pa.Table.from_arrays(columns, opened.table.columns) if keep_rows else None
    return list(batches), index, table, report


def _joined(batches: list[Points], crs: pyproj.CRS, report: Report) -> Points:
    def column(name: str) -> Any:
        return (
            None if getattr(batches[0], name) is None else np.concatenate([getattr(b, name) for b in batches])
        )

    known: dict[str, int] = {}
    codes = [
        np.array([known.setdefault(name, len(known)) for name in own.names], np.int32)[own.codes]
        for own in (batch.categories for batch in batches)
        if own is not None
    ]
    categories = Categories(np.concatenate(codes), tuple(known)) if codes else None
    x, y, weights, bandwidths_m = map(column, ("x", "y", "weights", "bandwidths_m"))
    return Points(x, y, weights, crs, bandwidths_m=bandwidths_m, categories=categories, report=report)
