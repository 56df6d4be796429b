"""Earth-centred coordinates on WGS 84, in which a straight line stands in for the way over the ground."""

import numpy as np
from numpy.typing import ArrayLike

from kdeheat.machine.inlining import inlined
from kdeheat.points import Floats

EQUATOR_M = 6378137.0
E2 = 0.00669437999014
"""The eccentricity, squared."""
MEAN_RADIUS_M = 6371008.8
STRAIGHT_M = 5000.0
"""Up to this length, a chord is within 3e-8 of its arc."""
MAX_REACH_M = 10_000_000.0
"""A quarter of the way around. Beyond it a chord tells too little about the arc."""


def earth_centred(lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Metres, from degrees. The arguments broadcast."""
    lon, lat = np.radians(lon), np.radians(lat)
    sine = np.sin(lat)
    normal = EQUATOR_M / np.sqrt(1 - E2 * sine * sine)
    ring = normal * np.cos(lat)
    return ring * np.cos(lon), ring * np.sin(lon), normal * (1 - E2) * sine


def lonlat_under(x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats]:
    """The place on the ellipsoid that lies in this direction from the centre."""
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, (1 - E2) * np.hypot(x, y)))


def arc_m(chord_m: Floats) -> Floats:
    """The ground distance for a chord of any length, on the mean sphere."""
    return 2 * MEAN_RADIUS_M * np.arcsin(np.minimum(chord_m / (2 * MEAN_RADIUS_M), 1.0))


def arc_series(reach_m: float) -> tuple[float, float, float]:
    """a, b, c such that (arc / chord)² = 1 + a q + b q² + c q³ up to this reach; q = (chord / diameter)²."""
    top = np.sin(min(reach_m, MAX_REACH_M) / (2 * MEAN_RADIUS_M)) ** 2
    if top < 0.002:
        return 1 / 3, 8 / 45, 4 / 35
    q = top * (1 + np.cos(np.pi * np.array([1, 3, 5]) / 6)) / 2  # Chebyshev's nodes
    c, b, a = np.polyfit(q, (np.arcsin(np.sqrt(q)) ** 2 / q - 1) / q, 2)
    return a, b, c


@inlined
def arc2(chord2: Floats, dz: Floats, z_sum: Floats, series: tuple[float, float, float]) -> Floats:
    """The squared ground distance, from the squared chord and the difference and sum of its ends' z.

    The diameter is that of the ellipsoid's curve in the chord's direction, at its middle.
    """
    flatter = 1.0 - z_sum * z_sum * (E2 / (1 - E2) / (4 * EQUATOR_M**2))
    q = (chord2 * flatter + dz * dz * (2 * E2 / (1 - E2))) * (0.25 / EQUATOR_M**2)
    return chord2 * (1.0 + q * (series[0] + q * (series[1] + q * series[2])))


@inlined
def compass(x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """At a place off the axis: x and y of the unit vector to the east, then x, y and z of north."""
    ring = np.sqrt(x * x + y * y)
    up = z * (1 / (1 - E2))
    length = np.sqrt(ring * ring + up * up)
    east_x, east_y = (0.0 - y) / ring, x / ring
    sine = up / length
    return east_x, east_y, (0.0 - sine) * east_y, sine * east_x, ring / length
