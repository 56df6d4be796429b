"""Where a map is and how large: its proportions, the coordinates on its frame, and its scale bar."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pyproj
from matplotlib.ticker import MaxNLocator

from kdeheat.errors import InputError
from kdeheat.geo.transform import LONLAT, to_lonlat, transform, wrap_longitude
from kdeheat.geo.units import format_length
from kdeheat.grid import Box, Grid
from kdeheat.points import Floats

Ticks = tuple[list[float], list[str]]
"""Places along one side of the frame, in map coordinates, and their labels."""

_SAMPLES = 257
_SKEW = 0.08  # of the map: the most that a place may be misread from the ticks alone


def stretch(grid: Grid) -> float:
    """How much longer to draw a unit of y than one of x, so that a region in lon/lat keeps its shape."""
    _, south, _, north = grid.bounds
    if grid.crs is None or not grid.crs.is_geographic or north - south > 90:
        return 1.0
    return 1 / max(0.2, math.cos(math.radians((south + north) / 2)))


def frame_ticks(view: Box, crs: pyproj.CRS | None, counts: tuple[int, int]) -> tuple[Ticks, Ticks]:
    """At most `counts` along the bottom and the left: in degrees, where meridians and parallels cross them.

    Around a pole or off the edge of the world they do not, and the map's own coordinates are given.
    """
    west, south, east, north = view
    x, y = np.linspace(west, east, _SAMPLES), np.linspace(south, north, _SAMPLES)
    if along := _along_frame(x, y, crs):
        lon, lat = along
        lons, lats = _round_values(lon, counts[0]), _round_values(np.clip(lat, -90, 90), counts[1])
        return (
            (np.interp(lons, lon, x).tolist(), _degrees(wrap_longitude(lons), "WE")),
            (np.interp(lats, lat, y).tolist(), _degrees(lats, "SN")),
        )
    unit = crs.axis_info[0].unit_name if crs else ""
    return _map_ticks(x, counts[0], unit), _map_ticks(y, counts[1], unit)


def has_degree_ticks(view: Box, crs: pyproj.CRS | None) -> bool:
    west, south, east, north = view
    return (
        _along_frame(np.linspace(west, east, _SAMPLES), np.linspace(south, north, _SAMPLES), crs) is not None
    )


def _along_frame(x: Floats, y: Floats, crs: pyproj.CRS | None) -> tuple[Floats, Floats] | None:
    """The longitudes along the bottom and the latitudes up the left, if both rise all the way."""
    if crs is not None and crs.is_geographic and crs.axis_info[0].unit_name.startswith("degree"):
        return x, y
    lon, _ = _lonlat(x, np.full_like(x, y[0]), crs)
    _, lat = _lonlat(np.full_like(y, x[0]), y, crs)
    if not np.isfinite([lon, lat]).all():
        return None
    lon = np.unwrap(lon, period=360)
    return (lon, lat) if (np.diff([lon, lat]) > 0).all() else None


class GraticuleLine(NamedTuple):
    """A meridian or a parallel, in map coordinates."""

    x: Floats
    y: Floats
    label: tuple[float, float, str] | None
    """Its place and its text, unless the frame has one for it."""


def graticule(view: Box, crs: pyproj.CRS | None, counts: tuple[int, int]) -> list[GraticuleLine]:
    """No lines where they would run with the frame: there its ticks hold right across the map."""
    west, south, east, north = view
    x, y = np.linspace(west, east, _SAMPLES), np.linspace(south, north, _SAMPLES)
    if crs is None or crs.is_geographic or (spans := _skewed_spans(x[::4], y[::4], crs)) is None:
        return []
    along = _along_frame(x, y, crs)
    lines = []
    for axis, sides in enumerate(("WE", "SN")):
        ticks = _round_values(along[axis], counts[axis]) if along else _round_values(spans[axis], 6)
        step = ticks[1] - ticks[0] if len(ticks) > 1 else np.ptp(spans[axis])
        first = ticks[0] if len(ticks) else spans[axis].mean()
        low, high = (spans[axis] - first) / step
        values = first + step * np.arange(math.ceil(low + 1e-9), math.floor(high) + 1)
        for value, text in zip(values, _degrees(wrap_longitude(values), sides), strict=True):
            degrees = np.array([np.linspace(start, stop, _SAMPLES) for start, stop in spans])
            degrees[axis] = value
            has_tick = along and np.isclose(ticks, value, rtol=0, atol=step / 100).any()
            lines.append(_line(degrees, None if has_tick else text, view, crs))
    return lines


def _skewed_spans(x: Floats, y: Floats, crs: pyproj.CRS) -> Floats | None:
    """The ranges of longitude and of latitude over these columns and rows, unless they run with them."""
    lon, lat = _lonlat(*np.meshgrid(x, y), crs)
    shown = np.isfinite(lon) & np.isfinite(lat)
    if not shown.any():
        return None
    lon[shown] = wrap_longitude(lon[shown], lon[shown][shown.sum() // 2])
    if shown.all() and max(np.ptp(lon, 0).max() / np.ptp(lon), np.ptp(lat, 1).max() / np.ptp(lat)) < _SKEW:
        return None
    spans = np.array([[values[shown].min(), values[shown].max()] for values in (lon, lat)])
    if np.ptp(spans[0]) > 300:
        spans[0] = -180.0, 180.0
    return spans


def _line(degrees: Floats, text: str | None, view: Box, crs: pyproj.CRS) -> GraticuleLine:
    """Through these longitudes and latitudes, with `text` as far out as the frame leaves room for it."""
    west, south, east, north = view
    line = np.array(transform(degrees[0], degrees[1], LONLAT, crs))
    line[:, ~np.isfinite(line).all(axis=0)] = np.nan
    line[:, 1:][:, np.abs(np.diff(line[0])) > (east - west) / 2] = np.nan  # across the map's seam
    x, y = line
    across, up = (x - west) / (east - west) - 0.5, (y - south) / (north - south) - 0.5
    inner = np.flatnonzero((np.abs(across) < 0.46) & (np.abs(up) < 0.47))
    if text is None or not len(inner):
        return GraticuleLine(x, y, None)
    outermost = inner[np.hypot(across[inner], up[inner]).argmax()]
    return GraticuleLine(x, y, (x[outermost], y[outermost], text))


def scale_bar(grid: Grid, longest: float) -> tuple[float, str] | None:
    """A round ground distance at the map's centre: its length along x, at most `longest`, and its label."""
    west, south, east, north = grid.bounds
    x = np.full(3, (west + east) / 2)
    y = south + (north - south) * np.array([0.5, 0.1, 0.9])
    step = longest / 1000
    lon, lat = _lonlat(x, y, grid.crs)
    beside = _lonlat(x + step, y, grid.crs)
    metres_per_unit = pyproj.Geod(ellps="WGS84").inv(lon, lat, *beside)[2] / step
    if not 0 < (centre := metres_per_unit[0]) < math.inf:
        return None
    power = 10 ** math.floor(math.log10(longest * centre))
    metres = max(power * factor for factor in (1, 2, 5) if factor == 1 or power * factor <= longest * centre)
    label = format_length(metres)
    if not np.allclose(metres_per_unit, centre, rtol=0.03):
        label += f" at {_degrees(lat[:1].round(), 'SN')[0]}" if round(lat[0]) else " at the equator"
    return metres / centre, label


