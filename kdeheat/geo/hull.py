"""The convex hull of points, as a study area."""

from __future__ import annotations

import numpy as np
import pyproj
import shapely

from kdeheat.errors import InputError
from kdeheat.geo.coverage import Geometries
from kdeheat.geo.globe import metres_per_unit, period
from kdeheat.geo.region import Region
from kdeheat.machine.threads import slices
from kdeheat.points import Floats

_THINNEST_M = 1e-3


def hull_corners(x: Floats, y: Floats, crs: pyproj.CRS) -> Floats:
    """Those of the points (2 x k) that can be corners of the hull of these and any others."""
    corners = [_corners(x, y)]
    if (turn := period(crs)) and np.ptp(x) > turn / 2:  # it may turn out to lie across 180°, or not
        corners += [_corners(x % turn, y), _corners(_wrapped(x, turn), y)]
    return np.hstack(corners)


def hull_of(corners: Floats, crs: pyproj.CRS) -> Region:
    """Its edges are straight in `crs`. It lies across 180° if that makes it narrower."""
    x, y = corners
    if turn := period(crs):
        x = min(_wrapped(x, turn), x % turn, key=lambda each: round(np.ptp(each) / turn, 9))
    hull = shapely.convex_hull(shapely.multipoints(np.column_stack([x, y])))
    if not hull.area > hull.length * _THINNEST_M / metres_per_unit(crs):
        raise InputError("The points lie in a line, so their hull has no area. Give a file as --boundary.")
    return Region(hull, crs)


def hull_of_shapes(shapes: Geometries, crs: pyproj.CRS) -> Region:
    vertices = (shapely.get_coordinates(shapes[run]).T for run in slices(len(shapes), 5000))
    return hull_of(np.hstack([hull_corners(x, y, crs) for x, y in vertices]), crs)


def _corners(x: Floats, y: Floats) -> Floats:
    # As a line, which takes far less time and memory than as so many points.
    line = shapely.linestrings(np.append(x, x[0]), np.append(y, y[0]))
    return shapely.get_coordinates(shapely.convex_hull(line)).T


def _wrapped(x: Floats, turn: float) -> Floats:
    return x - turn * np.round(x / turn)
