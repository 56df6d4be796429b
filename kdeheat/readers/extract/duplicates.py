"""Rows that repeat an earlier one in every column.

To compare whole rows is slow. So while the points are read, each row leaves only a fingerprint of its place
and its name, and the few rows that share one are then read again in full.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kdeheat.errors import InputError
from kdeheat.machine.threads import in_threads
from kdeheat.points import Floats, Report
from kdeheat.readers.extract.filter import RowFilter
from kdeheat.readers.formats.arrow import head_cells
from kdeheat.readers.roles import Role
from kdeheat.readers.table import Cells, Doubts, Indices, Piece, Table
from kdeheat.readers.tally import FIRST_LINES, Rows, Tally
from kdeheat.readers.values.cells import byte_offsets, is_text, label, numbers, take, text_array

DUPLICATE = "duplicate content"

_MANY = 10  # fewer, if they are also under 1% of the rows, get only a note

Hashes = NDArray[np.uint64]


@dataclass(frozen=True)
class ReadPart:
    """A stretch of a table that has been read once."""

    table: Table
    pieces: Sequence[Piece]
    place: tuple[int, ...]  # the columns of its coordinates
    tally: Tally


def leave_fingerprints(rows: RowFilter, x: Floats, y: Floats, weights: Floats) -> None:
    """Of the rows that are kept. Where a name tells rows apart, those without one are not compared."""
    items = np.flatnonzero(rows.keep)
    hashes = np.zeros(len(items), np.uint64)
    for values in (x, y, weights):
        hashes = _mixed(hashes + values[items].view(np.uint64))
    if (column := rows.layout.identifier) is not None:
        names = _cell_hashes(rows.block.columns[column], column in rows.layout.decimals)[rows.rows[items]]
        items = items[names != 0]
        hashes = _mixed(hashes + names)[names != 0]
    if len(items):
        lines = rows.lines(items)
        starts = np.flatnonzero(np.diff(lines, prepend=-1))  # the points of a MultiPoint share a line
        rows.tally.fingerprints.append((np.add.reduceat(hashes, starts), lines[starts]))


def repeated_lines(parts: Sequence[ReadPart]) -> list[Indices]:
    """For each part, the lines that repeat an earlier one of any part."""
    prints = [hashes for part in parts for hashes, _ in part.tally.fingerprints]
    ordered = np.concatenate([np.empty(0, np.uint64), *prints])
    ordered.sort()
    shared = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
    if not len(shared):
        return [np.arange(0) for _ in parts]
    suspects = in_threads(lambda part: _whole_rows(part, shared), parts, None)
    hashes = np.concatenate([hashes for hashes, _ in suspects])
    is_repeat = np.ones(len(hashes), np.bool_)
    is_repeat[np.unique(hashes, return_index=True)[1]] = False
    ends = np.cumsum([len(lines) for _, lines in suspects])
    return [lines[own] for (_, lines), own in zip(suspects, np.split(is_repeat, ends[:-1]), strict=True)]


def with_duplicates(report: Report, parts: Sequence[ReadPart], role: Role) -> Report:
    """With a warning or a note, if rows repeat an earlier one."""
    try:
        repeated = list(zip(parts, repeated_lines(parts), strict=True))
    except InputError:  # a column that is not used may be damaged
        return report
    count = sum(len(lines) for _, lines in repeated)
    if not count:
        return report
    table = next(part.table for part, lines in repeated if len(lines))
    rows = Rows()  # of the first table that has any
    start = 0
    for part, lines in repeated:
        if part.table is table:
            rows.add(Rows(len(lines), lines[:FIRST_LINES].tolist()), start)
            start += part.tally.span
    which = rows.in_words(table)
    if rows.count < count:
        which = f"{count:,} rows of the inputs, such as {rows.where(table.unit)} of {table.name},"
    text = f"{which} {'repeats' if count == 1 else 'repeat'} an earlier one in every column. All are counted"
    text += role.offer("; {drop-duplicates} counts each once.", ".")
    if count >= min(_MANY, sum(part.tally.used for part in parts) / 100):
        return report.extended(warnings=[text])
    return report.extended(notes=[text])


def _whole_rows(part: ReadPart, shared: Hashes) -> tuple[Hashes, Indices]:
    """A hash of all the cells, and the line, of each row whose fingerprint is among the `shared`."""
    found_hashes = [np.empty(0, np.uint64)]
    found_lines = [np.arange(0)]
    for hashes, lines in part.tally.fingerprints:
        is_shared = shared.take(np.searchsorted(shared, hashes), mode="clip") == hashes
        found_hashes.append(hashes[is_shared])
        found_lines.append(lines[is_shared])
    hashes = np.concatenate(found_hashes)
    lines = np.concatenate(found_lines)
    if len(lines):
        hashes = _mixed(hashes) + np.fromiter(map(hash, _contents(part, lines)), np.int64).view(np.uint64)
    return hashes, lines


def _contents(part: ReadPart, lines: Indices) -> Iterator[frozenset[tuple[str, str]]]:
    """The filled cells of each of these lines, by name, since files may order their columns differently."""
    table = part.table.completed(None)
    columns = [column for column in range(len(table.columns)) if column not in part.place]
    names = [f"{table.columns[c]} {table.columns[:c].count(table.columns[c])}" for c in columns]
    before = 0
    for piece in part.pieces:
        for block in table.blocks(piece, columns or part.place, {}, Doubts()):
            own = lines[slice(*np.searchsorted(lines, [before + 1, before + block.span + 1]))]
            rows = np.searchsorted(block.lines, own - before)
            before += block.span
            cells = [head_cells(take(block.columns[column], rows)) for column in columns if len(rows)]
            for row in range(len(rows)):
                texts = (label(column[row]) for column in cells)
                yield frozenset((name, text) for name, text in zip(names, texts, strict=True) if text)


def _cell_hashes(cells: Cells, are_numbers: bool) -> Hashes:
    """0 for a blank. Texts with the same bytes in another order are alike, which only costs a closer look."""
    if are_numbers:
        values = numbers(cells)[0]
        return np.where(np.isnan(values), np.uint64(0), values.view(np.uint64) + np.uint64(1))
    texts = text_array(cells) if isinstance(cells, list) else cells
    if not is_text(texts) or texts.buffers()[2] is None:
        return np.ones(len(texts), np.uint64)
    offsets = byte_offsets(texts)
    codes = np.frombuffer(texts.buffers()[2], np.uint8)[offsets[0] : offsets[-1]].astype(np.uint32)
    sums = np.zeros(len(codes) + 1, np.uint32)
    np.cumsum(codes * codes * codes, out=sums[1:])
    return np.diff(sums[offsets - offsets[0]]).astype(np.uint64)


def _mixed(values: Hashes) -> Hashes:
    """Each bit of a value then affects all bits of the result: the last step of SplitMix64."""
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))
