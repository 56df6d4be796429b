"""The count of what happened to the rows of one part of an input, and what such counts show."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from kdeheat.errors import InputError
from kdeheat.geo.units import counted
from kdeheat.points import Floats
from kdeheat.readers.spread import BlockSample, Origin
from kdeheat.readers.table import Block, Doubts, Indices, Table, shown
from kdeheat.readers.values.cells import cell_text
from kdeheat.readers.values.dates import Votes

FIRST_LINES = 5
_SEEN = 12

Key = TypeVar("Key", str, int)


def counted_rows(count: int, table: Table) -> str:
    return counted(count, "feature" if table.unit == "feature" else "row")


@dataclass
class Rows:
    """Rows that have something in common."""

    count: int = 0
    lines: list[int] = field(default_factory=list)  # the first few
    example: str = ""  # the cells of the first

    def add(self, other: Rows, offset: int) -> None:
        self.example = self.example if self.count else other.example
        self.count += other.count
        self.lines = list(dict.fromkeys(self.lines + [line + offset for line in other.lines]))[:FIRST_LINES]

    def in_words(self, table: Table) -> str:
        """Such as "2 rows of a.csv (lines 4, 9)"."""
        return f"{counted_rows(self.count, table)} of {table.name} ({self.where(table.unit)})"

    def where(self, unit: str) -> str:
        """Such as "lines 4, 9"."""
        more = ", …" if self.count > FIRST_LINES else ""
        noun = unit if len(self.lines) == 1 else f"{unit}s"
        return f"{noun} {', '.join(map(str, self.lines))}{more}"


@dataclass
class Tally:
    """Line numbers count from the start of the part, since it cannot know how many came before."""

    span: int = 0  # lines read
    rows: int = 0  # all but blank lines
    used: int = 0  # points, or values
    skipped: dict[str, Rows] = field(default_factory=dict)  # by reason
    remarks: dict[str, Rows] = field(default_factory=dict)  # rows that are not skipped, but must be mentioned
    filtered: int = 0  # rows that --where left out
    seen: dict[int, list[str]] = field(default_factory=dict)  # a few values of each column that is compared
    matched: set[str] = field(default_factory=set)  # the conditions whose value some row has
    cases: int = 0  # among the points
    ranges: Counter[str] = field(default_factory=Counter)  # rows by the order in which they fit on the globe
    block_samples: list[BlockSample] = field(default_factory=list)
    misplaced: list[tuple[float, float, int]] = field(default_factory=list)  # x, y, line of some skipped rows
    # A hash of each row, and its line. They are compared part by part, and are not in a `total`.
    fingerprints: list[tuple[NDArray[np.uint64], Indices]] = field(default_factory=list)
    origin: Origin = field(default_factory=Origin)
    has_other_srids: bool = False  # than that of the first row
    shape_sizes_m: list[Floats] = field(default_factory=list)  # a sample of those that gave their centroid
    line_shapes: int = 0
    votes: dict[tuple[int, bool], Votes] = field(default_factory=dict)  # by column, and whether as a clock
    months: dict[int, Rows] = field(default_factory=dict)  # of the points, since 1970
    time_span_ms: tuple[float, float] = (math.inf, -math.inf)
    time_unit: int = -1  # the finest
    doubts: Doubts = field(default_factory=Doubts)
    error: InputError | None = None  # kept for later, as a wrong guess may have caused it

    @classmethod
    def total(cls, tallies: Iterable[Tally]) -> Tally:
        """Of consecutive parts."""
        total = cls()
        for tally in tallies:
            for mine, theirs in ((total.skipped, tally.skipped), (total.remarks, tally.remarks)):
                for key, rows in theirs.items():
                    mine.setdefault(key, Rows()).add(rows, total.span)
            total.block_samples += [block.after(total.span) for block in tally.block_samples]
            total.misplaced += [(x, y, line + total.span) for x, y, line in tally.misplaced]
            for month, rows in tally.months.items():
                total.months.setdefault(month, Rows()).add(rows, total.span)
            for dates, votes in tally.votes.items():
                total.votes.setdefault(dates, Votes()).add(votes)
            total.see_times(*tally.time_span_ms, tally.time_unit)
            total.origin.add(tally.origin)
            total.has_other_srids |= tally.has_other_srids
            total.shape_sizes_m += tally.shape_sizes_m
            total.line_shapes += tally.line_shapes
            total.span += tally.span
            total.used += tally.used
            total.filtered += tally.filtered
            total.rows += tally.rows
            total.cases += tally.cases
            for column, values in tally.seen.items():
                total.see(column, values)
            total.ranges.update(tally.ranges)
            total.matched |= tally.matched
            total.doubts.odd_bytes = total.doubts.odd_bytes or tally.doubts.odd_bytes
            total.doubts.warnings += tally.doubts.warnings
            total.doubts.notes += tally.doubts.notes
            total.error = total.error or tally.error
        return total

    def record(
        self, account: dict[Key, Rows], key: Key, block: Block, rows: Indices, cells: Sequence[int | str]
    ) -> None:
        """Add `rows` of a block to one of the accounts. `cells` are columns, or text, for the example."""
        first = int(rows[0])
        texts = (c if isinstance(c, str) else cell_text(block.columns[c], first) for c in cells)
        found = Rows(len(rows), block.lines[rows[:FIRST_LINES]].tolist(), ", ".join(map(shown, texts)))
        account.setdefault(key, Rows()).add(found, self.span)

    def see(self, column: int, values: Iterable[str]) -> None:
        seen = self.seen.setdefault(column, [])
        for value in values:
            if len(seen) == _SEEN:
                break
            if value and value not in seen:
                seen.append(value)

    def see_times(self, first_ms: float, last_ms: float, unit: int) -> None:
        self.time_span_ms = min(self.time_span_ms[0], first_ms), max(self.time_span_ms[1], last_ms)
        self.time_unit = max(self.time_unit, unit)

    def count_ranges(self, x: Floats, y: Floats) -> None:
        """Note in which order each pair of numbers could be a longitude and a latitude."""
        x, y = np.abs(x), np.abs(y)
        x_small, y_small = x <= 90, y <= 90
        either = x_small & y_small
        fits = {
            "either": either & (x + y > 0),
            "as read": y_small & ~x_small & (x <= 360),
            "swapped": x_small & ~y_small & (y <= 360),
            "polar as read": either & (y > 72),
            "polar swapped": either & (x > 72),
        }
        self.ranges.update({key: int(np.count_nonzero(mask)) for key, mask in fits.items()})

    def order(self, *, cautious: bool = False) -> str | None:
        """ "as read" or "swapped", if the ranges prove it. A few impossible rows prove nothing.

        Data that spans 90° east or west has only some rows that are impossible in the wrong order, and the
        others then crowd towards a pole. That counts as proof too, unless `cautious`.
        """
        ranges = self.ranges
        rows = ranges["either"] + ranges["as read"] + ranges["swapped"]
        for order, other in (("as read", "swapped"), ("swapped", "as read")):
            proof = ranges[order]
            some = proof >= 3 and proof >= rows * (0.02 if ranges[f"polar {other}"] >= proof else 0.2)
            if proof > 4 * ranges[other] and (proof > rows / 2 or (some and not cautious)):
                return order
        return None
