"""Whole lines or polygons, with weights, categories and times. Their rows are read as those of points are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Number
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyproj
import shapely

from kdeheat.errors import InputError, UsageError, not_supported
from kdeheat.geo.coverage import Geometries
from kdeheat.geo.transform import LONLAT
from kdeheat.points import Categories, Floats, Integers, Points, Report, Times
from kdeheat.readers.columns.coordinates import NoCoordinatesError
from kdeheat.readers.columns.detect import Layout, detect
from kdeheat.readers.extract.filter import RowFilter
from kdeheat.readers.extract.points import row_categories, row_weights
from kdeheat.readers.extract.times import read_times
from kdeheat.readers.faults import Read
from kdeheat.readers.inputs import Input, Source
from kdeheat.readers.opening import open_each, open_layer
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.points import joined_categories, several_inputs
from kdeheat.readers.report import make_report
from kdeheat.readers.shape_crs import in_one_crs, moved
from kdeheat.readers.shapes import are_geometries, as_table, geometries_in, shape_column
from kdeheat.readers.source import PointSource, read_until_settled
from kdeheat.readers.table import Table
from kdeheat.readers.tally import Tally
from kdeheat.readers.values.cells import as_list, numbers, take
from kdeheat.readers.values.shape import is_shape, to_shape

ShapeKind = Literal["lines", "polygons"]

MAX_VERTICES = 24_000_000
MAX_VERTICES_EACH = 2_000_000

_LINE_VERTICES = 4  # what is kept of each line takes as much memory as this many vertices
_FLAGS = {"lines": "--lines", "polygons": "--areas"}
_NO_SHAPE = {"lines": "no line", "polygons": "no polygon"}
_EXAMPLES = {"lines": "roads or tracks", "polygons": "districts or parcels"}


@dataclass(frozen=True)
class WeightedShapes:
    wkb: pa.ChunkedArray
    """Lines or polygons in `crs`, which may have several parts. Shapely's would take twice the memory."""
    vertices: Integers
    """How many each has."""
    weights: Floats
    categories: Categories | None
    times: Times | None
    crs: pyproj.CRS
    datum: str | None
    report: Report
    numeric_columns: tuple[str, ...]
    """Those of the first input that could be its weights."""

    @cached_property
    def geometries(self) -> Geometries:
        return from_wkb(self.wkb)


@dataclass(frozen=True)
class _Found:
    """In one block."""

    wkb: pa.Array
    vertices: Integers
    weights: Floats
    categories: Categories | None
    times: Times | None
    crs: pyproj.CRS


def from_wkb(wkb: pa.ChunkedArray) -> Geometries:
    return np.concatenate([shapely.from_wkb(chunk.to_pylist()) for chunk in wkb.chunks])


def _to_wkb(geometries: Geometries) -> pa.Array:
    return pa.array(shapely.to_wkb(geometries), pa.large_binary())


def read_weighted_shapes(inputs: object, options: ReadOptions, kind: ShapeKind) -> WeightedShapes:
    """A path, "-" or a table, or several of them; or shapely geometries, in `src_crs` or else lon/lat."""
    if isinstance(inputs, Points | Source):
        raise UsageError(
            f"These are points, and have no {kind}. Give a file, a GeoDataFrame or shapely {kind}."
        )
    for flag, value in {
        "--x": options.x,
        "--xy-scale": options.xy_scale,
        "--bandwidth-field": options.bandwidth_field,
        "--drop-strays": options.drop_strays,
        "--drop-duplicates": options.drop_duplicates,
    }.items():
        if value:
            raise not_supported(f"{flag} with {_FLAGS[kind]}", "It is for points. Leave it out.")
    sources = several_inputs(as_table(inputs) if are_geometries(inputs) else inputs, options)
    read, opening = open_each(sources, options, lambda each, is_only: _open(each, options, kind, is_only))
    shapes = _together(read, opening.paths, options)
    return replace(shapes, report=shapes.report.extended(warnings=opening.warnings))


def polygons_of(source: PointSource, options: ReadOptions) -> WeightedShapes | None:
    """What was opened as points with `options`, read as polygons; if most of its first rows are."""
    if not (isinstance(source, Source) and all(map(_holds_polygons, source.inputs))):
        return None
    read = []
    for opened in source.inputs:
        table, layout = opened.table, opened.layout
        assert layout.coordinates is not None
        (column,) = layout.coordinates.columns
        is_settled = not (layout.crs_assumed or layout.srid)
        own = replace(options, crs=layout.crs if is_settled else options.crs)
        layout = replace(layout, coordinates=None, shape=column, drop_strays=False)
        read.append(_read_rows(own, "polygons", table, layout))
    return _together(read, source.paths, options)


def _holds_polygons(opened: Input) -> bool:
    coordinates = opened.layout.coordinates
    if coordinates is None or len(coordinates.columns) != 1:
        return False
    shapes = map(to_shape, filter(is_shape, opened.table.head[coordinates.columns[0]]))
    dimensions = [shapely.get_dimensions(shape) for shape in shapes if shape and not shape.is_empty]
    return 2 * dimensions.count(2) > len(dimensions)


