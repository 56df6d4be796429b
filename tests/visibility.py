"""Shortest paths by a brute-force visibility graph, sharing no code and no method with the package.

Each barrier is thickened by a hair, so that joints are solid, and GEOS says which straight lines are free.
"""

import numpy as np
import shapely
from scipy.sparse.csgraph import shortest_path

_HAIR = 1e-5


class Scene:
    def __init__(self, barriers):
        self._solid = shapely.union_all(shapely.buffer(barriers, _HAIR, quad_segs=1))
        self._core = shapely.union_all(shapely.buffer(barriers, _HAIR / 4, quad_segs=1))
        shapely.prepare([self._solid, self._core])
        self._corners = np.unique(shapely.get_coordinates(self._solid), axis=0)
        self._between = shortest_path(self._straight(self._corners, self._corners))

    def _straight(self, starts, ends):
        pairs = np.stack(np.broadcast_arrays(starts[:, None], ends[None]), axis=2)
        lengths = np.hypot(*(pairs[:, :, 1] - pairs[:, :, 0]).transpose(2, 0, 1))
        return np.where(shapely.intersects(self._core, shapely.linestrings(pairs)), np.inf, lengths)

    def _stand_ins(self, places):
        """A place on a barrier is on each side of it. One inside a polygon has no stand-in."""
        found, owners = [], []
        for number, place in enumerate(shapely.points(places)):
            if self._solid.intersects(place):
                sides = shapely.get_parts(place.buffer(200 * _HAIR, 2).difference(self._solid))
                place = shapely.point_on_surface(sides[~shapely.is_empty(sides)])
            found += shapely.get_coordinates(place).tolist()
            owners += [number] * (len(found) - len(owners))
        return np.reshape(found, (-1, 2)), np.array(owners, int)

    def distances(self, points, places):
        """Points x places. It is inf where there is no way."""
        (starts, of_points), (ends, of_places) = self._stand_ins(points), self._stand_ins(places)
        to_corners = (self._straight(starts, self._corners)[:, :, None] + self._between).min(axis=1)
        onwards = self._straight(self._corners, ends)
        ways = self._straight(starts, ends)
        for way, first in zip(ways, to_corners, strict=True):
            np.minimum(way, (first[:, None] + onwards).min(axis=0), out=way)
        distances = np.full((len(points), len(places)), np.inf)
        np.minimum.at(distances, (of_points[:, None], of_places), ways)
        return distances
