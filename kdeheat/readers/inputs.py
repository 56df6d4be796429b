"""Files and tables as a source of points: inputs cut into parts that are read independently."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np
import pyproj

from kdeheat.errors import InputError
from kdeheat.geo.transform import LONLAT
from kdeheat.points import Points, Report
from kdeheat.readers.columns.detect import Layout
from kdeheat.readers.extract.duplicates import DUPLICATE, ReadPart, repeated_lines, with_duplicates
from kdeheat.readers.extract.filter import RowFilter
from kdeheat.readers.extract.places import NOT_NUMBERS
from kdeheat.readers.extract.points import extract_points
from kdeheat.readers.report import make_report
from kdeheat.readers.strays.findings import Limits
from kdeheat.readers.table import Block, Indices, Piece, Table, listed
from kdeheat.readers.tally import Tally


@dataclass(frozen=True)
class Input:
    """A table and how to read it."""

    table: Table
    layout: Layout
    path: Path | None  # as the user gave it
    every_column: bool = False  # is read, and not only those that the layout uses
    # The lines to skip, by the first piece of each part.
    duplicates: Mapping[Piece, Indices] = field(default_factory=dict)

    def stretches(self) -> list[Sequence[Piece]]:
        """The table's pieces, in runs that are read independently. To number the rows takes a single run."""
        pieces = self.table.pieces()
        return [[piece] for piece in pieces] if self.layout.row_weights is None else [pieces]

    def filter_blocks(self, pieces: Sequence[Piece], use: Callable[[RowFilter], None]) -> Tally:
        """Call `use` on each block of these pieces of the table."""
        layout = self.layout
        tally = Tally()
        duplicates = self.duplicates.get(pieces[0])
        wanted = range(len(self.table.columns)) if self.every_column else sorted(layout.columns)
        as_text = wanted if self.every_column else layout.text_columns
        numeric = {column: mark for column, mark in layout.decimals.items() if column not in as_text}
        blocks = (
            block for piece in pieces for block in self.table.blocks(piece, wanted, numeric, tally.doubts)
        )
        while True:
            try:
                block = next(blocks, None)
            except InputError as error:
                tally.error = error
                return tally
            if block is None:
                return tally
            if len(block.lines):
                rows = RowFilter(block, layout, tally)
                if duplicates is not None:
                    rows.skip(DUPLICATE, np.isin(block.lines + tally.span, duplicates), ())
                use(rows)
            tally.span += block.span
            tally.rows += len(block.lines) - (0 if block.bare is None else int(np.count_nonzero(block.bare)))

    def revised(self, tallies: Sequence[Tally]) -> Input | None:
        unreadable = any(NOT_NUMBERS in tally.skipped for tally in tallies)  # perhaps for a degree sign
        text_matters = self.every_column or unreadable or bool(self.layout.text_columns)
        if table := self.table.revised([tally.doubts for tally in tallies], text_matters):
            notes = self.layout.notes + [note for note in table.notes if note not in self.layout.notes]
            return replace(self, table=table, layout=replace(self.layout, notes=notes))
        layout = self.layout.settled(Tally.total(tallies))
        return None if layout == self.layout else replace(self, layout=layout)

    def rehearsed(self) -> Input:
        """With what the first rows already show, so that the file seldom has to be read twice."""
        head = self.table.head
        tally = Tally()
        if self.layout.coordinates is None or not head[0]:
            return self
        block = Block.of({column: head[column] for column in self.layout.columns}, len(head[0]))
        extract_points(RowFilter(block, replace(self.layout, datum=None), tally), self.layout.crs)
        return self.revised([tally]) or self


@dataclass(frozen=True)
class InputPart:
    """A stretch of one input. It can be pickled, and read on any thread or in any process."""

    input: Input
    pieces: Sequence[Piece]
    crs: pyproj.CRS

    def read(self, consume: Callable[[Points], None]) -> Tally:
        """Give `consume` the usable rows, in order, in batches of bounded size."""

        def use(row_filter: RowFilter) -> None:
            points, _ = extract_points(row_filter, self.crs)
            if len(points):
                consume(points)

        return self.input.filter_blocks(self.pieces, use)


