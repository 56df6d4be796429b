"""Whole columns of cells as numbers or labels.

`pyarrow.array` and `to_numpy` import pandas where it is installed, which takes longer than a small job.
So arrays cross between Arrow and NumPy here, by their buffers.
"""

from __future__ import annotations

import json
import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

from kdeheat.points import Categories, Floats
from kdeheat.readers.table import Cells, Indices, Mask
from kdeheat.readers.values.numbers import BLANK, is_doubtful, parse_angle, parse_number

FEW = 5000  # cells that Python reads sooner than pyarrow.compute is imported


def view(array: pa.Array, dtype: DTypeLike) -> np.ndarray:
    """The values of a fixed-width array, without a copy. Those of null cells are arbitrary."""
    if len(array) == 0:
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def byte_offsets(array: pa.Array) -> NDArray[np.int64]:
    """Where each cell of text or bytes starts in the array's data, and where the last one ends."""
    width = np.int32 if array.type in (pa.string(), pa.binary()) else np.int64
    offsets = np.frombuffer(array.buffers()[1], width, array.offset + len(array) + 1)
    return offsets[array.offset :].astype(np.int64)


def present(array: pa.Array) -> Mask:
    if array.null_count in (0, len(array)):
        return np.full(len(array), array.null_count == 0)
    bits = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].view(np.bool_)


def take(cells: Cells, rows: Indices) -> Cells:
    if isinstance(cells, list):
        return [cells[row] for row in rows.tolist()]
    indices = pa.py_buffer(np.ascontiguousarray(rows, np.int64))
    return cells.take(pa.Array.from_buffers(pa.int64(), len(rows), [None, indices]))


def as_list(cells: Cells) -> list[object]:
    if isinstance(cells, list):
        return cells
    if not pa.types.is_temporal(cells.type):
        return cells.to_pylist()
    # Python's own times cannot hold nanoseconds, so Arrow would call on pandas.
    texts = cells.cast(pa.string()).to_pylist()
    return [text and re.sub(r" 00:00:00(?:\.0+)?$|\.0+(?=$|[Z+-])", "", text) for text in texts]


def plain(array: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One array of an ordinary type: no chunks, dictionary, view or extension."""
    if isinstance(array, pa.ChunkedArray):
        array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    if isinstance(array, pa.ExtensionArray):
        array = array.storage
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    views = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
    return array.cast(views[array.type]) if array.type in views else array


def is_text(cells: Cells) -> bool:
    return not isinstance(cells, list) and cells.type in (pa.string(), pa.large_string())


def captured(cells: pa.Array, pattern: str) -> list[Floats]:
    """The number that each named group of `pattern` matches in each cell; NaN where it does not match."""
    import pyarrow.compute as pc

    return [_as_floats(group) for group in pc.extract_regex(cells, pattern).flatten()]


def _as_floats(texts: pa.Array) -> Floats:
    """From plain numbers with either decimal mark."""
    import pyarrow.compute as pc

    try:
        return floats(texts.cast(pa.float64()))
    except pa.ArrowInvalid:
        return floats(pc.replace_substring(texts, ",", ".").cast(pa.float64()))


def floats(array: pa.Array) -> Floats:
    values = view(array, np.float64)
    return np.where(present(array), values, BLANK) if array.null_count else values


def numbers(cells: Cells, decimal: str = ".", *, degrees: bool = False) -> tuple[Floats, list[int]]:
    """Each cell as a number, BLANK or BAD; and the rows in which a mark was taken for thousands."""
    if not isinstance(cells, list):
        if cells.type == pa.float64():
            return floats(cells), []
        if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
            return floats(cells.cast(pa.float64(), safe=False)), []
    values = np.full(len(cells), BLANK)
    rest = np.arange(len(cells))
    if is_text(cells) and len(cells) > FEW:
        import pyarrow.compute as pc

        cells = pc.ascii_trim_whitespace(cells)
        mark = "[.,]" if degrees else f"[{decimal}]"
        is_plain = pc.match_substring_regex(cells, rf"^-?\d+(?:{mark}\d+)?$")
        rows = view(pc.indices_nonzero(is_plain), np.int64)
        values[rows] = _as_floats(take(cells, rows))
        rest = np.flatnonzero(np.isnan(values))
        cells = take(cells, rest)

    def parse(cell: object) -> float:
        return parse_angle(cell)[0] if degrees else parse_number(cell, decimal)

    items = as_list(cells)
    texts = {text: parse(text) for text in {cell for cell in items if isinstance(cell, str)}}
    values[rest] = [texts[cell] if isinstance(cell, str) else parse_number(cell) for cell in items]
    doubtful = set() if degrees else {text for text in texts if is_doubtful(text, decimal)}
    parsed = zip(rest.tolist(), items, strict=True) if doubtful else ()
    return values, [row for row, cell in parsed if isinstance(cell, str) and cell in doubtful]


def label(cell: object) -> str:
    """A cell as text to compare or to name a category by; "" for none."""
    if isinstance(cell, float) and (math.isnan(cell) or cell.is_integer()):
        return "" if math.isnan(cell) else str(int(cell))
    if isinstance(cell, bool):
        return str(cell).lower()
    return "" if cell is None else unicodedata.normalize("NFC", str(cell).strip())


def cell_text(cells: Cells, row: int) -> str:
    """One cell, for a message."""
    (cell,) = as_list(cells[row : row + 1])
    if isinstance(cell, bytes):
        return cell[:40].hex()
    if isinstance(cell, float):
        return f"{cell:.12g}"
    return "" if cell is None else str(cell)


def labels(cells: Cells) -> Categories:
    if isinstance(cells, list) or len(cells) <= FEW or pa.types.is_nested(cells.type):
        return Categories.from_labels([label(cell) for cell in as_list(cells)])
    encoded = cells.dictionary_encode(null_encoding="encode")
    distinct = labels(as_list(encoded.dictionary))
    return Categories(distinct.codes[view(encoded.indices, np.int32)], distinct.names)


def text_array(cells: Sequence[object]) -> pa.Array:
    """Python values as the text that a CSV would hold."""

    def text(cell: object) -> str:
        if isinstance(cell, dict | list):
            return json.dumps(cell, ensure_ascii=False, default=str)
        if isinstance(cell, bytes):
            return cell.hex()
        return cell if isinstance(cell, str) else label(cell)

    encoded = [text(cell).encode(errors="replace") for cell in cells]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(encoded), buffers)
