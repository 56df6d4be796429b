"""What stands beside a map to say how large it is, which way it faces and where it is.

Positions are in inches, on a figure that is nominally one inch square.
"""

from __future__ import annotations

import math

import numpy as np
import pyproj
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon, Rectangle

from kdeheat.geo.globe import GEOD
from kdeheat.geo.transform import to_lonlat
from kdeheat.grid import Grid
from kdeheat.maps import coasts
from kdeheat.maps.figure import water
from kdeheat.maps.figure.fonts import FRAME, INK
from kdeheat.maps.figure.frame import scale_bar
from kdeheat.maps.figure.text import box_of
from kdeheat.maps.figure.view import View
from kdeheat.points import Floats

INSET_SIDE = 0.85

_ARROW_LENGTH = 0.2
_MOST_TURN_DEGREES = 20
"""Of north anywhere on the map, from north at its centre."""
_INSET_COLOURS = np.array([(190, 195, 200, 255), (240, 244, 248, 255), (255, 255, 255, 0)], np.uint8)
"""Land, water, and off the globe."""
_INSET_DPI = 400
_HERE = "#c4281c"
_LEAST_OUTLINED = 0.07
"""A map that is smaller than this on the inset is shown as a dot."""


def draw_scale_bar(figure: Figure, bottom: float, grid: Grid, view: View, room: float | None) -> float:
    """From the left side of the first panel. Returns the right end of its label."""
    units_per_inch = (view.box[2] - view.box[0]) / view.width
    longest = min(1.6, max(view.width, 1.0), (room or math.inf) / 3)
    bar = scale_bar(grid, units_per_inch * longest)
    if bar is None:
        return 0.0
    length, label = bar
    half = length / units_per_inch / 2
    for left, fill in ((0, INK), (half, "white")):
        figure.add_artist(Rectangle((left, bottom), half, 0.04, fc=fill, ec=INK, linewidth=0.5))
    return box_of(figure.text(2 * half + 0.07, bottom + 0.015, label, size=7.5, va="center")).x1


def draw_north_arrow(figure: Figure, foot: tuple[float, float], view: View) -> list[str]:
    """To true north at the map's centre. Returns warnings."""
    turns = _turns_to_north(view) if view.is_on_earth else np.array([np.nan])
    centre = turns[len(turns) // 2]
    if np.isnan(centre):
        return ["The figure has no north arrow, since north has no one direction at the map's centre."]
    sine, cosine = math.sin(centre), math.cos(centre)
    rotation = np.array([[cosine, -sine], [sine, cosine]])
    middle = np.add(foot, (0, 0.4 * _ARROW_LENGTH))
    for side, fill in ((-1, INK), (1, "white")):
        half = np.array([(0, 0.5), (0.22 * side, -0.5), (0, -0.28)]) * _ARROW_LENGTH
        figure.add_artist(Polygon(middle + half @ rotation, fc=fill, ec=INK, linewidth=0.5))
    figure.text(middle[0] - 0.15, middle[1], "N", size=7.5, ha="center", va="center")
    most = math.degrees(np.nanmax(np.abs((turns - centre + math.pi) % math.tau - math.pi)))
    if most <= _MOST_TURN_DEGREES:
        return []
    return [f"The north arrow holds at the map's centre only. Elsewhere north is up to {most:.0f}° from it."]


def _turns_to_north(view: View) -> Floats:
    """Radians clockwise from up, at nine places across the view. NaN off the globe and near a pole."""
    lon, lat = _lonlat_at(view, *np.meshgrid([0.1, 0.5, 0.9], [0.1, 0.5, 0.9]))
    step_degrees = view.metres_per_inch / 100 / 111_000
    lat = np.where(np.abs(lat) + 10 * step_degrees < 90, lat, np.nan)
    here = view.inches(*view.place(lon, lat))
    further = view.inches(*view.place(lon, lat + step_degrees))
    return np.arctan2(further[0] - here[0], further[1] - here[1])


def draw_inset(figure: Figure, corner: tuple[float, float], view: View) -> float:
    """A globe that faces the map's centre, down from this top left corner. Returns its bottom."""
    (lon,), (lat,) = _lonlat_at(view, np.array([0.5]), np.array([0.5]))
    if np.isnan(lon):  # the middle of the map is off the globe
        west, south, east, north = view.degrees
        lon, lat = (west + east) / 2, (south + north) / 2
    radius = GEOD.a
    crs = pyproj.CRS(f"+proj=ortho +lon_0={lon:.3f} +lat_0={lat:.3f} +R={radius}")
    globe = View((-radius, -radius, radius, radius), crs, INSET_SIDE, INSET_SIDE)
    pixels = globe.pixel_places(_INSET_DPI)
    shores = coasts.shores(globe.degrees, globe.metres_per_inch)
    kinds = np.where(np.isnan(pixels[0]), 2, water.is_water(globe, shores, *pixels))

    left, top = corner
    axes = figure.add_axes((left, top - INSET_SIDE, INSET_SIDE, INSET_SIDE))
    axes.set_axis_off()
    axes.imshow(_INSET_COLOURS[kinds], extent=(-radius, radius, -radius, radius), aspect="auto")
    axes.add_patch(Circle((0, 0), radius, fc="none", ec=FRAME, linewidth=0.5, clip_on=False))
    if view.metres_per_inch * max(view.width, view.height) / (2 * radius) * INSET_SIDE < _LEAST_OUTLINED:
        axes.plot([0], [0], marker="o", ms=3.5, mfc=_HERE, mec="white", mew=0.5)
    else:
        along = np.linspace(0, 4, 161)
        across = np.interp(along, range(5), [0, 1, 1, 0, 0])
        up = np.interp(along, range(5), [0, 0, 1, 1, 0])
        axes.plot(*globe.place(*_lonlat_at(view, across, up)), color=_HERE, linewidth=0.8)
    axes.set(xlim=(-radius, radius), ylim=(-radius, radius))
    return top - INSET_SIDE


def _lonlat_at(view: View, across: Floats, up: Floats) -> tuple[Floats, Floats]:
    """At these shares of the view's width and height. NaN where there is no such place."""
    assert view.crs is not None
    west, south, east, north = view.box
    x = west + across.ravel() * (east - west)
    y = south + up.ravel() * (north - south)
    lon, lat = to_lonlat(x, y, view.crs)
    is_place = np.isfinite(lon) & (np.abs(lat) <= 90)
    return np.where(is_place, lon, np.nan), np.where(is_place, lat, np.nan)
