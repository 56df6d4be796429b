"""Finding the columns that hold the place."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kdeheat.errors import InputError
from kdeheat.points import Floats
from kdeheat.readers.columns import names
from kdeheat.readers.options import Name, ReadOptions
from kdeheat.readers.table import HEAD_ROWS, Table, listed, shown
from kdeheat.readers.values.cells import numbers
from kdeheat.readers.values.geometry import is_shape, places
from kdeheat.readers.values.numbers import MISSING, decimal_mark, has_whole_numbers, parse_angle, parse_pair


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
    look_like_degrees: bool = False
    by_convention: bool = False  # only custom gives the order of a pair
    scale: float = 1.0  # by which the numbers are multiplied

    @property
    def are_plainly_degrees(self) -> bool:
        return self.named_degrees and self.look_like_degrees


def scaled(values: Floats, scale: float) -> Floats:
    """Dividing by 1e7 gives the nearest float to the decimal that was meant; multiplying by 1e-7 may not."""
    if scale == 1:
        return values
    divisor = float(f"{1 / scale:.12g}")
    with np.errstate(over="ignore"):
        return values / divisor if divisor.is_integer() else values * scale


def has_column(table: Table, name: Name) -> bool:
    return bool(_called(table, str(name))) or _number(table, str(name)) > 0


def _called(table: Table, text: str) -> list[int]:
    exact = [i for i, column in enumerate(table.columns) if column == text]
    return exact or [i for i, column in enumerate(table.columns) if names.same_name(column, text)]


def _number(table: Table, text: str) -> int:
    """0 unless the text is the number of a column."""
    return int(text) if text.isdecimal() and len(text) < 9 and int(text) <= len(table.columns) else 0


def find_column(table: Table, name: Name, warnings: list[str]) -> int:
    """The column of that name, in any letter case if none matches exactly; or of that number, from 1."""
    text = str(name)
    matches, number = _called(table, text), _number(table, text)
    if not matches and not number:
        raise InputError(f'{table.name} has no column "{shown(text)}". {_columns_are(table)}')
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


def find_coordinates(
    table: Table, options: ReadOptions, notes: list[str], warnings: list[str]
) -> Coordinates:
    """What the user chose; else the format's own geometry, the best pair of names, or a cell with both."""
    role = options.role
    pairs = names.coordinate_pairs(table.columns) if table.has_header else []
    if options.x is not None and options.y is not None:
        x, y = (find_column(table, name, warnings) for name in (options.x, options.y))
        if x == y:
            raise InputError(
                f'{role.flag("x")} and {role.flag("y")} both name "{table.columns[x]}". '
                f"For a pair in one cell, use {role.flag('xy')}."
            )
        named = any((pair.x, pair.y) == (x, y) and pair.in_degrees for pair in pairs)
        if any((pair.y, pair.x) == (x, y) and pair.in_degrees for pair in pairs):
            wrong = role.offer("{x} is the longitude and {y} the latitude, but {x} names")
            warnings.append(f'{wrong} "{table.columns[x]}".')
        return replace(_two_columns(table, x, y, named, options.xy_scale), chosen=True)
    if options.xy is not None:
        return replace(_one_column(table, find_column(table, options.xy, warnings), options), chosen=True)
    if table.geometry is not None and (not pairs or any(table.head[table.geometry])):
        return _one_column(table, table.geometry, options)

    ranked = sorted(_candidates(table, pairs, options), key=lambda candidate: candidate[0])
    if not ranked or any(ranked[0][0][:4]):  # no pair of names is beyond doubt
        ranked = sorted([*ranked, *_single_columns(table, options)], key=lambda candidate: candidate[0])
    if not ranked:
        if unnamed := None if table.has_header else _unnamed_pair(table, options.xy_scale):
            return unnamed
        raise NoCoordinatesError(
            f"Found no coordinates in {table.name}. {_columns_are(table)}"
            + role.offer(" Name them with {x} and {y}, or {xy}.")
        )
    best = ranked[0][1]
    _refuse_split_angles(table, best)
    filled = (found for rank, found in ranked[1:] if not rank.is_blank)
    if others := [found for found in filled if not set(found.columns) & set(best.columns)]:
        used, other = (" and ".join(table.columns[c] for c in found.columns) for found in (best, others[0]))
        choice = role.offer("; {x} and {y}, or {xy}, choose others, such as", ", and not")
        notes.append(f"Used {used} in {table.name}{choice} {other}.")
    return best


