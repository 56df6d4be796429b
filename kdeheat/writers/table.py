"""CSV files that open correctly in a spreadsheet."""

from __future__ import annotations

import codecs
import json
from collections.abc import Iterable
from itertools import count
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kdeheat.paths import FilePath
from kdeheat.writers.atomic import check_writable, named

_BATCH_ROWS = 1 << 17
_TEXT = pa.large_string()

_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
"""How a cell begins that a spreadsheet would run."""
_NUMBER = r"^ *[+-](\d+([., \x{a0}\x{202f}]\d{3})*([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?%? *$"
"""A signed number, as any country writes it. It begins like a formula, and is harmless."""


def check_csv(path: FilePath, *, inputs: Iterable[Path], overwrite: bool = True) -> Path:
    """`path`, if a CSV may and can be written there."""
    target = named(path, "--out", ".csv")
    check_writable([target], inputs=inputs, overwrite=overwrite)
    return target


def write_table(table: pa.Table, path: Path, *, decimal: str = ".") -> None:
    """Write `table` straight at `path`; the caller stages it.

    Text that a spreadsheet would run as a formula gets an apostrophe before it. Nulls and NaN are blank.
    Where the `decimal` mark is a comma, fields are separated by semicolons, as spreadsheets there expect.
    """
    delimiter = ";" if decimal == "," else ","
    header = [pa.array([name], _TEXT) for name in table.column_names]
    columns = [column if _is_number(column.type) else as_text(column) for column in table.columns]
    texts = [column for column in header + columns if column.type == _TEXT]
    with path.open("wb") as file:
        # Excel takes UTF-8 without a byte order mark for the local code page.
        if any(pc.all(pc.string_is_ascii(text)).as_py() is False for text in texts):
            file.write(codecs.BOM_UTF8)
        first = _lines(header, delimiter, decimal).to_pybytes()
        # It also takes a file that begins with ID for SYLK, unless that is quoted.
        name = table.column_names[0].encode()
        file.write(first.replace(name, b'"%s"' % name, 1) if first.startswith(b"ID") else first)
        for batch in pa.table(columns, table.column_names).to_batches(_BATCH_ROWS):
            if len(batch):
                file.write(_lines(batch.columns, delimiter, decimal))


def with_columns(table: pa.Table, columns: dict[str, pa.Array]) -> tuple[pa.Table, list[str]]:
    """`table` with `columns` appended, and warnings. A column that has one of their names is renamed."""
    names = list(table.column_names)
    warnings = []
    for new in columns:
        for i, old in enumerate(names):
            if old.strip().lower() == new.lower():
                taken = {name.lower() for name in [*names, *columns]}
                names[i] = next(f"{old}_{n}" for n in count(1) if f"{old}_{n}".lower() not in taken)
                warnings.append(f'The rows already have a column "{old}". It is kept as "{names[i]}".')
    return pa.table([*table.columns, *columns.values()], [*names, *columns]), warnings


def _is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Lists and records become JSON, and bytes hexadecimal."""
    if "binary" not in str(column.type) and not isinstance(column.type, pa.BaseExtensionType):
        try:
            return column.cast(_TEXT)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            pass
    return pa.chunked_array([[_cell_text(cell) for cell in column.to_pylist()]], _TEXT)


def _cell_text(cell: object) -> str | None:
    if isinstance(cell, list | dict):
        return json.dumps(cell, ensure_ascii=False, default=_cell_text)
    if isinstance(cell, bytes):
        return cell.hex()
    return None if cell is None else str(cell)


def _lines(columns: list[pa.Array], delimiter: str, decimal: str) -> pa.Buffer:
    """The rows as bytes, each ending in a line break."""
    fields = [_field(column, delimiter, decimal) for column in columns]
    if len(fields) == 1:  # an empty line would not be a row
        fields = [pc.if_else(pc.equal(fields[0], ""), _text('""'), fields[0])]
    fields[-1] = _join(fields[-1], "\n")
    lines = pc.binary_join_element_wise(*fields, _text(delimiter))
    _, offsets, data = lines.buffers()
    start, stop = np.frombuffer(offsets, np.int64)[[lines.offset, lines.offset + len(lines)]]
    return data[int(start) : int(stop)]


def _field(column: pa.Array, delimiter: str, decimal: str) -> pa.Array:
    needs_care = column.type == _TEXT
    if pa.types.is_floating(column.type):
        column = column.cast(pa.float32()) if column.type == pa.float16() else column
        column = pc.if_else(pc.is_nan(column), None, column)
        needs_care = pc.any(pc.is_inf(column)).as_py()  # -inf is no number to a spreadsheet
    text = pc.fill_null(column.cast(_TEXT), "")
    if decimal != "." and column.type != _TEXT:
        text = pc.replace_substring(text, ".", decimal)
    if needs_care:
        formula = pc.match_substring_regex(text, _FORMULA)
        if pc.any(formula).as_py():
            formula = pc.and_not(formula, pc.match_substring_regex(text, _NUMBER))
            text = pc.if_else(formula, _join("'", text), text)
        # Semicolons and tabs too: a spreadsheet set for another country would split there.
        special = pc.match_substring_regex(text, f'["{delimiter};\t\r\n]')
        if pc.any(special).as_py():
            text = pc.if_else(special, _join('"', pc.replace_substring(text, '"', '""'), '"'), text)
    return text


def _text(value: str) -> pa.Scalar:
    return pa.scalar(value, _TEXT)


def _join(*parts: str | pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(*(_text(p) if isinstance(p, str) else p for p in (*parts, "")))
