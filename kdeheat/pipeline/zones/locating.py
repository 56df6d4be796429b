"""Which zone each point is in.

The zones' coverage of a lattice settles most points, and names the few zones that GEOS must test for each of
the others. So the cost of a point does not grow with the number of zones.
"""

from __future__ import annotations

import math
import threading
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from kdeheat.geo.coverage import Geometries, cover, numbered
from kdeheat.geo.globe import metres_per_unit, period
from kdeheat.geo.transform import transform
from kdeheat.grid import Grid
from kdeheat.machine.threads import slices
from kdeheat.points import Floats, Integers

GAP_M = 0.5
"""Zones that are nearer to each other than this were meant to touch."""

_ON_EDGE_M = 1e-3
"""Converting coordinates can move a point this far off an edge."""
_CELLS_ACROSS_ZONE = 5
_MOST_CELLS = 2_000_000
_POINTS_AT_ONCE = 2**15


def gap_of(polygons: Geometries, crs: pyproj.CRS) -> float:
    """GAP_M in the unit of the CRS; or less, where the zones themselves are only metres across."""
    return min(GAP_M / metres_per_unit(crs), _typical_width(polygons) / 20)


def _typical_width(polygons: Geometries) -> float:
    areas = shapely.area(polygons)
    return math.sqrt(np.median(areas[areas > 0]))


class Located(NamedTuple):
    zones: NDArray[np.int32]
    """For each point, its zone, or -1."""
    in_overlaps: int
    in_gaps: int
    """How many of the points were."""


