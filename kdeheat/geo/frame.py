"""Which places a map for readers shows, and on which projection."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
import pyproj
from numpy.typing import NDArray
from pyproj.crs import CoordinateOperation, ProjectedCRS

from kdeheat.errors import InputError
from kdeheat.geo.choice import choose, crs_label, direction_sum, equal_area_about, landmarks
from kdeheat.geo.globe import GEOD, box_around, metres_per_unit, period
from kdeheat.geo.transform import LONLAT, to_lonlat, transform, wrap_longitude
from kdeheat.grid import Box
from kdeheat.points import Floats

MOST_LEFT_OUT = 0.1
"""Of the weight."""

_COST_OF_LEAVING_OUT = 25
_LEAST_GAIN = math.log(1.4)
_AS_GOOD = 0.1
"""Without this, one stray would cost a map its outskirts too, for a frame only 5% smaller."""
_LEAST_PLACES_KEPT = 0.5
"""A share of the distinct places. Otherwise one very heavy place would be the whole map."""
_WIDEST_CONTINENT_M = 6_500_000
"""From its middle. An azimuthal map of more bends shapes by over 15%."""
_EQUAL_EARTH_CODES = {0: 8857, 150: 8859, -90: 8858}
"""By central meridian, the most familiar first."""
_SEAM_DEGREES = 12
"""Places this near the edge of a world map are torn in two, or badly sheared."""
_LEAST_SHAPE = 0.4
"""The frame's shorter side over its longer. A thin strip gets ground on both sides."""
_MARGIN = 0.01
_WIDEST_BOUNDARY = 3
"""Times the points' diagonal. A larger boundary, such as a country with its far islands, is not the frame."""


def main_places(lon: Floats, lat: Floats, weights: Floats) -> NDArray[np.bool_]:
    """All, unless leaving out a little of the weight lets the rest be shown much larger.

    The places are ordered by distance from their median. Of the boxes around the nearest of them that leave
    out a share s of at most 10%, the best has the least 2 ln(diagonal) + 25 s. It must gain ln 1.4 on the
    whole. The largest box that is nearly as good is taken.
    """
    x, y = _around(_median_place(lon, lat, weights), lon, lat)
    order = np.argsort(np.hypot(x, y), kind="stable")
    x, y = x[order], y[order]
    widths = np.maximum.accumulate(x) - np.minimum.accumulate(x)
    heights = np.maximum.accumulate(y) - np.minimum.accumulate(y)
    diagonals = np.hypot(widths, heights)
    left_out = 1 - np.cumsum(weights[order]) / weights.sum()
    places = np.cumsum(np.r_[True, (np.diff(x) != 0) | (np.diff(y) != 0)])
    is_allowed = (left_out <= MOST_LEFT_OUT + 1e-12) & (places >= _LEAST_PLACES_KEPT * places[-1])
    is_allowed &= diagonals > 0
    is_kept = np.ones(len(x), bool)
    if is_allowed.any():
        costs = 2 * np.log(diagonals[is_allowed]) + _COST_OF_LEAVING_OUT * left_out[is_allowed]
        if costs[-1] - costs.min() >= _LEAST_GAIN:
            last = np.flatnonzero(is_allowed)[costs <= costs.min() + _AS_GOOD][-1]
            is_kept[order[last + 1 :]] = False
    return is_kept


def crs_for_readers(source: pyproj.CRS, lon: Floats, lat: Floats, weights: Floats, method: str) -> pyproj.CRS:
    """That of `grid` if it is flat. Where that would be lon/lat, one that keeps areas true."""
    marks = landmarks((lon, lat), is_lonlat=True, sample=500)
    centre = _place_under(direction_sum(lon, lat, weights))
    choice = choose(source, marks, lambda: centre, None, "planar" if method == "planar" else "auto")
    if not choice.is_geodesic:
        return choice.crs
    # The middle of the places' extent, since their centre of weight may lie far to one side.
    x, y = _around(centre, lon, lat)
    east, north = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
    middle = GEOD.fwd(*centre, math.degrees(math.atan2(east, north)), math.hypot(east, north))[:2]
    if np.hypot(*_around(middle, lon, lat)).max() <= _WIDEST_CONTINENT_M:
        return equal_area_about(round(middle[0]), round(middle[1]))
    return _equal_earth(_central_meridian(lon, weights))


def suits_as_frame(boundary: Floats, places: Floats) -> bool:
    """Whether a boundary makes a frame for these places. Both are longitudes and latitudes."""
    centre = places[0, 0], places[1, 0]
    boundary_m = np.hypot(*np.ptp(_around(centre, *boundary), axis=1))
    places_m = np.hypot(*np.ptp(_around(centre, *places), axis=1))
    return bool(boundary_m <= _WIDEST_BOUNDARY * places_m or places_m == 0)


