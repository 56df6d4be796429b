"""Whole geometries, rather than points: for a boundary, an overlay, streets or lines."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyproj
import shapely
from numpy.typing import NDArray

from kdeheat.errors import InputError, NoRowsError
from kdeheat.geo.coverage import Geometries
from kdeheat.geo.polygons import single_parts
from kdeheat.points import Report
from kdeheat.readers.columns.coordinates import NoCoordinatesError
from kdeheat.readers.columns.lookup import find_column
from kdeheat.readers.columns.where import RowChooser
from kdeheat.readers.opening import open_layer, path_of
from kdeheat.readers.options import DETECTED, ReadOptions
from kdeheat.readers.shape_crs import in_one_crs, moved
from kdeheat.readers.table import Indices, Table
from kdeheat.readers.tally import FIRST_LINES, Rows, Tally
from kdeheat.readers.values.cells import as_list, take, text_array
from kdeheat.readers.values.shape import is_shape, to_shape, to_shapes

Kind = Literal["polygons", "lines", "any"]

_NOUNS = {"polygons": "polygon", "lines": "line", "any": "geometry"}
_DIMENSIONS = {"polygons": 2, "lines": 1}


@dataclass(frozen=True)
class Shapes:
    """The features of one input that have a geometry of the kind that was asked for."""

    name: str  # for messages
    geometries: Geometries
    """Shapely geometries, one a feature, in x and y only and never empty. They may have several parts."""
    crs: pyproj.CRS
    rows: Indices
    """The number of each feature's row or line in the input, from 1."""
    attributes: pa.Table | None = None
    """The other columns, with a row for each geometry."""
    paths: tuple[Path, ...] = ()
    decimal: str = "."  # the likelier mark in the attributes, where their numbers do not tell
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def report(self) -> Report:
        return Report(self.paths, notes=self.notes, warnings=self.warnings)

    def in_crs(self, crs: pyproj.CRS) -> Geometries:
        """The geometries with each vertex in `crs`; inf where it has no place there."""
        return moved(self.geometries, self.crs, crs)


def read_shapes(
    source: object,
    options: ReadOptions = DETECTED,
    kind: Kind = "any",
    default_crs: pyproj.CRS | None = None,
    with_attributes: bool = False,
) -> Shapes:
    """The polygons, the lines or all geometries of a file, a table, or one or more shapely geometries.

    They are in `default_crs` if nothing names their CRS and they are not plainly longitudes and latitudes.
    Features of another kind are left out with a warning.
    """
    name = None
    if are_geometries(source):
        source = as_table(source)
        name = f"the {options.role.prefix or 'input'}"

    def attempt(table: Table) -> Shapes:
        table = table.completed(None if with_attributes else options.named_columns)
        return _read(replace(table, name=name or table.name), options, kind, default_crs, with_attributes)

    try:
        shapes, notes, warnings = open_layer(source, options, attempt)
    except NoCoordinatesError:
        if kind != "any":
            raise
        return _points(source, options, with_attributes)
    path = path_of(source)
    return replace(
        shapes,
        paths=(path,) if path else (),
        notes=(*notes, *shapes.notes),
        warnings=(*warnings, *shapes.warnings),
    )


def are_geometries(source: object) -> bool:
    """Whether it is a shapely geometry, or a list or an array of them."""
    return bool(shapely.is_geometry(_listed(source)).all())


def as_table(geometries: object) -> dict[str, pa.Array]:
    return {"geometry": pa.array(shapely.to_wkb(_listed(geometries)), pa.binary())}


def _listed(source: object) -> NDArray[np.object_]:
    return np.fromiter(source if isinstance(source, list | tuple | np.ndarray) else [source], object)


def _read(
    table: Table,
    options: ReadOptions,
    kind: Kind,
    default_crs: pyproj.CRS | None,
    with_attributes: bool,
    where: RowChooser | None = None,
) -> Shapes:
    warnings = list(table.warnings)
    column = shape_column(table, options, kind, warnings)
    guess = RowChooser.of(table, options, warnings)
    where = where or guess
    others = [c for c in range(len(table.columns)) if with_attributes and c != column]
    wanted = sorted({column, *others, *where.columns})
    tally = Tally()
    found: list[tuple[Geometries, Indices, Indices]] = []
    attributes: list[list[pa.Array]] = []
    for piece in table.pieces():
        for block in table.blocks(piece, wanted, {}, tally.doubts):
            if len(block.lines):
                rows = np.flatnonzero(where.keeps(block, tally))
                cells = as_list(take(block.columns[column], rows))
                lines = block.lines[rows] + tally.span
                geometries, codes = geometries_in(table, cells, lines, kind)
                used = ~shapely.is_missing(geometries)
                if not used.all():
                    unused = Rows(int((~used).sum()), lines[~used][:FIRST_LINES].tolist())
                    tally.skipped.setdefault(f"no {_NOUNS[kind]}", Rows()).add(unused, 0)
                found.append((geometries[used], lines[used], codes[used]))
                kept = (take(block.columns[other], rows[used]) for other in others)
                attributes.append([_typed(c) if isinstance(c, list) else c for c in kept])
            tally.span += block.span
    if revised := table.revised([tally.doubts], len(wanted) > 1):
        return _read(revised, options, kind, default_crs, with_attributes)
    if (settled := where.settled(tally)) != where:
        return _read(table, options, kind, default_crs, with_attributes, settled)
    where.check(table, tally)
    if not any(len(lines) for _, lines, _ in found):
        if tally.filtered:
            raise NoRowsError(
                f"{table.name} has no {_NOUNS[kind]} that matches {where.flag}. "
                + where.values_seen(table, tally)
            )
        raise _none_of(table, kind)

    geometries, lines, codes = (np.concatenate(parts) for parts in zip(*found, strict=True))
    notes = table.notes + tally.doubts.notes
    geometries, crs = in_one_crs(table, geometries, codes, options, default_crs, notes, warnings)
    if tally.filtered:
        notes.append(f"{where.flag} left out {tally.filtered:,} of the {table.unit}s of {table.name}.")
    warnings += where.warnings(table, tally)
    for reason, skipped in tally.skipped.items():
        count = f"{skipped.count:,} with {reason} ({skipped.where(table.unit)})"
        if options.strict:
            raise InputError(f"{table.name} has unusable rows, which --strict forbids: {count}.")
        warnings.append(f"Left out of {table.name}: {count}.")
    chunks = [_of_one_type(chunks) for chunks in zip(*attributes, strict=True)]
    return Shapes(
        name=table.name,
        geometries=geometries,
        crs=crs,
        rows=lines,
        attributes=pa.table(chunks, [table.columns[c] for c in others]) if with_attributes else None,
        decimal=table.decimal,
        notes=tuple(notes),
        warnings=tuple(dict.fromkeys(warnings + tally.doubts.warnings)),
    )


