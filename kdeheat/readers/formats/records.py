"""Tables whose rows are dictionaries, each with names of its own: JSON, KML and GPX."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from kdeheat.readers.columns.names import same_name
from kdeheat.readers.table import HEAD_ROWS, Block, Doubts, Piece, Table

GEOMETRY = "geometry"
MAX_DEPTH = 100  # of nested brackets or elements

Record = dict[str, Any]


@dataclass(kw_only=True)
class RecordTable(Table):
    unit: str = "feature"

    def batches(self, doubts: Doubts) -> Iterator[list[Record]]:
        raise NotImplementedError

    def with_head(self, records: list[Record]) -> Self:
        """With the columns of these first records."""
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
