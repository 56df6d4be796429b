"""Finding the column that the user names, and how its numbers are written."""

from __future__ import annotations

import re
from collections.abc import Iterable

from kdeheat.errors import InputError
from kdeheat.readers.columns import names
from kdeheat.readers.table import Table, listed, shown
from kdeheat.readers.values.conditions import ColumnName
from kdeheat.readers.values.numbers import decimal_mark, has_whole_numbers


def has_column(table: Table, name: ColumnName) -> bool:
    return bool(_called(table, str(name))) or _number(table, str(name)) > 0


def _called(table: Table, text: str) -> list[int]:
    exact = [i for i, column in enumerate(table.columns) if column == text]
    return exact or [i for i, column in enumerate(table.columns) if names.same_name(column, text)]


def _number(table: Table, text: str) -> int:
    """0 unless the text is the number of a column."""
    return int(text) if text.isdecimal() and len(text) < 9 and int(text) <= len(table.columns) else 0


def find_column(table: Table, name: ColumnName, warnings: list[str]) -> int:
    """The column of that name, in any letter case if none matches exactly; or of that number, from 1."""
    text = str(name)
    matches = _called(table, text)
    number = _number(table, text)
    if not matches and not number:
        raise InputError(f'{table.name} has no column "{shown(text)}". {columns_in_words(table)}')
    if any(table.head[other] != table.head[matches[0]] for other in matches[1:]):
        raise InputError(
            f'{table.name} has {len(matches)} columns called "{shown(text)}". '
            f"Give the one to use by its number: {' or '.join(str(i + 1) for i in matches)}."
        )
    if matches and number and matches[0] != number - 1:
        warnings.append(
            f'Took "{text}" as the name of column {matches[0] + 1} of {table.name}, not as a number.'
        )
    return matches[0] if matches else number - 1


def column_decimal(table: Table, column: int, place: tuple[int, ...]) -> str:
    """The mark that a column's own numbers prove; else that of the coordinates; else of any other column."""

    def cells(columns: Iterable[int]) -> list[object]:
        return [cell for index in columns for cell in table.head[index][:100]]

    def in_coordinates() -> str | None:  # nobody groups the thousands of a latitude, so "34.723" tells too
        marks = {m[1] for cell in cells(place) if (m := re.fullmatch(r"\s*-?\d+([.,])\d+\s*", str(cell)))}
        return marks.pop() if len(marks) == 1 else None

    mark = decimal_mark(table.head[column])
    # Coordinates are often pasted in with points, where the spreadsheet itself writes 999 and 1.000.
    if not mark and table.decimal == "," and column not in place and has_whole_numbers(table.head[column]):
        return ","
    mark = mark or decimal_mark(cells(place)) or in_coordinates()
    return mark or decimal_mark(cells(range(len(table.head)))) or table.decimal


def columns_in_words(table: Table) -> str:
    if table.has_header:
        return f"Its columns are {listed(table.columns)}."
    return f"It has no header, so its columns are 1 to {len(table.columns)}."
