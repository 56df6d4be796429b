"""What is seen in one look: which walls face an apex between two directions, and which hide which.

Within a look, a direction is known by its slope: how far it goes to the left for each metre ahead.
"""

import numpy as np

from kdeheat.estimate.barriers.triangles import Apex, Direction, least_along
from kdeheat.estimate.barriers.walls import items_of
from kdeheat.estimate.tree import next_leaf
from kdeheat.machine.inlining import inlined
from kdeheat.machine.lanes import square_root
from kdeheat.points import Floats

# The columns of `seen`, which lists the walls in a look.
FIRST, LAST = 0, 1  # the slopes of its ends
NEAR, NEARER = 2, 3  # along it, 1 / the distance ahead is NEAR + NEARER * slope
WALL = 4


@inlined
def facing_of(ends: Floats, wall: int, apex: Apex) -> float:
    """Above 0 if the apex is on the wall's open side, and exactly 0 if it is one of its ends."""
    dx, dy = ends[wall, 2] - ends[wall, 0], ends[wall, 3] - ends[wall, 1]
    return (ends[wall, 0] - apex[0]) * dy - (ends[wall, 1] - apex[1]) * dx


@inlined
def between(right: Direction, left: Direction) -> Direction:
    """The unit vector halfway between two directions, which may be alike or opposite."""
    a, b = _unit(right), _unit(left)
    return _unit((a[0] + b[0] - a[1] + b[1], a[1] + b[1] + a[0] - b[0]))


@inlined
def _unit(vector: Direction) -> Direction:
    scale = 1 / square_root(vector[0] * vector[0] + vector[1] * vector[1])
    return vector[0] * scale, vector[1] * scale


@inlined
def slope_of(ahead: Direction, x: float, y: float, otherwise: float) -> float:
    """That of the direction (x, y), if it leads ahead at all."""
    forward = x * ahead[0] + y * ahead[1]
    return (y * ahead[0] - x * ahead[1]) / forward if forward > 0 else otherwise


@inlined
def towards(ahead: Direction, slope: float, forward: float) -> Direction:
    return (ahead[0] - slope * ahead[1]) * forward, (ahead[1] + slope * ahead[0]) * forward


@inlined
def list_walls(
    ends: Floats,
    nodes: Floats,
    seen: Floats,
    apex: Apex,
    ahead: Direction,
    first: float,
    last: float,
    depth: float,
) -> tuple[int, int]:
    """Fill `seen` with the walls that face the apex, between two slopes and up to `depth` ahead.

    Give their number, and the steps that it took.
    """
    x, y, _ = apex
    right, left = towards(ahead, first, depth), towards(ahead, last, depth)
    west, east = x + min(right[0], left[0], 0.0), x + max(right[0], left[0], 0.0)
    south, north = y + min(right[1], left[1], 0.0), y + max(right[1], left[1], 0.0)
    view = (west, south, 0.0, east, north, 0.0)
    count = steps = 0
    leaf = next_leaf(nodes, -1, view, 0.0)
    while leaf >= 0:
        steps += 2
        node = nodes[len(nodes) // 2 + leaf]
        box = node[0] - x, node[1] - y, node[3] - x, node[4] - y
        if least_along(box, right[1], -right[0]) <= 0 and least_along(box, -left[1], left[0]) <= 0:
            steps += 8
            for wall in items_of(leaf, len(ends)):
                count += _measure(seen[count], ends, wall, apex, ahead, first, last, depth)
        leaf = next_leaf(nodes, leaf, view, 0.0)
    return count, steps


@inlined
def _measure(
    row: Floats,
    ends: Floats,
    wall: int,
    apex: Apex,
    ahead: Direction,
    first: float,
    last: float,
    depth: float,
) -> bool:
    """Fill a row of `seen`, if the wall faces the apex and has a part in the view."""
    facing = facing_of(ends, wall, apex)
    if facing <= 0:
        return False
    start = slope_of(ahead, ends[wall, 0] - apex[0], ends[wall, 1] - apex[1], -np.inf)
    stop = slope_of(ahead, ends[wall, 2] - apex[0], ends[wall, 3] - apex[1], np.inf)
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
    row[FIRST] = (1 / depth - near) / nearer if is_start_far else start
    row[LAST] = (1 / depth - near) / nearer if is_stop_far else stop
    row[NEAR], row[NEARER] = near, nearer
    row[WALL] = wall
    return True


@inlined
def keep_in_view(seen: Floats, count: int, first: float, last: float) -> int:
    """Of the first `count` walls, move to the front those with a part between two slopes. Count them."""
    kept = 0
    for k in range(count):
        if seen[k, FIRST] < last and seen[k, LAST] > first:
            for column in range(5):
                seen[kept, column], seen[k, column] = seen[k, column], seen[kept, column]
            kept += 1
    return kept


@inlined
def middle_stretch(seen: Floats, count: int, first: float, last: float) -> tuple[int, float, float]:
    """The row of the wall seen halfway between two slopes, or -1; and the slopes of its ends in view."""
    middle = (first + last) / 2
    nearest = -1
    near = nearer = 0.0
    for k in range(count):
        covers = seen[k, FIRST] <= middle < seen[k, LAST]
        if covers and seen[k, NEAR] + seen[k, NEARER] * middle > near + nearer * middle:
            nearest = k
            near, nearer = seen[k, NEAR], seen[k, NEARER]
    if nearest >= 0:
        first, last = max(first, seen[nearest, FIRST]), min(last, seen[nearest, LAST])
    for k in range(count):
        start, stop = max(first, seen[k, FIRST]), min(last, seen[k, LAST])
        # Walls never cross, so one that is in front at any slope that the two share is so at all of them.
        shared = (start + stop) / 2
        if start < stop and seen[k, NEAR] + seen[k, NEARER] * shared > near + nearer * shared:
            if stop <= middle:
                first = stop
            elif start > middle:
                last = start
    return nearest, first, last
