"""Places from a column that holds both coordinates: WKT, WKB, GeoJSON geometries, or plain pairs."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kdeheat.points import Floats
from kdeheat.readers.table import Cells, Indices, Mask
from kdeheat.readers.values.cells import (
    FEW,
    as_list,
    byte_offsets,
    captured,
    is_text,
    numbers,
    present,
    take,
    view,
)
from kdeheat.readers.values.numbers import BAD, BLANK, parse_pair
from kdeheat.readers.values.shape import coordinate, is_shape, srid, to_shape

__all__ = ["Places", "as_wkt", "is_shape", "places", "point_in", "srid", "to_shape"]

_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?"
_WKT_POINT = rf"^POINT ?\((?P<x>{_NUMBER}) (?P<y>{_NUMBER})\)$"
_PLAIN_PAIR = rf"^\(?(?P<x>{_NUMBER}), ?(?P<y>{_NUMBER})\)?$"
_WKB_POINT = np.dtype([("little_endian", "u1"), ("kind", "<u4"), ("x", "<f8"), ("y", "<f8")])


@dataclass
class Places:
    """Coordinates, BLANK or BAD: one pair a row, unless `rows` gives the row of each."""

    x: Floats
    y: Floats
    rows: Indices | None = None
    centroids: list[int] = field(default_factory=list)  # rows whose shape became its centroid
    multipoints: list[int] = field(default_factory=list)  # rows that gave several points
    sizes: Floats = field(default_factory=lambda: np.empty(0))
    """For each of `centroids`, the diagonal of the shape's bounding box, in the unit of its CRS."""
    are_lines: Mask = field(default_factory=lambda: np.empty(0, np.bool_))
    """For each of `centroids` too."""
    srids: NDArray[np.int64] | None = None
    """For each pair, the EPSG code that its own cell names, or 0. None if no cell names one."""


def places(cells: Cells, *, degrees: bool, flipped: bool = False, explode: bool = True) -> Places:
    """The place of each cell. Lines and polygons give their centroid, as does a MultiPoint unless `explode`.

    `flipped` exchanges x and y, except where hemisphere letters say which is which.
    """
    x, y, rest = _simple_points(cells)
    shapes: dict[int, object] = {}
    codes = np.zeros(len(cells), np.int64)
    if len(rest):
        x, y = x.copy(), y.copy()
        others = as_list(cells if len(rest) == len(cells) else take(cells, rest))
        pairs = [point_in(cell, flipped) for cell in others]
        x[rest], y[rest] = np.array([pair or (BAD, BAD) for pair in pairs]).T
        shapes = {row: cell for row, cell, pair in zip(rest.tolist(), others, pairs, strict=True) if not pair}
        may_name = (not pair or isinstance(cell, dict) for cell, pair in zip(others, pairs, strict=True))
        codes[rest] = [(may and srid(cell)) or 0 for cell, may in zip(others, may_name, strict=True)]
    found = _with_shapes(x, y, shapes, degrees, explode) if shapes else Places(x, y)
    if codes.any():
        found.srids = codes if found.rows is None else codes[found.rows]
    if flipped:
        found.x, found.y = found.y, found.x
    return found


def _simple_points(cells: Cells) -> tuple[Floats, Floats, Indices]:
    """The points that can be read a column at a time, and the rows that are left."""
    x, y = np.full((2, len(cells)), BLANK)
    if isinstance(cells, list) or len(cells) == 0:
        return x, y, np.arange(len(cells))
    kind = cells.type
    if pa.types.is_struct(kind) and {"x", "y"} <= {part.name for part in kind}:
        parts = cells.flatten()
        x, y = (numbers(parts[kind.get_field_index(axis)])[0] for axis in "xy")
        return x, y, np.arange(0)
    if pa.types.is_list(kind) and kind.value_type == pa.float64():
        offsets = view(cells.offsets, np.int32)
        values = numbers(cells.values)[0]
        rows = np.flatnonzero(np.diff(offsets) >= 2)
        x[rows], y[rows] = values[offsets[rows]], values[offsets[rows] + 1]
    elif kind in (pa.binary(), pa.large_binary()):
        offsets = byte_offsets(cells)
        rows = np.flatnonzero((np.diff(offsets) == _WKB_POINT.itemsize) & present(cells))
        if len(rows):
            data = np.frombuffer(cells.buffers()[2], np.uint8)
            windows = np.lib.stride_tricks.sliding_window_view(data, _WKB_POINT.itemsize)
            points = windows[offsets[rows]].view(_WKB_POINT).ravel()
            simple = (points["little_endian"] == 1) & (points["kind"] == 1)
            x[rows[simple]], y[rows[simple]] = points["x"][simple], points["y"][simple]
    elif is_text(cells) and len(cells) > FEW:
        x, y = captured(cells, _WKT_POINT if any(map(is_shape, cells[:20].to_pylist())) else _PLAIN_PAIR)
    return x, y, np.flatnonzero(np.isnan(x) & present(cells))


