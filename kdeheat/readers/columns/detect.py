"""The one detection step: from a table's names and first rows, which columns hold what."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
import pyproj

from kdeheat.errors import InputError, UsageError
from kdeheat.geo.transform import LONLAT
from kdeheat.points import could_be_degrees
from kdeheat.readers.columns import names
from kdeheat.readers.columns.coordinates import (
    Coordinates,
    column_decimal,
    find_column,
    find_coordinates,
    scaled,
)
from kdeheat.readers.columns.hemispheres import Hemisphere, find_hemispheres
from kdeheat.readers.columns.times import TimeColumns
from kdeheat.readers.columns.where import RowChooser
from kdeheat.readers.options import Name, ReadOptions
from kdeheat.readers.roles import POINTS, Role
from kdeheat.readers.strays.findings import Limits
from kdeheat.readers.table import Table, declared_crs
from kdeheat.readers.tally import Tally
from kdeheat.readers.values.cells import numbers
from kdeheat.readers.values.geometry import places, srid
from kdeheat.readers.values.numbers import doubtful_fraction
from kdeheat.readers.values.weights import RowWeights

_CHINESE_SERVICES = {  # the datum of each, and sets of columns that give it away
    ("AMap", "gcj02"): list(combinations(("adcode", "typecode", "pname", "adname"), 2)),
    ("Baidu", "bd09"): [("uid", "location.lng"), ("uid", "street_id")],
}


@dataclass
class Layout:
    """How to read a table. Columns count from 0."""

    coordinates: Coordinates | None = None  # None when `value` is read alone, or a `shape` whole
    shape: int | None = None
    crs: pyproj.CRS = LONLAT
    crs_assumed: bool = False  # nothing names it, so values that are not degrees call for --src-crs
    srid: int | None = None  # that the first row names, and that `crs` stands for
    usual_crs: pyproj.CRS | None = None  # that `crs` was, before other SRIDs had every row brought to lon/lat
    origin_is_a_place: bool = False
    datum: str | None = None
    names_datum: bool = False  # in its header
    hemispheres: tuple[Hemisphere, ...] = ()
    role: Role = POINTS
    value: int | None = None
    weight: int | None = None
    row_weights: RowWeights | None = None
    bandwidth: int | None = None
    category: int | None = None
    where: RowChooser = field(default_factory=RowChooser)
    cases: RowChooser | None = None
    time: TimeColumns | None = None
    drop_strays: bool = False
    limits: Limits | None = None  # beyond which rows are skipped, once a first reading has shown them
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
        cases = () if self.cases is None else self.cases.columns
        return {column for column in (self.category, *self.where.columns, *cases) if column is not None}

    @property
    def columns(self) -> set[int]:
        place = self.coordinates.columns if self.coordinates else () if self.shape is None else (self.shape,)
        letters = (side.column for side in self.hemispheres if side.column is not None)
        times = self.time.columns if self.time else ()
        return {*place, *letters, *times, *self.decimals, *self.text_columns}

    def settled(self, tally: Tally) -> Layout:
        """With each guess from the first rows replaced by what all the rows of the `tally` show."""
        where = self.where.settled(tally)
        cases = None if self.cases is None else self.cases.settled(tally)
        time = None if self.time is None else self.time.settled(tally)
        layout = replace(self, where=where, cases=cases, time=time)
        if (found := self.coordinates) is None:
            return layout
        if tally.has_other_srids:
            return replace(layout, usual_crs=self.crs, crs=LONLAT, origin_is_a_place=False)
        if tally.origin.at:
            layout.origin_is_a_place = tally.origin.is_a_place
        swapped = tally.order(cautious=found.chosen and found.order_known) == "swapped"
        return replace(layout, coordinates=replace(found, swapped=swapped))


def detect(table: Table, options: ReadOptions, *, alone: bool = True, shape: int | None = None) -> Layout:
    """The layout of a table, read `alone` or as one of several inputs. Its `shape` replaces coordinates."""
    layout = Layout(shape=shape, role=options.role, row_weights=options.row_weights, notes=list(table.notes))

    def column(name: Name | None) -> int | None:
        return None if name is None else find_column(table, name, layout.warnings)

    layout.drop_strays = options.drop_strays
    layout.value = column(options.column if options.value is None else options.value)
    layout.weight = column(options.weight)
    layout.bandwidth, layout.category = column(options.bandwidth_field), column(options.by)
    layout.where = RowChooser.of(table, options, layout.warnings)
    if options.cases:
        if options.by is not None:
            raise UsageError("--cases and --by contradict each other. Give only one.")
        layout.cases = RowChooser.of(table, options, layout.warnings, cases=True)
    if options.time:
        layout.time = TimeColumns.of(table, options, layout.warnings)
    if layout.weight is None and layout.row_weights is None and not options.no_weight:
        called_weight = [name for name in table.columns if names.same_name(name, "weight")]
        layout.weight = column(called_weight[0]) if called_weight else None
        if layout.weight == layout.value:  # the weights themselves are being studied
            layout.weight = None

    place: tuple[int, ...] = ()
    if options.value is None and shape is None:
        layout.coordinates = found = find_coordinates(table, options, layout.notes, layout.warnings)
        place = found.columns
        _choose_crs(layout, found, table, options, alone)
        if len(place) == 2 and layout.in_degrees and not found.flipped:
            layout.hemispheres = find_hemispheres(table, place, layout.notes, layout.warnings)
        if found.scale != 1 and options.xy_scale is None:
            layout.notes.append(
                f"Multiplied the coordinates in {table.name} by {found.scale:g}, as their names say."
            )
        if found.by_convention:
            otherwise = options.role.offer(f"; {{xy}} {place[0] + 1}:lonlat says otherwise")
            layout.notes.append(
                f"Took the latitude to come first in {table.columns[place[0]]} of {table.name}, as is usual "
                f"in that form{otherwise}."
            )

    numeric = (*(place if len(place) == 2 else ()), layout.value, layout.weight, layout.bandwidth)
    layout.decimals = {c: column_decimal(table, c, place) for c in numeric if c is not None}
    for c, mark in layout.decimals.items():
        if c not in place and (cell := doubtful_fraction(table.head[c], mark)):
            layout.warnings.append(
                f'Read "{cell}" in {table.name} as a fraction, though the rest of "{table.columns[c]}" could '
                "be whole numbers. If it is in thousands, save the column without separators."
            )
    return layout


def _choose_crs(layout: Layout, found: Coordinates, table: Table, options: ReadOptions, alone: bool) -> None:
    """In order of authority: a datum in the header, --src-crs, the CRS that the file names, lon/lat."""
    header = " ".join(table.columns[column] for column in found.columns)
    first_cell = next(filter(None, table.head[found.columns[0]]), None)
    layout.srid = srid(first_cell)
    code = names.epsg(header) or layout.srid
    own = declared_crs(code and f"EPSG:{code}", table.name, options.crs, options.role)
    # Columns of lon and lat may stand beside a projected geometry or .prj file.
    if own is None and not (table.crs and table.crs.is_projected and found.are_plainly_degrees):
        own = table.crs
    datum = names.datum(header) if found.look_like_degrees else None
    given, role = options.crs, options.role
    flag = role.flag("src-crs")

    if datum and (datum != "wgs84" or options.datum) and not (given and found.chosen):
        layout.datum, layout.names_datum = None if datum == "wgs84" else datum, True
        if given and options.datum != layout.datum:
            layout.warnings.append(
                f"The header of {table.name} says {datum}, so {flag} does not apply to it."
                + role.offer(" To overrule the header, name the columns with {x} and {y} too.")
            )
    elif given is None:
        layout.crs, layout.crs_assumed = own or LONLAT, own is None
        for (service, its), signs in _CHINESE_SERVICES.items():
            if datum is None and any(set(table.columns).issuperset(sign) for sign in signs):
                layout.warnings.append(
                    f"{table.name} looks like {service} data."
                    + role.offer(f" If it is, give {{src-crs}} {its}.")
                )
    elif not alone and own and not (options.datum and own.is_geographic):
        layout.crs = own
        if not own.equals(given, ignore_axis_order=True):
            layout.notes.append(f"{table.name} keeps its own CRS, {own.name}.")
    elif (
        given.is_projected
        and found.look_like_degrees
        and (found.named_degrees or (own and own.is_geographic))
    ):
        if alone:
            raise InputError(
                f"{table.name} holds longitudes and latitudes, but {flag} is {given.name}, which is "
                "projected. Leave it out; --dst-crs sets the CRS of the output."
            )
        layout.notes.append(f"{table.name} is in degrees, so {flag} does not apply to it.")
    else:
        layout.crs, layout.datum = given, options.datum
        if own and ((options.datum and not alone) or not own.equals(given, ignore_axis_order=True)):
            layout.warnings.append(f"{table.name} says that it is in {own.name}; {flag} overrules that.")
    if layout.datum:
        layout.notes.append(f"Converted {table.name} from {layout.datum} to WGS 84.")
    if layout.crs.is_projected:
        layout.warnings += _doubts_about_projection(table, found, layout.crs, role)


def _doubts_about_projection(table: Table, found: Coordinates, crs: pyproj.CRS, role: Role) -> list[str]:
    """Degrees taken for metres; or a northing called x, as surveyors in China, Japan and Finland do."""
    if len(found.columns) == 2:
        x, y = (numbers(table.head[column])[0] for column in found.columns)
    else:
        place = places(table.head[found.columns[0]][:30], degrees=False)
        x, y = place.x, place.y
    usable = np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0))
    x, y = scaled(x[usable], found.scale), scaled(y[usable], found.scale)
    if could_be_degrees(x, y):
        check = role.offer("{src-crs}", "its CRS")
        return [f"The coordinates in {table.name} look like degrees, not like {crs.name}. Check {check}."]
    if not len(x) or len(found.columns) == 1 or (area := crs.area_of_use) is None:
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
        "exchanged."
        + role.offer(" If x is the northing there, name the easting with {x} and the northing with {y}.")
    ]
