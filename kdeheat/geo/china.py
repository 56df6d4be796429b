"""GCJ-02 and BD-09, the shifted longitudes and latitudes of Chinese web maps.

GCJ-02 (AMap, Tencent) is WGS 84 plus a smooth offset of up to 700 m; BD-09 (Baidu) shifts that again.
Only the forward formulas are known, so the inverse iterates them.
"""

import numpy as np
from numpy.typing import ArrayLike

from kdeheat.errors import one_of
from kdeheat.points import Floats

DATUMS = ("gcj02", "bd09")

_KRASOVSKY_A = 6378245.0
_KRASOVSKY_E2 = 0.00669342162296594323


def from_wgs84(lon: ArrayLike, lat: ArrayLike, datum: str) -> tuple[Floats, Floats]:
    """WGS 84 degrees in `datum`. Places outside the box around China are not shifted."""
    lon, lat = np.asarray(lon, np.float64), np.asarray(lat, np.float64)
    east, north = _offset(lon, lat, datum) * in_china(lon, lat)
    return lon + east, lat + north


def to_wgs84(lon: ArrayLike, lat: ArrayLike, datum: str) -> tuple[Floats, Floats]:
    """The inverse of `from_wgs84`, to about a millimetre: each step cuts the error 40 times or more."""
    lon, lat = np.asarray(lon, np.float64), np.asarray(lat, np.float64)
    shifted = in_china(lon, lat)
    x, y = lon, lat
    for _ in range(4):
        east, north = _offset(x, y, datum) * shifted
        x, y = lon - east, lat - north
    return x, y


def in_china(lon: Floats, lat: Floats) -> np.ndarray:
    """Within the box that these maps shift."""
    return (lon >= 72.004) & (lon <= 137.8347) & (lat >= 0.8293) & (lat <= 55.8271)


def _offset(lon: Floats, lat: Floats, datum: str) -> Floats:
    """Degrees east and north, stacked, that `datum` adds to a WGS 84 place."""
    east, north = _gcj02_offset(lon, lat)
    if one_of("datum", datum, DATUMS) == "gcj02":
        return np.array([east, north])
    x, y = lon + east, lat + north
    radius = np.hypot(x, y) + 2e-5 * np.sin(np.radians(3000 * y))
    angle = np.arctan2(y, x) + 3e-6 * np.cos(np.radians(3000 * x))
    return np.array([radius * np.cos(angle) + 0.0065 - lon, radius * np.sin(angle) + 0.006 - lat])


def _gcj02_offset(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    def waves(degrees: Floats, *terms: tuple[float, float]) -> Floats:
        return np.sum([size * np.sin(np.pi * rate * degrees) for size, rate in terms], axis=0) * 2 / 3

    x, y = lon - 105, lat - 35
    shared = 0.1 * x * y + waves(x, (20, 6), (20, 2))
    root = np.sqrt(np.abs(x))
    east_m = 300 + x + 2 * y + 0.1 * x * x + 0.1 * root + shared
    east_m += waves(x, (20, 1), (40, 1 / 3), (150, 1 / 12), (300, 1 / 30))
    north_m = -100 + 2 * x + 3 * y + 0.2 * y * y + 0.2 * root + shared
    north_m += waves(y, (20, 1), (40, 1 / 3), (160, 1 / 12), (320, 1 / 30))
    flattening = 1 - _KRASOVSKY_E2 * np.sin(np.radians(lat)) ** 2
    parallel_m = _KRASOVSKY_A / np.sqrt(flattening) * np.cos(np.radians(lat))
    meridian_m = _KRASOVSKY_A * (1 - _KRASOVSKY_E2) / flattening**1.5
    return np.degrees(east_m / parallel_m), np.degrees(north_m / meridian_m)
