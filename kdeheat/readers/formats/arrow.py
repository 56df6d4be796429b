"""What the formats that come as Arrow arrays share: blocks of bounded size, and tolerance of flawed cells."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pyarrow as pa

from kdeheat.errors import InputError
from kdeheat.readers.table import BLOCK_BYTES, BLOCK_ROWS, Block, Cells
from kdeheat.readers.values.cells import as_list, is_text, plain

DAMAGED = (pa.ArrowException, OSError, ValueError)


def unreadable(name: str, format: str, error: Exception) -> Exception:
    """What to raise for one of `DAMAGED`."""
    if isinstance(error, MemoryError):
        return error
    reason = str(error).strip().partition("\n")[0].rstrip(".")
    return InputError(f"{name} cannot be read as {format} ({reason}). Get a whole copy.")


def rows_at_once(row_bytes: float) -> int:
    return int(min(max(BLOCK_BYTES / max(row_bytes, 1), 1), BLOCK_ROWS))


def slices(arrays: Sequence[pa.Array], start: int, stop: int) -> Iterator[slice]:
    """Runs of rows of about `BLOCK_BYTES` at most, however uneven the rows are."""
    size = sum(array[start:stop].nbytes for array in arrays if not pa.types.is_primitive(array.type))
    if size <= 1.5 * BLOCK_BYTES or stop - start <= 1:
        yield slice(start, stop)
    else:
        yield from slices(arrays, start, (start + stop) // 2)
        yield from slices(arrays, (start + stop) // 2, stop)


def bounded_blocks(columns: dict[int, pa.Array], count: int) -> Iterator[Block]:
    arrays = {column: decodable(plain(array)) for column, array in columns.items()}
    for rows in slices(list(arrays.values()), 0, count):
        yield Block.of({column: array[rows] for column, array in arrays.items()}, rows.stop - rows.start)


def decodable(array: pa.Array, encoding: str = "utf-8") -> pa.Array:
    """Text that is not UTF-8 is read in `encoding`. Bad bytes become U+FFFD, as where a .dbf cuts a name."""
    if raw := undecoded(array):
        return pa.array(
            [None if cell is None else cell.decode(encoding, "replace") for cell in raw], array.type
        )
    return array


def undecoded(array: pa.Array) -> list[bytes | None]:
    """The bytes of each cell, if this is text but not UTF-8."""
    try:
        if is_text(array):
            array.validate(full=True)
        return []
    except pa.ArrowInvalid:
        return list(array.view(pa.binary() if array.type == pa.string() else pa.large_binary()).to_pylist())


def head_cells(cells: Cells) -> list[object]:
    """As Python values; blank if they have none, which matters only if the column is used."""
    try:
        return as_list(cells if isinstance(cells, list) else decodable(plain(cells)))
    except (pa.ArrowException, OverflowError, ValueError):
        return [None] * len(cells)


def flattened(table: pa.Table | pa.RecordBatch, geometry: str | None) -> list[tuple[str, pa.Array]]:
    """The columns, with each struct but the geometry as its members: "location.lat", "location.lng"."""

    def leaves(name: str, cells: pa.Array) -> list[tuple[str, pa.Array]]:
        if name == geometry or not pa.types.is_struct(cells.type):
            return [(name, cells)]
        members = zip(cells.type, cells.flatten(), strict=True)
        return [leaf for member, inner in members for leaf in leaves(f"{name}.{member.name}", inner)]

    return [
        leaf for column in zip(table.schema.names, table.columns, strict=True) for leaf in leaves(*column)
    ]
