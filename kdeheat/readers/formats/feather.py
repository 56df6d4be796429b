"""Feather, which is Arrow's own format: as a file, or as a stream."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import pyarrow as pa

from kdeheat.errors import InputError
from kdeheat.readers.formats.arrow import DAMAGED, flattened, head_cells, unreadable
from kdeheat.readers.formats.geoarrow import GeometryColumn, geometry_column, placed_blocks
from kdeheat.readers.local import File
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import BLOCK_ROWS, HEAD_ROWS, Block, Doubts, Piece, Table, declared_crs, no_rows
from kdeheat.readers.values.cells import plain


@dataclass(kw_only=True)
class Feather(Table):
    file: File
    place: GeometryColumn | None

    def blocks(
        self, piece: Piece, wanted: Collection[int], numeric: dict[int, str], doubts: Doubts
    ) -> Iterator[Block]:
        for batch in _batches(self.file):
            for start in range(0, len(batch), BLOCK_ROWS):
                rows = batch.slice(start, BLOCK_ROWS)
                flat = flattened(rows, self.place.name if self.place else None)
                cells = {column: flat[column][1] for column in wanted}
                yield from placed_blocks(cells, len(rows), self.geometry, self.place)


def open_feather(file: File, options: ReadOptions) -> Feather:
    first: list[pa.RecordBatch] = []
    for batch in _batches(file):
        first.append(batch)
        if sum(map(len, first)) >= HEAD_ROWS:
            break
    if not sum(map(len, first)) or not first[0].num_columns:
        raise no_rows(file.name)
    place = geometry_column(first[0].schema)
    flat = flattened(pa.Table.from_batches(first).slice(0, HEAD_ROWS), place.name if place else None)
    names = [name for name, _ in flat]
    return Feather(
        name=file.name,
        columns=names,
        head=[head_cells(place.cells(plain(c)) if place and n == place.name else c) for n, c in flat],
        file=file,
        geometry=names.index(place.name) if place else None,
        crs=declared_crs(place.crs, file.name, options.crs, options.role) if place else None,
        place=place,
    )


def _batches(file: File) -> Iterator[pa.RecordBatch]:
    if file.start(4) == b"FEA1":
        raise InputError(f"{file.name} is Feather of version 1. Save it again, or as Parquet.")
    try:
        with pa.OSFile(str(file.path)) as stream:  # never a name, which Arrow might take for a URI
            if file.start(6) == b"ARROW1":
                reader = pa.ipc.open_file(stream)
                batches = map(reader.get_batch, range(reader.num_record_batches))
            else:
                batches = pa.ipc.open_stream(stream)
            for batch in batches:
                for column in batch.columns:  # Arrow trusts the offsets in a file, and damaged ones crash it
                    column.validate(full=True)
                yield batch
    except DAMAGED as error:
        raise unreadable(file.name, "Feather", error) from None
