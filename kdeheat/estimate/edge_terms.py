"""What one piece of a boundary adds to the integrals of edges.py, for eight places at a time.

The places are in a patch: rows of x, y, z and the bandwidth, then of their directions east and north, then
of the sums. `k` is where the eight begin in the first row.
"""

import numpy as np

from kdeheat.estimate.ellipsoid import MEAN_RADIUS_M, compass
from kdeheat.estimate.kernels import tails
from kdeheat.estimate.targets import PATCH
from kdeheat.estimate.tree import Cuboid
from kdeheat.machine.inlining import inlined
from kdeheat.machine.lanes import (
    Index,
    Lanes,
    Real,
    add_to,
    angle,
    if_less,
    load,
    most,
    same,
    square_root,
    store,
)
from kdeheat.points import Floats

CLOSE_LENGTHS = 6.0  # nearer than this many of its lengths, a piece's angle is taken exactly
SUMS = 9  # the first row of the sums

_FRAME = 4  # the first row of the directions
_GAUSS = 0.5 / 3**0.5

Vector = tuple[Real, Real, Real]


@inlined
def along(start: Vector[Real], step: Vector[Real], times: float) -> Vector[Real]:
    return start[0] + step[0] * times, start[1] + step[1] * times, start[2] + step[2] * times


@inlined
def cut_segment(
    start: Vector[float], end: Vector[float], longest: float, box: Cuboid, radius: float
) -> tuple[Vector[float], float, range]:
    """Cut a segment into equal pieces: the step and length of one, and those that may be near `box`."""
    whole = along(end, start, -1.0)
    length = max(square_root(whole[0] ** 2 + whole[1] ** 2 + whole[2] ** 2), 1e-100)
    count = np.ceil(length / longest)
    step = along((0.0, 0.0, 0.0), whole, 1 / count)
    length /= count
    # The box and the radius around it, projected on the segment.
    centre = 0.0
    spread = radius * length
    for axis in range(3):
        centre += ((box[axis] + box[axis + 3]) / 2 - start[axis]) * step[axis]
        spread += abs((box[axis + 3] - box[axis]) / 2 * step[axis])
    first, last = (centre - spread) / length**2, (centre + spread) / length**2
    return step, length, range(int(min(max(first, 0.0), count)), int(max(min(last + 1, count), 0.0)))


@inlined
def begin_sums(patch: Floats, k: Index, geodesic: int) -> None:
    """Clear the sums, and give each place its east and north, one bandwidth long."""
    bandwidth = load(patch, 3 * PATCH + k)
    for axis in range(3 if geodesic else 2):  # a hair off any vertex, where angles have no meaning
        add_to(patch, axis * PATCH + k, bandwidth * (1e-7 / (1.618 + axis)))
    frame = same(1.0), same(0.0), same(0.0), same(1.0), same(0.0)
    if geodesic:
        frame = compass(load(patch, k), load(patch, PATCH + k), load(patch, 2 * PATCH + k))
    for row in range(5):
        store(patch, (_FRAME + row) * PATCH + k, frame[row] / bandwidth)
    for row in range(6):
        store(patch, (SUMS + row) * PATCH + k, same(0.0))


@inlined
def _offsets(patch: Floats, k: Index, point: Vector[Real], geodesic: int) -> tuple[Lanes, Lanes]:
    """How far east and north a point lies from each of eight places, in bandwidths."""
    dx, dy = point[0] - load(patch, k), point[1] - load(patch, PATCH + k)
    at = _FRAME * PATCH + k
    if not geodesic:
        return dx * load(patch, at), dy * load(patch, at)
    dz = point[2] - load(patch, 2 * PATCH + k)
    q = (dx * dx + dy * dy + dz * dz) * (1 / MEAN_RADIUS_M**2)
    unrolled = 1.0 + q * (1 / 6 + q * (1 / 30 + q * (1 / 140 + q * (1 / 300))))  # the arc over its shadow
    east = dx * load(patch, at) + dy * load(patch, at + PATCH)
    north = (
        dx * load(patch, at + 2 * PATCH) + dy * load(patch, at + 3 * PATCH) + dz * load(patch, at + 4 * PATCH)
    )
    return east * unrolled, north * unrolled


@inlined
def piece_terms(
    patch: Floats,
    k: Index,
    middle: Vector[Real],
    step: Vector[Real],
    close: bool,
    form: int,
    reach: float,
    geodesic: int,
) -> tuple[Lanes, ...]:
    """Two-point Gauss quadrature along one piece: its terms for 1, x, y, xx, xy and yy."""
    centre, centre2 = tails(form, 0.0)
    ax, ay = _offsets(patch, k, along(middle, step, -0.5), geodesic)
    bx, by = _offsets(patch, k, along(middle, step, 0.5), geodesic)
    dx, dy = bx - ax, by - ay
    cross = ax * by - ay * bx
    swept = turn = turn2 = tail = tail_x = tail_y = same(0.0)
    for node in (0.5 - _GAUSS, 0.5 + _GAUSS):
        x, y = ax + dx * node, ay + dy * node
        u2 = x * x + y * y
        first, second = tails(form, u2)
        first, second = if_less(u2, reach * reach, first, 0.0), if_less(u2, reach * reach, second, 0.0)
        da = 0.5 * cross / most(u2, 1e-20)
        # In NumPy these all begin as one array, so += would not do.
        swept = swept + da
        turn, turn2 = turn + first * da, turn2 + second * da
        tail = tail + 0.5 * first
        tail_x, tail_y = tail_x + 0.5 * first * x, tail_y + 0.5 * first * y
    if close:  # da is too sharp there for quadrature; the rest of the integrand is smooth
        near = (dx * dx + dy * dy) * CLOSE_LENGTHS**2
        missed = if_less(ax * bx + ay * by, near, angle(cross, ax * bx + ay * by) - swept, 0.0)
        turn, turn2 = turn + centre * missed, turn2 + centre2 * missed
    return (
        0.0 - turn,
        0.0 - tail * dy,
        tail * dx,
        0.0 - tail_x * dy - turn2,
        0.0 - tail_y * dy,
        tail_y * dx - turn2,
    )
