"""Tables whose rows are dictionaries, each with names of its own: JSON, KML, GPX and OpenStreetMap."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

from kdeheat.readers.columns.names import same_name
from kdeheat.readers.formats.text import CHUNK_BYTES, HEAD_BYTES
from kdeheat.readers.table import BLOCK_BYTES, HEAD_ROWS, Block, Doubts, Piece, Table

GEOMETRY = "geometry"
MAX_DEPTH = 100  # of nested brackets or elements

Record = dict[str, object]
Item = TypeVar("Item")


@dataclass(kw_only=True)
class RecordTable(Table):
    unit: str = "feature"

    def batches(self, doubts: Doubts, size: int | None = None) -> Iterator[list[Record]]:
        """The records of about `size` bytes of the file at a time."""
        raise NotImplementedError

    def opened(self) -> Self:
        """With the columns of its first records."""
        return self.with_head(first_of(self.batches(Doubts(), HEAD_BYTES)))

    def with_head(self, records: list[Record]) -> Self:
        columns = list(dict.fromkeys(name for record in records for name in record))
        columns.sort(key=lambda name: name == GEOMETRY)  # so that numbers count the attributes
        return replace(
            self,
            columns=columns,
            head=[[record.get(name) for record in records[:HEAD_ROWS]] for name in columns],
            geometry=columns.index(GEOMETRY) if GEOMETRY in columns else None,
        )

    def blocks(
        self, piece: Piece, wanted: Collection[int], numeric: dict[int, str], doubts: Doubts
    ) -> Iterator[Block]:
        return (self.block(records, wanted) for records in self.batches(doubts))

    def block(self, records: list[Record], wanted: Collection[int]) -> Block:
        return Block.of(
            {c: [record.get(self.columns[c]) for record in records] for c in wanted}, len(records)
        )

    def completed(self, needed: Sequence[str] | None) -> Table:
        columns = dict.fromkeys(self.columns)

        def is_complete() -> bool:
            return needed is not None and all(
                name.isdecimal() or any(same_name(name, column) for column in columns) for name in needed
            )

        batches = self.batches(Doubts())
        while not is_complete() and (records := next(batches, None)) is not None:
            columns.update(dict.fromkeys(name for record in records for name in record))
        blank: list[object] = [None] * len(self.head[0])
        return replace(
            self, columns=list(columns), head=self.head + [blank] * (len(columns) - len(self.head))
        )


def batched(sized: Iterable[tuple[Record, int]], size: int | None) -> Iterator[list[Record]]:
    """Records, each with its bytes in the file, in lists of about `size` bytes."""
    batch = []
    total = 0
    for record, size_bytes in sized:
        batch.append(record)
        total += size_bytes + 50  # even an empty record takes room
        if total >= (size or CHUNK_BYTES):
            yield batch
            batch = []
            total = 0
    if batch:
        yield batch


def first_of(batches: Iterable[list[Item]]) -> list[Item]:
    """Enough for a head, from batches of `HEAD_BYTES`; fewer if they are large."""
    items: list[Item] = []
    for count, batch in enumerate(batches, 1):
        items += batch
        if len(items) >= HEAD_ROWS or (items and count * HEAD_BYTES >= BLOCK_BYTES):
            break
    return items
