"""Parquet and GeoParquet, a few row groups at a time."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pyarrow as pa
import pyarrow.parquet

from kdeheat.errors import InputError
from kdeheat.readers.formats.frames import arrow_geometry, flattened
from kdeheat.readers.local import File
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import BLOCK_ROWS, HEAD_ROWS, Block, Doubts, Piece, Table, declared_crs
from kdeheat.readers.values.cells import as_list, plain

PART_ROWS = 1 << 19


@dataclass(kw_only=True)
class Parquet(Table):
    file: File
    group_rows: list[int]

    def pieces(self) -> Sequence[Piece]:
        starts, rows = [0], 0
        for group, count in enumerate(self.group_rows):
            if rows >= PART_ROWS:
                starts.append(group)
                rows = 0
            rows += count
        return list(pairwise([*starts, len(self.group_rows)]))

    def blocks(
        self, piece: Piece, wanted: Collection[int], numeric: dict[int, str], doubts: Doubts
    ) -> Iterator[Block]:
        names = [self.columns[column] for column in wanted]
        geometry = None if self.geometry is None else self.columns[self.geometry]
        # Parquet finds columns by name, so with a name that occurs twice all are read.
        by_name = len(set(self.columns)) == len(self.columns)
        with _opened(self.file) as parquet:
            for group in range(*piece or (0, len(self.group_rows))):
                for batch in parquet.iter_batches(
                    BLOCK_ROWS, [group], names if by_name else None, use_threads=False
                ):
                    flat = flattened(batch, geometry)
                    cells = {c: dict(flat)[self.columns[c]] if by_name else flat[c][1] for c in wanted}
                    yield Block.of({column: plain(array) for column, array in cells.items()}, len(batch))


def open_parquet(file: File, options: ReadOptions) -> Parquet:
    with _opened(file) as parquet:
        schema, metadata = parquet.schema_arrow, parquet.metadata
        first = next(parquet.iter_batches(HEAD_ROWS, use_threads=False), None) if metadata.num_rows else None
        if first is None or not schema.names:
            raise InputError(f"{file.name} has no rows of data. Check that it was exported in full.")
        geometry, crs = arrow_geometry(schema)
        if geometry is None:
            geometry, crs = _native_geometry(parquet)
        flat = flattened(first, geometry)
        names = [name for name, _ in flat]
        return Parquet(
            name=file.name,
            columns=names,
            head=[as_list(plain(cells)) for _, cells in flat],
            file=file,
            geometry=None if geometry is None else names.index(geometry),
            crs=declared_crs(crs, file.name, options.crs),
            group_rows=[metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)],
        )


def _native_geometry(parquet: Any) -> tuple[str | None, Any]:
    """The first column of Parquet's own geometry type, and its CRS."""
    names = parquet.schema_arrow.names
    for column in parquet.schema:
        details = json.loads(column.logical_type.to_json())
        if details["Type"] in ("Geometry", "Geography") and column.path in names:
            crs = details.get("crs") or "EPSG:4326"
            if isinstance(crs, str) and crs.startswith("projjson:"):
                crs = (parquet.metadata.metadata or {}).get(crs[9:].encode(), b"").decode()
            return column.path, crs.replace("srid:", "EPSG:") if isinstance(crs, str) else crs
    return None, None


@contextmanager
def _opened(file: File) -> Iterator[Any]:
    try:
        with pa.OSFile(str(file.path)) as stream:  # never a name, which Arrow might take for a URI
            yield pa.parquet.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        reason = str(error).strip().splitlines()[0].rstrip(".")
        raise InputError(f"{file.name} cannot be read as Parquet ({reason}). Get a whole copy.") from None
