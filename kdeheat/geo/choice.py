"""Where distances are measured: on a flat map, chosen so that its metres are true, or on the ellipsoid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyproj
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import LambertAzimuthalEqualAreaConversion

from kdeheat.errors import UsageError
from kdeheat.geo.globe import GEOD, metres_per_unit
from kdeheat.geo.transform import LONLAT, transform
from kdeheat.points import Floats

METHODS = ("auto", "planar", "geodesic")

UTM_ERROR = 0.002
KEPT_ERROR = 0.01
FLAT_ERROR = 0.05


@dataclass(frozen=True)
class Choice:
    crs: pyproj.CRS
    is_geodesic: bool
    error: float = 0.0
    """The most that a measured distance is out, as a share of it."""


def choose(
    source: pyproj.CRS,
    marks: Floats,
    centre: Callable[[], tuple[float, float]],
    target: pyproj.CRS | None,
    method: str,
) -> Choice:
    """The output CRS and the method, for data in `source` with these lon/lat `landmarks`."""
    if target is not None and target.is_geographic and method == "planar":
        raise UsageError(
            f"--method planar cannot measure in degrees ({crs_label(target)}). Choose a projected CRS."
        )
    if method == "geodesic" or (target is not None and target.is_geographic):
        return Choice(target or LONLAT, True)
    if target is None and source.is_projected and (error := scale_error(source, *marks)) < KEPT_ERROR:
        return Choice(source, False, error)
    flat = target
    if flat is None:
        # The centre takes a pass over the points, and is in any zone that holds them all.
        centre = cache(centre)
        codes = set(map(_utm_code, *marks))
        code = codes.pop() if len(codes) == 1 else _utm_code(*centre())
        if code and (error := scale_error(zone := pyproj.CRS.from_epsg(code), *marks)) < UTM_ERROR:
            return Choice(zone, False, error)
        flat = equal_area_about(*(round(angle, 2) for angle in centre()))
    error = scale_error(flat, *marks)
    if error > FLAT_ERROR and method == "auto":
        return Choice(target or LONLAT, True)
    return Choice(flat, False, error)


def _utm_code(lon: float, lat: float) -> int | None:
    return (32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60 if -80 <= lat <= 84 else None


def equal_area_about(lon: float, lat: float) -> pyproj.CRS:
    name = f"Lambert azimuthal equal-area about {lon + 0.0:g}, {lat + 0.0:g}"
    return pyproj.CRS(
        ProjectedCRS(LambertAzimuthalEqualAreaConversion(lat, lon), name, None, LONLAT).to_wkt()
    )


def scale_error(crs: pyproj.CRS, lon: Floats, lat: Floats) -> float:
    """The most that a short distance on this map is out, in any direction at any of these places."""
    step = 10.0
    unit = metres_per_unit(crs)
    here = np.array(transform(lon, lat, LONLAT, crs))

    def per_metre(azimuth: float) -> Floats:
        ends = GEOD.fwd(lon, lat, np.full(len(lon), azimuth), np.full(len(lon), step))[:2]
        return (np.array(transform(*ends, LONLAT, crs)) - here) * (unit / step)

    with np.errstate(invalid="ignore"):
        # Of a step and its opposite, one may cross the map's seam: take the shorter.
        pairs = [(per_metre(azimuth), -per_metre(azimuth + 180)) for azimuth in (0, 90)]
        jacobian = np.array([np.where(np.hypot(*a) < np.hypot(*b), a, b) for a, b in pairs]).T
    if not np.isfinite(jacobian).all():
        return np.inf
    ground = GEOD.inv(lon, lat, np.roll(lon, 1), np.roll(lat, 1))[2]
    if (np.hypot(*(here - np.roll(here, 1, axis=1))) * unit > 2 * ground + step).any():
        seam = FLAT_ERROR * 2  # the data is torn apart, however true each side is
    else:
        seam = 0.0
    return max(float(np.abs(np.linalg.svd(jacobian, compute_uv=False) - 1).max()), seam)


def landmarks(points: Floats | tuple[Floats, Floats], is_lonlat: bool, sample: int = 200) -> Floats:
    """A few points (2 x k) that stand for all (2 x n): the outermost in eight directions, and a sample."""
    x, y = points
    chosen = [np.arange(0, len(x), len(x) // sample + 1)]
    width, height = float(np.ptp(x)), float(np.ptp(y))
    sheared = y * (width / height if height else 1.0)
    directions = [x, y, x + sheared, x - sheared]
    if is_lonlat and width > 180:
        directions += [x % 360, (x + 180) % 360]
    chosen += [np.array([along.argmin(), along.argmax()]) for along in directions]
    picked = np.concatenate(chosen)
    return np.array([x[picked], y[picked]])


def direction_sum(lon: Floats, lat: Floats, weights: Floats) -> Floats:
    """The weighted sum of the places' unit vectors, which points at their centre."""
    # Single precision is ample, and its sines are many times quicker.
    lon32, lat32 = np.radians(lon, dtype=np.float32), np.radians(lat, dtype=np.float32)
    ring = np.cos(lat32)
    return np.array([weights @ part for part in (ring * np.cos(lon32), ring * np.sin(lon32), np.sin(lat32))])


def crs_text(crs: pyproj.CRS) -> str:
    """For programs: the code, such as EPSG:32635, or else WKT."""
    code = crs.to_json_dict().get("id")
    return f"{code['authority']}:{code['code']}" if code else crs.to_wkt()


def crs_label(crs: pyproj.CRS) -> str:
    """For people."""
    text = crs_text(crs)
    if "[" not in text:
        return f"{text}, {crs.name}"
    return crs.srs if crs.name == "unknown" and len(crs.srs) < 100 else crs.name


def crs_advice(**inputs: pyproj.CRS) -> str:
    """For two inputs that do not meet, each named by its keyword, the first in the plural."""
    (first, first_crs), (second, second_crs) = inputs.items()
    return (
        f"Check the CRS of each: the {first} were read as {crs_label(first_crs)}, and the {second} as "
        f"{crs_label(second_crs)}."
    )
