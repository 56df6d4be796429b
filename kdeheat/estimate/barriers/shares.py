"""How much of a kernel lies on the ground that it reaches, inside any boundary.

Each triangle is cut into thin slices from its apex. Along a slice's middle ray the kernel is integrated by
Gauss's rule, as far as that ray is the shortest way, and less the stretches outside the boundary. No grid is
involved, and a strip between two barriers is measured as well however thin it is.

To find where rays are beaten costs the square of the number of triangles. So a point with very many, as among
buildings, has its kernel sampled on a fine lattice instead.
"""

import numpy as np

from kdeheat.estimate.barriers.paths import Reached
from kdeheat.estimate.barriers.sums import sum_reached
from kdeheat.estimate.barriers.triangles import (
    EAST,
    LEFT_M,
    LEFT_X,
    LEFT_Y,
    NORTH,
    RIGHT_M,
    RIGHT_X,
    RIGHT_Y,
    SOUTH,
    WAY,
    WEST,
    X,
    Y,
    distance_outside,
    misses,
    ways_through,
)
from kdeheat.estimate.barriers.walls import TOUCH_M, items_of
from kdeheat.estimate.edges import Outline
from kdeheat.estimate.kernels import Kernel, shape
from kdeheat.estimate.tree import next_leaf
from kdeheat.machine.inlining import inlined
from kdeheat.machine.lanes import WIDTH, Lanes, any_less, if_less, lane, least, load, same, square_root
from kdeheat.machine.native import native
from kdeheat.points import Floats, Integers

MANY_TRIANGLES = 4000
LATTICE_SIDE = 192

_SLICES = 32  # along a far side as long as the reach
_FINER = 4  # times, near a boundary
_HALVINGS = 8  # to find where a ray stops being the shortest way

# The rows of `rays`, which holds eight. A ray leads from (_X, _Y) to the far side, at (_X + _DX, _Y + _DY).
_X, _Y, _DX, _DY, _WAY = 0, 1, 2, 3, 4
_AREA = 5  # twice that of its slice
_INSIDE = 6  # 1 if it starts inside the boundary, and otherwise 0

_Curve = tuple[int, float, float, Floats]
"""A kernel's form, its bandwidth, its reach in metres, and the nodes and weights of Gauss's rule."""


def kept_shares(ground: Reached, bandwidths: Floats, kernel: Kernel, outline: Outline | None) -> Floats:
    """For each point. The outline is in the walls' own coordinates."""
    nodes, weights = np.polynomial.legendre.leggauss(4 if kernel.is_polynomial else 8)
    rule = np.array([(nodes + 1) / 2, weights / 2])
    boundary = (outline.segments, outline.nodes) if outline else (np.empty((2, 3, 0)), np.empty((0, 7)))
    volumes = np.zeros(len(bandwidths))
    curve = bandwidths, kernel.form, kernel.reach, rule
    _integrate(
        volumes, ground.triangles, ground.firsts, MANY_TRIANGLES, *curve, *boundary, np.zeros((7, WIDTH))
    )
    for i in np.flatnonzero(np.diff(ground.firsts) > MANY_TRIANGLES):
        volumes[i] = _sampled(
            ground.triangles[ground.firsts[i] : ground.firsts[i + 1]], bandwidths[i], kernel, outline
        )
    return volumes / (kernel.volume * bandwidths**2)


def _sampled(triangles: Floats, bandwidth: float, kernel: Kernel, outline: Outline | None) -> float:
    """The volume of one kernel of height 1. The lattice is uneven, lest its rows follow straight walls."""
    centre, reach = triangles[0, [X, Y]], kernel.reach * bandwidth
    lows = np.maximum(triangles[:, [WEST, SOUTH]].min(axis=0), centre - reach)
    highs = np.minimum(triangles[:, [EAST, NORTH]].max(axis=0), centre + reach)
    steps = (highs - lows) / LATTICE_SIDE
    rows, columns = np.indices((LATTICE_SIDE, LATTICE_SIDE))
    places = np.zeros((3, LATTICE_SIDE, LATTICE_SIDE))
    places[0] = lows[0] + (columns + (0.5 + 0.618 * rows) % 1) * steps[0]
    places[1] = lows[1] + (rows + (0.5 + 0.414 * columns) % 1) * steps[1]
    ground = Reached(triangles, np.array([0, len(triangles)]), 0)
    values = sum_reached(places, [(ground, np.ones(1), np.full(1, bandwidth))], kernel)
    if outline:
        _clear_outside(values, places, outline.segments, outline.nodes)
    return float(values.sum() * steps.prod())


@native
def _clear_outside(values: Floats, places: Floats, segments: Floats, nodes: Floats) -> None:
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            if not _is_inside(segments, nodes, places[0, row, column], places[1, row, column]):
                values[row, column] = 0.0


