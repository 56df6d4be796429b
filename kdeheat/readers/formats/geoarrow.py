"""The geometry column of GeoParquet and GeoArrow, in each of their encodings."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
import pyarrow as pa

from kdeheat.points import Floats
from kdeheat.readers.formats.arrow import bounded_blocks, flattened, head_cells
from kdeheat.readers.local import File
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Block, Cells, Table, declared_crs
from kdeheat.readers.values.cells import as_list, numbers, plain, present

_NATIVE = ("point", "multipoint", "linestring", "multilinestring", "polygon", "multipolygon")


@dataclass(frozen=True)
class GeometryColumn:
    name: str
    crs: object = None  # in any form that pyproj takes
    encoding: str = "wkb"
    edges: str = "planar"

    def cells(self, stored: Cells) -> Cells:
        """In a form that needs no metadata to be understood."""
        if isinstance(stored, list):
            return stored
        cells: Cells = stored
        is_plain_point = pa.types.is_struct(stored.type) and self.encoding == "point"
        if self.encoding in _NATIVE and pa.types.is_nested(stored.type) and not is_plain_point:
            cells = [
                {"type": self.encoding, "coordinates": parts} if is_there else None
                for parts, is_there in zip(_nested(stored), present(stored), strict=True)
            ]
        if self.edges == "planar" or self.encoding.endswith("point"):
            return cells
        from kdeheat.readers.values.spherical import with_straight_edges

        return [with_straight_edges(cell) for cell in as_list(cells)]


@dataclass(kw_only=True)
class ArrowTable(Table):
    """A Parquet or Feather file."""

    file: File
    place: GeometryColumn | None

    def with_head(self, rows: pa.Table | pa.RecordBatch, options: ReadOptions) -> Self:
        """With the columns of these first rows."""
        names, columns = map(list, zip(*self.flat(rows), strict=True))
        table = replace(self, columns=names)
        if place := self.place:
            table.geometry = names.index(place.name)
            table.crs = declared_crs(place.crs, self.name, options.crs, options.role)
            columns[table.geometry] = place.cells(plain(columns[table.geometry]))
        return replace(table, head=[head_cells(cells) for cells in columns])

    def flat(self, rows: pa.Table | pa.RecordBatch) -> list[tuple[str, pa.Array]]:
        return flattened(rows, self.place.name if self.place else None)

    def decoded_blocks(self, cells: dict[int, pa.Array], count: int) -> Iterator[Block]:
        for block in bounded_blocks(cells, count):
            if self.place and self.geometry is not None and self.geometry in cells:
                block.columns[self.geometry] = self.place.cells(block.columns[self.geometry])
            yield block


def geometry_column(schema: pa.Schema) -> GeometryColumn | None:
    """By GeoParquet's metadata or GeoArrow's."""
    try:
        geo = json.loads((schema.metadata or {}).get(b"geo", b"{}"))
        if geo and (name := geo["primary_column"]) in schema.names:
            details = geo["columns"][name]
            encoding = details.get("encoding", "wkb").lower()
            return GeometryColumn(name, details.get("crs", "EPSG:4326"), encoding, _edges(details))
        for column in schema:
            tags = column.metadata or {}
            kind = tags.get(b"ARROW:extension:name", b"").decode()
            serialized = tags.get(b"ARROW:extension:metadata")
            if isinstance(column.type, pa.ExtensionType):
                kind = column.type.extension_name
                serialized = column.type.__arrow_ext_serialize__()
            if kind.startswith("geoarrow."):
                details = json.loads(serialized or b"{}")
                return GeometryColumn(
                    column.name, details.get("crs"), kind.partition(".")[2], _edges(details)
                )
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        pass  # as good as none: the columns are then found by name, and must be degrees or have --src-crs
    return None


def _edges(details: dict[str, object]) -> str:
    return str(details.get("edges") or "planar")


def _nested(array: pa.Array) -> Floats | list[object]:
    """Positions as rows of x and y; lists of them, to any depth, as lists."""
    array = plain(array)
    if pa.types.is_struct(array.type):
        axes = dict(zip((member.name for member in array.type), array.flatten(), strict=True))
        x, y = (axes["x"], axes["y"]) if {"x", "y"} <= axes.keys() else array.flatten()[:2]
        return np.column_stack([numbers(x)[0], numbers(y)[0]])
    if pa.types.is_fixed_size_list(array.type):
        width = array.type.list_size
        values = array.values[array.offset * width : (array.offset + len(array)) * width]
        return numbers(values)[0].reshape(-1, width)[:, :2]
    if not pa.types.is_nested(array.type):  # a position as a list of any length
        return numbers(array)[0]
    offsets = array.offsets.to_pylist()
    inner = _nested(array.values[offsets[0] : offsets[-1]])
    return [inner[start - offsets[0] : stop - offsets[0]] for start, stop in pairwise(offsets)]