def has_coordinates(table: Table, options: ReadOptions) -> bool:
    try:
        return bool(table.columns and find_coordinates(table, options, [], []))
    except InputError:
        return False


class Rank(NamedTuple):
    """What counts against a candidate, the weightiest first."""

    is_blank: bool
    misfits_crs: bool
    is_unsure: bool  # its name is not proof
    coarseness: int  # 3 for whole degrees, 0 for three decimals or more
    is_single: bool
    datum: int
    is_sparse: bool
    is_generic: bool  # x and y rather than lon and lat; a bare pair rather than a geometry
    extra_letters: int = 0
    columns_apart: int = 0


def _candidates(
    table: Table, pairs: list[names.Pair], options: ReadOptions
) -> Iterator[tuple[Rank, Coordinates]]:
    for pair in pairs:
        found = _two_columns(table, pair.x, pair.y, pair.in_degrees, options.xy_scale)
        share, digits = _quality(table, found.columns, found.scale)
        if pair.sure or (share > 0.5 and (digits >= 3 or not found.look_like_degrees)):
            rank = Rank(
                is_blank=share == 0,
                misfits_crs=_misfits_crs(found, options),
                is_unsure=not pair.sure,
                is_single=False,
                coarseness=3 - digits if found.look_like_degrees else 0,
                datum=_datum_rank(table.columns[pair.x], options),
                is_generic=not pair.in_degrees,
                is_sparse=share < 0.5,
                extra_letters=pair.extra,
                columns_apart=abs(pair.x - pair.y),
            )
            yield rank, found


def _single_columns(table: Table, options: ReadOptions) -> Iterator[tuple[Rank, Coordinates]]:
    for column, name in enumerate(table.columns):
        cells = _filled(table.head[column])[:20]
        named = table.has_header and names.names_a_place(name)
        shapes = sum(map(is_shape, cells))
        pairs = sum(_is_pair(cell, precise=not named) for cell in cells)
        # Blank so far: the places may come further down, if the table goes on.
        may_follow = not cells and len(table.head[column]) == HEAD_ROWS
        if shapes + pairs > len(cells) / 2 or (named and (shapes or pairs or may_follow)):
            found = _one_column(table, column, options)
            rank = Rank(
                is_blank=not cells,
                misfits_crs=_misfits_crs(found, options),
                is_unsure=not (named or shapes),
                is_single=True,
                coarseness=1,  # so that a pair of columns with two decimals still wins
                datum=_datum_rank(name, options),
                is_sparse=False,
                is_generic=not (named and shapes),
            )
            yield rank, found


def _misfits_crs(found: Coordinates, options: ReadOptions) -> bool:
    return found.look_like_degrees != (options.crs is None or options.crs.is_geographic)


def _datum_rank(name: str, options: ReadOptions) -> int:
    return [options.datum or "wgs84", None, "wgs84", "gcj02", "bd09"].index(names.datum(name))


def _columns_are(table: Table) -> str:
    if table.has_header:
        return f"Its columns are {listed(table.columns)}."
    return f"It has no header, so its columns are 1 to {len(table.columns)}."


def _two_columns(table: Table, x: int, y: int, named_degrees: bool, scale: float | None) -> Coordinates:
    """Without a `scale`, names such as latitudeE7 give one, unless the numbers are degrees as they stand."""
    first, second = _values(table, x), _values(table, y)
    if scale is None:
        shift, other = (names.decimal_shift(table.columns[column]) for column in (x, y))
        is_plain = _look_like_degrees(first, second) and (np.nan_to_num(first, posinf=0) % 1).any()
        scale = 10.0**-shift if shift == other and not is_plain else 1.0
    letters = [{parse_angle(cell)[1] for cell in table.head[column][:20]} - {""} for column in (x, y)]
    return Coordinates(
        (x, y),
        flipped=all(letters) and letters[0] <= {"N", "S"} and letters[1] <= {"E", "W"},
        named_degrees=named_degrees,
        look_like_degrees=_look_like_degrees(first * scale, second * scale),
        scale=scale,
    )


