"""The shortest paths from a point, which are straight or bend at corners of the walls.

The point looks all around. Each corner that hides ground is then taken in turn, nearest first as in
Dijkstra's method, and looks into its own shadow, as far as is left of the reach. A look is cut into
triangles, one for each stretch of wall that it sees or gap between them. With m walls in its way, it costs
about m log m.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kdeheat.estimate.barriers.triangles import COLUMNS, Apex, Direction, set_triangle
from kdeheat.estimate.barriers.views import (
    FIRST,
    LAST,
    NEAR,
    NEARER,
    WALL,
    between,
    facing_of,
    keep_in_view,
    list_walls,
    middle_stretch,
    slope_of,
    towards,
)
from kdeheat.estimate.barriers.walls import TOUCH_M, Walls, items_of, nearest_on
from kdeheat.estimate.tree import next_leaf
from kdeheat.machine.inlining import inlined
from kdeheat.machine.lanes import square_root
from kdeheat.machine.native import native
from kdeheat.points import Floats, Integers

_HAIR_M = 1e-7  # off a wall or a boundary, where left and right have no meaning
_THINNEST = 1e-13  # radians: a narrower view is only rounding
_DEEPEST = 128  # a view is at least halved at each level of the stack

# The columns of `corners`, which has a row for the start of each wall.
_POINT = 0  # the number of the point that last reached it, from 1
_WAY = 1
_FROM_X, _FROM_Y = 2, 3  # the direction in which the path arrives
_TURN = 4  # the side on which it hides ground: 1 for the left, -1 for the right, 0 for neither
_IS_QUEUED = 5

# The items of `counts`.
_TRIANGLES, _QUEUED, _POINTS, _STEPS = 0, 1, 2, 3

_Scene = tuple[Floats, Integers, Floats]
"""The walls' ends, links and nodes."""
_Scratch = tuple[Floats, Integers, Floats, Floats, Floats, Integers]
"""Corners, queue, seen, stack, triangles and counts."""


class Reached(NamedTuple):
    """The ground that some points reach, in the walls' own coordinates."""

    triangles: Floats
    firsts: Integers
    """Point i has the triangles from firsts[i] up to firsts[i + 1]."""
    steps: int
    """A measure of the work that it took."""


def reached(walls: Walls, x: Floats, y: Floats, reaches: Floats, room: int) -> Reached:
    """From these places on the map. `room` is a guess at the number of triangles."""
    x, y = walls.local(x, y)
    count = len(walls.ends)
    scene = walls.ends, walls.links, walls.nodes
    queue = np.empty(count, np.int64)
    seen = np.empty((count + 1, 5))
    stack = np.empty((_DEEPEST, 3))
    firsts = np.zeros(len(x) + 1, np.int64)
    while True:
        corners = np.zeros((count, 6))
        triangles = np.empty((room, COLUMNS))
        counts = np.zeros(4, np.int64)
        _trace(x, y, reaches, *scene, corners, queue, seen, stack, triangles, counts, firsts)
        if firsts[-1] <= room:
            return Reached(triangles[: firsts[-1]], firsts, int(counts[_STEPS]))
        room = firsts[-1]


@native
def _trace(
    x: Floats,
    y: Floats,
    reaches: Floats,
    ends: Floats,
    links: Integers,
    nodes: Floats,
    corners: Floats,
    queue: Integers,
    seen: Floats,
    stack: Floats,
    triangles: Floats,
    counts: Integers,
    firsts: Integers,
) -> None:
    """Triangles for which there is no room are only counted."""
    scene = ends, links, nodes
    scratch = corners, queue, seen, stack, triangles, counts
    for i in range(len(x)):
        counts[_POINTS] += 1
        _set_out(scene, scratch, x[i], y[i], reaches[i])
        while counts[_QUEUED]:
            _turn_at(scene, scratch, _nearest_corner(corners, queue, counts), reaches[i])
        firsts[i + 1] = counts[_TRIANGLES]


@inlined
def _set_out(scene: _Scene, scratch: _Scratch, x: float, y: float, reach: float) -> None:
    """Look around from a point. One that is on a barrier looks from a hair off each side that it touches."""
    ends, _, nodes = scene
    place = (x, y, 0.0, x, y, 0.0)
    is_free = True
    leaf = next_leaf(nodes, -1, place, TOUCH_M)
    while leaf >= 0:
        for wall in items_of(leaf, len(ends)):
            share, distance2 = nearest_on(ends, wall, x, y)
            to_x, to_y = ends[wall, 2] - x, ends[wall, 3] - y
            # At a vertex, only the wall that starts there is used, so that each side is taken once.
            if distance2 < TOUCH_M * TOUCH_M <= to_x * to_x + to_y * to_y:
                is_free = False
                dx, dy = ends[wall, 2] - ends[wall, 0], ends[wall, 3] - ends[wall, 1]
                length = square_root(dx * dx + dy * dy)
                along = max(share, 100 * _HAIR_M / length)
                aside = _HAIR_M / length
                start = ends[wall, 0] + along * dx - aside * dy, ends[wall, 1] + along * dy + aside * dx
                _look_around(scene, scratch, (start[0], start[1], _HAIR_M), reach)
        leaf = next_leaf(nodes, leaf, place, TOUCH_M)
    if is_free:
        _look_around(scene, scratch, (x + 0.618 * _HAIR_M, y + 0.382 * _HAIR_M, 0.0), reach)