def point_in(cell: object, flipped: bool = False) -> tuple[float, float] | None:
    """The coordinates in a cell that is simple enough; None for a shape that needs shapely."""
    if isinstance(cell, str):
        if match := re.match(_WKT_POINT, cell):
            return float(match["x"]), float(match["y"])
        if is_shape(cell):
            return None
        first, second, settled = parse_pair(cell)
        return (second, first) if settled and flipped else (first, second)
    if isinstance(cell, dict):
        if "x" in cell:
            cell = [cell["x"], cell.get("y")]
        elif cell.get("type") == "Point" or not cell:
            cell = cell.get("coordinates")
        else:
            return None
    if isinstance(cell, list | tuple) and len(cell) >= 2:
        return coordinate(cell[0]), coordinate(cell[1])
    if isinstance(cell, bytes):
        return None
    return (BLANK, BLANK) if cell is None or cell == [] or cell != cell else (BAD, BAD)


def as_wkt(cells: Cells) -> list[str | None]:
    """Geometries in any form as text that a GIS reads from a CSV file."""

    def wkt(cell: object) -> str | None:
        if (point := point_in(cell, flipped=False)) is not None:
            return f"POINT ({point[0]!r} {point[1]!r})" if math.isfinite(sum(point)) else None
        shape = to_shape(cell)
        return None if shape is None else shape.wkt

    return [wkt(cell) for cell in as_list(cells)]


def _with_shapes(x: Floats, y: Floats, cells: dict[int, object], degrees: bool, explode: bool) -> Places:
    import shapely

    rows = np.fromiter(cells, np.intp)
    with np.errstate(all="ignore"):
        shapes = np.fromiter(map(to_shape, cells.values()), object)
        empty = shapely.is_empty(shapes)
        x[rows[empty]] = y[rows[empty]] = BLANK
        corners, owners = shapely.get_coordinates(shapes, return_index=True)
        usable = ~empty & ~shapely.is_missing(shapes)
        usable[owners[~np.isfinite(corners).all(axis=1)]] = False
        rows = rows[usable]
        shapes = shapes[usable]
        kinds = shapely.get_type_id(shapes)
        several = (kinds == shapely.GeometryType.MULTIPOINT) & (shapely.get_num_geometries(shapes) > 1)
        members, owners = shapely.get_coordinates(shapes[several & explode], return_index=True)
        if degrees:
            west, _, east, _ = shapely.bounds(shapes).T
            across = (west < -170) & (east > 170)  # cut in two at 180°
            shapes[across] = shapely.transform(shapes[across], lambda xy: xy + (xy < 0) * [360, 0])
        west, south, east, north = shapely.bounds(shapes).T
        shrink = np.cos(np.radians((south + north) / 2)) if degrees else 1
        sizes = np.hypot((east - west) * shrink, north - south)
        centres, found = shapely.get_coordinates(shapely.centroid(shapes), return_index=True)
    x[rows[found]], y[rows[found]] = centres.T
    is_point = np.isin(kinds, [shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT])
    lines = shapely.get_dimensions(shapes) == 1
    if not (explode and several.any()):
        centred = ~is_point | several
        return Places(x, y, None, rows[centred].tolist(), [], sizes[centred], lines[centred])
    single = np.setdiff1d(np.arange(len(x)), rows[several])
    source = np.concatenate([single, rows[several][owners]])
    order = np.argsort(source, kind="stable")
    x, y = np.concatenate([np.column_stack([x, y])[single], members])[order].T
    return Places(
        x,
        y,
        source[order],
        rows[~is_point].tolist(),
        rows[several].tolist(),
        sizes[~is_point],
        lines[~is_point],
    )