def _lonlat(x: Floats, y: Floats, crs: pyproj.CRS | None) -> tuple[Floats, Floats]:
    try:
        if crs is not None:
            return to_lonlat(x, y, crs)
    except InputError:  # not a place on Earth
        pass
    return x * np.nan, y * np.nan


def _round_values(span: Floats, count: int) -> Floats:
    low, high = span[0], span[-1]
    steps = [1, 1.5, 3, 6, 10] if 60 < high - low <= 361 else [1, 2, 5, 10]
    values = np.asarray(MaxNLocator(count, steps=steps, min_n_ticks=min(2, count)).tick_values(low, high))
    slack = (high - low) * 1e-9
    return values[(values >= low - slack) & (values <= high + slack)]


def _decimals(values: Floats) -> int:
    return next((n for n in range(9) if np.allclose(values.round(n), values, rtol=0, atol=1e-9)), 9)


def _degrees(values: Floats, sides: str) -> list[str]:
    decimals = _decimals(values)
    hemispheres = ["" if round(v, decimals) % 180 == 0 else sides[int(v > 0)] for v in values]
    return [f"{abs(v):.{decimals}f}°{side}" for v, side in zip(values, hemispheres, strict=True)]


def _map_ticks(span: Floats, count: int, unit: str) -> Ticks:
    values = _round_values(span, count)
    shown = values
    suffix = " ft" if "foot" in unit else ""
    if unit == "metre":
        shown = values / 1000
        suffix = " km"
    return values.tolist(), [f"{value + 0:,.{_decimals(shown)}f}{suffix}" for value in shown]
