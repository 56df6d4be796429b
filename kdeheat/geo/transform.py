"""Moving coordinates between CRSs. x is always the longitude or easting."""

from __future__ import annotations

import warnings
from functools import lru_cache

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from kdeheat.errors import InputError, KdeheatError
from kdeheat.points import Floats

LONLAT = pyproj.CRS.from_epsg(4326)

_PLACES_ASKED = 100


@lru_cache(maxsize=32)
def transformer(source: str, target: str) -> pyproj.Transformer:
    """Between two CRSs, each given as its `srs`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        names = " and ".join(f'"{pyproj.CRS(crs).name}"' for crs in (source, target))
        raise InputError(f"There is no conversion between {names}. Choose another CRS.") from None


def transform(x: ArrayLike, y: ArrayLike, source: pyproj.CRS, target: pyproj.CRS) -> tuple[Floats, Floats]:
    """The coordinates in `target`; inf where they have none."""
    x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
    if source.srs == target.srs:
        return x, y
    conversion = transformer(source.srs, target.srs)
    if x.size == 1:  # pyproj takes an array of one for a scalar
        new_x, new_y = (np.full(x.shape, axis) for axis in conversion.transform(x.item(), y.item()))
    else:
        new_x, new_y = conversion.transform(x, y)
    if conversion.is_network_enabled:
        failed = np.isinf(new_x) & np.isfinite(x) & np.isfinite(y)
        if _fetch_fails(conversion, x[failed], y[failed]):
            raise KdeheatError(
                f'PROJ could not download the grid that converts "{source.name}" to "{target.name}". '
                "Check the connection, or set PROJ_NETWORK=OFF to use the best conversion that is installed."
            )
    return new_x, new_y


def _fetch_fails(conversion: pyproj.Transformer, x: Floats, y: Floats) -> bool:
    """PROJ gives inf for a failed download, as for a place off the map, and says which only when asked."""
    for i in range(0, len(x), len(x) // _PLACES_ASKED + 1):
        try:
            conversion.transform(float(x[i]), float(y[i]), errcheck=True)
        except pyproj.exceptions.ProjError as error:
            if "network" in str(error).lower():
                return True
    return False


def to_lonlat(x: ArrayLike, y: ArrayLike, crs: pyproj.CRS) -> tuple[Floats, Floats]:
    """WGS 84 degrees. Longitudes beyond ±180° in a lon/lat `crs` may stay so."""
    return transform(x, y, crs, LONLAT)


def wrap_longitude(lon: Floats, centre: float = 0.0) -> Floats:
    """The same meridians, within 180° of `centre`. Those already there keep their exact values."""
    return lon - 360.0 * np.round((lon - centre) / 360.0)
