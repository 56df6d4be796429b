"""The rows of one block, of which each step keeps fewer."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kdeheat.points import Floats
from kdeheat.readers.columns.detect import Layout
from kdeheat.readers.table import Block, Indices, Mask
from kdeheat.readers.tally import Key, Rows, Tally
from kdeheat.readers.values.cells import numbers

TOO_LONG = "too many cells"

Shown = Sequence[int | Floats]  # what a message shows of a row: its cells in columns, or its numbers


class RowFilter:
    """Arrays that it takes and gives have a value for each item. A MultiPoint is several items of one row."""

    def __init__(self, block: Block, layout: Layout, tally: Tally) -> None:
        self.block = block
        self.layout = layout
        self.tally = tally
        self.rows = np.arange(len(block.lines))  # of each item
        self.keep = layout.where.keeps(block, tally)

    def kept(self) -> slice | Indices:
        """An index to the items that are left, which copies nothing if all are."""
        return slice(None) if self.keep.all() else np.flatnonzero(self.keep)

    def lines(self, items: slice | Indices) -> Indices:
        """From the start of the part."""
        return self.block.lines[self.rows[items]] + self.tally.span

    def numbers(self, column: int, *, degrees: bool = False) -> Floats:
        values, doubtful = numbers(self.block.columns[column], self.layout.decimals[column], degrees=degrees)
        if doubtful:
            self.remark("thousands", np.isin(self.rows, doubtful), [column])
        return values if len(values) == len(self.rows) else values[self.rows]

    def amounts(self, column: int) -> Floats:
        """Numbers that, unlike coordinates, would not show it if they were cut short."""
        if (cut := self.block.cut.get(column)) is not None:
            self.skip(TOO_LONG, cut[self.rows], ())
        return self.numbers(column)

    def skip_unreadable(self, values: Floats, blank: str, text: str, shown: Shown) -> None:
        if not np.isfinite(values).all():
            self.skip(blank, np.isnan(values), ())
            self.skip(text, np.isinf(values), shown)

    def skip(self, reason: str, bad: Mask, shown: Shown) -> None:
        if self._record_kept(self.tally.skipped, reason, bad, shown):
            self.keep &= ~bad

    def fault(self, key: str, bad: Mask, shown: int | Floats) -> None:
        """Rows that will be an error, once their line in the whole file is known."""
        if self.remark(key, bad, [shown]):
            self.keep &= ~bad

    def remark(self, key: str, which: Mask | list[int] | None, shown: Shown = ()) -> bool:
        if which is None or len(which) == 0:
            return False
        mask = np.isin(self.rows, which) if isinstance(which, list) else which
        return self._record_kept(self.tally.remarks, key, mask, shown)

    def record(self, account: dict[Key, Rows], key: Key, items: Indices, shown: Shown) -> None:
        cells = [each if isinstance(each, int) else f"{each[items[0]]:.12g}" for each in shown]
        self.tally.record(account, key, self.block, self.rows[items], cells)

    def _record_kept(self, account: dict[str, Rows], key: str, mask: Mask, shown: Shown) -> bool:
        if not mask.any() or not len(items := np.flatnonzero(mask & self.keep)):
            return False
        self.record(account, key, items, shown)
        return True
