"""What the first rows show about a pair of coordinates: their order, their scale and their precision."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kdeheat.errors import InputError
from kdeheat.geo.units import significant
from kdeheat.points import Floats
from kdeheat.readers.columns import names
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Table
from kdeheat.readers.values.cells import numbers
from kdeheat.readers.values.geometry import is_shape, places
from kdeheat.readers.values.numbers import MISSING, decimal_mark, parse_angle, parse_pair

_SHAPES_TRIED = 30  # of the first rows, since each may be large


class NoCoordinatesError(InputError):
    """A table has no place in it, so another layer of the file may be the one that is meant."""


@dataclass(frozen=True)
class Coordinates:
    """Two columns, x then y, or one that holds both."""

    columns: tuple[int, ...]
    chosen: bool = False  # by the user
    order_known: bool = True  # if not, only the range of the values can tell
    flipped: bool = False  # the file's own order is y, x
    swapped: bool = False  # the values contradict that order
    named_degrees: bool = False  # the names say longitude and latitude
    against_names: bool = False  # the user chose the latitude as x
    look_like_degrees: bool = False
    by_convention: bool = False  # only custom gives the order of a pair
    scale: float = 1.0  # by which the numbers are multiplied

    @property
    def are_plainly_degrees(self) -> bool:
        return self.named_degrees and self.look_like_degrees

    @property
    def as_used(self) -> tuple[int, ...]:
        """The columns, with that of the real x first."""
        return self.columns[::-1] if self.swapped != self.flipped else self.columns


def scaled(values: Floats, scale: float) -> Floats:
    """Dividing by 1e7 gives the nearest float to the decimal that was meant; multiplying by 1e-7 may not."""
    if scale == 1:
        return values
    divisor = significant(1 / scale, 12)
    with np.errstate(over="ignore"):
        return values / divisor if divisor.is_integer() else values * scale


def first_places(table: Table, found: Coordinates) -> tuple[Floats, Floats]:
    """The usable x and y of the first rows, times their scale."""
    if len(found.columns) == 2:
        x, y = (_values(table, column, degrees=found.look_like_degrees) for column in found.columns)
    else:
        place = places(table.head[found.columns[0]][:_SHAPES_TRIED], degrees=False)
        x, y = place.x, place.y
    if found.flipped:
        x, y = y, x
    usable = np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0))
    return scaled(x[usable], found.scale), scaled(y[usable], found.scale)


def two_columns(table: Table, x: int, y: int, named_degrees: bool, scale: float | None) -> Coordinates:
    """Without a `scale`, names such as latitudeE7 give one, unless the numbers are degrees as they stand."""
    first, second = _values(table, x), _values(table, y)
    if scale is None:
        own, other = (names.degrees_per_unit(table.columns[column]) for column in (x, y))
        has_fractions = (np.nan_to_num(first, posinf=0, neginf=0) % 1).any()
        is_plain = _look_like_degrees(first, second) and (has_fractions or own == names.SEMICIRCLE)
        scale = own if own == other and not is_plain else 1.0
    letters = [{parse_angle(cell)[1] for cell in table.head[column][:20]} - {""} for column in (x, y)]
    return Coordinates(
        (x, y),
        flipped=all(letters) and letters[0] <= {"N", "S"} and letters[1] <= {"E", "W"},
        named_degrees=named_degrees,
        look_like_degrees=_look_like_degrees(first * scale, second * scale),
        scale=scale,
    )


def one_column(table: Table, column: int, options: ReadOptions) -> Coordinates:
    name = table.columns[column]
    cells = filled_cells(table.head[column])
    found = places(cells[:_SHAPES_TRIED], degrees=False)
    scale = options.xy_scale or 1.0
    degrees = _look_like_degrees(found.x * scale, found.y * scale)
    order = options.order
    if column == table.geometry or any(map(is_shape, cells)):
        order = order or "lonlat"
    elif any(isinstance(cell, str) and parse_pair(cell)[2] for cell in cells[:_SHAPES_TRIED]):
        order = order or (None if _some_pairs_are_bare(cells) else "lonlat")
    stated = order or names.pair_order(name)
    order = stated or _conventional_order(name, cells)
    if order is None and not degrees:
        order = "lonlat"  # easting, northing
    is_geojson = table.crs is None and any(isinstance(cell, dict) and "type" in cell for cell in cells)
    return Coordinates(
        (column,),
        order_known=order is not None,
        flipped=order == "latlon",
        named_degrees=is_geojson or names.pair_order(name) is not None,
        look_like_degrees=degrees,
        by_convention=order == "latlon" and not stated,
        scale=scale,
    )


def _some_pairs_are_bare(cells: Sequence[object]) -> bool:
    pairs = [parse_pair(cell) for cell in cells if isinstance(cell, str)]
    return any(math.isfinite(first) and not settled for first, _, settled in pairs)


def _conventional_order(name: str, cells: Sequence[object]) -> str | None:
    """Socrata portals write a location as "(lat, lon)", and geo: URIs put the latitude first too."""
    pattern = r"(?s).*\(\S+, \S+\)\s*|geo:.*" if "location" in names.words(name) else "geo:.*"
    matches = sum(re.fullmatch(pattern, str(cell)[-200:]) is not None for cell in cells)
    return "latlon" if matches > len(cells) / 2 else None


def _values(table: Table, column: int, *, degrees: bool = True) -> Floats:
    """The first cells as `degrees`, or else as numbers with thousands separators."""
    cells = table.head[column]
    if not degrees:
        return numbers(cells, decimal_mark(cells) or table.decimal)[0]
    angles = numbers(cells, degrees=True)[0]
    if np.isinf(angles).any():
        return np.where(np.isinf(angles), numbers(cells)[0], angles)
    return angles


def share_and_decimals(table: Table, columns: tuple[int, ...], scale: float) -> tuple[float, int]:
    """The share of first rows with numbers in these columns, and their decimal places, counted up to 3."""
    values = np.array([_values(table, column) for column in columns]) * scale
    usable = values[:, (np.abs(values) < 1e15).all(axis=0) & values.any(axis=0)]  # 0,0 stands for no place
    digits = next((d for d in range(3) if (np.abs(usable - usable.round(d)) < 1e-9).all()), 3)
    return usable.shape[1] / max(values.shape[1], 1), digits


def _look_like_degrees(x: Floats, y: Floats) -> bool:
    """Are most within range, in either order? With nothing to go by, yes."""
    sizes = np.abs([x, y])
    sizes = sizes[:, np.isfinite(sizes).all(axis=0) & sizes.any(axis=0)]
    return 2 * np.count_nonzero((sizes.max(axis=0) <= 360) & (sizes.min(axis=0) <= 90)) >= sizes.shape[1]


def filled_cells(cells: Sequence[object]) -> Sequence[object]:
    return [
        cell for cell in cells if cell is not None and not (isinstance(cell, str) and cell.strip() in MISSING)
    ]