class Locator:
    """A point on an edge is in the first zone that it touches, and one in an overlap in the smallest.

    One in a narrow gap between two zones is in the nearer.
    """

    def __init__(self, polygons: Geometries, crs: pyproj.CRS) -> None:
        self._polygons = polygons
        self._crs = crs
        self._gap = gap_of(polygons, crs)
        self._areas = shapely.area(polygons)
        self._lock = threading.Lock()  # GEOS builds each polygon's index when it is first used

    def __reduce__(self) -> tuple[type[Locator], tuple[Geometries, pyproj.CRS]]:
        return Locator, (self._polygons, self._crs)

    def find(self, x: Floats, y: Floats, crs: pyproj.CRS) -> Located:
        x, y = transform(x, y, crs, self._crs)
        with self._lock:
            west, _, east, _ = self._lattice.bounds
        turn = period(self._crs) or math.inf
        is_placed = np.isfinite(x) & np.isfinite(y)
        x = np.where(is_placed, x, 0.0)
        if turn < math.inf:
            x -= turn * np.floor((x - west) / turn)
        zones = np.full(len(x), -1, np.int32)
        in_overlaps = in_gaps = 0
        # Zones that go all around the globe may hold a longitude at either end.
        for shift in (0.0, turn):
            sought = np.flatnonzero((zones < 0) & is_placed & (x + shift < east))
            for some in (sought[run] for run in slices(len(sought), _POINTS_AT_ONCE)):
                found = self._find(x[some] + shift, y[some])
                zones[some] = found.zones
                in_overlaps += found.in_overlaps
                in_gaps += found.in_gaps
        return Located(zones, in_overlaps, in_gaps)

    def _find(self, x: Floats, y: Floats) -> Located:
        with self._lock:
            lattice = self._lattice
            cells, owners, is_whole = self._index
        columns = (x - lattice.west) / lattice.res_x
        rows = (lattice.north - y) / lattice.res_y
        is_on = (columns >= 0) & (columns < lattice.width) & (rows >= 0) & (rows < lattice.height)
        own = np.where(is_on, np.floor(rows) * lattice.width + np.floor(columns), -1).astype(np.intp)
        order = np.argsort(own)  # sorted, the searches and the tests stay in the processor's cache
        firsts = np.searchsorted(cells, own[order])
        counts = np.searchsorted(cells, own[order], "right") - firsts

        runs, steps = numbered(counts)
        points = order[runs]
        pieces = firsts[runs] + steps
        is_hit = is_whole[pieces]
        unsure = np.flatnonzero(~is_hit)
        with self._lock:
            shapes = self._polygons[owners[pieces[unsure]]]
            is_hit[unsure] = shapely.intersects_xy(shapes, x[points[unsure]], y[points[unsure]])
        zones = np.full(len(x), -1, np.int32)
        in_overlaps = self._settle_hits(zones, points[is_hit], owners[pieces[is_hit]], x, y)

        # A point can be near a zone only if that has a piece of its cell, or of the cell next to it.
        reach = self._gap / lattice.res_x
        may_be_near = is_on & (np.maximum(np.abs(columns % 1 - 0.5), np.abs(rows % 1 - 0.5)) > 0.5 - reach)
        may_be_near[order[counts > 0]] = True
        missed = np.flatnonzero(may_be_near & (zones < 0))
        return Located(zones, in_overlaps, self._settle_misses(zones, missed, x, y) if len(missed) else 0)

    def _settle_hits(
        self, zones: NDArray[np.int32], points: Integers, hits: Integers, x: Floats, y: Floats
    ) -> int:
        """Fill in `zones` from pairs of a point and a zone that it touches. Returns those in overlaps."""
        zones[points] = hits
        shared = np.flatnonzero(np.bincount(points, minlength=len(zones))[points] > 1)
        points, hits = points[shared], hits[shared]
        with self._lock:
            is_inside = shapely.contains_xy(self._polygons[hits], x[points], y[points])
        _take_least(zones, points, hits, np.where(is_inside, self._areas[hits], np.inf))
        return int(np.count_nonzero(np.bincount(points[is_inside]) > 1))

    def _settle_misses(self, zones: NDArray[np.int32], missed: Integers, x: Floats, y: Floats) -> int:
        """Fill in the points that touch no zone but are very near to one. Returns those in gaps."""
        places = shapely.points(x[missed], y[missed])
        with self._lock:
            which, near = self._tree.query(places, "dwithin", self._gap)
            distances = shapely.distance(places[which], self._polygons[near])
        is_on_edge = distances < _ON_EDGE_M / metres_per_unit(self._crs)
        # Beside one zone only, a point is beyond the rim of them all.
        is_between = np.bincount(which)[which] > 1
        kept = is_on_edge | is_between
        _take_least(zones, missed[which[kept]], near[kept], distances[kept])
        return len(np.setdiff1d(which[is_between], which[is_on_edge]))

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self._polygons)

    @cached_property
    def _lattice(self) -> Grid:
        west, south, east, north = shapely.total_bounds(self._polygons)
        side = max(
            _typical_width(self._polygons) / _CELLS_ACROSS_ZONE,
            math.sqrt(self._areas.sum() / _MOST_CELLS),
            shapely.length(self._polygons).sum() / (4 * _MOST_CELLS),
            max(east - west, north - south) / 2**22,
        )
        width, height = (math.ceil(length / side) + 2 for length in (east - west, north - south))
        return Grid(west - side / 2, north + side / 2, side, side, width, height, self._crs)

    @cached_property
    def _index(self) -> tuple[Integers, Integers, NDArray[np.bool_]]:
        """For each piece, in the order of the cells: its cell, its zone, and whether it is the whole cell."""
        shapely.prepare(self._polygons)
        lots = [
            (pieces.rows * self._lattice.width + pieces.columns, pieces.polygons, pieces.is_whole)
            for pieces in cover(self._polygons, self._lattice)
        ]
        cells = np.concatenate([cells for cells, _, _ in lots])
        owners = np.concatenate([owners for _, owners, _ in lots])
        is_whole = np.concatenate([np.full(len(cells), is_whole) for cells, _, is_whole in lots])
        order = np.argsort(cells)
        return cells[order], owners[order], is_whole[order]


def _take_least(zones: NDArray[np.int32], points: Integers, candidates: Integers, costs: Floats) -> None:
    """Give each point the candidate of least cost, and of equal ones the first."""
    order = np.lexsort((candidates, costs, points))
    _, firsts = np.unique(points[order], return_index=True)
    zones[points[order[firsts]]] = candidates[order[firsts]]
