"""The shortest paths from a point, which are straight or bend at corners of the walls.

The point looks all around. Each corner that hides ground is then taken in turn, nearest first as in
Dijkstra's method, and looks into its own shadow, as far as is left of the reach. A look is cut into
triangles, one for each stretch of wall that it sees or gap between them. With m walls in its way, it costs
about m log m.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kdeheat.estimate.barriers.triangles import COLUMNS, Apex, Pair, least_along, set_triangle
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

# The columns of `seen`, which lists the walls in one look. A direction is known by its slope: how far it goes
# to the left for each metre ahead. Along a wall, 1 / the distance ahead is _NEAR + _NEARER * slope.
_FIRST, _LAST, _NEAR, _NEARER, _WALL = 0, 1, 2, 3, 4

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
    middle = _between(right, left) if is_wide else left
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
    if _facing(ends, links[wall, 0] if at_start else corner, apex) <= 0:  # the corner's other wall is hidden
        known[_TURN] = 1.0 if at_start else -1.0
        if not known[_IS_QUEUED]:
            known[_IS_QUEUED] = 1.0
            queue[counts[_QUEUED]] = corner
            counts[_QUEUED] += 1


@inlined
def _facing(ends: Floats, wall: int, apex: Apex) -> float:
    """Above 0 if the apex is on the wall's open side, and exactly 0 if it is one of its ends."""
    dx, dy = ends[wall, 2] - ends[wall, 0], ends[wall, 3] - ends[wall, 1]
    return (ends[wall, 0] - apex[0]) * dy - (ends[wall, 1] - apex[1]) * dx


@inlined
def _between(right: Pair, left: Pair) -> Pair:
    """The unit vector halfway between two directions, which may be alike or opposite."""
    a, b = _unit(right), _unit(left)
    return _unit((a[0] + b[0] - a[1] + b[1], a[1] + b[1] + a[0] - b[0]))


@inlined
def _unit(vector: Pair) -> Pair:
    scale = 1 / square_root(vector[0] * vector[0] + vector[1] * vector[1])
    return vector[0] * scale, vector[1] * scale


@inlined
def _slope(ahead: Pair, x: float, y: float, otherwise: float) -> float:
    """That of the direction (x, y), if it leads ahead at all."""
    forward = x * ahead[0] + y * ahead[1]
    return (y * ahead[0] - x * ahead[1]) / forward if forward > 0 else otherwise


@inlined
def _towards(ahead: Pair, slope: float, forward: float) -> Pair:
    return (ahead[0] - slope * ahead[1]) * forward, (ahead[1] + slope * ahead[0]) * forward


@inlined
def _look(scene: _Scene, scratch: _Scratch, apex: Apex, right: Pair, left: Pair, reach: float) -> None:
    """Add the triangles between two directions, and arrive at the ends of the walls that are seen.

    Take what is seen in the middle of the view, as far as it goes to each side; then do the same beside it.
    """
    _, _, seen, stack, triangles, counts = scratch
    ahead = _between(right, left)
    depth = reach - apex[2]
    first, last = _slope(ahead, right[0], right[1], 0.0), _slope(ahead, left[0], left[1], 0.0)
    stack[0, 0], stack[0, 1] = first, last
    stack[0, 2] = _list_walls(scene, seen, counts, apex, ahead, first, last, depth)
    waiting = 1
    while waiting:
        waiting -= 1
        first, last = stack[waiting, 0], stack[waiting, 1]
        if last - first < _THINNEST:
            continue
        count = _keep_in_view(seen, int(stack[waiting, 2]), first, last)
        counts[_STEPS] += count
        nearest, start, stop = _middle_stretch(seen, count, first, last)
        for side in ((first, start), (stop, last)):
            stack[waiting, 0], stack[waiting, 1] = side
            stack[waiting, 2] = count
            waiting += 1
        if stop - start < _THINNEST:
            continue
        near, nearer = 1 / depth, 0.0
        if nearest >= 0:
            near, nearer = seen[nearest, _NEAR], seen[nearest, _NEARER]
            if start == seen[nearest, _FIRST]:
                _arrive(scene, scratch, apex, int(seen[nearest, _WALL]), True, reach)
            if stop == seen[nearest, _LAST]:
                _arrive(scene, scratch, apex, int(seen[nearest, _WALL]), False, reach)
        if counts[_TRIANGLES] < len(triangles):
            to_right = _towards(ahead, start, 1 / max(near + nearer * start, 1 / depth))
            to_left = _towards(ahead, stop, 1 / max(near + nearer * stop, 1 / depth))
            outwards = near * ahead[0] - nearer * ahead[1], near * ahead[1] + nearer * ahead[0]
            set_triangle(triangles[counts[_TRIANGLES]], apex, to_right, to_left, outwards)
        counts[_TRIANGLES] += 1


