"""Whether PROJ knows the shift between two datums, or merely copies longitude and latitude across."""

from __future__ import annotations

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from kdeheat.errors import InputError
from kdeheat.geo.globe import GEOD
from kdeheat.geo.transform import transform, transformer
from kdeheat.points import Floats

_SAMPLE = 12
_SAME_AXIS_M = 1.5


def ballpark_warnings(x: ArrayLike, y: ArrayLike, source: pyproj.CRS, *targets: pyproj.CRS) -> list[str]:
    """One for each datum of `targets` to which PROJ has no shift from `source`, at any of these places."""
    return list(dict.fromkeys(filter(None, (_warning(x, y, source, target) for target in targets))))


def _warning(x: ArrayLike, y: ArrayLike, source: pyproj.CRS, target: pyproj.CRS) -> str | None:
    if source.srs == target.srs or (is_modern(source) and is_modern(target)):
        return None
    if source.datum == target.datum:
        return None
    guessed = [_is_ballpark(source, target, *place) for place in _few(x, y).T]
    if not any(guessed):
        return None
    names = " and ".join(sorted(_datum_name(crs) for crs in (source, target)))
    return (
        f"PROJ has no datum shift between {names} where {'' if all(guessed) else 'some of '}the data lies, "
        "so places converted from one to the other may be out by hundreds of metres. Give the CRS as a PROJ "
        "string with the local shift in +towgs84, or convert the data with the mapping agency's own tool."
    )


def _datum_name(crs: pyproj.CRS) -> str:
    return f'"{(crs.datum or crs).name.removesuffix(" ensemble")}"'


def is_modern(crs: pyproj.CRS) -> bool:
    """Whether a missing shift to WGS 84 does no harm.

    Datums from satellite surveys share its ellipsoid to a metre, and all but a few its centre too; PROJ has
    shifts for those few. The sphere of a world map is meant to take WGS 84 degrees as they are.
    """
    if crs.ellipsoid is None:
        return False
    major, minor = crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre
    return major == minor or max(abs(major - GEOD.a), abs(minor - GEOD.b)) < _SAME_AXIS_M


def _few(x: ArrayLike, y: ArrayLike) -> Floats:
    """The outermost places, which are the first to leave the area of a shift, and a sample of the rest."""
    places = np.array([np.ravel(x), np.ravel(y)], np.float64)
    places = places[:, np.isfinite(places).all(axis=0)]
    if (count := places.shape[1]) > _SAMPLE:
        outermost = [*places.argmin(axis=1), *places.argmax(axis=1)]
        places = places[:, [*outermost, *range(0, count, count // _SAMPLE)]]
    return places


def _is_ballpark(source: pyproj.CRS, target: pyproj.CRS, x: float, y: float) -> bool:
    try:
        transform(x, y, source, target)
    except InputError:  # as on another planet, where nothing is converted at all
        return False
    used = transformer(source.srs, target.srs)
    try:
        description = used.get_last_used_operation().description
    except pyproj.exceptions.ProjError:  # pyproj skips an operation that changes nothing
        description = used.description
    return "ballpark" in description.lower()
