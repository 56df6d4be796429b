"""Whole lines or polygons, with weights, categories and times. Their rows are read as those of points are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Number
from pathlib import Path
from typing import Literal

import numpy as np
import pyproj
import shapely

from kdeheat.errors import InputError, UsageError
from kdeheat.geo.transform import LONLAT
from kdeheat.points import Categories, Floats, Points, Report, Times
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
from kdeheat.readers.shapes import (
    Geometries,
    are_geometries,
    as_table,
    geometries_in,
    in_one_crs,
    moved,
    shape_column,
)
from kdeheat.readers.source import PointSource, read_until_settled
from kdeheat.readers.table import Indices, Table
from kdeheat.readers.tally import Tally
from kdeheat.readers.values.cells import as_list, numbers, take
from kdeheat.readers.values.shape import is_shape, to_shape

ShapeKind = Literal["lines", "polygons"]

MAX_VERTICES = 20_000_000
MAX_VERTICES_EACH = 2_000_000

_LINE_VERTICES = 12  # a line takes as much memory as this many of its vertices
_FLAGS = {"lines": "--lines", "polygons": "--areas"}
_NO_SHAPE = {"lines": "no line", "polygons": "no polygon"}
_EXAMPLES = {"lines": "roads or tracks", "polygons": "districts or parcels"}


@dataclass(frozen=True)
class WeightedShapes:
    geometries: Geometries
    """Shapely lines or polygons in `crs`. They may have several parts."""
    weights: Floats
    categories: Categories | None
    times: Times | None
    crs: pyproj.CRS
    datum: str | None
    report: Report
    numeric_columns: tuple[str, ...]
    """Those of the first input that could be its weights."""


@dataclass(frozen=True)
class _Found:
    """In one block, or in one input."""

    geometries: Geometries
    weights: Floats
    categories: Categories | None
    times: Times | None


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
    }.items():
        if value:
            raise UsageError(f"{flag} is for points, and has no meaning with {_FLAGS[kind]}. Leave it out.")
    sources = several_inputs(as_table(inputs) if are_geometries(inputs) else inputs, options)
    read, opening = open_each(sources, options, lambda each, is_only: _open(each, options, kind, is_only))
    shapes = _together(read, opening.paths, options)
    return replace(shapes, report=shapes.report.extended(warnings=opening.warnings))


def polygons_of(source: PointSource, options: ReadOptions) -> WeightedShapes | None:
    """What was opened as points with `options`, read as polygons; if its first rows hold nothing else."""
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
    dimensions = {shapely.get_dimensions(shape) for shape in shapes if shape and not shape.is_empty}
    return dimensions == {2}


def _together(
    inputs: Sequence[tuple[_Found, pyproj.CRS, Read]], paths: tuple[Path, ...], options: ReadOptions
) -> WeightedShapes:
    found, systems, read = zip(*inputs, strict=True)
    is_same = all(systems[0].equals(crs, ignore_axis_order=True) for crs in systems)
    crs = systems[0] if is_same else LONLAT
    if not is_same:
        placed = zip(found, systems, strict=True)
        found = tuple(replace(each, geometries=moved(each.geometries, own, crs)) for each, own in placed)
    whole = _joined(found)
    report = make_report(read, paths, crs, strict=options.strict, is_mapped=False)
    return WeightedShapes(
        geometries=whole.geometries,
        weights=whole.weights,
        categories=whole.categories,
        times=whole.times,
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


def _open(
    source: object, options: ReadOptions, kind: ShapeKind, alone: bool
) -> tuple[_Found, pyproj.CRS, Read]:
    options = options.for_input(source)
    attempt = partial(_read, options, kind)
    (found, crs, read), notes, warnings = open_layer(source, options, attempt, alone=alone)
    _, layout, _ = read
    layout.notes[:0] = notes
    layout.warnings[:0] = warnings
    return found, crs, read


def _read(options: ReadOptions, kind: ShapeKind, table: Table) -> tuple[_Found, pyproj.CRS, Read]:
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
) -> tuple[_Found, pyproj.CRS, Read]:
    def read(source: Source) -> tuple[list[tuple[_Found, Indices]], list[Tally]]:
        (opened,) = source.inputs
        blocks: list[tuple[_Found, Indices]] = []

        held = np.zeros(2, np.int64)  # lines and vertices

        def use(rows: RowFilter) -> None:
            found, codes = _extract(rows, opened.table, kind)
            blocks.append((found, codes))
            if kind == "lines":
                vertices = shapely.get_num_coordinates(found.geometries)
                held[:] += len(vertices), vertices.sum()
                _check_room(table, held[0], held[1], vertices.max(initial=0))

        return blocks, [opened.filter_blocks(pieces, use) for pieces in opened.stretches()]

    source, blocks, tallies = read_until_settled(Source([Input(table, layout, None)]), read)
    (opened,) = source.inputs
    table, layout = opened.table, opened.layout
    tally = Tally.total(tallies)
    if not tally.used:
        if tally.error or tally.skipped.keys() - {_NO_SHAPE[kind]} or not tally.skipped:
            make_report([(table, layout, tally)], (), LONLAT, strict=False)  # raises the cause
        raise _none_of(table, kind)
    found = _joined([each for each, _ in blocks])
    codes = np.concatenate([codes for _, codes in blocks])
    geometries, crs = in_one_crs(table, found.geometries, codes, options, None, layout.notes, layout.warnings)
    return replace(found, geometries=geometries), crs, (table, layout, tally)


def _check_room(table: Table, lines: int, vertices: int, longest: int) -> None:
    """Lines are held in memory, which is promised to stay under 1 GiB."""
    if vertices + _LINE_VERTICES * lines > MAX_VERTICES:
        raise InputError(
            f"{table.name} has more lines than --lines can hold in 1 GiB: {MAX_VERTICES:,} vertices, with "
            f"{_LINE_VERTICES} more counted for each line. Simplify or merge them, or map parts of them with "
            "--where, --bandwidth and --like, and add up the rasters."
        )
    if longest > MAX_VERTICES_EACH:
        raise InputError(
            f"A line of {table.name} has {longest:,} vertices, and the limit is {MAX_VERTICES_EACH:,}. "
            "Simplify it, or split it into single parts."
        )


def _extract(rows: RowFilter, table: Table, kind: ShapeKind) -> tuple[_Found, Indices]:
    """The usable shapes of a block, and the SRID of each."""
    layout = rows.layout
    assert layout.shape is not None
    chosen = np.flatnonzero(rows.keep)
    geometries = np.full(len(rows.keep), None)
    codes = np.zeros(len(rows.keep), np.intp)
    cells = as_list(take(rows.block.columns[layout.shape], chosen))
    geometries[chosen], codes[chosen] = geometries_in(table, cells, rows.lines(chosen), kind)
    rows.skip(_NO_SHAPE[kind], shapely.is_missing(geometries), ())
    weights = row_weights(rows)
    times = None if layout.time is None else read_times(rows, layout.time)
    kept = np.flatnonzero(rows.keep)
    rows.tally.used += len(kept)
    times = None if times is None else times[kept]
    return _Found(geometries[kept], weights[kept], row_categories(rows, kept), times), codes[kept]


def _joined(found: Sequence[_Found]) -> _Found:
    times = [each.times for each in found if each.times is not None]
    return _Found(
        np.concatenate([each.geometries for each in found]),
        np.concatenate([each.weights for each in found]),
        joined_categories(each.categories for each in found),
        np.concatenate(times) if times else None,
    )


def _none_of(table: Table, kind: ShapeKind) -> NoCoordinatesError:
    return NoCoordinatesError(
        f"{table.name} has no {kind}, such as {_EXAMPLES[kind]}. "
        f"For a density of points, leave out {_FLAGS[kind]}."
    )
