"""Moving coordinates between CRSs. x is always the longitude or easting."""

from __future__ import annotations

import warnings
from functools import lru_cache

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from kdeheat.errors import InputError
from kdeheat.points import Floats

LONLAT = pyproj.CRS.from_epsg(4326)


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> pyproj.Transformer:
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
    transformer = _transformer(source.srs, target.srs)
    if x.size == 1:  # pyproj takes an array of one for a scalar
        moved = transformer.transform(x.item(), y.item())
        return np.full(x.shape, moved[0]), np.full(x.shape, moved[1])
    return transformer.transform(x, y)


def to_lonlat(x: ArrayLike, y: ArrayLike, crs: pyproj.CRS) -> tuple[Floats, Floats]:
    """WGS 84 degrees. Longitudes beyond ±180° in a lon/lat `crs` may stay so."""
    return transform(x, y, crs, LONLAT)


def wrap_longitude(lon: Floats, centre: float = 0.0) -> Floats:
    """The same meridians, within 180° of `centre`. Those already there keep their exact values."""
    return lon - 360.0 * np.round((lon - centre) / 360.0)
