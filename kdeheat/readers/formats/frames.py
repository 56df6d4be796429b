"""Tables that are already in memory: a DataFrame, a GeoDataFrame, or anything that Arrow takes."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from kdeheat.errors import UsageError
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import BLOCK_ROWS, HEAD_ROWS, Block, Cells, Doubts, Piece, Table, declared_crs
from kdeheat.readers.values.cells import as_list, plain


@dataclass(kw_only=True)
class Frame(Table):
    cells: list[Cells]

    def blocks(
        self, piece: Piece, wanted: Collection[int], numeric: dict[int, str], doubts: Doubts
    ) -> Iterator[Block]:
        count = len(self.cells[0])
        for start in range(0, count, BLOCK_ROWS):
            columns = {column: _rows(self.cells[column], start, BLOCK_ROWS) for column in wanted}
            yield Block.of(columns, min(BLOCK_ROWS, count - start))


def open_frame(data: Any, options: ReadOptions) -> Frame:
    geometry = crs = None
    if hasattr(data, "to_frame") and hasattr(data, "crs"):  # a GeoSeries
        data = data.to_frame("geometry")
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        names = [str(name) for name in data.columns]
        cells = [_series(data.iloc[:, index]) for index in range(len(names))]
        active = getattr(data, "active_geometry_name", None)
        if active is not None and str(active) in names:
            geometry, crs = str(active), data.crs
    elif (isinstance(data, Mapping) and "type" not in data) or hasattr(data, "__arrow_c_stream__"):
        try:
            table = pa.table(data)
        except (pa.ArrowException, TypeError, ValueError) as error:
            raise UsageError(f"The input is not a table: {error}.") from None
        geometry, crs = arrow_geometry(table.schema)
        flat = flattened(table, geometry)
        names, cells = [name for name, _ in flat], [column for _, column in flat]
    else:
        raise UsageError(
            f"Cannot read points from a {type(data).__name__}. Give a path, a DataFrame or an Arrow table."
        )
    if not names:
        raise UsageError("The table has no columns.")
    return Frame(
        name="the table",
        columns=names,
        head=[as_list(_rows(column, 0, HEAD_ROWS)) for column in cells],
        geometry=None if geometry is None else names.index(geometry),
        crs=declared_crs(crs, "the table", options.crs),
        cells=cells,
    )


def arrow_geometry(schema: pa.Schema) -> tuple[str | None, Any]:
    """The geometry column and its CRS, by GeoParquet's metadata or GeoArrow's."""
    try:
        if geo := json.loads((schema.metadata or {}).get(b"geo", b"{}")):
            name = geo["primary_column"]
            if name in schema.names:
                return name, geo["columns"][name].get("crs", "EPSG:4326")
        for column in schema:
            tags = column.metadata or {}
            kind = (
                getattr(column.type, "extension_name", None)
                or tags.get(b"ARROW:extension:name", b"").decode()
            )
            if kind.startswith("geoarrow."):
                serialize = getattr(column.type, "__arrow_ext_serialize__", None)
                details = serialize() if serialize else tags.get(b"ARROW:extension:metadata")
                return column.name, json.loads(details or b"{}").get("crs")
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        pass  # as good as none: the columns are then found by name, and must be degrees or have --src-crs
    return None, None


def flattened(table: pa.Table | pa.RecordBatch, geometry: str | None) -> list[tuple[str, Cells]]:
    """The columns, with each struct but the geometry as its members: "location.lat", "location.lng"."""

    def leaves(name: str, cells: pa.Array) -> list[tuple[str, pa.Array]]:
        if name == geometry or not pa.types.is_struct(cells.type):
            return [(name, cells)]
        members = zip(cells.type, cells.flatten(), strict=True)
        return [leaf for member, inner in members for leaf in leaves(f"{name}.{member.name}", inner)]

    return [
        leaf for column in zip(table.schema.names, table.columns, strict=True) for leaf in leaves(*column)
    ]


def _series(series: Any) -> Cells:
    if str(series.dtype) == "geometry":
        return pa.array(
            series.array.to_wkb() if hasattr(series.array, "to_wkb") else series.to_wkb(), pa.binary()
        )
    if str(getattr(series.dtype, "categories", series).dtype).startswith(("period", "interval")):
        return pa.array(series.astype(str).where(series.notna(), None), pa.string(), from_pandas=True)
    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):  # mixed types, or shapely geometries
        pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
        return [None if missing else getattr(cell, "wkb", cell) for cell, missing in pairs]


def _rows(cells: Cells, start: int, count: int) -> Cells:
    rows = cells[start : start + count]
    return rows if isinstance(rows, list) else plain(rows)
