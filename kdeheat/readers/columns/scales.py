"""Numbers that are not decimal degrees, but stand for them: scaled, or packed with minutes and seconds."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from kdeheat.geo.towns import place_in_words, towns
from kdeheat.points import Floats
from kdeheat.readers.columns.coordinates import Coordinates, first_places
from kdeheat.readers.columns.names import SEMICIRCLE, degrees_per_unit
from kdeheat.readers.roles import Role
from kdeheat.readers.table import Table

_UNITS = {
    1e-5: "",
    1e-6: "",
    1e-7: "",
    SEMICIRCLE: " for FIT's semicircles",
    1 / 3_600_000: " for milliseconds",
}
_REMEDY = 'If so, write them as decimal degrees, or with spaces, such as "35 41 24.8".'
_NEAR_KM = 100
_LARGEST_METRES = 46e6  # an easting that starts with the number of its zone

# Distinct tens of seconds that must all be under 60. Decimal degrees do that with a chance of 0.6 each.
_SOME_EVIDENCE = 10
_STRONG_EVIDENCE = 22


def scale_warnings(table: Table, found: Coordinates, role: Role) -> Iterator[str]:
    """About coordinates that are being read as degrees."""
    are_semicircles = all(degrees_per_unit(table.columns[column]) == SEMICIRCLE for column in found.columns)
    if are_semicircles and found.scale != 1 and not math.isclose(found.scale, SEMICIRCLE, rel_tol=1e-4):
        yield (
            f"The coordinates in {table.name} are named like FIT's semicircles. If they are that, "
            f"leave {role.flag('xy-scale')} out."
        )
    x, y = first_places(table, found)
    least = _STRONG_EVIDENCE if found.scale == 1 else _SOME_EVIDENCE
    parts = _packed_parts(x, y, least)
    # Nobody stores hundredths of a degree with a fraction, but GPS receivers write 4807.038 for 48° 7.038'.
    if found.scale == 0.01 and len(x) and (np.abs([x, y]) % 1 < 0.6).all():
        parts = parts or "degrees and minutes"
    if found.look_like_degrees and parts:
        yield (
            f"The coordinates in {table.name} look like {parts} packed into one number, since those digits "
            f"never reach 60. Read as decimal degrees, they are up to 45 km out. {_REMEDY}"
        )


def scale_advice(table: Table, found: Coordinates, role: Role) -> str | None:
    """What coordinates that are too large for degrees may be instead, unless that is a projected CRS."""
    x, y = (axis / found.scale for axis in first_places(table, found))
    if not len(x):
        return None
    shifts = [10.0**digits for digits in range(2, 10) if _fit_globe(x / 10**digits, y / 10**digits)][:2]
    for shift in shifts:
        if parts := _packed_parts(x / shift, y / shift, _SOME_EVIDENCE):
            return f"They look like {parts} packed into one number. {_REMEDY}"
    if not (found.named_degrees or np.abs([x, y]).max() > _LARGEST_METRES):
        return None
    advice = []
    if not (x % 1).any() and role.has("xy-scale") and (readings := sorted(_readings(x, y, role))[:3]):
        advice.append(f"They may be scaled degrees: {'; '.join(text for _, text in readings)}.")
    # Among a few points, or in one town, the digits can only fail to rule it out.
    if shifts and (np.abs([x, y]) / shifts[0] % 1 < 0.6).all():
        advice.append(f"They may be degrees and minutes, with or without seconds, in one number. {_REMEDY}")
    return " ".join(advice) or None


def _readings(x: Floats, y: Floats, role: Role) -> Iterator[tuple[float, str]]:
    """Each usual scale that puts the first place near a town, with the distance in km."""
    is_too_large = np.abs([x, y]).max() > _LARGEST_METRES  # for a projected CRS, so some scale must be right
    for scale, unit in _UNITS.items():
        if _fit_globe(x * scale, y * scale):
            lon, lat = x[0] * scale, y[0] * scale
            (distance_km,) = towns().nearest(lon, lat)[1]
            if distance_km < _NEAR_KM or is_too_large:
                flag = f"{role.flag('xy-scale')} {scale:.10g}"
                yield distance_km, f"{flag}{unit} puts the first {place_in_words(lon, lat)}"


def _fit_globe(lon: Floats, lat: Floats) -> bool:
    return bool(np.abs(lon).max() <= 180 and np.abs(lat).max() <= 90)


def _packed_parts(x: Floats, y: Floats, least: int) -> str | None:
    """In words, if the decimals of these "degrees" are really minutes, or minutes and seconds."""
    sizes = np.abs([x, y])
    if not sizes.size or sizes.max() > 360:
        return None
    tens_of_seconds = np.floor(sizes * 1000 + 1e-6).astype(np.int64)
    tens_of_minutes = tens_of_seconds // 100
    if (tens_of_minutes % 10 >= 6).any():
        return None
    for tens, parts in (
        (tens_of_seconds, "degrees, minutes and seconds"),
        (tens_of_minutes, "degrees and minutes"),
    ):
        digits = tens % 10
        is_spread = min(len(np.unique(axis // 10)) for axis in tens) >= 2  # a small cluster proves nothing
        is_grid = len(np.unique(digits)) < 5
        if (
            digits.max() < 6
            and is_spread
            and not is_grid
            and sum(len(np.unique(axis)) for axis in tens) >= least
        ):
            return parts
    return None
