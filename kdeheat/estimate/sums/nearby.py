"""The exact sum of kernels at any places, flat or on the ellipsoid: n r² work, found through an index."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.ellipsoid import STRAIGHT_M, arc2, arc_series
from kdeheat.estimate.kernels import GAUSSIAN, RIM, Kernel, shape
from kdeheat.estimate.sums.pooled import PRODUCTS, add_pooled, pool
from kdeheat.estimate.targets import PATCH, Targets, take_patch
from kdeheat.estimate.tree import LEAF_ITEMS, Cuboid, box_tree, neighbourly_order, next_leaf
from kdeheat.machine.inlining import inlined
from kdeheat.machine.lanes import (
    WIDTH,
    Lanes,
    add_to,
    any_less,
    if_less,
    lane,
    load,
    most,
    same,
    store,
    unseen_zero,
)
from kdeheat.machine.native import can_compile, native
from kdeheat.machine.threads import in_threads, slices
from kdeheat.points import Floats

LAYERS = 4

_POINTS_AT_ONCE = 512
_QUEUE = 256


def nearby_sum(
    out: Floats,
    targets: Targets,
    coords: Sequence[Floats],
    heights: Floats,
    bandwidths: Floats,
    kernel: Kernel,
    threads: int | None,
) -> None:
    """Add to `out`, at each place of `targets`, the kernels centred at `coords`.

    For a Gaussian with straight distances, `out` may be a stack of LAYERS arrays. Each then gets kernels of
    the same heights as the one before, but √2 times narrower: their squares, which cost next to nothing.
    """
    count = len(heights)
    order = neighbourly_order(coords)
    # Rows of x, y, z, height and 1 / bandwidth². The last leaf is filled up with kernels of height 0.
    points = np.zeros((5, math.ceil(count / LEAF_ITEMS) * LEAF_ITEMS))
    given = dict(enumerate(coords)) | {3: heights, 4: bandwidths}
    in_threads(lambda row: np.take(given[row], order, out=points[row, :count], mode="clip"), given, threads)
    nodes = box_tree(points[:3, :count], points[:3, :count], points[4, :count] * kernel.reach)
    points[4, :count] **= -2
    reach_m = nodes[1, 6]  # the root's, and so the longest
    series = np.array(arc_series(reach_m) if targets.geodesic and reach_m > STRAIGHT_M else ())
    layers = out if out.ndim == 3 else out[None]
    is_compiled = can_compile()

    def add_rows(rows: slice) -> None:
        places = targets.places(rows)
        sums = np.zeros((len(layers), *places.shape[1:]))
        if is_compiled:
            scratch = np.empty((3 + LAYERS, PATCH)), np.zeros((PRODUCTS, WIDTH)), np.empty(_QUEUE, np.uintp)
            _sum_patches(
                sums, places, points, nodes, kernel.form, kernel.reach, series, len(coords), *scratch
            )
        else:
            _sum_in_numpy(sums, places, points, nodes, kernel, series)
        layers[:, rows] += sums[:, : rows.stop - rows.start, : targets.width]

    in_threads(add_rows, targets.tasks(), threads)


def _sum_in_numpy(
    sums: Floats, places: Floats, points: Floats, nodes: Floats, kernel: Kernel, series: Floats
) -> None:
    """What `_sum_patches` does, with all the leaves in reach of a patch taken at once."""
    leaves = nodes[len(nodes) // 2 :].T.copy()
    for rows, columns in product(*(slices(length, WIDTH) for length in sums.shape[1:])):
        patch = places[:, rows, columns].reshape(3, PATCH)
        lows, highs = np.fmin.reduce(patch, 1, keepdims=True), np.fmax.reduce(patch, 1, keepdims=True)
        gaps = np.maximum(np.maximum(leaves[:3] - highs, lows - leaves[3:6]), 0.0)
        near = np.flatnonzero((gaps * gaps).sum(axis=0) <= leaves[6] ** 2)
        near = (near[:, None] * LEAF_ITEMS + np.arange(LEAF_ITEMS)).ravel()
        for run in slices(len(near), _POINTS_AT_ONCE):
            x, y, z, peaks, scales = points[:, near[run], None]
            dz = patch[2] - z
            d2 = (patch[0] - x) ** 2 + (patch[1] - y) ** 2 + dz * dz
            u2 = (arc2(d2, dz, dz + 2 * z, tuple(series)) if len(series) else d2) * scales
            values = kernel(u2)
            for layer in sums:
                layer[rows, columns] += (peaks * values).sum(axis=0).reshape(WIDTH, WIDTH)
                values *= values


@native
def _sum_patches(
    sums: Floats,
    places: Floats,
    points: Floats,
    nodes: Floats,
    form: int,
    reach: float,
    series: Floats,
    axes: int,
    patch: Floats,
    products: Floats,
    queue: NDArray[np.uintp],
) -> None:
    """`patch` has rows of x, y and z, and then of each layer's sums. `queue` lists the points to be added."""
    layers, height, width = sums.shape
    stride = points.shape[1]
    rim = reach * reach * RIM
    geodesic = len(series) > 0
    arc = (series[0], series[1], series[2]) if geodesic else (0.0, 0.0, 0.0)
    plain_quartic = form == 2 and not geodesic
    for top in range(0, height, WIDTH):
        for left in range(0, width, WIDTH):
            box = take_patch(places, top, left, patch)
            leaf = next_leaf(nodes, -1, box, 0.0)
            if leaf < 0:
                continue
            queued = 0
            for k in range(3 * PATCH, (3 + layers) * PATCH, WIDTH):
                store(patch, k, same(0.0))
            while leaf >= 0:
                for i in range(leaf * LEAF_ITEMS, (leaf + 1) * LEAF_ITEMS, WIDTH):
                    point = load(points, i), load(points, stride + i), load(points, 2 * stride + i)
                    scale = load(points, 4 * stride + i)
                    nearest2, farthest2 = _distances2(point, box)
                    wanted = if_less(nearest2 * scale, reach * reach, 1.0, 0.0)
                    if plain_quartic and any_less(farthest2 * scale, rim):
                        covers = if_less(farthest2 * scale, rim, 1.0, 0.0)
                        pool(products, box, point, covers * load(points, 3 * stride + i), scale)
                        wanted -= covers
                    if any_less(0.0 - wanted, 0.0):
                        for j in range(WIDTH):  # with no branch: an unwanted point is written over
                            queue[np.uintp(queued)] = i + j
                            queued += lane(wanted, j) > 0
                leaf = next_leaf(nodes, leaf, box, 0.0)
                if leaf < 0 or queued > len(queue) - LEAF_ITEMS:
                    # A call whose choices are constants compiles to a loop of its own, twice as quick.
                    if plain_quartic:
                        _add_queued(patch, points, queue[:queued], 2, rim, arc, axes, False, False)
                    elif layers > 1:
                        _add_queued(patch, points, queue[:queued], GAUSSIAN, rim, arc, 3, False, True)
                    else:
                        _add_queued(patch, points, queue[:queued], form, rim, arc, 3, geodesic, False)
                    queued = 0
            if plain_quartic:
                add_pooled(products, box, patch)
            for k in range(layers * WIDTH):
                row = (k // WIDTH) * height + top + k % WIDTH
                store(sums, row * width + left, load(patch, 3 * PATCH + k * WIDTH))


@inlined
def _distances2(point: tuple[Lanes, Lanes, Lanes], box: Cuboid) -> tuple[Lanes, Lanes]:
    """From each of eight points to the nearest and the farthest part of a box, squared."""
    nearest2 = farthest2 = same(0.0)
    for axis in range(3):
        half = (box[axis + 3] - box[axis]) / 2
        off = point[axis] - (box[axis] + box[axis + 3]) / 2
        off = most(off, 0.0 - off)
        near, far = most(off - half, 0.0), off + half
        nearest2, farthest2 = nearest2 + near * near, farthest2 + far * far
    return nearest2, farthest2


@inlined
def _add_queued(
    patch: Floats,
    points: Floats,
    queue: NDArray[np.uintp],
    form: int,
    rim: float,
    arc: tuple[float, float, float],
    axes: int,
    geodesic: bool,
    has_layers: bool,
) -> None:
    """Add the kernels of these points to the patch's sums."""
    zero = unseen_zero(points[4, 0])
    for k in range(0, PATCH, WIDTH):
        x, y, z = load(patch, k), load(patch, PATCH + k), load(patch, 2 * PATCH + k)
        first, second, third, fourth = same(0.0), same(0.0), same(0.0), same(0.0)
        for i in queue:
            peak = points[3, i]
            dx, dy, dz = x - points[0, i], y - points[1, i], z - points[2, i]
            d2 = dx * dx + dy * dy
            if axes == 3:
                d2 += dz * dz
            if form == 2 and not geodesic:  # the commonest case, in the fewest instructions
                t = most(RIM - d2 * points[4, i], zero)
                first += peak * t * t
                continue
            u2 = (arc2(d2, dz, z + points[2, i], arc) if geodesic else d2) * points[4, i]
            if form == GAUSSIAN and not any_less(u2, rim):
                continue
            value = if_less(u2, rim, shape(form, u2), 0.0)
            first += peak * value
            if has_layers:
                square = value * value
                value = square * square
                second += peak * square
                third += peak * value
                fourth += peak * value * value
        add_to(patch, 3 * PATCH + k, first)
        if has_layers:
            add_to(patch, 4 * PATCH + k, second)
            add_to(patch, 5 * PATCH + k, third)
            add_to(patch, 6 * PATCH + k, fourth)