def box_on(places: Floats, margin_m: float, crs: pyproj.CRS) -> Box:
    """On the map, around these longitudes and latitudes."""
    x, y = transform(places[0], places[1], LONLAT, crs)
    is_shown = np.isfinite(x) & np.isfinite(y)
    box = None
    if is_shown.any():
        x, y = landmarks((x[is_shown], y[is_shown]), crs.is_geographic)
        box = box_around(np.array(to_lonlat(x, y, crs)), margin_m, crs)
    if box is None:
        raise InputError(f"The points lie beyond what {crs_label(crs)} can show. Choose another --dst-crs.")
    return box


def with_room(box: Box) -> Box:
    """With a slight margin, and more along a thin strip."""
    west, south, east, north = box
    least = _LEAST_SHAPE * max(east - west, north - south)
    margin = _MARGIN * max(east - west, north - south)
    more_x = max(least - (east - west), 0) / 2 + margin
    more_y = max(least - (north - south), 0) / 2 + margin
    return west - more_x, south - more_y, east + more_x, north + more_y


def within_globe(box: Box, crs: pyproj.CRS) -> Box:
    """In lon/lat, no further than the poles, and no more than once around."""
    if not (crs.is_geographic and (turn := period(crs))):
        return box
    west, east = (box[0], box[2]) if box[2] - box[0] < turn else (-turn / 2, turn / 2)
    return west, max(box[1], -turn / 4), east, min(box[3], turn / 4)


def is_inside(box: Box, crs: pyproj.CRS, x: Floats, y: Floats) -> NDArray[np.bool_]:
    west, south, east, north = box
    slack = 1e-9 * max(map(abs, box))  # for the points that made the box
    with np.errstate(invalid="ignore"):
        if turn := period(crs):
            x = x - turn * np.round((x - (west + east) / 2) / turn)
        return (x >= west - slack) & (x <= east + slack) & (y >= south - slack) & (y <= north + slack)


def longer_side_m(box: Box, crs: pyproj.CRS) -> float:
    """On the ground, at the scale of the box's centre."""
    west, south, east, north = box
    x = (west + east) / 2 + (east - west) / 1000 * np.array([0, 1, 0])
    y = (south + north) / 2 + (north - south) / 1000 * np.array([0, 0, 1])
    lon, lat = to_lonlat(x, y, crs)
    side_m = 1000 * GEOD.inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[2].max()
    return float(side_m if np.isfinite(side_m) else max(east - west, north - south) * metres_per_unit(crs))


def _central_meridian(lon: Floats, weights: Floats) -> int:
    """The most familiar whose edge has not much more of the weight near it than the best has."""
    meridians = [*_EQUAL_EARTH_CODES, *range(-165, 181, 15)]
    torn = [
        weights[np.abs(wrap_longitude(lon - meridian)) > 180 - _SEAM_DEGREES].sum() / weights.sum()
        for meridian in meridians
    ]
    return next(
        meridian for meridian, share in zip(meridians, torn, strict=True) if share <= min(torn) + 0.02
    )


def _equal_earth(meridian: int) -> pyproj.CRS:
    if meridian in _EQUAL_EARTH_CODES:
        return pyproj.CRS.from_epsg(_EQUAL_EARTH_CODES[meridian])
    conversion = pyproj.CRS(f"+proj=eqearth +lon_0={meridian} +datum=WGS84").coordinate_operation
    assert isinstance(conversion, CoordinateOperation)
    return pyproj.CRS(ProjectedCRS(conversion, f"Equal Earth about {meridian}", None, LONLAT).to_wkt())


def _around(centre: tuple[float, float], lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """Metres east and north on an azimuthal equidistant map, which has no seam but the antipode."""
    azimuths, _, metres = GEOD.inv(np.full(len(lon), centre[0]), np.full(len(lon), centre[1]), lon, lat)
    return metres * np.sin(np.radians(azimuths)), metres * np.cos(np.radians(azimuths))


def _median_place(lon: Floats, lat: Floats, weights: Floats) -> tuple[float, float]:
    """The median of the longitudes and of the latitudes, with the former kept together across 180°."""
    centre_lon, _ = _place_under(direction_sum(lon, lat, weights))
    middle = partial(np.quantile, q=0.5, weights=weights, method="inverted_cdf")
    return float(middle(wrap_longitude(lon, centre_lon))), float(middle(lat))


def _place_under(direction: Floats) -> tuple[float, float]:
    x, y, z = direction
    return math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))