@inlined
def _look_around(scene: _Scene, scratch: _Scratch, apex: Apex, reach: float) -> None:
    x, y = 1.0, 1.0
    for _ in range(4):
        _look(scene, scratch, apex, (x, y), (-y, x), reach)
        x, y = -y, x


@inlined
def _nearest_corner(corners: Floats, queue: Integers, counts: Integers) -> int:
    """Take it out of the queue, which is too short to be worth keeping in order."""
    nearest = 0
    least = np.inf
    for k in range(counts[_QUEUED]):
        way = corners[np.uintp(queue[k]), _WAY]
        if way < least:
            nearest, least = k, way
    corner = queue[nearest]
    counts[_STEPS] += counts[_QUEUED] // 8
    counts[_QUEUED] -= 1
    queue[nearest] = queue[counts[_QUEUED]]
    corners[corner, _IS_QUEUED] = 0.0
    return corner


@inlined
def _turn_at(scene: _Scene, scratch: _Scratch, corner: int, reach: float) -> None:
    """Look into a corner's shadow: from straight on, around to the wall that was hidden."""
    ends, links, _ = scene
    known = scratch[0][corner]
    if known[_TURN] == 0:  # a shorter path has been found since it was queued, and that one need not bend
        return
    apex = ends[corner, 0], ends[corner, 1], known[_WAY]
    onwards = known[_FROM_X], known[_FROM_Y]
    # The hidden wall is seen edge on, so its other end is reached by walking along it.
    if known[_TURN] > 0:
        wall = links[corner, 0]
        right, left = onwards, (ends[wall, 0] - apex[0], ends[wall, 1] - apex[1])
    else:
        wall = corner
        right, left = (ends[wall, 2] - apex[0], ends[wall, 3] - apex[1]), onwards
    _arrive(scene, scratch, apex, wall, known[_TURN] > 0, reach)
    is_wide = right[0] * left[0] + right[1] * left[1] < 0  # a look takes at most a right angle
    middle = between(right, left) if is_wide else left
    for _ in range(1 + is_wide):
        _look(scene, scratch, apex, right, middle, reach)
        right, middle = middle, left


@inlined
def _arrive(scene: _Scene, scratch: _Scratch, apex: Apex, wall: int, at_start: bool, reach: float) -> None:
    """Note a straight path from the apex to one end of a wall, if it is the shortest yet."""
    ends, links, _ = scene
    corners, queue, _, _, _, counts = scratch
    corner = wall if at_start else links[wall, 1]
    dx, dy = ends[corner, 0] - apex[0], ends[corner, 1] - apex[1]
    way = apex[2] + square_root(dx * dx + dy * dy)
    known = corners[corner]
    if way >= reach or (known[_POINT] == counts[_POINTS] and known[_WAY] <= way):
        return
    known[_POINT] = counts[_POINTS]
    known[_WAY] = way
    known[_FROM_X], known[_FROM_Y] = dx, dy
    known[_TURN] = 0.0
    if (
        facing_of(ends, links[wall, 0] if at_start else corner, apex) <= 0
    ):  # the corner's other wall is hidden
        known[_TURN] = 1.0 if at_start else -1.0
        if not known[_IS_QUEUED]:
            known[_IS_QUEUED] = 1.0
            queue[counts[_QUEUED]] = corner
            counts[_QUEUED] += 1


@inlined
def _look(
    scene: _Scene, scratch: _Scratch, apex: Apex, right: Direction, left: Direction, reach: float
) -> None:
    """Add the triangles between two directions, and arrive at the ends of the walls that are seen.

    Take what is seen in the middle of the view, as far as it goes to each side; then do the same beside it.
    """
    _, _, seen, stack, triangles, counts = scratch
    ahead = between(right, left)
    depth = reach - apex[2]
    first, last = slope_of(ahead, right[0], right[1], 0.0), slope_of(ahead, left[0], left[1], 0.0)
    stack[0, 0], stack[0, 1] = first, last
    stack[0, 2], steps = list_walls(scene[0], scene[2], seen, apex, ahead, first, last, depth)
    counts[_STEPS] += steps
    waiting = 1
    while waiting:
        waiting -= 1
        first, last = stack[waiting, 0], stack[waiting, 1]
        if last - first < _THINNEST:
            continue
        count = keep_in_view(seen, int(stack[waiting, 2]), first, last)
        counts[_STEPS] += count
        nearest, start, stop = middle_stretch(seen, count, first, last)
        for side in ((first, start), (stop, last)):
            stack[waiting, 0], stack[waiting, 1] = side
            stack[waiting, 2] = count
            waiting += 1
        if stop - start < _THINNEST:
            continue
        near, nearer = 1 / depth, 0.0
        if nearest >= 0:
            near, nearer = seen[nearest, NEAR], seen[nearest, NEARER]
            if start == seen[nearest, FIRST]:
                _arrive(scene, scratch, apex, int(seen[nearest, WALL]), True, reach)
            if stop == seen[nearest, LAST]:
                _arrive(scene, scratch, apex, int(seen[nearest, WALL]), False, reach)
        if counts[_TRIANGLES] < len(triangles):
            to_right = towards(ahead, start, 1 / max(near + nearer * start, 1 / depth))
            to_left = towards(ahead, stop, 1 / max(near + nearer * stop, 1 / depth))
            outwards = near * ahead[0] - nearer * ahead[1], near * ahead[1] + nearer * ahead[0]
            set_triangle(triangles[counts[_TRIANGLES]], apex, to_right, to_left, outwards)
        counts[_TRIANGLES] += 1
