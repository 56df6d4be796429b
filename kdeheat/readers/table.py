"""What every format looks like once it is open: named columns, a few first rows, and blocks of cells."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyproj
from numpy.typing import NDArray

from kdeheat.errors import InputError, NoRowsError, UsageError
from kdeheat.points import parse_crs
from kdeheat.readers.local import File
from kdeheat.readers.roles import POINTS, Role

HEAD_ROWS = 300
BLOCK_ROWS = 1 << 17
BLOCK_BYTES = 1 << 23  # shapes take about ten times their stored size while they are worked on

Cells: TypeAlias = pa.Array | list[object]  # one column of a block
Piece = tuple[int, int] | None  # a range of bytes or of row groups; or else the whole table
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass
class Block:
    """Consecutive rows."""

    columns: dict[int, Cells]
    lines: Indices  # of each row, counted from 1 at the start of the block
    span: int  # lines that the block covers
    empty: Mask | None = None  # rows that hold nothing, and so are not counted
    bare: Mask | None = None  # those of them that are blank lines, without even a delimiter
    overlong: Mask | None = None  # rows with more cells than the header
    spilled: Mask | None = None  # those of them in which the extra cells are not blank
    cut: dict[int, Mask] = field(default_factory=dict)  # those in which a column's number may go on: 2,366

    @classmethod
    def of(cls, columns: dict[int, Cells], count: int) -> Block:
        return cls(columns, np.arange(1, count + 1), count)


@dataclass
class Doubts:
    """What the body of a file showed that its first rows could not."""

    odd_bytes: bytes = b""  # text that did not decode
    cut_in_quotes: bool = False  # a byte range ended inside a quoted cell
    warnings: list[str] = field(default_factory=list)  # for the user, as whole sentences
    notes: list[str] = field(default_factory=list)


@dataclass(kw_only=True)
class Table:
    """An open input. Each format fills in these fields and gives `blocks`."""

    name: str
    columns: list[str]
    head: list[list[object]]  # the first rows of each column, as Python values
    file: File | None = None
    unit: str = "row"  # what messages count in
    has_header: bool = True
    geometry: int | None = None  # the column that the format itself marks as the place
    crs: pyproj.CRS | None = None  # if the file names one
    decimal: str = "."  # the likelier mark, where the numbers themselves do not tell
    counts_from_1904: bool = False  # a workbook whose serial day 0 is 1 January 1904
    millisecond_columns: frozenset[str] = frozenset()  # of dates that count from 1970, as Esri's do
    has_tags: bool = False  # its columns are OpenStreetMap's free tags, where "cafe;bar" is two values
    uses: tuple[str, ...] = ()  # which of the options "encoding" and "delimiter" apply to it
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def size_bytes(self) -> int:
        """Roughly."""
        return 0 if self.file is None else self.file.size_bytes

    def pieces(self) -> Sequence[Piece]:
        """Keys for `blocks`, to stretches that can be read independently."""
        return [None]

    def blocks(
        self, piece: Piece, wanted: Collection[int], numeric: dict[int, str], doubts: Doubts
    ) -> Iterator[Block]:
        """The `wanted` columns. Those in `numeric`, which gives their decimal marks, may come as floats."""
        raise NotImplementedError

    def revised(self, doubts: Sequence[Doubts], text_matters: bool) -> Table | None:
        """The table to read instead, if `doubts` show that a guess was wrong."""
        return None

    def completed(self, needed: Sequence[str] | None) -> Table:
        """With the `needed` columns, or else all, in a format where later rows can bring new ones."""
        return self


Layers = dict[str, Callable[[], Table]]  # by name; "" is the file as a whole


def declared_crs(
    value: object, name: str, given: pyproj.CRS | None, role: Role = POINTS
) -> pyproj.CRS | None:
    """The CRS that a file names. One that makes no sense is an error, unless the user has `given` one."""
    if isinstance(value, str) and (srid := re.fullmatch(r"(?i)(?:srid:)?(-?[0-9]+)", value)):
        value = f"EPSG:{srid[1]}" if srid[1].strip("0") and srid[1] != "-1" else None  # 0 and -1 mean none
    try:
        return None if value is None else parse_crs(value)
    except UsageError:
        if given is not None:
            return None
        raise InputError(
            f"{name} names a CRS that is not known: {shown(value)}. "
            + role.offer("Give the right one with {src-crs}.", "Export it again with the right one.")
        ) from None


def no_rows(name: str) -> NoRowsError:
    return NoRowsError(f"{name} has no rows of data. Check that it was exported in full.")


def empty_file(name: str) -> NoRowsError:
    return NoRowsError(f"{name} is empty. Check that it was saved or downloaded in full.")


def shown(value: object, length: int = 40) -> str:
    """A cell or name for a message: short, on one line, and without control characters."""
    text = "".join(c if c.isprintable() else " " for c in str(value)[: length + 1])
    return text if len(text) <= length else text[: length - 1] + "…"


def listed(names: Sequence[object], most: int = 30, length: int = 40) -> str:
    """Names for a message. Long ones are cut, unless that would make two look alike."""
    texts = [shown(name, length) for name in names[:most]]
    if len(set(texts)) < len(texts):
        texts = [shown(name, 300) for name in names[:most]]
    return ", ".join(texts) + (f" and {len(names) - most} more" if len(names) > most else "")
