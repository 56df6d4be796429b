"""The ground that a point reaches, as triangles. Each is seen whole from its apex.

The apex is the point, or a corner that the point reaches. The way to a place in the triangle is the way to
the apex, and then straight on. Triangles may overlap, as behind an island, and the shortest way then counts.
A triangle is a row of numbers, in the columns that are named here.
"""

import numpy as np

from kdeheat.estimate.barriers.walls import TOUCH_M
from kdeheat.machine.inlining import inlined
from kdeheat.machine.lanes import Lanes, if_less, most, square_root
from kdeheat.points import Floats

X, Y = 0, 1  # the apex
WAY = 2  # from the point to the apex
RIGHT_X, RIGHT_Y, RIGHT_M = 3, 4, 5  # the direction and length of the side on the right, seen from the apex
LEFT_X, LEFT_Y, LEFT_M = 6, 7, 8
FAR_X, FAR_Y, FAR_M = 9, 10, 11  # the direction in which the far side lies, at right angles, and how far
WEST, SOUTH, EAST, NORTH = 12, 13, 14, 15
COLUMNS = 16

Direction = tuple[float, float]
"""x and y, of any length."""
Apex = tuple[float, float, float]
"""x, y, and the way to there."""


@inlined
def set_triangle(row: Floats, apex: Apex, right: Direction, left: Direction, outwards: Direction) -> None:
    """`right` and `left` lead from the apex to the other corners. `outwards` is square to the far side."""
    x, y, way = apex
    row[X], row[Y] = x, y
    row[WAY] = way
    _set_direction(row, RIGHT_X, right)
    _set_direction(row, LEFT_X, left)
    _set_direction(row, FAR_X, outwards)
    row[FAR_M] = row[FAR_X] * right[0] + row[FAR_Y] * right[1]
    row[WEST] = x + min(right[0], left[0], 0.0) - TOUCH_M
    row[SOUTH] = y + min(right[1], left[1], 0.0) - TOUCH_M
    row[EAST] = x + max(right[0], left[0], 0.0) + TOUCH_M
    row[NORTH] = y + max(right[1], left[1], 0.0) + TOUCH_M


@inlined
def _set_direction(row: Floats, column: int, vector: Direction) -> None:
    length = square_root(vector[0] * vector[0] + vector[1] * vector[1])
    row[column], row[column + 1] = vector[0] / length, vector[1] / length
    row[column + 2] = length


@inlined
def misses(row: Floats, west: float, south: float, east: float, north: float) -> bool:
    """True only if the triangle has no place in this box."""
    if row[WEST] > east or row[EAST] < west or row[SOUTH] > north or row[NORTH] < south:
        return True
    box = west - row[X], south - row[Y], east - row[X], north - row[Y]
    return (
        least_along(box, row[RIGHT_Y], -row[RIGHT_X]) > TOUCH_M
        or least_along(box, -row[LEFT_Y], row[LEFT_X]) > TOUCH_M
    )


@inlined
def least_along(box: tuple[float, float, float, float], x: float, y: float) -> float:
    """The least that any place in the box has gone in the direction (x, y)."""
    return min(box[0] * x, box[2] * x) + min(box[1] * y, box[3] * y)


@inlined
def distance_outside(row: Floats, x: Lanes, y: Lanes) -> Lanes:
    """Below TOUCH_M for places in the triangle or on it. The box stops a thin one's tips from growing."""
    dx, dy = x - row[X], y - row[Y]
    sides = most(dx * row[RIGHT_Y] - dy * row[RIGHT_X], dy * row[LEFT_X] - dx * row[LEFT_Y])
    far = dx * row[FAR_X] + dy * row[FAR_Y] - row[FAR_M]
    box = most(most(row[WEST] - x, x - row[EAST]), most(row[SOUTH] - y, y - row[NORTH])) + TOUCH_M
    return most(most(sides, far), box)


@inlined
def ways_through(row: Floats, x: Lanes, y: Lanes, outside: Lanes) -> Lanes:
    """The length of the way to each place through this triangle; inf where it lies `outside`."""
    dx, dy = x - row[X], y - row[Y]
    return if_less(outside, TOUCH_M, row[WAY] + np.sqrt(dx * dx + dy * dy), np.inf)
