"""Signs in the first rows that the coordinates are not in the CRS that they are read in."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pyproj

from kdeheat.errors import InputError
from kdeheat.points import Floats, could_be_degrees
from kdeheat.readers.columns import names
from kdeheat.readers.columns.coordinates import Coordinates, first_places
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.roles import Role
from kdeheat.readers.table import Cells, Mask, Table, shown
from kdeheat.readers.values.cells import label, labels
from kdeheat.readers.values.numbers import MISSING

# The datum of each, and sets of columns that give it away.
_CHINESE_SERVICES: dict[tuple[str, str], list[tuple[str, ...]]] = {
    ("AMap", "gcj02"): list(combinations(("adcode", "typecode", "pname", "adname"), 2)),
    ("Tencent", "gcj02"): [("ad info adcode",), ("ad info", "title"), ("adcode", "title", "category")],
    ("Baidu", "bd09"): [("uid", "location lng"), ("uid", "street id")],
}
_ZONE_NAME = r"zon[ae]|\b(?:huso|fus[oe]|fuseau|utm)|带号|зона"
_CODE_NAME = r"epsg|srid|wkid|\b[cs]rs\b"
_ZONE = re.compile(r"(?:[A-Z ]{3,9})?0?([1-5]?\d|60) ?([C-X])?(?:ORTH|OUTH)?")
_EPSG_CODE = re.compile(r"(?:EPSG:)?(\d{4,5})()")
_MOST_LISTED = 5  # coordinate systems


def service_warnings(table: Table, role: Role) -> Iterator[str]:
    columns = set(map(names.words, table.columns))
    for (service, datum), signs in _CHINESE_SERVICES.items():
        if any(columns.issuperset(sign) for sign in signs):
            yield f"{table.name} looks like {service} data." + role.offer(
                f" If it is, give {{src-crs}} {datum}."
            )


def projection_warnings(table: Table, found: Coordinates, crs: pyproj.CRS, role: Role) -> Iterator[str]:
    """Degrees taken for metres; or a northing called x, as surveyors in China, Japan and Poland do."""
    x, y = first_places(table, found)
    if could_be_degrees(x, y):
        check = role.offer("{src-crs}", "its CRS")
        yield f"The coordinates in {table.name} look like degrees, not like {crs.name}. Check {check}."
        return
    if not len(x) or len(found.columns) == 1 or (area := crs.area_of_use) is None:
        return
    middle = np.median(x), np.median(y)
    try:
        lon, lat = np.array(pyproj.Proj(crs)(middle, middle[::-1], inverse=True))
    except pyproj.exceptions.ProjError:
        return
    beyond = np.max([area.west - lon, lon - area.east, area.south - lat, lat - area.north], axis=0)  # degrees
    as_read, exchanged = beyond.tolist()
    x_name = table.columns[found.columns[0]]
    # The CRS's own first axis is called X and points north, and the file may well follow it.
    may_be_north = crs.axis_info[0].direction == "north" and not found.chosen and names.is_called_x(x_name)
    remedy = role.offer(" If x is the northing there, name the easting with {x} and the northing with {y}.")
    if exchanged < 3 <= as_read:
        yield (
            f"The points of {table.name} lie outside the area of {crs.name}, but inside it with x and y "
            f"exchanged.{remedy}"
        )
    elif may_be_north and exchanged < 0.5:
        from kdeheat.geo.towns import place_in_words

        yield (
            f'Took "{shown(x_name)}" in {table.name} as the easting, which puts the points '
            f"{place_in_words(lon[0], lat[0])}. But in {crs.name}, X is the northing, which would put them "
            f"{place_in_words(lon[1], lat[1])}."
            + role.offer(" To settle it, name the easting with {x} and the northing with {y}.")
        )


@dataclass(frozen=True)
class ZoneColumn:
    """A column that gives each row's zone, such as 10N, or its EPSG code."""

    column: int
    form: re.Pattern[str]
    number: int  # of the CRS that all rows are read in
    other_hemisphere: str = ""  # its letters

    @classmethod
    def of(cls, table: Table, crs: pyproj.CRS) -> ZoneColumn | None:
        zone = re.search(r"(?i)zone (\d+)([NS]?)", crs.name)
        for column, name in enumerate(map(names.words, table.columns)):
            if re.search(_CODE_NAME, name) and _parsed(table, column, _EPSG_CODE) and (code := crs.to_epsg()):
                return cls(column, _EPSG_CODE, code)
            if zone and re.search(_ZONE_NAME, name) and (cells := _parsed(table, column, _ZONE)):
                number = int(zone[1])
                letters = {letter for _, letter in cells}
                # Zones of fares or of the police also have numbers, but seldom only those next to the CRS's.
                if "utm" in name or all(abs(own - number) <= 3 for own, _ in cells) or letters <= {"N", "S"}:
                    return cls(column, _ZONE, number, _other_hemisphere(zone[2], letters))
        return None

    def differs(self, cells: Cells) -> Mask:
        def is_other(text: str) -> bool:
            match = self.form.fullmatch(text.upper())
            return bool(
                match and (int(match[1]) != self.number or (match[2] or "?") in self.other_hemisphere)
            )

        found = labels(cells)
        return np.array([is_other(name) for name in found.names], np.bool_)[found.codes]


def _parsed(table: Table, column: int, form: re.Pattern[str]) -> list[tuple[int, str]]:
    """The number and the letter of each first cell; none unless all have the form."""
    texts = {label(cell).upper() for cell in table.head[column]}.difference(MISSING)
    matches = [form.fullmatch(text) for text in texts]
    return [(int(match[1]), match[2] or "") for match in matches if match] if all(matches) else []


def _other_hemisphere(own: str, letters: set[str]) -> str:
    """UTM's bands run from C in the south to X. S is also one in the north, unless it stands beside N."""
    if own == "S":
        return "NPQRTUVWX"
    if own == "N":
        return "CDEFGHJKLMS" if "N" in letters else "CDEFGHJKLM"
    return ""


def likely_systems(name: str, x: Floats, y: Floats, options: ReadOptions) -> InputError:
    """The answer to --src-crs "near Leeds". It is an error, since only the user can choose."""
    from kdeheat.geo.candidates import fitting_systems
    from kdeheat.geo.towns import LEAST_POPULATION, towns

    flag = options.role.flag("src-crs")
    named = towns().named(str(options.near))[:5]
    if not named:
        return InputError(
            f'{flag}: no town of {LEAST_POPULATION:,} people is called "{shown(options.near)}". '
            'Name a larger one nearby, in Latin letters, such as "near Leeds" or "near London, CA".'
        )
    fits = [
        (fit, towns().label(town))
        for town in named
        for fit in fitting_systems(x, y, towns().lon[town], towns().lat[town])
    ]
    if not fits:
        return InputError(
            f"No known CRS puts the first places of {name} near {' or '.join(map(towns().label, named))}. "
            "They may be on a local grid, or in another unit. Ask their source."
        )
    lines = []
    for fit, town in sorted(fits, key=lambda each: each[0].doubt)[:_MOST_LISTED]:
        order = ", with x and y exchanged" if fit.is_exchanged else ""
        alike = f" (much the same: {', '.join(fit.alike[:4])})" if fit.alike else ""
        lines.append(f"  {fit.code}  {fit.name}{order}: {fit.distance_km:.0f} km from {town}{alike}\n")
    return InputError(
        f"These would put {name} near {shown(options.near)}, the likeliest first:\n{''.join(lines)}"
        f"Give one as {flag}. They may differ by hundreds of metres, so check the map against a known place."
    )