@inlined
def _list_walls(
    scene: _Scene,
    seen: Floats,
    counts: Integers,
    apex: Apex,
    ahead: Pair,
    first: float,
    last: float,
    depth: float,
) -> int:
    """Fill `seen` with the walls that face the apex, between two slopes, up to `depth` ahead. Count them."""
    ends, _, nodes = scene
    x, y, _ = apex
    right, left = _towards(ahead, first, depth), _towards(ahead, last, depth)
    west, east = x + min(right[0], left[0], 0.0), x + max(right[0], left[0], 0.0)
    south, north = y + min(right[1], left[1], 0.0), y + max(right[1], left[1], 0.0)
    view = (west, south, 0.0, east, north, 0.0)
    count = 0
    leaf = next_leaf(nodes, -1, view, 0.0)
    while leaf >= 0:
        counts[_STEPS] += 2
        node = nodes[len(nodes) // 2 + leaf]
        box = node[0] - x, node[1] - y, node[3] - x, node[4] - y
        if least_along(box, right[1], -right[0]) <= 0 and least_along(box, -left[1], left[0]) <= 0:
            counts[_STEPS] += 8
            for wall in items_of(leaf, len(ends)):
                count += _measure(seen[count], ends, wall, apex, ahead, first, last, depth)
        leaf = next_leaf(nodes, leaf, view, 0.0)
    return count


@inlined
def _measure(
    row: Floats, ends: Floats, wall: int, apex: Apex, ahead: Pair, first: float, last: float, depth: float
) -> bool:
    """Fill a row of `seen`, if the wall faces the apex and has a part in the view."""
    facing = _facing(ends, wall, apex)
    if facing <= 0:
        return False
    start = _slope(ahead, ends[wall, 0] - apex[0], ends[wall, 1] - apex[1], -np.inf)
    stop = _slope(ahead, ends[wall, 2] - apex[0], ends[wall, 3] - apex[1], np.inf)
    is_behind = start == -np.inf and stop == np.inf
    if is_behind or start >= last or stop <= first:
        return False
    dx, dy = ends[wall, 2] - ends[wall, 0], ends[wall, 3] - ends[wall, 1]
    near = (dy * ahead[0] - dx * ahead[1]) / facing
    nearer = -(dx * ahead[0] + dy * ahead[1]) / facing
    # Only the part that is less than `depth` ahead counts.
    is_start_far = near + nearer * max(start, first) < 1 / depth
    is_stop_far = near + nearer * min(stop, last) < 1 / depth
    if is_start_far and is_stop_far:
        return False
    row[_FIRST] = (1 / depth - near) / nearer if is_start_far else start
    row[_LAST] = (1 / depth - near) / nearer if is_stop_far else stop
    row[_NEAR], row[_NEARER] = near, nearer
    row[_WALL] = wall
    return True


@inlined
def _keep_in_view(seen: Floats, count: int, first: float, last: float) -> int:
    """Of the first `count` walls, move to the front those with a part between two slopes. Count them."""
    kept = 0
    for k in range(count):
        if seen[k, _FIRST] < last and seen[k, _LAST] > first:
            for column in range(5):
                seen[kept, column], seen[k, column] = seen[k, column], seen[kept, column]
            kept += 1
    return kept


@inlined
def _middle_stretch(seen: Floats, count: int, first: float, last: float) -> tuple[int, float, float]:
    """The row of the wall seen halfway between two slopes, or -1; and the slopes of its ends in view."""
    middle = (first + last) / 2
    nearest = -1
    near = nearer = 0.0
    for k in range(count):
        covers = seen[k, _FIRST] <= middle < seen[k, _LAST]
        if covers and seen[k, _NEAR] + seen[k, _NEARER] * middle > near + nearer * middle:
            nearest = k
            near, nearer = seen[k, _NEAR], seen[k, _NEARER]
    if nearest >= 0:
        first, last = max(first, seen[nearest, _FIRST]), min(last, seen[nearest, _LAST])
    for k in range(count):
        start, stop = max(first, seen[k, _FIRST]), min(last, seen[k, _LAST])
        # Walls never cross, so one that is in front at any slope that the two share is so at all of them.
        shared = (start + stop) / 2
        if start < stop and seen[k, _NEAR] + seen[k, _NEARER] * shared > near + nearer * shared:
            if stop <= middle:
                first = stop
            elif start > middle:
                last = start
    return nearest, first, last
