"""How much of a kernel lies inside a boundary, and where: the moments that edge corrections need.

Green's theorem turns each integral over the inside into one along the boundary, of the kernel's `tails`
T and T2. They are 0 beyond its reach, so only the nearby boundary counts, and no grid is involved. With
(x, y) from the kernel's centre in bandwidths, a the angle round it, and V the kernel's volume:

    1: 1 - ∮ T da / V          x: -∮ T dy / V                       y: ∮ T dx / V
    xy: -∮ T y dy / V          xx: sd² - ∮ (T x dy + T2 da) / V     yy: sd² + ∮ (T y dx - T2 da) / V

The cost is the number of boundary pieces times the places within reach of each.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.ellipsoid import MEAN_RADIUS_M, compass
from kdeheat.estimate.kernels import Kernel, tails
from kdeheat.estimate.targets import PATCH, Targets, take_layer, take_patch
from kdeheat.estimate.tree import LEAF_ITEMS, box_tree, gap2, next_leaf
from kdeheat.machine.inlining import inlined
from kdeheat.machine.lanes import WIDTH, Lanes, add_to, angle, if_less, load, most, same, store
from kdeheat.machine.native import native
from kdeheat.machine.threads import in_threads
from kdeheat.points import Floats

EDGES = ("none", "renormalize", "diggle", "linear")

_PIECES_PER_SD = 4
_CLOSE_LENGTHS = 6.0  # nearer than this many of its lengths, a piece's angle is taken exactly
_GAUSS = 0.5 / 3**0.5
_LEAST_SHARE = 1e-9
_FRAME, _SUMS = 4, 9  # rows of the patch, after x, y, z and the bandwidth


class Outline:
    """A boundary's straight segments, in metres, each with the inside on its left."""

    def __init__(self, starts: Sequence[Floats], ends: Sequence[Floats]) -> None:
        self.segments = np.zeros((2, 3, len(starts[0])))
        self.segments[:, : len(starts)] = starts, ends
        lows, highs = self.segments.min(axis=0), self.segments.max(axis=0)
        self.nodes = box_tree(lows, highs, np.zeros(len(starts[0])))


class Moments(NamedTuple):
    """For the places whose kernel the boundary cuts."""

    cut: NDArray[np.intp]
    """Their positions in the flattened targets."""
    places: Floats
    """Their x, y and z."""
    values: Floats
    """The kernel's integral over the inside and, if asked for, that of it times x, y, xx, xy and yy."""


def inside_moments(
    targets: Targets, outline: Outline, kernel: Kernel, bandwidths: Any, count: int, threads: int | None
) -> Moments:
    """The first `count` (1 or 6) moments. `bandwidths` is one length, or one for each place."""
    bandwidths = np.broadcast_to(bandwidths, (targets.height, targets.width))

    def integrate(rows: slice) -> Moments:
        places = targets.places(rows, bandwidths[rows])
        sums = np.zeros((count, *places.shape[1:]))
        geometry = (kernel.form, kernel.reach, kernel.sd_2d / _PIECES_PER_SD, int(targets.geodesic))
        _integrate(sums, places, outline.segments, outline.nodes, *geometry, np.empty((_SUMS + 6, PATCH)))
        row, column = np.nonzero(np.abs(sums[0]) > 0)
        return Moments(
            (row + rows.start) * targets.width + column, places[:3, row, column], sums[:, row, column]
        )

    parts = in_threads(integrate, targets.tasks(), threads)
    cut, places, values = (np.concatenate(field, axis=-1) for field in zip(*parts, strict=True))
    values /= kernel.volume
    inside = values[0] < 0.01  # a place on the line may have been rounded to the outside
    values += np.array([1, 0, 0, kernel.sd_2d**2, 0, kernel.sd_2d**2])[:count, None] * inside
    np.clip(values[0], _LEAST_SHARE, 1, out=values[0])
    return Moments(cut, places, values)


@native
def _integrate(
    sums: Any,
    places: Floats,
    segments: Floats,
    nodes: Floats,
    form: int,
    reach: float,
    piece_bandwidths: float,
    geodesic: int,
    patch: Any,
) -> None:
    count, height, width = sums.shape
    for top in range(0, height, WIDTH):
        for left in range(0, width, WIDTH):
            box = take_patch(places, top, left, patch)
            narrowest, widest = take_layer(places, 3, top, left, patch)
            radius = reach * widest
            leaf = next_leaf(nodes, -1, box, radius)
            if leaf < 0:
                continue
            _begin_patch(patch, geodesic)
            while leaf >= 0:
                for i in range(leaf * LEAF_ITEMS, min((leaf + 1) * LEAF_ITEMS, segments.shape[2])):
                    start = (segments[0, 0, i], segments[0, 1, i], segments[0, 2, i])
                    end = (segments[1, 0, i], segments[1, 1, i], segments[1, 2, i])
                    step, length, pieces = _pieces(start, end, narrowest * piece_bandwidths, box, radius)
                    for piece in pieces:
                        middle = _along(start, step, piece + 0.5)
                        distance = np.sqrt(gap2(middle + middle, box))
                        if distance < radius + length / 2:
                            close = distance < 2 * _CLOSE_LENGTHS * length
                            _add_piece(patch, middle, step, close, form, reach, geodesic, count)
                leaf = next_leaf(nodes, leaf, box, radius)
            for moment in range(count):
                for k in range(WIDTH):
                    total = load(patch, (_SUMS + moment) * PATCH + k * WIDTH)
                    store(sums, (moment * height + top + k) * width + left, total)


