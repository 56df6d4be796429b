"""Whether PROJ knows the shift between two datums, or merely copies longitude and latitude across."""

from __future__ import annotations

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from kdeheat.geo.globe import GEOD
from kdeheat.geo.transform import LONLAT, transform, transformer

_SAMPLE = 12
_SAME_AXIS_M = 1.5


def ballpark_warning(source: pyproj.CRS, target: pyproj.CRS, lon: ArrayLike, lat: ArrayLike) -> str | None:
    """A warning if PROJ has no shift from `source` to `target` at these WGS 84 places, or at some of them."""
    if source.srs == target.srs or (_is_modern(source) and _is_modern(target)):
        return None
    if source.datum == target.datum:
        return None
    places = zip(*transform(*_few(lon, lat), LONLAT, source), strict=True)
    guessed = [_is_ballpark(source, target, x, y) for x, y in places if np.isfinite(x + y)]
    if not any(guessed):
        return None
    names = " and ".join(f'"{(crs.datum or crs).name}"' for crs in (source, target))
    return (
        f"PROJ has no datum shift between {names} where {'' if all(guessed) else 'some of '}the data lies, "
        "so places converted from one to the other may be out by hundreds of metres. Give the CRS as a PROJ "
        "string with the local shift in +towgs84, or convert the data with the mapping agency's own tool."
    )


def _is_modern(crs: pyproj.CRS) -> bool:
    """Whether a missing shift to WGS 84 does no harm.

    Datums from satellite surveys share its ellipsoid to a metre, and all but a few its centre too; PROJ has
    shifts for those few. The sphere of a world map is meant to take WGS 84 degrees as they are.
    """
    if crs.ellipsoid is None:
        return False
    major, minor = crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre
    return major == minor or max(abs(major - GEOD.a), abs(minor - GEOD.b)) < _SAME_AXIS_M


def _few(lon: ArrayLike, lat: ArrayLike) -> tuple[ArrayLike, ArrayLike]:
    """The outermost places, which are the first to leave the area of a shift, and a sample of the rest."""
    places = np.array([np.ravel(lon), np.ravel(lat)], np.float64)
    places = places[:, np.isfinite(places).all(axis=0)]
    if (count := places.shape[1]) > _SAMPLE:
        outermost = [*places.argmin(axis=1), *places.argmax(axis=1)]
        places = places[:, [*outermost, *range(0, count, count // _SAMPLE)]]
    return places[0], places[1]


def _is_ballpark(source: pyproj.CRS, target: pyproj.CRS, x: float, y: float) -> bool:
    transform(x, y, source, target)
    used = transformer(source.srs, target.srs)
    try:
        description = used.get_last_used_operation().description
    except pyproj.exceptions.ProjError:  # pyproj skips an operation that changes nothing
        description = used.description
    return "ballpark" in description.lower()
