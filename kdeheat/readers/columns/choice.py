"""Choosing the columns that hold the place."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kdeheat.errors import InputError
from kdeheat.readers.columns import names
from kdeheat.readers.columns.codes import coded_places
from kdeheat.readers.columns.coordinates import (
    Coordinates,
    NoCoordinatesError,
    filled_cells,
    first_places,
    one_column,
    share_and_decimals,
    two_columns,
)
from kdeheat.readers.columns.lookup import columns_in_words, find_column
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import HEAD_ROWS, Table
from kdeheat.readers.values.geometry import is_shape, places
from kdeheat.readers.values.numbers import parse_angle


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

    @property
    def is_beyond_doubt(self) -> bool:
        return not (self.is_blank or self.misfits_crs or self.is_unsure or self.coarseness or self.is_sparse)


@dataclass(frozen=True)
class _Rival:
    coordinates: Coordinates
    rank: Rank
    share: float  # of the first rows that it has a place for


def find_coordinates(
    table: Table, options: ReadOptions, notes: list[str], warnings: list[str]
) -> Coordinates:
    """What the user chose; else the format's own geometry, the best pair of names, or a cell with both."""
    pairs = names.coordinate_pairs(table.columns) if table.has_header else []
    if options.x is not None and options.y is not None:
        x, y = (find_column(table, name, warnings) for name in (options.x, options.y))
        return _chosen_pair(table, x, y, pairs, options)
    if options.xy is not None:
        return replace(one_column(table, find_column(table, options.xy, warnings), options), chosen=True)

    rivals = list(_pairs_of_columns(table, pairs, options))
    if table.geometry is not None:
        share = np.mean([bool(cell) for cell in table.head[table.geometry]] or [False])
        fuller = [each for each in rivals if each.rank.is_beyond_doubt and each.share >= 2 * share]
        if not pairs or (share and not fuller):
            return one_column(table, table.geometry, options)
    if not any(each.rank.is_beyond_doubt for each in rivals):
        rivals += _single_columns(table, options)
    if not rivals:
        if not table.has_header and (unnamed := _unnamed_pair(table, options.xy_scale)):
            return unnamed
        naming = options.role.offer(" Name them with {x} and {y}, or {xy}.")
        advice = columns_in_words(table) + (f" {codes}" if (codes := coded_places(table)) else naming)
        raise NoCoordinatesError(f"Found no coordinates in {table.name}. {advice}")

    rivals.sort(key=lambda each: each.rank)
    best = next((each for each in rivals if _is_much_fuller(table, each, rivals[0])), rivals[0]).coordinates
    _refuse_split_angles(table, best)
    filled = (each.coordinates for each in rivals if not each.rank.is_blank)
    if others := [found for found in filled if not set(found.columns) & set(best.columns)]:
        used, other = (" and ".join(table.columns[c] for c in found.columns) for found in (best, others[0]))
        choice = options.role.offer("; {x} and {y}, or {xy}, choose others, such as", ", and not")
        notes.append(f"Used {used} in {table.name}{choice} {other}.")
    return best


def has_coordinates(table: Table, options: ReadOptions) -> bool:
    try:
        return bool(table.columns and find_coordinates(table, options, [], []))
    except InputError:
        return False


def _chosen_pair(table: Table, x: int, y: int, pairs: list[names.Pair], options: ReadOptions) -> Coordinates:
    role = options.role
    if x == y:
        raise InputError(
            f'{role.flag("x")} and {role.flag("y")} both name "{table.columns[x]}". '
            f"For a pair in one cell, use {role.flag('xy')}."
        )
    in_degrees = [(pair.x, pair.y) for pair in pairs if pair.in_degrees]
    found = two_columns(table, x, y, (x, y) in in_degrees, options.xy_scale)
    return replace(found, chosen=True, against_names=(y, x) in in_degrees)


