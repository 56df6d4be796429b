"""Hemispheres that a table gives apart from its degrees: in columns of their own, or in the header."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from kdeheat.points import Floats
from kdeheat.readers.columns import names
from kdeheat.readers.table import Block, Table
from kdeheat.readers.values.cells import label, labels, numbers
from kdeheat.readers.values.numbers import MISSING, hemisphere

_LETTERS = ("EW", "NS")
_SIDES = ("west", "south")
# After the word for the axis, since "west_lon" is the edge of a box.
_IN_HEADER = (r".+ (?:w|west)(?: deg\w*)?|西[经經経].*", r".+ (?:s|south)(?: deg\w*)?|南[纬緯].*")


@dataclass(frozen=True)
class Hemisphere:
    """What makes the longitudes west, or the latitudes south."""

    axis: int  # 0 for x, 1 for y
    column: int | None  # of letters; None if the header says so for every row

    def signed(self, degrees: Floats, block: Block) -> Floats:
        if self.column is None:
            return -degrees
        found = labels(block.columns[self.column])
        negative = np.array([hemisphere(name) == _LETTERS[self.axis][1] for name in found.names], bool)
        return np.where(negative[found.codes], -np.abs(degrees), degrees)


def find_hemispheres(
    table: Table, columns: tuple[int, ...], notes: list[str], warnings: list[str]
) -> tuple[Hemisphere, ...]:
    """For these columns of longitudes and latitudes."""
    found = []
    beside = [column + 1 for column in columns]
    are_beside = all(c < len(table.columns) and _has_letters(table, c, axis) for axis, c in enumerate(beside))
    for axis, column in enumerate(columns):
        name = table.columns[column]
        side = _SIDES[axis]
        letters = beside[axis] if are_beside else _named_letters(table, axis, name)
        if letters is not None:
            found.append(Hemisphere(axis, letters))
            notes.append(f"Took the hemisphere of {name} in {table.name} from {table.columns[letters]}.")
        elif _header_says(table, columns, axis):
            values = numbers(table.head[column], degrees=True)[0]
            values = values[np.isfinite(values)]
            if (values >= 0).all():
                found.append(Hemisphere(axis, None))
                notes.append(f'Took "{name}" in {table.name} as degrees {side}, and so as negative.')
            elif (values > 0).any():
                warnings.append(
                    f'"{name}" in {table.name} has both signs, and negative values were taken as {side}. '
                    f"If positive ones are {side}, change the signs."
                )
    return tuple(found)


def _has_letters(table: Table, column: int, axis: int) -> bool:
    cells = {label(cell) for cell in table.head[column]}.difference(MISSING)
    return bool(cells) and all(hemisphere(cell) in set(_LETTERS[axis]) for cell in cells)


def _named_letters(table: Table, axis: int, degrees_name: str) -> int | None:
    """A column of letters with a name such as lat_dir, GPSLatitudeRef or N/S. Of several, the most alike."""
    named = (i for i, name in enumerate(table.columns) if names.names_hemisphere(name, axis))
    columns = [i for i in named if _has_letters(table, i, axis)]
    return max(
        columns, key=lambda i: names.words(degrees_name) in names.words(table.columns[i]), default=None
    )


def _header_says(table: Table, columns: tuple[int, ...], axis: int) -> bool:
    """As in "Longitude (°W)"; but not in lat_s and lon_s, nor where lon_east stands beside lon_west."""
    name, other = (names.words(table.columns[column]) for column in (columns[axis], columns[1 - axis]))
    if not re.fullmatch(_IN_HEADER[axis], name) or name.split()[-1] == other.rpartition(" ")[2] in ("w", "s"):
        return False
    opposites = {name.replace("west", "east").replace("south", "north"), name[:-1] + "en"[axis]} - {name}
    return opposites.isdisjoint(map(names.words, table.columns))