class Source:
    """Open inputs, as one PointSource."""

    def __init__(
        self, inputs: Sequence[Input], opening: Report | None = None, *, strict: bool = False
    ) -> None:
        """The report on the `opening` has the inputs that were passed over as empty."""
        self.inputs = list(inputs)
        self._opening = opening or Report()
        self._strict = strict
        layouts = [each.layout for each in inputs]
        first = layouts[0]
        same_crs = all(first.crs.equals(layout.crs, ignore_axis_order=True) for layout in layouts[1:])
        self.crs = first.crs if same_crs else LONLAT
        self.datum = first.datum if all(layout.datum == first.datum for layout in layouts) else None
        self._parts = [[InputPart(each, run, self.crs) for run in each.stretches()] for each in inputs]
        self.parts = [part for parts in self._parts for part in parts]

    def __repr__(self) -> str:
        return f"<Source: {listed([each.table.name for each in self.inputs], 3)} in {self.crs.name}>"

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(dict.fromkeys([*self._opening.paths, *(each.path for each in self.inputs if each.path)]))

    @property
    def is_shared(self) -> bool:
        """Can another process read the parts, by their absolute paths?"""
        return all(each.table.file and not each.table.file.scratch for each in self.inputs)

    def revised(self, tallies: Sequence[Tally]) -> Source | None:
        """What to read instead: with its guesses put right; then without duplicates; then without strays."""
        revisions = [each.revised(own) for each, own in self._by_input(tallies)]
        if any(revisions):
            return self._of([new or old for new, old in zip(revisions, self.inputs, strict=True)])
        layout = self.inputs[0].layout
        if layout.drop_duplicates and (source := self._without_duplicates(tallies)):
            return source
        if not layout.drop_strays or layout.limits is not None:
            return None
        limits = Limits.of(tallies, degrees=self.crs.is_geographic)
        if limits == Limits():
            return None
        return self._of([replace(each, layout=replace(each.layout, limits=limits)) for each in self.inputs])

    def report(self, tallies: Sequence[Tally]) -> Report:
        """What was read. Raises an InputError if the points must not be used."""
        read = [(each.table, each.layout, Tally.total(own)) for each, own in self._by_input(tallies)]
        report = make_report(read, self.paths, self.crs, strict=self._strict)
        if any(each.layout.identifier is not None for each in self.inputs):
            report = with_duplicates(report, self._read_parts(tallies), self.inputs[0].layout.role)
        return report.extended(warnings=self._opening.warnings)

    def _of(self, inputs: Sequence[Input]) -> Source:
        return Source(inputs, self._opening, strict=self._strict)

    def _read_parts(self, tallies: Sequence[Tally]) -> list[ReadPart]:
        return [
            ReadPart(part.input.table, part.pieces, part.input.layout.place, tally)
            for part, tally in zip(self.parts, tallies, strict=True)
        ]

    def _without_duplicates(self, tallies: Sequence[Tally]) -> Source | None:
        repeated = iter(repeated_lines(self._read_parts(tallies)))
        inputs = []
        for each in self.inputs:
            duplicates = {pieces[0]: lines for pieces in each.stretches() if len(lines := next(repeated))}
            layout = replace(each.layout, drop_duplicates=False)  # as they are now known
            inputs.append(replace(each, layout=layout, duplicates=duplicates))
        return self._of(inputs) if any(each.duplicates for each in inputs) else None

    def _by_input(self, tallies: Sequence[Tally]) -> list[tuple[Input, list[Tally]]]:
        remaining = iter(tallies)
        return [(parts[0].input, list(islice(remaining, len(parts)))) for parts in self._parts]
