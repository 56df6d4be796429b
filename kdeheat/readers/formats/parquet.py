"""Parquet and GeoParquet, a few row groups at a time."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise

import pyarrow as pa
import pyarrow.parquet

from kdeheat.readers.formats.arrow import DAMAGED, rows_at_once, unreadable
from kdeheat.readers.formats.geoarrow import ArrowTable, GeometryColumn, geometry_column
from kdeheat.readers.local import File
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import HEAD_ROWS, Block, Doubts, Piece, no_rows

PART_ROWS = 1 << 19


@dataclass(kw_only=True)
class Parquet(ArrowTable):
    group_rows: list[int]
    cell_bytes: Sequence[float] = ()  # of each column, in the first rows

    @property
    def size_bytes(self) -> int:
        return 100 * sum(self.group_rows)  # as a row of a text file might take

    def pieces(self) -> Sequence[Piece]:
        starts = [0]
        rows = 0
        for group, count in enumerate(self.group_rows):
            if rows >= PART_ROWS:
                starts.append(group)
                rows = 0
            rows += count
        return list(pairwise([*starts, len(self.group_rows)]))

    def blocks(
        self, piece: Piece, wanted: Collection[int], numeric: dict[int, str], doubts: Doubts
    ) -> Iterator[Block]:
        # Parquet finds columns by name, so with a name that occurs twice all are read.
        by_name = len(set(self.columns)) == len(self.columns)
        names = [self.columns[column] for column in wanted] if by_name else None
        with _opened(self.file) as parquet:
            for group in range(*piece or (0, len(self.group_rows))):
                # A value that repeats is stored only once, so the first rows must tell its size.
                stored = _row_bytes(parquet.metadata.row_group(group), names)
                rows = rows_at_once(max(stored, sum(self.cell_bytes[column] for column in wanted)))
                for batch in parquet.iter_batches(rows, [group], names, use_threads=False):
                    flat = self.flat(batch)
                    cells = {c: dict(flat)[self.columns[c]] if by_name else flat[c][1] for c in wanted}
                    yield from self.decoded_blocks(cells, len(batch))


def open_parquet(file: File, options: ReadOptions) -> Parquet:
    with _opened(file) as parquet:
        schema = parquet.schema_arrow
        metadata = parquet.metadata
        if not metadata.num_rows or not schema.names:
            raise no_rows(file.name)
        place = geometry_column(schema) or _native_geometry(parquet)
        groups = [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]
        table = Parquet(name=file.name, columns=[], head=[], file=file, place=place, group_rows=groups)
        first = _first_rows(parquet)
        table.cell_bytes = [cells.nbytes / len(cells) for _, cells in table.flat(first)]
        return table.with_head(first, options)


def _first_rows(parquet: pa.parquet.ParquetFile) -> pa.RecordBatch:
    """A column that is damaged is blank here, and an error only if it is used."""
    metadata = parquet.metadata
    rows = min(HEAD_ROWS, metadata.num_rows, rows_at_once(_row_bytes(metadata.row_group(0), None)))

    def column(field: pa.Field) -> pa.Array:
        try:
            return next(parquet.iter_batches(rows, columns=[field.name], use_threads=False)).column(0)
        except DAMAGED:
            return pa.nulls(rows, field.type)

    try:
        return next(parquet.iter_batches(rows, use_threads=False))
    except DAMAGED:
        columns = [column(field) for field in parquet.schema_arrow]
        if all(each.null_count == len(each) for each in columns):
            raise
        rows = min(map(len, columns))
        return pa.record_batch([each[:rows] for each in columns], parquet.schema_arrow.names)


def _row_bytes(group: pa.parquet.RowGroupMetaData, names: Sequence[str] | None) -> float:
    """The mean size of a row of these columns, as it is stored, without compression."""
    chunks = (group.column(index) for index in range(group.num_columns))
    starts = None if names is None else tuple(f"{name}." for name in names)
    wanted = (chunk for chunk in chunks if starts is None or f"{chunk.path_in_schema}.".startswith(starts))
    return sum(chunk.total_uncompressed_size for chunk in wanted) / max(group.num_rows, 1)


def _native_geometry(parquet: pa.parquet.ParquetFile) -> GeometryColumn | None:
    """The first column of Parquet's own geometry type."""
    names = parquet.schema_arrow.names
    for column in parquet.schema:
        details = json.loads(column.logical_type.to_json())
        if details["Type"] in ("Geometry", "Geography") and column.path in names:
            crs = details.get("crs") or "EPSG:4326"
            if isinstance(crs, str) and crs.startswith("projjson:"):
                crs = (parquet.metadata.metadata or {}).get(crs[9:].encode(), b"").decode()
            edges = "planar" if details["Type"] == "Geometry" else "spherical"
            return GeometryColumn(column.path, crs, edges=edges)
    return None


@contextmanager
def _opened(file: File) -> Iterator[pa.parquet.ParquetFile]:
    try:
        with pa.OSFile(str(file.path)) as stream:  # never a name, which Arrow might take for a URI
            yield pa.parquet.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
    except DAMAGED as error:
        raise unreadable(file.name, "Parquet", error) from None
