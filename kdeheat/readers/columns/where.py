"""Choosing rows by conditions on their cells: --where, and --cases.

A reader makes a `RowChooser.of` a table, reads its `columns`, and asks which rows of each block it `keeps`.
At the end, it reads again if it has `settled` on another, and lets it `check` its dates. The tally
then gives its `warnings`, or `why_none` was kept.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kdeheat.errors import InputError
from kdeheat.readers.columns.comparison import ORDERS, ColumnTest, column_test, equal_texts, signs_of
from kdeheat.readers.columns.times import DateColumn
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Block, Mask, Table, listed, shown
from kdeheat.readers.tally import Tally
from kdeheat.readers.values.cells import as_list, label, labels, numbers
from kdeheat.readers.values.numbers import MISSING

_BLANKS = set(MISSING) - {"None"}  # which is an answer in a column such as "injury"


@dataclass(frozen=True)
class Verdict:
    """Of each row of a block."""

    meets: Mask
    blank: Mask  # in a column that is compared
    unreadable: Mask  # as the number or date that it is compared with


@dataclass(frozen=True)
class RowChooser:
    """A column must equal one of its values, if it has any with "=", and every other condition must hold."""

    comparisons: tuple[ColumnTest, ...] = ()
    flag: str = "--where"

    @classmethod
    def of(
        cls, table: Table, options: ReadOptions, warnings: list[str], *, cases: bool = False
    ) -> RowChooser:
        """The `where` of the options, or else their `cases`."""
        flag = options.role.flag("cases" if cases else "where")
        conditions = options.cases if cases else options.where
        return cls(tuple(column_test(table, each, options, flag, warnings) for each in conditions), flag)

    @property
    def columns(self) -> list[int]:
        return list(dict.fromkeys(each.column for each in self.comparisons))

    @property
    def date_columns(self) -> list[DateColumn]:
        return list(dict.fromkeys(each.dates for each in self.comparisons if each.dates))

    def settled(self, tally: Tally) -> RowChooser:
        """With its dates read as all rows demand."""
        own = (replace(c, dates=c.dates.settled(tally)) if c.dates else c for c in self.comparisons)
        return replace(self, comparisons=tuple(own))

    def check(self, table: Table, tally: Tally) -> None:
        """Refuse if the rows that are kept depend on a guess at which number is the day."""
        for each in self.comparisons:
            if each.dates is None or (wanted := each.interval) is None:
                continue
            if wanted.is_ambiguous and not each.dates.has_order(tally):
                raise InputError(
                    f'{self.flag}: "{shown(each.value)}" could have the day or the month first. '
                    "Write the year first, as in 2023-03-14."
                )
            if each.operator in ORDERS or not wanted.is_ambiguous:
                each.dates.require_order(table, tally)

    def keeps(self, block: Block, tally: Tally) -> Mask:
        """The rows that are not empty and meet the conditions. The others are counted as `filtered`."""
        filled = np.ones(len(block.lines), np.bool_) if block.empty is None else ~block.empty
        if not self.comparisons:
            return filled
        verdict = self.judge(block, tally)
        tally.filtered += int(np.count_nonzero(filled & ~verdict.meets))
        if len(rows := np.flatnonzero(filled & verdict.unreadable & ~verdict.meets)):
            tally.record(tally.remarks, "not comparable", block, rows, self.columns)
        return filled & verdict.meets

    def judge(self, block: Block, tally: Tally) -> Verdict:
        count = len(block.lines)
        verdict = Verdict(np.ones(count, np.bool_), np.zeros(count, np.bool_), np.zeros(count, np.bool_))
        for column in self.columns:
            tests = [each for each in self.comparisons if each.column == column]
            passes = _passes(tests, block, tally, verdict)
            equalities = [test for test in tests if test.operator == "="]
            night = _night(tests)
            others = [[test] for test in tests if test not in equalities and test not in night]
            for alternatives in filter(None, (equalities, night, *others)):
                verdict.meets[~np.logical_or.reduce([passes[test] for test in alternatives])] = False
        return verdict

    def unmet(self, tallies: Sequence[Tally]) -> list[ColumnTest]:
        """The conditions with a value that no row has."""
        matched = {text for tally in tallies for text in tally.matched}
        return [each for each in self.comparisons if each.operator not in ORDERS and each.text not in matched]

    def warnings(self, table: Table, tally: Tally, *others: Tally) -> Iterator[str]:
        """Among alternatives, a misspelt value would go unnoticed. `others` are of the other inputs."""
        for each in self.unmet([tally, *others]):
            yield f"No row has {each.text}. Check that {self.flag}."
        if rows := tally.remarks.get("not comparable"):
            yield (
                f"{self.flag} left out {rows.count:,} of the rows of {table.name} for a cell that is not a "
                f'number or a date ({rows.where(table.unit)}: "{rows.example}").'
            )

    def why_none(self, table: Table, tally: Tally) -> str:
        return f"No row of {table.name} matches {self.flag}. {self.values_seen(table, tally)}"

    def values_seen(self, table: Table, tally: Tally) -> str:
        """Those of the column that is likeliest to be at fault, as a sentence."""
        column = (self.unmet([tally]) or self.comparisons)[0].column
        name = shown(table.columns[column])
        seen = tally.seen.get(column)
        return f'Values of "{name}" include {listed(seen)}.' if seen else f'"{name}" is blank.'


def _passes(
    tests: Sequence[ColumnTest], block: Block, tally: Tally, verdict: Verdict
) -> dict[ColumnTest, Mask]:
    """The rows that pass each test of one column. Its blank and unreadable cells are marked in `verdict`."""
    column = tests[0].column
    cells = block.columns[column]
    texts = labels(cells) if any(test.is_of_text for test in tests) else None
    tally.see(column, map(label, as_list(cells[:50])) if texts is None else texts.names)
    if texts is not None:
        blanks = _BLANKS - {test.value for test in tests}
        verdict.blank[np.array([name in blanks for name in texts.names], np.bool_)[texts.codes]] = True
    times_ms = {dates: dates.read(block, tally).ms for dates in {test.dates for test in tests if test.dates}}
    passes = {}
    for test in tests:
        if texts is not None and test.is_of_text:
            equal = equal_texts(texts, test)
        else:
            values = numbers(cells, test.decimal)[0] if test.dates is None else times_ms[test.dates]
            verdict.blank[np.isnan(values)] = True
            verdict.unreadable[np.isinf(values)] = True
            signs = signs_of(values, test)
            if test.operator in ORDERS:
                passes[test] = ORDERS[test.operator](signs, 0)
                continue
            equal = signs == 0
        if equal.any():
            tally.matched.add(test.text)
        passes[test] = equal if test.operator == "=" else ~equal
    return passes


def _night(tests: Sequence[ColumnTest]) -> list[ColumnTest]:
    """The two limits of a range of hours that passes midnight, such as >=22:00 and <04:00; else none."""
    starts = [test for test in tests if test.is_hour and test.operator in (">", ">=")]
    ends = [test for test in tests if test.is_hour and test.operator in ("<", "<=")]
    is_night = len(starts) == len(ends) == 1 and starts[0].limit > ends[0].limit
    return starts + ends if is_night else []
