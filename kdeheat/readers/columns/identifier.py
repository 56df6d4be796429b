"""The column that tells one row from another, such as a name or an id."""

from __future__ import annotations

import re
from collections.abc import Collection

from kdeheat.readers.columns import names
from kdeheat.readers.table import Table
from kdeheat.readers.values.cells import label
from kdeheat.readers.values.numbers import MISSING

_NAME = (
    r"(?:\w+ )?(?:name|title|nom|nombre|nome|naam|na[mv]n|nimi|nazwa|nazev|назва(?:ние)?|이름)"
    r"|.*(?:名|名称|名稱|名前|명)"
)
# A fraction, a place, a date or a time, which two events may share.
_MEASUREMENT = r"\s*(?:-?\d+[.,]\d+\s*$|\(?-?\d+\.\d{4}|POINT|\d+[-/.年]\w+[-/.月]\d|\d+:\d\d|\d{4}-\d\d$)"
_LEAST_VALUES = 5
_MANY_VALUES = 30  # too many for kinds of thing, though chains of shops share their names


def find_identifier(table: Table, used: Collection[int]) -> int | None:
    """The column of text or whole numbers that varies most, apart from the coordinates and amounts in `used`.

    Without one, rows that are alike may well be separate events at one place.
    """
    pairs = names.coordinate_pairs(table.columns)
    taken = {*used, *(pair.x for pair in pairs), *(pair.y for pair in pairs)}
    variety = {}
    for column, cells in enumerate(table.head[:100]):
        if column not in taken and column != table.geometry and all(map(_may_identify, cells[:20])):
            variety[column] = len({label(cell) for cell in cells if _may_identify(cell)}.difference(MISSING))
    if not variety:
        return None
    places = len(set(zip(*(map(_brief, table.head[column]) for column in used), strict=True)))
    best = max(variety, key=lambda column: (variety[column], table.columns[column] != "id"))
    if min(variety[best], places) >= _LEAST_VALUES and variety[best] >= min(places / 2, _MANY_VALUES):
        return best
    return next(
        (column for column in variety if re.fullmatch(_NAME, names.words(table.columns[column]))), None
    )


def _may_identify(cell: object) -> bool:
    if isinstance(cell, str):
        return len(cell) < 200 and not re.match(_MEASUREMENT, cell)
    return cell is None or isinstance(cell, int) or (isinstance(cell, float) and cell.is_integer())


def _brief(cell: object) -> object:
    """Enough of a cell to tell it from others, without spelling out a large shape."""
    return cell if isinstance(cell, str | bytes | float | int | None) else id(cell)
