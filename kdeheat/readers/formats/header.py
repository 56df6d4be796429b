"""Finding the header among the first rows of a text file or a sheet."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from itertools import islice, pairwise, takewhile, zip_longest

from kdeheat.errors import InputError
from kdeheat.geo.units import counted
from kdeheat.readers.columns.names import coordinate_pairs, names_a_place, same_name
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import HEAD_ROWS, Table, empty_file
from kdeheat.readers.values.cells import label
from kdeheat.readers.values.geometry import is_shape
from kdeheat.readers.values.numbers import MISSING, parse_angle, parse_number, parse_pair

TOP_ROWS = 60  # searched for the header

_HEADER_ROWS = 5  # above the row of names, that may belong to it
_SMALL_WORDS = {"and", "are", "at", "by", "for", "from", "is", "of", "the", "with", "und", "et", "la", "el"}

Row = Sequence[object]


def head_of(name: str, rows: Sequence[Row], options: ReadOptions) -> tuple[int, Table]:
    """From the first rows of a text file or a sheet: the row where data begins, and the names and head."""
    start, has_header = _find_header(rows, options.named_columns)
    first = start + has_header
    body = [row for row in rows[first:] if any(map(label, row))][:HEAD_ROWS]
    columns = [label(cell).lstrip("\ufeff") for cell in rows[start]] if has_header else []
    if has_header:
        columns = _with_names_from_above(columns, rows[:start])
    if not body and not columns:
        raise empty_file(name)
    if not has_header:
        columns = [""] * max(map(len, body))
    elif body and all(any(map(label, row[len(columns) :])) for row in body):
        width = Counter(map(len, body)).most_common(1)[0][0]
        if width == len(columns) + 1 and [row[0] for row in body] == [str(i + 1) for i in range(len(body))]:
            columns.insert(0, "")  # R writes no name over its row names
        elif options.x is None and options.xy is None and options.value is None:
            raise InputError(
                f"{name} has rows of {width} cells under a header of {len(columns)}. "
                "Quote the cells that hold the delimiter"
                + options.role.offer(", or give the columns by number with {x} and {y}.", ".")
            )
        else:
            columns += [""] * (width - len(columns))
    else:  # every row may end with a delimiter that the header lacks
        columns += [""] * (min(map(len, body), default=0) - len(columns))
    head = [list(column) for column in zip_longest(*body, fillvalue="")][: len(columns)]
    titles = sum(any(map(label, row)) for row in rows[:start])
    return first, Table(
        name=name,
        columns=[column or f"column {number}" for number, column in enumerate(columns, 1)],
        head=head + [[""] * len(body) for _ in columns[len(head) :]],
        has_header=has_header,
        notes=[f"Passed over {counted(titles, 'title row')} in {name}."] if titles else [],
    )


def _with_names_from_above(names: list[str], above: Sequence[Row]) -> list[str]:
    """In a header of several rows, a name that is merged downwards stands only in the first of them."""
    for row in reversed(above[-_HEADER_ROWS:]):
        cells = [label(cell) for cell in row]
        filled = [cell for cell in cells if cell]
        is_title = len(filled) == 1 and len(filled[0].split()) > 2
        if len(cells) == len(names) and not is_title:
            names = [own or upper for own, upper in zip(names, cells, strict=True)]
    return names


def _find_header(rows: Sequence[Row], named: Sequence[str]) -> tuple[int, bool]:
    """The row at which the table starts, below any titles, and whether that row is a header."""
    filled = [sum(label(cell) != "" for cell in row) for row in rows]
    top = [index for index, count in enumerate(filled) if count][:TOP_ROWS]
    if not top:
        return len(rows), False
    usual = sorted(count for count in filled if count)[-1 - sum(map(bool, filled)) // 2]
    hits = {index: known_names(rows[index], named) for index in top}

    def is_wide(index: int) -> bool:
        """A title is narrower than the table, and may well mention one of its columns."""
        return filled[index] > usual / 2 or len(rows[index]) >= usual > filled[index] > 1 or hits[index] > 1

    def is_title(index: int) -> bool:
        """A sentence; or a row of another width than the table, above a row of words that has its width."""
        below = [rows[i] for i in top if i > index]
        words = takewhile(lambda row: not any(map(_is_data, row)), below)
        fits = len(rows[index]) in (width, width - 1) or not any(_is_data(c) for c in rows[top[-1]])
        return _is_sentence(rows[index]) or (
            not fits and any(len(row) == width and all(map(label, row)) for row in words)
        )

    width = Counter(len(row) for row, count in zip(rows, filled, strict=True) if count).most_common(1)[0][0]
    top = [index for index in top if is_wide(index) and not is_title(index)] or top
    best = max(top, key=lambda index: (hits[index], filled[index]))
    if best + 1 in hits and known_names(rows[best + 1], ()) > 1 >= known_names(rows[best], ()):
        best += 1  # the lower row of a header in two
    # One familiar word below rows of data is only the name of a shop.
    above = [index for index in top if index < best and filled[index] >= usual]
    if hits[best] > 1 or (hits[best] and not any(is_fraction(cell) for i in above for cell in rows[i])):
        return best, True

    # No name is known, so the header is a row with text above columns of numbers.
    def mostly_numbers(column: int) -> bool:
        cells = [row[column] for row in rows[top[0] + 1 :][-TOP_ROWS:] if column < len(row)]
        return sum(map(_is_data, cells)) > sum(label(cell) not in MISSING for cell in cells) / 2

    def is_header(row: Row) -> bool:
        texts = [label(cell) for cell in row]
        if len(row) > 1 and texts == [str(number) for number in range(len(row))]:  # pandas's default names
            return True
        return not any(map(is_fraction, row)) and any(
            texts[i] not in MISSING and not _is_data(row[i]) for i in numeric if i < len(row)
        )

    numeric = [column for column in range(max(map(len, rows))) if mostly_numbers(column)]
    if not numeric:
        return top[0], not any(is_fraction(cell) or is_shape(cell) for cell in rows[top[0]])
    first_data = next(
        (index for index in top if not is_header(rows[index]) and filled[index] >= usual), top[-1]
    )
    headers = [index for index in top if index < first_data and is_header(rows[index])]
    return (max(headers, key=filled.__getitem__), True) if headers else (top[0], False)


def known_names(row: Row, named: Sequence[str]) -> int:
    """How many of the expected names a row holds; 0 if it is plainly data."""
    if len(list(islice(filter(is_fraction, row), 2))) == 2 or _is_sentence(row):
        return 0
    texts = [label(cell) for cell in row]
    hits = sum(
        any(same_name(name, text) for text in texts)
        for name in named
        if not (name.isdecimal() and int(name[:9]) <= len(row))  # that is a column's number
    )
    if any(pair.sure for pair in coordinate_pairs(texts)):
        return hits + 2
    has_place = any(len(text) < 20 and names_a_place(text) for text in texts)
    return hits + (has_place and not any(map(_is_data, row)))


def _is_sentence(row: Row) -> bool:
    """Cut at its spaces or commas: it has small words, or gives a position as in "Lat 50.1 Lon -1.2"."""
    texts = [label(cell).strip(" .,;:=()") for cell in row[:200]]
    if sum(text in _SMALL_WORDS for text in texts) > 1 and not any(map(is_fraction, row)):
        return True
    values = [_is_data(text) for text in texts] + [False]
    has_named_value = any(value and not before for before, value in pairwise(values))
    return has_named_value and any(
        p.sure and values[p.x + 1] and values[p.y + 1] for p in coordinate_pairs(texts)
    )


def is_number(cell: object) -> bool:
    return not math.isinf(parse_number(cell))


def is_fraction(cell: object) -> bool:
    value = parse_angle(cell)[0]
    return math.isfinite(value) and not value.is_integer()


def _is_data(cell: object) -> bool:
    """A number or a place."""
    if math.isfinite(parse_number(cell)) or math.isfinite(parse_angle(cell)[0]) or is_shape(cell):
        return True
    return isinstance(cell, str) and math.isfinite(parse_pair(cell)[0])
