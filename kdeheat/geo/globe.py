"""Where a grid's cells and a box of degrees lie, on any map of the globe."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
import pyproj

from kdeheat.geo.transform import LONLAT, to_lonlat, transform, wrap_longitude
from kdeheat.grid import Box, Grid
from kdeheat.machine.threads import in_threads, slices
from kdeheat.points import Floats

GEOD = pyproj.Geod(ellps="WGS84")

_LEAST_M_PER_DEGREE = 110_574.0  # of latitude, at the equator
_WIDEST_CROSSING = 270  # degrees; a wider region is shown on the ordinary world map


def metres_per_unit(crs: pyproj.CRS) -> float:
    """For a lon/lat CRS, along the equator."""
    return float(crs.axis_info[0].unit_conversion_factor * (GEOD.a if crs.is_geographic else 1.0))


@lru_cache(maxsize=16)
def period(crs: pyproj.CRS) -> float | None:
    """How far x goes in one turn around the Earth, if it goes in step with longitude; otherwise None."""
    if crs.is_geographic:
        return round(2 * math.pi / crs.axis_info[0].unit_conversion_factor, 9)
    lon, lat = np.meshgrid(np.arange(-175.5, 180, 45), [-50.0, 0.0, 60.0])
    x, _ = transform(lon, lat, LONLAT, crs)
    if not np.isfinite(x).all():
        return None
    turn = 8 * float(np.median(np.diff(x)))
    return turn if turn > 0 and np.allclose(np.diff(x) % turn, turn / 8, rtol=1e-6) else None


def circles_the_earth(grid: Grid) -> bool:
    """Whether the east and west edges meet on the far side of the Earth, to within two cells."""
    turn = None if grid.crs is None else period(grid.crs)
    return turn is not None and abs(turn / grid.res_x - grid.width) < 2


def cell_lonlat(grid: Grid, threads: int | None = None) -> tuple[Floats, Floats]:
    """Of each cell's centre, and NaN off the globe. Where columns are meridians and rows are parallels, the
    arrays are one row and one column; otherwise they are full."""
    x, y = grid.centres()
    lon, _ = lonlat_on_globe(x, y[[len(y) // 2]], grid)
    _, lat = lonlat_on_globe(x[[len(x) // 2]], y, grid)
    columns, rows = (np.linspace(0, len(axis) - 1, 5).astype(int) for axis in (x, y))
    probes = lonlat_on_globe(x[columns], y[rows], grid)
    offsets = np.array([wrap_longitude(probes[0] - lon[:, columns]), probes[1] - lat[rows]])
    if np.isfinite(lon).all() and (np.isnan(lat[rows]) | (np.abs(offsets) < 1e-9)).all():
        return lon, lat
    runs = slices(grid.height, 50_000 // grid.width + 1)
    lons, lats = zip(*in_threads(lambda run: lonlat_on_globe(x, y[run], grid), runs, threads), strict=True)
    return np.vstack(lons), np.vstack(lats)


def lonlat_on_globe(x: Floats, y: Floats, grid: Grid) -> tuple[Floats, Floats]:
    """For each of these columns and rows; NaN beyond the map's outline, where places do not lead back."""
    assert grid.crs is not None
    x, y = np.meshgrid(x, y)
    lon, lat = to_lonlat(x, y, grid.crs)
    back_x, back_y = transform(lon, lat, LONLAT, grid.crs)
    with np.errstate(invalid="ignore"):
        slip = back_x - x
        if turn := period(grid.crs):
            slip -= turn * np.round(slip / turn)
        slack = max(grid.res_x, 200 / metres_per_unit(grid.crs))  # datum shifts need not lead back exactly
        found = (np.hypot(slip, back_y - y) < slack) & (np.abs(lat) <= 90)
    return np.where(found, lon, np.nan), np.where(found, lat, np.nan)


def box_on_map(degrees: Box, crs: pyproj.CRS) -> Box | None:
    """The box that holds a box of west, south, east and north. East may be past 180°."""
    west, south, east, north = degrees
    turn = period(crs)
    if turn and crs.is_projected and not _shows_poles(crs, turn):
        south, north = max(south, min(-85.06, north - 1)), min(north, max(85.06, south + 1))
    lon, lat = np.meshgrid(np.linspace(west, east, 65), np.linspace(south, north, 65))
    x, y = transform(wrap_longitude(lon), lat, LONLAT, crs)
    if turn and np.isfinite(x).all():
        x = x - turn * np.round((x - x[0, 0]) / turn - (lon - west) / 360)
    return _finite_box(x, y)


def _shows_poles(crs: pyproj.CRS, turn: float) -> bool:
    return bool(abs(transform(0.0, 90.0, LONLAT, crs)[1]) < turn)


def box_around(places: Floats, reach_m: float, crs: pyproj.CRS) -> Box | None:
    """The box that holds everything within this ground distance of the places (lon and lat, 2 x n)."""
    lon, lat = places
    if period(crs):
        return box_on_map(_degrees_around(lon, lat, reach_m), crs)
    which, azimuths = (each.ravel() for each in np.mgrid[: len(lon), 0:360:5])
    rings = GEOD.fwd(lon[which], lat[which], azimuths, np.full(len(which), reach_m * 1.002))
    return _finite_box(*transform(np.append(rings[0], lon), np.append(rings[1], lat), LONLAT, crs))


def _degrees_around(lon: Floats, lat: Floats, reach_m: float) -> Box:
    reach = reach_m / _LEAST_M_PER_DEGREE
    south, north = max(lat.min() - reach, -90.0), min(lat.max() + reach, 90.0)
    if -90 < south <= north < 90:
        ratio = math.sin(math.radians(reach)) / math.cos(math.radians(np.abs(lat).max()))
        margin = math.degrees(math.asin(ratio))
        ranges = [(each.min() - margin, each.max() + margin) for each in (wrap_longitude(lon), lon % 360)]
        west, east = min(ranges, key=lambda ends: round(ends[1] - ends[0], 6))
        if east - west < _WIDEST_CROSSING:
            return (west + 360, south, east + 360, north) if west < -180 else (west, south, east, north)
        if ranges[0][0] >= -180 and ranges[0][1] <= 180:
            return ranges[0][0], south, ranges[0][1], north
    return -180.0, south, 180.0, north


def _finite_box(x: Floats, y: Floats) -> Box | None:
    shown = np.isfinite(x) & np.isfinite(y)
    if not shown.any():
        return None
    return float(x[shown].min()), float(y[shown].min()), float(x[shown].max()), float(y[shown].max())