@native
def _integrate(
    volumes: Floats,
    triangles: Floats,
    firsts: Integers,
    most_triangles: int,
    bandwidths: Floats,
    form: int,
    reach: float,
    rule: Floats,
    segments: Floats,
    nodes: Floats,
    rays: Floats,
) -> None:
    for i in range(len(volumes)):
        own = triangles[firsts[i] : firsts[i + 1]]
        if not 0 < len(own) <= most_triangles:
            continue
        curve = form, bandwidths[i], reach * bandwidths[i], rule
        place = (own[0, X], own[0, Y], 0.0, own[0, X], own[0, Y], 0.0)
        is_cut = len(nodes) > 0 and next_leaf(nodes, -1, place, curve[2]) >= 0
        step = curve[2] / (_SLICES * _FINER if is_cut else _SLICES)
        inside = True
        filled = 0
        for t in range(len(own)):
            row = own[t]
            if is_cut and (t == 0 or row[X] != own[t - 1, X] or row[Y] != own[t - 1, Y]):
                inside = _is_inside(segments, nodes, row[X], row[Y])
            right_x, right_y = row[RIGHT_X] * row[RIGHT_M], row[RIGHT_Y] * row[RIGHT_M]
            far_x, far_y = row[LEFT_X] * row[LEFT_M] - right_x, row[LEFT_Y] * row[LEFT_M] - right_y
            count = int(square_root(far_x * far_x + far_y * far_y) / step) + 1
            for k in range(count):
                share = (k + 0.5) / count
                rays[_X, filled], rays[_Y, filled] = row[X], row[Y]
                rays[_DX, filled], rays[_DY, filled] = right_x + share * far_x, right_y + share * far_y
                rays[_WAY, filled] = row[WAY]
                rays[_AREA, filled] = (right_x * far_y - right_y * far_x) / count
                rays[_INSIDE, filled] = inside
                filled += 1
                if filled == WIDTH or (t == len(own) - 1 and k == count - 1):
                    values = _along_rays(rays, filled, own, curve, segments, nodes, is_cut)
                    for j in range(filled):
                        volumes[i] += lane(values, j) * rays[_AREA, j]
                    filled = 0


@inlined
def _along_rays(
    rays: Floats, count: int, triangles: Floats, curve: _Curve, segments: Floats, nodes: Floats, is_cut: bool
) -> Lanes:
    """Each ray's integral of the kernel times s, which goes from 0 at the apex to 1 at the far side."""
    x, y = load(rays, _X * WIDTH), load(rays, _Y * WIDTH)
    dx, dy = load(rays, _DX * WIDTH), load(rays, _DY * WIDTH)
    way = load(rays, _WAY * WIDTH)
    length = np.sqrt(dx * dx + dy * dy)
    end = least((curve[2] - way) / length, 1.0)
    west, south, east, north = np.inf, np.inf, -np.inf, -np.inf
    for j in range(count):
        for s in (0.0, lane(end, j)):
            at_x, at_y = rays[_X, j] + s * rays[_DX, j], rays[_Y, j] + s * rays[_DY, j]
            west, east = min(west, at_x), max(east, at_x)
            south, north = min(south, at_y), max(north, at_y)

    # Nothing is shorter than a straight line from the point. Any other ray, once beaten, stays beaten.
    if rays[_WAY, count - 1] > 0:
        sure, trial = same(0.0), end
        for _ in range(_HALVINGS):
            shortest = same(np.inf)
            at_xs, at_ys = x + trial * dx, y + trial * dy
            for row in triangles:
                if not misses(row, west, south, east, north):
                    outside = distance_outside(row, at_xs, at_ys)
                    if any_less(outside, TOUCH_M):
                        shortest = least(ways_through(row, at_xs, at_ys, outside), shortest)
            own = way + trial * length - 1e-9  # a ray's own triangle must not beat it by rounding
            sure, end = if_less(shortest, own, sure, trial), if_less(shortest, own, trial, end)
            trial = (sure + end) * 0.5
            if not any_less(sure - end, 0.0):
                break
        end = trial

    whole = _integral(way, length, end, curve)
    total = whole * load(rays, _INSIDE * WIDTH)
    box = (west, south, 0.0, east, north, 0.0)
    leaf = next_leaf(nodes, -1, box, 0.0) if is_cut else -1
    while leaf >= 0:
        for k in items_of(leaf, segments.shape[2]):
            start_x, start_y = segments[0, 0, k] - x, segments[0, 1, k] - y
            stop_x, stop_y = segments[1, 0, k] - x, segments[1, 1, k] - y
            # How far each end is to the ray's left. The inside is on a segment's left, so the ray enters
            # where a segment passes from its left to its right.
            before, after = dx * start_y - dy * start_x, dx * stop_y - dy * stop_x
            enters = if_less(0.0, before, 1.0, 0.0) - if_less(0.0, after, 1.0, 0.0)
            at = (start_x * stop_y - start_y * stop_x) / (after - before)
            enters = if_less(0.0, at, if_less(at, end, enters, 0.0), 0.0)
            if any_less(0.0 - enters * enters, 0.0):
                at = if_less(0.0, enters * enters, at, 0.0)
                total = total + enters * (whole - _integral(way, length, at, curve))
        leaf = next_leaf(nodes, leaf, box, 0.0)
    return total


@inlined
def _integral(way: Lanes, length: Lanes, end: Lanes, curve: _Curve) -> Lanes:
    """Of the kernel's shape at the distance way + s length, times s, for s from 0 to `end`."""
    form, bandwidth, _, rule = curve
    total = same(0.0)
    for k in range(rule.shape[1]):
        s = end * rule[0, k]
        u = (way + s * length) * (1 / bandwidth)
        total = total + shape(form, u * u) * s * rule[1, k]
    return total * end


@inlined
def _is_inside(segments: Floats, nodes: Floats, x: float, y: float) -> bool:
    """By the number of times that the boundary crosses the line from here to the east."""
    inside = False
    line = (x, y, 0.0, np.inf, y, 0.0)
    leaf = next_leaf(nodes, -1, line, 0.0)
    while leaf >= 0:
        for k in items_of(leaf, segments.shape[2]):
            start_x, start_y = segments[0, 0, k] - x, segments[0, 1, k] - y
            stop_x, stop_y = segments[1, 0, k] - x, segments[1, 1, k] - y
            if (start_y > 0) != (stop_y > 0) and (start_x * stop_y > start_y * stop_x) == (stop_y > 0):
                inside = not inside
        leaf = next_leaf(nodes, leaf, line, 0.0)
    return inside
