"""Barriers as walls: straight segments that never cross, each with open ground on its left.

A line has a wall on each side, and a polygon only on its outside. Each wall is followed by the next one along
the same ground, so a path can turn only where that ground turns, and never slips through a joint.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.tree import LEAF_ITEMS, box_tree, neighbourly_order, next_leaf
from kdeheat.machine.inlining import inlined
from kdeheat.machine.native import native
from kdeheat.points import Floats, Integers

if TYPE_CHECKING:
    import shapely

TOUCH_M = 1e-4
"""A point or a cell's centre this near a line is on it, and so belongs to both sides."""

_SNAP_M = 2.0**-16  # vertices and crossings are rounded to this
_SHAKE_M = 5e-7


@dataclass(frozen=True, eq=False)
class Walls:
    origin: tuple[float, float]
    """On the map. All else is in metres from here, which keeps more digits."""
    ends: Floats
    """For each wall: x and y of its start, then of its end."""
    links: Integers
    """For each wall: the one before it, and the one after it."""
    nodes: Floats
    """Their tree of boxes."""
    triangles_per_wall: float = 1.0
    """How many a point gets for each wall in its reach, to budget memory: 1 by a river, 8 among houses."""

    @classmethod
    def of(cls, lines: shapely.Geometry, polygons: shapely.Geometry | None) -> Walls:
        """`lines` are as `noded` gives them, and include the polygons' edges."""
        import shapely

        xy, line = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
        places, vertex = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
        # Wall 2k runs along segment k, and wall 2k + 1 runs back.
        starts = np.column_stack([vertex[:-1], vertex[1:]])[line[1:] == line[:-1]].ravel()
        stops = starts[np.arange(len(starts)) ^ 1]
        following = _following(starts, np.angle(places[stops] - places[starts]))
        kept = np.arange(len(starts))
        if polygons is not None:
            kept = kept[_faces_outside(polygons, places[starts], places[stops], following)]
        middles = (places[starts[kept]] + places[stops[kept]]) / 2
        kept = kept[neighbourly_order([middles.real, middles.imag])]

        numbers = np.empty(len(starts), np.int64)
        numbers[kept] = np.arange(len(kept))
        after = numbers[following[kept]]
        origin = np.round(places.mean())
        local = places - origin + _shake(places)
        first, last = local[starts[kept]], local[stops[kept]]
        ends = np.column_stack([first.real, first.imag, last.real, last.imag])
        corners = np.zeros((2, 3, len(ends)))
        corners[:, :2] = ends.T.reshape(2, 2, -1)
        nodes = box_tree(corners.min(axis=0), corners.max(axis=0), np.zeros(len(ends)))
        return cls((origin.real, origin.imag), ends, np.column_stack([np.argsort(after), after]), nodes)

    def local(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return x - self.origin[0], y - self.origin[1]

    def in_reach(self, x: Floats, y: Floats, reaches: Floats) -> Integers:
        """How many walls are within each of these distances of each place on the map."""
        counts = np.zeros(len(x), np.int64)
        _count(*self.local(x, y), reaches, self.ends, self.nodes, counts)
        return counts


def noded(lines: Sequence[shapely.Geometry]) -> shapely.Geometry:
    """With a vertex wherever they cross or touch, and no stretch twice."""
    import shapely

    return shapely.union_all(shapely.GeometryCollection(list(lines)), grid_size=_SNAP_M)


def _following(starts: Integers, directions: Floats) -> Integers:
    """For each wall, the one that leaves its end and turns most to the left."""
    order = np.lexsort([directions, starts])  # around each vertex, anticlockwise
    firsts = np.flatnonzero(np.diff(starts[order], prepend=-1))
    before = np.arange(len(order)) - 1
    before[firsts] = np.append(firsts[1:], len(order)) - 1
    clockwise = np.empty_like(order)
    clockwise[order] = order[before]
    return clockwise[np.arange(len(order)) ^ 1]


def _faces_outside(
    polygons: shapely.Geometry,
    starts: NDArray[np.complex128],
    stops: NDArray[np.complex128],
    following: Integers,
) -> NDArray[np.bool_]:
    """Whether each wall has open ground on its left. Those in one ring vote by length, so that they agree."""
    import shapely

    steps = stops - starts
    probes = (starts + stops) / 2 + 1j * steps / np.abs(steps) * (2 * _SNAP_M)
    votes = np.where(shapely.contains_xy(polygons, probes.real, probes.imag), -1, 1) * np.abs(steps)
    rings = np.arange(len(following))
    for _ in range(len(following).bit_length()):  # the lowest number in each ring, by ever longer jumps
        rings = np.minimum(rings, rings[following])
        following = following[following]
    return np.bincount(rings, votes)[rings] > 0


def _shake(places: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """A move too small to matter, after which no three vertices are in line, and no ray meets two at once.

    It is a hash of the place, and so does not depend on the other vertices.
    """
    x, y = (np.round(axis / _SNAP_M).astype(np.int64).view(np.uint64) for axis in (places.real, places.imag))
    bits = ~x * np.uint64(0x9E3779B97F4A7C15) + y  # with x itself, (0, 0) would stay put
    for _ in range(3):
        bits = (bits ^ (bits >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    halves = bits.view(np.int32) * (_SHAKE_M / 2**31)
    return halves[::2] + 1j * halves[1::2]


@inlined
def nearest_on(ends: Floats, wall: int, x: float, y: float) -> tuple[float, float]:
    """The share of the wall's length that leads to its nearest place, and the squared distance from there."""
    dx, dy = ends[wall, 2] - ends[wall, 0], ends[wall, 3] - ends[wall, 1]
    x, y = x - ends[wall, 0], y - ends[wall, 1]
    share = min(max((x * dx + y * dy) / (dx * dx + dy * dy), 0.0), 1.0)
    x, y = x - share * dx, y - share * dy
    return share, x * x + y * y


@inlined
def items_of(leaf: int, count: int) -> range:
    return range(leaf * LEAF_ITEMS, min((leaf + 1) * LEAF_ITEMS, count))


@native
def _count(x: Floats, y: Floats, reaches: Floats, ends: Floats, nodes: Floats, counts: Integers) -> None:
    for i in range(len(x)):
        place = (x[i], y[i], 0.0, x[i], y[i], 0.0)
        leaf = next_leaf(nodes, -1, place, reaches[i])
        while leaf >= 0:
            for wall in items_of(leaf, len(ends)):
                counts[i] += nearest_on(ends, wall, x[i], y[i])[1] < reaches[i] * reaches[i]
            leaf = next_leaf(nodes, leaf, place, reaches[i])