@inlined
def _along(start: Any, step: Any, times: float) -> Any:
    return start[0] + step[0] * times, start[1] + step[1] * times, start[2] + step[2] * times


@inlined
def _pieces(start: Any, end: Any, longest: float, box: Any, radius: float) -> Any:
    """Cut a segment into equal pieces: the step and length of one, and those that may be near `box`."""
    whole = _along(end, start, -1.0)
    length = max(np.sqrt(whole[0] ** 2 + whole[1] ** 2 + whole[2] ** 2), 1e-100)
    count = np.ceil(length / longest)
    step, length = _along((0.0, 0.0, 0.0), whole, 1 / count), length / count
    centre, spread = 0.0, radius * length
    for axis in range(3):
        centre += ((box[axis] + box[axis + 3]) / 2 - start[axis]) * step[axis]
        spread += abs((box[axis + 3] - box[axis]) / 2 * step[axis])
    first, last = (centre - spread) / length**2, (centre + spread) / length**2
    return step, length, range(int(min(max(first, 0.0), count)), int(max(min(last + 1, count), 0.0)))


@inlined
def _begin_patch(patch: Any, geodesic: int) -> None:
    """Clear the sums, and give each place its east and north, one bandwidth long."""
    for k in range(0, PATCH, WIDTH):
        bandwidth = load(patch, 3 * PATCH + k)
        for axis in range(3 if geodesic else 2):  # a hair off any vertex, where angles have no meaning
            add_to(patch, axis * PATCH + k, bandwidth * (1e-7 / (1.618 + axis)))
        frame = same(1.0), same(0.0), same(0.0), same(1.0), same(0.0)
        if geodesic:
            frame = compass(load(patch, k), load(patch, PATCH + k), load(patch, 2 * PATCH + k))
        for row in range(5):
            store(patch, (_FRAME + row) * PATCH + k, frame[row] / bandwidth)
        for row in range(6):
            store(patch, (_SUMS + row) * PATCH + k, same(0.0))


@inlined
def _seen(patch: Any, k: int, point: Any, geodesic: int) -> tuple[Lanes, Lanes]:
    """How far east and north a point lies from each of eight places, in bandwidths."""
    dx, dy, at = point[0] - load(patch, k), point[1] - load(patch, PATCH + k), _FRAME * PATCH + k
    if not geodesic:
        return dx * load(patch, at), dy * load(patch, at)
    dz = point[2] - load(patch, 2 * PATCH + k)
    q = (dx * dx + dy * dy + dz * dz) * (1 / MEAN_RADIUS_M**2)
    unrolled = 1.0 + q * (1 / 6 + q * (1 / 30 + q * (1 / 140 + q * (1 / 300))))
    east = dx * load(patch, at) + dy * load(patch, at + PATCH)
    north = (
        dx * load(patch, at + 2 * PATCH) + dy * load(patch, at + 3 * PATCH) + dz * load(patch, at + 4 * PATCH)
    )
    return east * unrolled, north * unrolled


@inlined
def _add_piece(
    patch: Any, middle: Any, step: Any, close: bool, form: int, reach: float, geodesic: int, count: int
) -> None:
    """Two-point Gauss quadrature along one piece, for each place of the patch."""
    centre, centre2 = tails(form, 0.0)
    for k in range(0, PATCH, WIDTH):
        ax, ay = _seen(patch, k, _along(middle, step, -0.5), geodesic)
        bx, by = _seen(patch, k, _along(middle, step, 0.5), geodesic)
        dx, dy, cross = bx - ax, by - ay, ax * by - ay * bx
        swept, turn, turn2, tail, tail_x, tail_y = (
            same(0.0),
            same(0.0),
            same(0.0),
            same(0.0),
            same(0.0),
            same(0.0),
        )
        for node in (0.5 - _GAUSS, 0.5 + _GAUSS):
            x, y = ax + dx * node, ay + dy * node
            u2 = x * x + y * y
            first, second = tails(form, u2)
            first, second = if_less(u2, reach * reach, first, 0.0), if_less(u2, reach * reach, second, 0.0)
            da = 0.5 * cross / most(u2, 1e-20)
            swept, turn, turn2 = swept + da, turn + first * da, turn2 + second * da
            tail, tail_x, tail_y = tail + 0.5 * first, tail_x + 0.5 * first * x, tail_y + 0.5 * first * y
        if close:  # da is too sharp there for quadrature; the rest of the integrand is smooth
            near = (dx * dx + dy * dy) * _CLOSE_LENGTHS**2
            missed = if_less(ax * bx + ay * by, near, angle(cross, ax * bx + ay * by) - swept, 0.0)
            turn, turn2 = turn + centre * missed, turn2 + centre2 * missed
        at = _SUMS * PATCH + k
        add_to(patch, at, 0.0 - turn)
        if count > 1:
            add_to(patch, at + PATCH, 0.0 - tail * dy)
            add_to(patch, at + 2 * PATCH, tail * dx)
            add_to(patch, at + 3 * PATCH, 0.0 - tail_x * dy - turn2)
            add_to(patch, at + 4 * PATCH, 0.0 - tail_y * dy)
            add_to(patch, at + 5 * PATCH, tail_y * dx - turn2)