def _together(
    inputs: Sequence[tuple[list[_Found], Read]], paths: tuple[Path, ...], options: ReadOptions
) -> WeightedShapes:
    found = [block for blocks, _ in inputs for block in blocks]
    read = [each for _, each in inputs]
    crs = found[0].crs
    wkb = [block.wkb for block in found]
    if not all(crs.equals(block.crs, ignore_axis_order=True) for block in found):
        crs = LONLAT
        wkb = [_to_wkb(moved(shapely.from_wkb(block.wkb.to_pylist()), block.crs, crs)) for block in found]
    times = [block.times for block in found if block.times is not None]
    report = make_report(read, paths, crs, strict=options.strict, is_mapped=False)
    return WeightedShapes(
        wkb=pa.chunked_array(wkb),
        vertices=np.concatenate([block.vertices for block in found]),
        weights=np.concatenate([block.weights for block in found]),
        categories=joined_categories(block.categories for block in found),
        times=np.concatenate(times) if times else None,
        crs=crs,
        datum=options.datum,
        report=report,
        numeric_columns=_numeric_columns(read[0][0]),
    )


def _numeric_columns(table: Table) -> tuple[str, ...]:
    """By their first rows."""
    names = []
    for name, cells in zip(table.columns, table.head, strict=True):
        filled = [cell for cell in cells if cell not in (None, "")]
        if filled and all(isinstance(cell, str | Number) and not isinstance(cell, bool) for cell in filled):
            values, _ = numbers(filled, table.decimal)
            if np.isfinite(values).mean() > 0.9:
                names.append(name)
    return tuple(names)


def _open(source: object, options: ReadOptions, kind: ShapeKind, alone: bool) -> tuple[list[_Found], Read]:
    options = options.for_input(source)
    attempt = partial(_read, options, kind)
    (found, read), notes, warnings = open_layer(source, options, attempt, alone=alone)
    _, layout, _ = read
    layout.notes[:0] = notes
    layout.warnings[:0] = warnings
    return found, read


def _read(options: ReadOptions, kind: ShapeKind, table: Table) -> tuple[list[_Found], Read]:
    table = table.completed(options.named_columns)
    warnings: list[str] = []
    try:
        column = shape_column(table, options, kind, warnings)
    except NoCoordinatesError:
        raise _none_of(table, kind) from None
    layout = detect(table, options, shape=column)
    layout.warnings += warnings
    return _read_rows(options, kind, table, layout)


def _read_rows(
    options: ReadOptions, kind: ShapeKind, table: Table, layout: Layout
) -> tuple[list[_Found], Read]:
    def read(source: Source) -> tuple[list[_Found], list[Tally]]:
        (opened,) = source.inputs
        blocks: list[_Found] = []

        def use(rows: RowFilter) -> None:
            if found := _extract(rows, opened.table, options, kind):
                blocks.append(found)
                if kind == "lines":
                    _check_room(table, blocks)

        return blocks, [opened.filter_blocks(pieces, use) for pieces in opened.stretches()]

    source, blocks, tallies = read_until_settled(Source([Input(table, layout, None)]), read)
    (opened,) = source.inputs
    table, layout = opened.table, opened.layout
    tally = Tally.total(tallies)
    if not tally.used:
        if tally.error or tally.skipped.keys() - {_NO_SHAPE[kind]} or not tally.skipped:
            make_report([(table, layout, tally)], (), LONLAT, strict=False)  # raises the cause
        raise _none_of(table, kind)
    return blocks, (table, layout, tally)


def _check_room(table: Table, blocks: Sequence[_Found]) -> None:
    """Lines are held in memory, which is promised to stay under 1 GiB."""
    if sum(block.vertices.sum() + _LINE_VERTICES * len(block.wkb) for block in blocks) > MAX_VERTICES:
        raise InputError(
            f"{table.name} has more than --lines can hold in 1 GiB: {MAX_VERTICES:,} vertices, with "
            f"{_LINE_VERTICES} more counted for each line. Simplify or merge the lines; or map parts of them "
            "with --where, --bandwidth and --like, and add up the rasters."
        )
    if (longest := blocks[-1].vertices.max()) > MAX_VERTICES_EACH:
        raise InputError(
            f"A line of {table.name} has {longest:,} vertices, and the limit is {MAX_VERTICES_EACH:,}. "
            "Simplify it, or split it into single parts."
        )


def _extract(rows: RowFilter, table: Table, options: ReadOptions, kind: ShapeKind) -> _Found | None:
    """The usable shapes of a block, if there are any."""
    layout = rows.layout
    assert layout.shape is not None
    chosen = np.flatnonzero(rows.keep)
    geometries = np.full(len(rows.keep), None)
    srids = np.zeros(len(rows.keep), np.intp)
    cells = as_list(take(rows.block.columns[layout.shape], chosen))
    geometries[chosen], srids[chosen] = geometries_in(table, cells, rows.lines(chosen), kind)
    rows.skip(_NO_SHAPE[kind], shapely.is_missing(geometries), ())
    weights = row_weights(rows)
    times = None if layout.time is None else read_times(rows, layout.time)
    if not len(kept := np.flatnonzero(rows.keep)):
        return None
    rows.tally.used += len(kept)
    geometries, crs = in_one_crs(
        table, geometries[kept], srids[kept], options, None, layout.notes, layout.warnings
    )
    return _Found(
        wkb=_to_wkb(geometries),
        vertices=shapely.get_num_coordinates(geometries).astype(np.int64),
        weights=weights[kept],
        categories=row_categories(rows, kept),
        times=None if times is None else times[kept],
        crs=crs,
    )


def _none_of(table: Table, kind: ShapeKind) -> NoCoordinatesError:
    return NoCoordinatesError(
        f"{table.name} has no {kind}, such as {_EXAMPLES[kind]}. "
        f"For a density of points, leave out {_FLAGS[kind]}."
    )
