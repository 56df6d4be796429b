"""The one detection step: from a table's names and first rows, which columns hold what."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import pyproj

from kdeheat.errors import InputError, UsageError
from kdeheat.geo.transform import LONLAT
from kdeheat.readers.columns import names
from kdeheat.readers.columns.choice import find_coordinates
from kdeheat.readers.columns.coordinates import Coordinates, first_places
from kdeheat.readers.columns.hemispheres import Hemisphere, find_hemispheres
from kdeheat.readers.columns.identifier import find_identifier
from kdeheat.readers.columns.lookup import column_decimal, find_column
from kdeheat.readers.columns.scales import scale_warnings
from kdeheat.readers.columns.systems import likely_systems, projection_warnings, service_warnings
from kdeheat.readers.columns.times import TimeColumns
from kdeheat.readers.columns.where import RowChooser
from kdeheat.readers.columns.zones import ZoneColumn
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.roles import POINTS, Role
from kdeheat.readers.strays.findings import Limits
from kdeheat.readers.table import Table, declared_crs
from kdeheat.readers.tally import Tally
from kdeheat.readers.values.conditions import ColumnName
from kdeheat.readers.values.geometry import srid
from kdeheat.readers.values.numbers import doubtful_fraction
from kdeheat.readers.values.weights import RowWeights

_MOST_COMPARED_BYTES = 1 << 26  # in a larger input, duplicates are looked for only to drop them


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
    zones: ZoneColumn | None = None
    role: Role = POINTS
    value: int | None = None
    weight: int | None = None
    row_weights: RowWeights | None = None
    bandwidth: int | None = None
    category: int | None = None
    where: RowChooser = field(default_factory=RowChooser)
    cases: RowChooser | None = None
    time: TimeColumns | None = None
    identifier: int | None = None  # if there is one, duplicate rows get a warning
    drop_duplicates: bool = False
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
    def place(self) -> tuple[int, ...]:
        """The columns of the coordinates or the shape, if either is read."""
        if self.coordinates is not None:
            return self.coordinates.columns
        return () if self.shape is None else (self.shape,)

    @property
    def columns(self) -> set[int]:
        letters = (side.column for side in self.hemispheres if side.column is not None)
        times = self.time.columns if self.time else ()
        checked = (self.identifier, self.zones.column if self.zones else None)
        return {
            *(c for c in checked if c is not None),
            *self.place,
            *letters,
            *times,
            *self.decimals,
            *self.text_columns,
        }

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

    def column(name: ColumnName | None) -> int | None:
        return None if name is None else find_column(table, name, layout.warnings)

    layout.drop_strays = options.drop_strays
    layout.value = column(options.column if options.value is None else options.value)
    layout.weight = column(options.weight)
    layout.bandwidth = column(options.bandwidth_field)
    layout.category = column(options.by)
    layout.where = RowChooser.of(table, options, layout.warnings)
    if options.cases:
        if options.by is not None:
            raise UsageError("--cases and --by contradict each other. Give only one.")
        layout.cases = RowChooser.of(table, options, layout.warnings, cases=True)
    if options.time:
        layout.time = TimeColumns.of(table, options, layout.warnings)
    if layout.weight is None and layout.row_weights is None and not (options.no_weight or table.has_tags):
        called_weight = [name for name in table.columns if names.same_name(name, "weight")]
        layout.weight = column(called_weight[0]) if called_weight else None
        if layout.weight == layout.value:  # the weights themselves are being studied
            layout.weight = None

    place: tuple[int, ...] = ()
    if options.value is None and shape is None:
        layout.coordinates = find_coordinates(table, options, layout.notes, layout.warnings)
        place = layout.coordinates.columns
        _examine_coordinates(layout, layout.coordinates, table, options, alone)

    numeric = (*(place if len(place) == 2 else ()), layout.value, layout.weight, layout.bandwidth)
    layout.decimals = {c: column_decimal(table, c, place) for c in numeric if c is not None}
    for c, mark in layout.decimals.items():
        if c not in place and (cell := doubtful_fraction(table.head[c], mark)):
            layout.warnings.append(
                f'Read "{cell}" in {table.name} as a fraction, though the rest of "{table.columns[c]}" could '
                "be whole numbers. If it is in thousands, save the column without separators."
            )
    layout.drop_duplicates = options.drop_duplicates
    may_warn = options.role.has("drop-duplicates") and not (options.drop_duplicates or table.has_tags)
    if place and may_warn and table.size_bytes <= _MOST_COMPARED_BYTES:
        layout.identifier = find_identifier(table, {*place, *layout.decimals})
    if layout.identifier is not None and not any(isinstance(c, str) for c in table.head[layout.identifier]):
        layout.decimals[layout.identifier] = "."
    return layout


def _examine_coordinates(
    layout: Layout, found: Coordinates, table: Table, options: ReadOptions, alone: bool
) -> None:
    role = options.role
    if options.near is not None:
        raise likely_systems(table.name, *first_places(table, found), options)
    _choose_crs(layout, found, table, options, alone)
    if layout.datum:
        layout.notes.append(f"Converted {table.name} from {layout.datum} to WGS 84.")
    if layout.crs.is_projected:
        layout.warnings += projection_warnings(table, found, layout.crs, role)
        layout.zones = ZoneColumn.of(table, layout.crs) if found.columns != (table.geometry,) else None
    if len(found.columns) == 2 and layout.in_degrees:
        layout.warnings += scale_warnings(table, found, role)
        if not found.flipped:
            layout.hemispheres = find_hemispheres(table, found.columns, layout.notes, layout.warnings)
    if found.scale == names.SEMICIRCLE and options.xy_scale is None:
        layout.notes.append(f"Read the coordinates in {table.name} as FIT's semicircles, as their names say.")
    elif found.scale != 1 and options.xy_scale is None:
        layout.notes.append(
            f"Multiplied the coordinates in {table.name} by {found.scale:g}, as their names say."
        )
    if found.by_convention:
        (column,) = found.columns
        otherwise = role.offer(f"; {{xy}} {column + 1}:lonlat says otherwise")
        layout.notes.append(
            f"Took the latitude to come first in {table.columns[column]} of {table.name}, as is usual "
            f"in that form{otherwise}."
        )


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
    given = options.crs
    role = options.role
    flag = role.flag("src-crs")

    if datum and (datum != "wgs84" or options.datum) and not (given and found.chosen):
        layout.datum = None if datum == "wgs84" else datum
        layout.names_datum = True
        if given and options.datum != layout.datum:
            layout.warnings.append(
                f"The header of {table.name} says {datum}, so {flag} does not apply to it."
                + role.offer(" To overrule the header, name the columns with {x} and {y} too.")
            )
    elif given is None:
        layout.crs = own or LONLAT
        layout.crs_assumed = own is None
        if datum is None:
            layout.warnings += service_warnings(table, found, role)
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
        layout.crs = given
        layout.datum = options.datum
        if own and ((options.datum and not alone) or not own.equals(given, ignore_axis_order=True)):
            layout.warnings.append(f"{table.name} says that it is in {own.name}; {flag} overrules that.")