def _typed(cells: list[object]) -> pa.Array:
    """Numbers and truth values stay so if the column has nothing else, and blanks stay blank."""
    kinds = set(map(type, cells)) - {type(None)}
    if kinds <= {int, float} or kinds in ({bool}, {str}):
        with contextlib.suppress(OverflowError, UnicodeError, pa.ArrowInvalid):
            return pa.array(cells)
    return pa.array(text_array(cells).to_pylist(), mask=np.array([cell is None for cell in cells]))


def _of_one_type(chunks: Sequence[pa.Array]) -> pa.ChunkedArray:
    kinds = {chunk.type for chunk in chunks} - {pa.null()}
    if kinds == {pa.int64(), pa.float64()}:
        kinds = {pa.float64()}
    kind = kinds.pop() if len(kinds) == 1 else pa.string()
    return pa.chunked_array([chunk.cast(kind, safe=False) for chunk in chunks], kind)


def _none_of(table: Table, kind: Kind) -> InputError:
    return NoCoordinatesError(
        f"{table.name} has no {_NOUNS[kind]}. Check that it is the right file, and its CRS."
    )


def shape_column(table: Table, options: ReadOptions, kind: Kind, warnings: list[str]) -> int:
    """The one that the user or the format names; else the first with shapes, of the kind if possible."""
    if options.xy is not None:
        return find_column(table, options.xy, warnings)
    if table.geometry is not None:
        return table.geometry
    samples = {column: list(filter(is_shape, cells))[:20] for column, cells in enumerate(table.head)}
    columns = [column for column, cells in samples.items() if cells]
    if not columns:
        raise _none_of(table, kind)
    return max(columns, key=lambda c: any(_of_kind(to_shape(cell), kind) for cell in samples[c]))


def geometries_in(
    table: Table, cells: Sequence[object], lines: Indices, kind: Kind
) -> tuple[Geometries, Indices]:
    """What each cell holds of the kind, or None; and its SRID, or 0.

    A broken point is passed over, but no other broken shape.
    """
    shapes, codes = to_shapes(cells)
    vertices, owners = shapely.get_coordinates(shapes, return_index=True)
    shapes[owners[~np.isfinite(vertices).all(axis=1)]] = None
    for row in np.flatnonzero(shapely.is_missing(shapes)).tolist():
        cell = cells[row]
        is_point = isinstance(cell, dict) and ("x" in cell or cell.get("type") == "Point")
        if is_shape(cell) and not is_point:
            raise InputError(
                f"{table.name} has a shape that cannot be read ({table.unit} {lines[row]}). "
                "Check the file, or export it again."
            )
    shapes[shapely.is_empty(shapes)] = None
    if kind != "any":
        mixed = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
        shapes[mixed] = np.fromiter((_of_kind(shape, kind) for shape in shapes[mixed]), object)
        shapes[shapely.get_dimensions(shapes) != _DIMENSIONS[kind]] = None
    has_more = shapely.get_coordinate_dimension(shapes) > 2
    shapes[has_more] = shapely.force_2d(shapes[has_more])
    return shapes, codes


def _of_kind(shape: shapely.Geometry | None, kind: Kind) -> shapely.Geometry | None:
    """The polygons or lines among the parts of a shape."""
    if kind == "any":
        return shape
    parts = single_parts(shape)
    parts = parts[shapely.get_dimensions(parts) == _DIMENSIONS[kind]]
    if not len(parts):
        return None
    return shapely.multipolygons(parts) if kind == "polygons" else shapely.multilinestrings(parts)


def _points(source: object, options: ReadOptions, with_attributes: bool) -> Shapes:
    """A table that has its coordinates in plain columns."""
    from kdeheat.readers.rows import read_rows

    found = read_rows(source, replace(options, no_weight=True, weight=None))
    points = found.points
    report = found.points.report
    if not len(points):
        raise InputError(f"{source} has no usable point. Check that it is the right file, and its CRS.")
    return Shapes(
        name=str(report.paths[0]) if report.paths else "the table",
        geometries=shapely.points(points.x, points.y),
        crs=points.crs,
        rows=found.index + 1,
        attributes=found.table.take(found.index) if with_attributes else None,
        paths=report.paths,
        notes=report.notes,
        warnings=report.warnings,
    )
