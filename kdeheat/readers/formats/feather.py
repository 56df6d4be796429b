"""Feather, which is Arrow's own format: as a file, or as a stream."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import pyarrow as pa

from kdeheat.errors import InputError
from kdeheat.readers.formats.arrow import DAMAGED, unreadable
from kdeheat.readers.formats.geoarrow import ArrowTable, geometry_column
from kdeheat.readers.local import File
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import BLOCK_ROWS, HEAD_ROWS, Block, Doubts, Piece, no_rows


class Feather(ArrowTable):
    def blocks(
        self, piece: Piece, wanted: Collection[int], numeric: dict[int, str], doubts: Doubts
    ) -> Iterator[Block]:
        for batch in _batches(self.file):
            for start in range(0, len(batch), BLOCK_ROWS):
                rows = batch.slice(start, BLOCK_ROWS)
                flat = self.flat(rows)
                yield from self.decoded_blocks({column: flat[column][1] for column in wanted}, len(rows))


def open_feather(file: File, options: ReadOptions) -> Feather:
    first: list[pa.RecordBatch] = []
    for batch in _batches(file):
        first.append(batch)
        if sum(map(len, first)) >= HEAD_ROWS:
            break
    if not sum(map(len, first)) or not first[0].num_columns:
        raise no_rows(file.name)
    table = Feather(name=file.name, columns=[], head=[], file=file, place=geometry_column(first[0].schema))
    return table.with_head(pa.Table.from_batches(first).slice(0, HEAD_ROWS), options)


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
