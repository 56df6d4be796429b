"""The one detection step: from a table's names and first rows, which columns hold what."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyproj

from kdeheat.errors import InputError
from kdeheat.geo.transform import LONLAT
from kdeheat.readers import names
from kdeheat.readers.cells import label, numbers
from kdeheat.readers.coordinates import Coordinates, find_column, find_coordinates
from kdeheat.readers.geometry import srid
from kdeheat.readers.numbers import decimal_mark
from kdeheat.readers.options import Name, Options
from kdeheat.readers.table import Table, declared_crs

_AMAP_COLUMNS = {"adcode", "typecode", "pname", "adname"}


@dataclass
class Layout:
    """How to read a table. Columns count from 0."""

    coordinates: Coordinates | None = None  # None when only `value` is read
    crs: pyproj.CRS = LONLAT
    crs_assumed: bool = False  # nothing names it, so values that are not degrees call for --src-crs
    datum: str | None = None
    value: int | None = None
    weight: int | None = None
    bandwidth: int | None = None
    category: int | None = None
    where: dict[int, list[str]] = field(default_factory=dict)
    decimals: dict[int, str] = field(default_factory=dict)  # the mark of each column of numbers
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def in_degrees(self) -> bool:
        return self.crs.is_geographic and math.isclose(
            self.crs.axis_info[0].unit_conversion_factor, math.pi / 180
        )

    @property
    def text_columns(self) -> set[int]:
        return {column for column in (self.category, *self.where) if column is not None}

    @property
    def columns(self) -> set[int]:
        place = (*self.coordinates.columns, *self.coordinates.hemispheres) if self.coordinates else ()
        return {*place, *self.decimals, *self.text_columns}


def detect(table: Table, options: Options, *, alone: bool = True) -> Layout:
    """The layout of a table, read `alone` or as one of several inputs."""
    layout = Layout(notes=list(table.notes))

    def column(name: Name | None) -> int | None:
        return None if name is None else find_column(table, name, layout.warnings)

    layout.value, layout.weight = column(options.value), column(options.weight)
    layout.bandwidth, layout.category = column(options.bandwidth_field), column(options.by)
    for name, value in options.where:
        layout.where.setdefault(find_column(table, name, layout.warnings), []).append(label(value))
    if layout.weight is None and not options.no_weight:
        called_weight = [name for name in table.columns if names.same_name(name, "weight")]
        layout.weight = column(called_weight[0]) if called_weight else None
        if layout.weight == layout.value:  # the weights themselves are being studied
            layout.weight = None

    place: tuple[int, ...] = ()
    if options.value is None:
        layout.coordinates = find_coordinates(table, options, layout.notes, layout.warnings)
        place = layout.coordinates.columns
        _choose_crs(layout, layout.coordinates, table, options, alone)

    numeric = (*(place if len(place) == 2 else ()), layout.value, layout.weight, layout.bandwidth)
    layout.decimals = {c: column_decimal(table, c, place) for c in numeric if c is not None}
    return layout


def column_decimal(table: Table, column: int, place: tuple[int, ...]) -> str:
    """The mark that a column's own numbers prove; else that of the coordinates; else of any other column."""

    def cells(columns: Any) -> list[Any]:
        return [cell for index in columns for cell in table.head[index][:100]]

    def in_coordinates() -> str | None:  # nobody groups the thousands of a latitude, so "34.723" tells too
        marks = {m[1] for cell in cells(place) if (m := re.fullmatch(r"\s*-?\d+([.,])\d+\s*", str(cell)))}
        return marks.pop() if len(marks) == 1 else None

    mark = decimal_mark(table.head[column]) or decimal_mark(cells(place)) or in_coordinates()
    return mark or decimal_mark(cells(range(len(table.head)))) or table.decimal


def _choose_crs(layout: Layout, found: Coordinates, table: Table, options: Options, alone: bool) -> None:
    """In order of authority: a datum in the header, --src-crs, the CRS that the file names, lon/lat."""
    header = " ".join(table.columns[column] for column in found.columns)
    first_cell = next(filter(None, table.head[found.columns[0]]), None)
    code = names.epsg(header) or srid(first_cell)
    own = declared_crs(code and f"EPSG:{code}", table.name, options.crs)
    # Columns of lon and lat may stand beside a projected geometry or .prj file.
    if own is None and not (table.crs and table.crs.is_projected and found.are_plainly_degrees):
        own = table.crs
    datum = names.datum(header) if found.look_like_degrees else None
    given = options.crs

    if datum and (datum != "wgs84" or options.datum) and not (given and found.chosen):
        layout.datum = None if datum == "wgs84" else datum
        if given and options.datum != layout.datum:
            layout.warnings.append(
                f"The header of {table.name} says {datum}, so --src-crs does not apply to it. "
                "To overrule the header, name the columns with --x and --y too."
            )
    elif given is None:
        layout.crs, layout.crs_assumed = own or LONLAT, own is None
        if len(_AMAP_COLUMNS.intersection(table.columns)) >= 2 and datum is None:
            layout.warnings.append(f"{table.name} looks like AMap data. If it is, give --src-crs gcj02.")
    elif not alone and own and not (options.datum and own.is_geographic):
        layout.crs = own
        if not own.equals(given, ignore_axis_order=True):
            layout.notes.append(f"{table.name} keeps its own CRS, {own.name}.")
    elif given.is_projected and found.are_plainly_degrees:
        if alone:
            raise InputError(
                f"{table.name} holds longitudes and latitudes, but --src-crs is {given.name}, which is "
                "projected. Leave it out; --dst-crs sets the CRS of the output."
            )
        layout.notes.append(f"{table.name} is in degrees, so --src-crs does not apply to it.")
    else:
        layout.crs, layout.datum = given, options.datum
        if own and not own.equals(given, ignore_axis_order=True):
            layout.warnings.append(f"{table.name} says that it is in {own.name}; --src-crs overrules that.")
    if layout.datum:
        layout.notes.append(f"Converted {table.name} from {layout.datum} to WGS 84.")
    if layout.crs.is_projected and len(found.columns) == 2:
        layout.warnings += _doubts_about_projection(table, found, layout.crs)


def _doubts_about_projection(table: Table, found: Coordinates, crs: pyproj.CRS) -> list[str]:
    """Degrees taken for metres; or a northing called x, as surveyors in China, Japan and Finland do."""
    x, y = (numbers(table.head[column])[0] for column in found.columns)
    usable = np.isfinite(x) & np.isfinite(y)
    x, y = x[usable], y[usable]
    if len(x) > 1 and found.look_like_degrees and 0 < max(np.ptp(x), np.ptp(y)) < 5 and (x % 1).any():
        return [f"The coordinates in {table.name} look like degrees, not like {crs.name}. Check --src-crs."]
    if not len(x) or (area := crs.area_of_use) is None:
        return []
    middle = np.median(x), np.median(y)
    try:
        lon, lat = np.array(pyproj.Proj(crs)(middle, middle[::-1], inverse=True))
    except pyproj.exceptions.ProjError:
        return []
    near = (area.west - 3 < lon) & (lon < area.east + 3) & (area.south - 3 < lat) & (lat < area.north + 3)
    if near.tolist() != [False, True]:
        return []
    return [
        f"The points of {table.name} lie outside the area of {crs.name}, but inside it with x and y "
        "exchanged. If x is the northing there, name the easting with --x and the northing with --y."
    ]
