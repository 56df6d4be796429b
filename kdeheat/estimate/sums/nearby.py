"""The exact sum of kernels at any places, flat or on the ellipsoid: n r² work, found through an index."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from kdeheat.estimate.ellipsoid import STRAIGHT_M, arc2, arc_series
from kdeheat.estimate.kernels import RIM, Kernel, shape
from kdeheat.estimate.targets import PATCH, Targets, take_patch
from kdeheat.estimate.tree import LEAF_ITEMS, box_tree, gap2, next_leaf, z_order
from kdeheat.machine.lanes import WIDTH, add_to, if_less, load, same, store
from kdeheat.machine.native import can_compile, native
from kdeheat.machine.threads import in_threads, slices
from kdeheat.points import Floats

_POINTS_AT_ONCE = 512


def nearby_sum(
    out: Floats,
    targets: Targets,
    coords: Sequence[Floats],
    heights: Floats,
    bandwidths: Floats,
    kernel: Kernel,
    threads: int | None,
) -> None:
    """Add to `out`, at each place of `targets`, the kernels centred at `coords`."""
    order = np.argsort(z_order(coords)[0])
    points = np.zeros((5, len(order)))
    for row, values in [*enumerate(coords), (3, heights), (4, bandwidths)]:
        np.take(values, order, out=points[row], mode="clip")
    nodes = box_tree(points[:3], points[:3], points[4] * kernel.reach)
    series = np.array(arc_series(nodes[1, 6]) if targets.geodesic and nodes[1, 6] > STRAIGHT_M else ())

    def add_rows(rows: slice) -> None:
        places = targets.places(rows)
        sums = np.zeros(places.shape[1:])
        if can_compile():
            _sum_patches(sums, places, points, nodes, kernel.form, kernel.reach, series, np.empty((4, PATCH)))
        else:
            _sum_in_numpy(sums, places, points, nodes, kernel, series)
        out[rows] += sums[: rows.stop - rows.start, : targets.width]

    in_threads(add_rows, targets.tasks(), threads)


def _sum_in_numpy(
    sums: Floats, places: Floats, points: Floats, nodes: Floats, kernel: Kernel, series: Floats
) -> None:
    """What `_sum_patches` does, with all the leaves in reach of a patch taken at once."""
    leaves = nodes[len(nodes) // 2 :].T.copy()
    for rows, columns in product(*(slices(length, WIDTH) for length in sums.shape)):
        patch = places[:, rows, columns].reshape(3, PATCH)
        lows, highs = np.fmin.reduce(patch, 1, keepdims=True), np.fmax.reduce(patch, 1, keepdims=True)
        gaps = np.maximum(np.maximum(leaves[:3] - highs, lows - leaves[3:6]), 0.0)
        near = np.flatnonzero((gaps * gaps).sum(axis=0) <= leaves[6] ** 2)
        near = (near[:, None] * LEAF_ITEMS + np.arange(LEAF_ITEMS)).ravel()
        near = near[near < points.shape[1]]
        for run in slices(len(near), _POINTS_AT_ONCE):
            x, y, z, peaks, bandwidths = points[:, near[run], None]
            dz = patch[2] - z
            d2 = (patch[0] - x) ** 2 + (patch[1] - y) ** 2 + dz * dz
            u2 = (arc2(d2, dz, dz + 2 * z, tuple(series)) if len(series) else d2) / bandwidths**2
            sums[rows, columns] += (peaks * kernel(u2)).sum(axis=0).reshape(WIDTH, WIDTH)


@native
def _sum_patches(
    sums: Floats,
    places: Floats,
    points: Floats,
    nodes: Floats,
    form: int,
    reach: float,
    series: Floats,
    patch: Floats,
) -> None:
    height, width = sums.shape
    geodesic, rim = len(series) > 0, reach * reach * RIM
    arc = (series[0], series[1], series[2]) if geodesic else (0.0, 0.0, 0.0)
    for top in range(0, height, WIDTH):
        for left in range(0, width, WIDTH):
            box = take_patch(places, top, left, patch)
            leaf = next_leaf(nodes, -1, box, 0.0)
            if leaf < 0:
                continue
            for k in range(0, PATCH, WIDTH):
                store(patch, 3 * PATCH + k, same(0.0))
            while leaf >= 0:
                for i in range(leaf * LEAF_ITEMS, min((leaf + 1) * LEAF_ITEMS, points.shape[1])):
                    x, y, z, peak = points[0, i], points[1, i], points[2, i], points[3, i]
                    scale = 1.0 / (points[4, i] * points[4, i])
                    if gap2((x, y, z, x, y, z), box) * scale > reach * reach:
                        continue
                    for k in range(0, PATCH, WIDTH):
                        dx, dy = load(patch, k) - x, load(patch, PATCH + k) - y
                        dz = load(patch, 2 * PATCH + k) - z
                        d2 = dx * dx + dy * dy + dz * dz
                        u2 = (arc2(d2, dz, dz + 2 * z, arc) if geodesic else d2) * scale
                        add_to(patch, 3 * PATCH + k, if_less(u2, rim, peak * shape(form, u2), 0.0))
                leaf = next_leaf(nodes, leaf, box, 0.0)
            for k in range(WIDTH):
                store(sums, (top + k) * width + left, load(patch, 3 * PATCH + k * WIDTH))