def _pairs_of_columns(table: Table, pairs: list[names.Pair], options: ReadOptions) -> Iterator[_Rival]:
    for pair in pairs:
        found = two_columns(table, pair.x, pair.y, pair.in_degrees, options.xy_scale)
        share, decimals = share_and_decimals(table, found.columns, found.scale)
        if pair.sure or (share > 0.5 and (decimals >= 3 or not found.look_like_degrees)):
            rank = Rank(
                is_blank=share == 0,
                misfits_crs=_misfits_crs(found, options),
                is_unsure=not pair.sure,
                is_single=False,
                coarseness=3 - decimals if found.look_like_degrees else 0,
                datum=_datum_rank(table.columns[pair.x], options),
                is_generic=not pair.in_degrees,
                is_sparse=share < 0.5,
                extra_letters=pair.extra,
                columns_apart=abs(pair.x - pair.y),
            )
            yield _Rival(found, rank, share)


def _single_columns(table: Table, options: ReadOptions) -> Iterator[_Rival]:
    for column, name in enumerate(table.columns):
        filled = filled_cells(table.head[column])
        cells = filled[:20]
        named = table.has_header and names.names_a_place(name)
        shapes = sum(map(is_shape, cells))
        pairs = sum(_is_pair(cell, precise=not named) for cell in cells)
        # Blank so far: the places may come further down, if the table goes on.
        may_follow = not cells and len(table.head[column]) == HEAD_ROWS
        if shapes + pairs > len(cells) / 2 or (named and (shapes or pairs or may_follow)):
            found = one_column(table, column, options)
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
            share = len(filled) / len(table.head[column]) * (shapes + pairs) / max(len(cells), 1)
            yield _Rival(found, rank, share)


def _is_much_fuller(table: Table, rival: _Rival, best_named: _Rival) -> bool:
    """Has it twice as many places, which are as precise and in the same region, unlike a width and height?"""
    if rival.share < 2 * best_named.share or rival.rank.misfits_crs or rival.rank.coarseness > 1:
        return False
    own, other = (np.array(first_places(table, each.coordinates)) for each in (rival, best_named))
    if not own.size or not other.size:
        return False
    margin = 1 if rival.coordinates.look_like_degrees else 100_000
    middle = np.median(other, axis=1)
    return bool(((own.min(axis=1) - margin < middle) & (middle < own.max(axis=1) + margin)).all())


def _misfits_crs(found: Coordinates, options: ReadOptions) -> bool:
    return found.look_like_degrees != (options.crs is None or options.crs.is_geographic)


def _datum_rank(name: str, options: ReadOptions) -> int:
    return [options.datum or "wgs84", None, "wgs84", "gcj02", "bd09"].index(names.datum(name))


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
    qualities = [share_and_decimals(table, (column,), scale or 1.0) for column in range(len(table.columns))]
    for least_digits in (1, 3):
        columns = [i for i, (share, digits) in enumerate(qualities) if share > 0.5 and digits >= least_digits]
        if len(columns) == 2:
            found = two_columns(table, columns[0], columns[1], named_degrees=False, scale=scale)
            lettered = any(parse_angle(cell)[1] for cell in table.head[columns[0]][:20])
            return replace(found, order_known=lettered) if found.look_like_degrees else None
    return None


def _refuse_split_angles(table: Table, found: Coordinates) -> None:
    """Whole degrees, with the minutes in columns of their own, would put points up to 100 km out."""
    following = [
        names.words(name) for column in found.columns for name in table.columns[column + 1 : column + 2]
    ]
    is_split = len(following) == 2 and all(re.search(r"min|\bm$|分", name) for name in following)
    if is_split and found.look_like_degrees and share_and_decimals(table, found.columns, found.scale)[1] == 0:
        raise InputError(
            f"{table.name} has degrees and minutes in separate columns. Join them into one cell each, "
            "such as 34 43 24.6 N, or into decimal degrees."
        )