def _one_column(table: Table, column: int, options: ReadOptions) -> Coordinates:
    cells, name = _filled(table.head[column]), table.columns[column]
    found = places(cells[:30], degrees=False)
    scale = options.xy_scale or 1.0
    degrees = _look_like_degrees(found.x * scale, found.y * scale)
    order = options.order
    if column == table.geometry or any(map(is_shape, cells)):
        order = order or "lonlat"
    elif any(isinstance(cell, str) and parse_pair(cell)[2] for cell in cells[:30]):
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


def _is_pair(cell: object, *, precise: bool) -> bool:
    """ "34,5" is a decimal number, and under an unknown name "1.5, 2.5" could be anything."""
    if not isinstance(cell, str | list | tuple):
        return False
    if precise and "°" not in cell and len(re.findall(r"[.,]\d{4}", str(cell))) < 2:
        return False
    if is_shape(cell) or math.isfinite(parse_angle(cell)[0]):
        return False
    found = places([cell], degrees=False)
    return bool(np.isfinite([found.x, found.y]).all())


def _unnamed_pair(table: Table, scale: float | None) -> Coordinates | None:
    """Without a header: the two columns of precise numbers, if no third could be meant."""
    qualities = [_quality(table, (column,), scale or 1.0) for column in range(len(table.columns))]
    for least_digits in (1, 3):
        columns = [i for i, (share, digits) in enumerate(qualities) if share > 0.5 and digits >= least_digits]
        if len(columns) == 2:
            found = _two_columns(table, columns[0], columns[1], named_degrees=False, scale=scale)
            lettered = any(parse_angle(cell)[1] for cell in table.head[columns[0]][:20])
            return replace(found, order_known=lettered) if found.look_like_degrees else None
    return None


def _refuse_split_angles(table: Table, found: Coordinates) -> None:
    """Whole degrees, with the minutes in columns of their own, would put points up to 100 km out."""
    following = [
        names.words(name) for column in found.columns for name in table.columns[column + 1 : column + 2]
    ]
    is_split = len(following) == 2 and all(re.search(r"min|\bm$|分", name) for name in following)
    if is_split and found.look_like_degrees and _quality(table, found.columns, found.scale)[1] == 0:
        raise InputError(
            f"{table.name} has degrees and minutes in separate columns. Join them into one cell each, "
            "such as 34 43 24.6 N, or into decimal degrees."
        )


def _values(table: Table, column: int) -> Floats:
    """The first cells as degrees, or else as numbers with thousands separators."""
    angles = numbers(table.head[column], degrees=True)[0]
    return (
        np.where(np.isinf(angles), numbers(table.head[column])[0], angles)
        if np.isinf(angles).any()
        else angles
    )


def _quality(table: Table, columns: tuple[int, ...], scale: float) -> tuple[float, int]:
    """The share of first rows with numbers in these columns, and their decimal places, counted up to 3."""
    values = np.array([_values(table, column) for column in columns]) * scale
    usable = values[:, (np.abs(values) < 1e15).all(axis=0)]
    digits = next((d for d in range(3) if (np.abs(usable - usable.round(d)) < 1e-9).all()), 3)
    return usable.shape[1] / max(values.shape[1], 1), digits


def _look_like_degrees(x: Floats, y: Floats) -> bool:
    """Are most within range, in either order? With nothing to go by, yes."""
    sizes = np.abs([x, y])
    sizes = sizes[:, np.isfinite(sizes).all(axis=0) & sizes.any(axis=0)]
    return 2 * np.count_nonzero((sizes.max(axis=0) <= 360) & (sizes.min(axis=0) <= 90)) >= sizes.shape[1]


def _filled(cells: Sequence[object]) -> Sequence[object]:
    return [
        cell for cell in cells if cell is not None and not (isinstance(cell, str) and cell.strip() in MISSING)
    ]
