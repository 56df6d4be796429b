"""Whole lines, each with a weight and a category, whose rows are read and reported as those of points are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyproj
import shapely

from kdeheat.errors import UsageError
from kdeheat.geo.transform import LONLAT
from kdeheat.points import Categories, Floats, Points, Report
from kdeheat.readers.columns.coordinates import NoCoordinatesError
from kdeheat.readers.columns.detect import detect
from kdeheat.readers.extract.filter import RowFilter
from kdeheat.readers.extract.points import row_categories, row_weights
from kdeheat.readers.faults import Read
from kdeheat.readers.inputs import Input, Source
from kdeheat.readers.opening import open_layer, path_of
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
from kdeheat.readers.source import read_until_settled
from kdeheat.readers.table import Indices, Table
from kdeheat.readers.tally import Tally
from kdeheat.readers.values.cells import as_list, take

NO_LINE = "no line"


@dataclass(frozen=True)
class Lines:
    geometries: Geometries
    """Shapely lines in `crs`. They may have several parts."""
    weights: Floats
    categories: Categories | None
    crs: pyproj.CRS
    datum: str | None
    report: Report


@dataclass(frozen=True)
class _Found:
    """In one block, or in one input."""

    geometries: Geometries
    weights: Floats
    categories: Categories | None


def read_lines(inputs: object, options: ReadOptions) -> Lines:
    """A path, "-" or a table, or several of them; or shapely lines, which are in `src_crs` or lon/lat."""
    if isinstance(inputs, Points | Source):
        raise UsageError("These are points, and have no lines. Give a file, a GeoDataFrame or shapely lines.")
    for flag, value in {
        "--x": options.x,
        "--xy-scale": options.xy_scale,
        "--bandwidth-field": options.bandwidth_field,
        "--drop-strays": options.drop_strays,
    }.items():
        if value:
            raise UsageError(f"{flag} is for points, and has no meaning with --lines. Leave it out.")
    sources = several_inputs(as_table(inputs) if are_geometries(inputs) else inputs, options)
    found, systems, read = zip(*(_open(each, options, len(sources) == 1) for each in sources), strict=True)
    is_same = all(systems[0].equals(crs, ignore_axis_order=True) for crs in systems)
    crs = systems[0] if is_same else LONLAT
    if not is_same:
        placed = zip(found, systems, strict=True)
        found = tuple(replace(each, geometries=moved(each.geometries, own, crs)) for each, own in placed)
    whole, paths = _joined(found), tuple(filter(None, map(path_of, sources)))
    report = make_report(read, paths, crs, strict=options.strict, is_mapped=False)
    return Lines(whole.geometries, whole.weights, whole.categories, crs, options.datum, report)


def _open(source: object, options: ReadOptions, alone: bool) -> tuple[_Found, pyproj.CRS, Read]:
    options = options.for_input(source)
    (found, crs, read), notes, warnings = open_layer(source, options, partial(_read, options), alone=alone)
    _, layout, _ = read
    layout.notes[:0], layout.warnings[:0] = notes, warnings
    return found, crs, read


def _read(options: ReadOptions, table: Table) -> tuple[_Found, pyproj.CRS, Read]:
    table, warnings = table.completed(options.named_columns), list[str]()
    try:
        column = shape_column(table, options, "lines", warnings)
    except NoCoordinatesError:
        raise _no_lines(table) from None
    layout = detect(table, options, shape=column)
    layout.warnings += warnings

    def read(source: Source) -> tuple[list[tuple[_Found, Indices]], list[Tally]]:
        (opened,) = source.inputs
        blocks: list[tuple[_Found, Indices]] = []

        def use(rows: RowFilter) -> None:
            blocks.append(_extract(rows, opened.table, column))

        return blocks, [opened.filter_blocks(pieces, use) for pieces in opened.stretches()]

    source, blocks, tallies = read_until_settled(Source([Input(table, layout, None)]), read)
    (opened,), tally = source.inputs, Tally.total(tallies)
    if not tally.used:
        if tally.error or tally.skipped.keys() - {NO_LINE} or not tally.skipped:
            make_report([(opened.table, opened.layout, tally)], (), LONLAT, strict=False)  # raises the cause
        raise _no_lines(table)
    found, codes = _joined([each for each, _ in blocks]), np.concatenate([codes for _, codes in blocks])
    told = opened.layout.notes, opened.layout.warnings
    geometries, crs = in_one_crs(opened.table, found.geometries, codes, options, None, *told)
    return replace(found, geometries=geometries), crs, (opened.table, opened.layout, tally)


def _extract(rows: RowFilter, table: Table, column: int) -> tuple[_Found, Indices]:
    """The usable lines of a block, and the SRID of each."""
    chosen = np.flatnonzero(rows.keep)
    geometries, codes = np.full(len(rows.keep), None), np.zeros(len(rows.keep), np.intp)
    cells = as_list(take(rows.block.columns[column], chosen))
    geometries[chosen], codes[chosen] = geometries_in(table, cells, rows.lines(chosen), "lines")
    rows.skip(NO_LINE, shapely.is_missing(geometries), ())
    weights = row_weights(rows)
    kept = np.flatnonzero(rows.keep)
    rows.tally.used += len(kept)
    return _Found(geometries[kept], weights[kept], row_categories(rows, kept)), codes[kept]


def _joined(found: Sequence[_Found]) -> _Found:
    return _Found(
        np.concatenate([each.geometries for each in found]),
        np.concatenate([each.weights for each in found]),
        joined_categories(each.categories for each in found),
    )


def _no_lines(table: Table) -> NoCoordinatesError:
    return NoCoordinatesError(
        f"{table.name} has no lines, such as roads or tracks. For a density of points, leave out --lines."
    )
