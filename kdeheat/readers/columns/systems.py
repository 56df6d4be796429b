"""Signs in the first rows that the coordinates are not in the CRS that they are read in."""

from __future__ import annotations

import re
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import combinations
from pathlib import PurePath

import numpy as np
import pyproj

from kdeheat.errors import InputError
from kdeheat.geo.china import in_china
from kdeheat.geo.towns import LEAST_POPULATION, place_in_words, towns
from kdeheat.points import Floats, could_be_degrees
from kdeheat.readers.columns import names
from kdeheat.readers.columns.coordinates import Coordinates, first_places
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.roles import Role
from kdeheat.readers.strays.towns import likelier_places
from kdeheat.readers.table import Table, shown

# The datum of each, and sets of columns that give it away.
_CHINESE_SERVICES: dict[tuple[str, str], list[tuple[str, ...]]] = {
    ("AMap", "gcj02"): list(combinations(("adcode", "typecode", "pname", "adname"), 2)),
    ("Tencent", "gcj02"): [
        ("ad info adcode",),
        ("ad info",),
        ("title", "category", "address"),
        ("title", "category", "adcode"),
        ("qq lng",),
    ],
    ("Baidu", "bd09"): [("uid", "location lng"), ("uid", "street id")],
}
_WELL_KNOWN = 3000  # of the largest towns, which may have an English name of their own
_MOST_TOWNS = 8  # that are tried for one name
_MOST_LISTED = 5  # coordinate systems


def service_warnings(table: Table, found: Coordinates, role: Role) -> Iterator[str]:
    """Signs of a Chinese web map's datum: the columns of its responses, the file's name, or a cell."""
    if not in_china(*first_places(table, found)).any():
        return
    columns = set(map(names.words, table.columns))
    suspects = [
        (service, datum)
        for (service, datum), signs in _CHINESE_SERVICES.items()
        if any(columns.issuperset(sign) for sign in signs)
    ]
    first_row = [cell for cells in table.head for cell in cells[:1] if isinstance(cell, str)]
    for text in map(names.words, [PurePath(table.name).name, *first_row]):
        if (named := re.search(r"\bgcj 02|\bbd 09(?: ll| csv| json|$)", text)) and "wgs" not in text:
            datum = "gcj02" if "gcj" in named[0] else "bd09"
            suspects.append((datum, datum))
    for kind, datum in suspects[:1]:
        yield f"{table.name} looks like {kind} data." + role.offer(f" If it is, give {{src-crs}} {datum}.")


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
        lon, lat = places = np.array(pyproj.Proj(crs)(middle, middle[::-1], inverse=True))
    except pyproj.exceptions.ProjError:
        return
    beyond = np.max([area.west - lon, lon - area.east, area.south - lat, lat - area.north], axis=0)  # degrees
    as_read, exchanged = beyond.tolist()
    x_name = table.columns[found.columns[0]]
    # The CRS's own first axis is called X and points north, and the file may well follow it.
    may_be_north = crs.axis_info[0].direction == "north" and not found.chosen and names.is_called_x(x_name)
    # Data may well reach a little beyond the area of its CRS.
    if exchanged < 3 and as_read > max(exchanged, 0) + 1:
        yield (
            f"The points of {table.name} lie outside the area of {crs.name}, but inside it with x and y "
            "exchanged."
            + role.offer(" If x is the northing there, name the easting with {x} and the northing with {y}.")
        )
    elif may_be_north and exchanged < 0.5 and not likelier_places(places[:, 1:], places[:, :1]):
        yield (
            f'Took "{shown(x_name)}" in {table.name} as the easting, which puts the points '
            f"{place_in_words(lon[0], lat[0])}. But in {crs.name}, X is the northing, which would put them "
            f"{place_in_words(lon[1], lat[1])}."
            + role.offer(" To settle it, name the easting with {x} and the northing with {y}.")
        )


def _towns_like(text: str) -> list[int]:
    """ "New York" is New York City, and "Genève" Geneva. A wrong guess is harmless: the list names it."""
    name = text.partition(",")[0].strip().title()
    longer = [
        town for town, own in enumerate(towns().names) if own.title().startswith((f"{name} ", f"{name}-"))
    ]
    return longer or [
        towns().names.index(own) for own in get_close_matches(name, towns().names[:_WELL_KNOWN], 3, 0.6)
    ]


def likely_systems(name: str, x: Floats, y: Floats, options: ReadOptions) -> InputError:
    """The answer to --src-crs "near Leeds". It is an error, since only the user can choose."""
    from kdeheat.geo.candidates import fitting_systems

    flag = options.role.flag("src-crs")
    text = str(options.near)
    exact = towns().named(text) or towns().named(text.partition(",")[0])  # "Portland, OR" names no country
    named = (exact or _towns_like(text))[:_MOST_TOWNS]
    fits = [
        (fit, towns().label(town))
        for town in named
        for fit in fitting_systems(x, y, towns().lon[town], towns().lat[town])
    ]
    if not fits and not exact:
        return InputError(
            f'{flag}: no town of {LEAST_POPULATION:,} people is called "{shown(text)}". '
            'Name a larger one nearby, in English, such as "near Leeds" or "near London, CA".'
        )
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
