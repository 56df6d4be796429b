"""Adding kernels at places, each by the shortest way through its point's triangles."""

from collections.abc import Sequence

import numpy as np

from kdeheat.estimate.barriers.paths import Reached
from kdeheat.estimate.barriers.triangles import NORTH, SOUTH, X, Y, distance_outside, misses, ways_through
from kdeheat.estimate.barriers.walls import TOUCH_M
from kdeheat.estimate.kernels import RIM, Kernel, shape
from kdeheat.estimate.targets import PATCH, take_patch
from kdeheat.estimate.tree import Cuboid, gap2
from kdeheat.machine.inlining import inlined
from kdeheat.machine.lanes import WIDTH, add_to, if_less, least, load, same, store
from kdeheat.machine.native import native
from kdeheat.points import Floats, Integers


def sum_reached(places: Floats, parts: Sequence[tuple[Reached, Floats, Floats]], kernel: Kernel) -> Floats:
    """At `Targets.places`, in the walls' coordinates. A part is points' ground, heights and bandwidths."""
    _, height, width = places.shape
    count = (height // WIDTH) * (width // WIDTH)
    patches = np.empty((count, 3, PATCH))
    boxes = np.empty((count, 6))
    _take_patches(places, patches, boxes)
    sums = np.zeros((height // WIDTH, width // WIDTH, WIDTH, WIDTH))
    scratch = np.empty(count, np.int64), np.empty((count, PATCH))
    for ground, heights, bandwidths in parts:
        points = ground.triangles, ground.firsts, heights, bandwidths
        _add_kernels(sums, patches, boxes, *points, kernel.form, kernel.reach, *scratch)
    return sums.transpose(0, 2, 1, 3).reshape(height, width)


@native
def _take_patches(places: Floats, patches: Floats, boxes: Floats) -> None:
    across = places.shape[2] // WIDTH
    for k in range(len(patches)):
        box = take_patch(places, (k // across) * WIDTH, (k % across) * WIDTH, patches[k])
        for side in range(6):
            boxes[k, side] = box[side]


@native
def _add_kernels(
    sums: Floats,
    patches: Floats,
    boxes: Floats,
    triangles: Floats,
    firsts: Integers,
    heights: Floats,
    bandwidths: Floats,
    form: int,
    reach: float,
    near: Integers,
    ways: Floats,
) -> None:
    """`near` lists the patches within a point's reach, and `ways` the shortest way to each place in them."""
    lowest, highest = np.inf, -np.inf
    for box in boxes:
        lowest, highest = min(lowest, box[1]), max(highest, box[4])
    for i in range(len(heights)):
        if firsts[i] == firsts[i + 1]:
            continue
        x, y = triangles[firsts[i], X], triangles[firsts[i], Y]
        radius = reach * bandwidths[i] + TOUCH_M
        if y + radius < lowest or y - radius > highest:
            continue
        count, south, north = _find_patches(boxes, (x, y, 0.0, x, y, 0.0), radius, near)
        if not count:
            continue
        for k in range(0, count * PATCH, WIDTH):
            store(ways, k, same(np.inf))
        for row in triangles[firsts[i] : firsts[i + 1]]:
            if row[SOUTH] <= north and row[NORTH] >= south:
                for k in range(count):
                    box = boxes[np.uintp(near[k])]
                    if not misses(row, box[0], box[1], box[3], box[4]):
                        _shorten(ways[k], patches[np.uintp(near[k])], row)
        for k in range(count):
            for j in range(0, PATCH, WIDTH):
                u = load(ways, k * PATCH + j) * (1 / bandwidths[i])
                values = if_less(u * u, reach * reach * RIM, shape(form, u * u), 0.0)
                add_to(sums, near[k] * PATCH + j, heights[i] * values)


@inlined
def _find_patches(boxes: Floats, place: Cuboid, radius: float, near: Integers) -> tuple[int, float, float]:
    """List those within the radius. Give their number, and how far south and north they go."""
    count = 0
    south, north = np.inf, -np.inf
    for k in range(len(boxes)):
        box = boxes[k]
        if gap2((box[0], box[1], 0.0, box[3], box[4], 0.0), place) <= radius * radius:
            near[count] = k
            count += 1
            south, north = min(south, box[1]), max(north, box[4])
    return count, south, north


@inlined
def _shorten(ways: Floats, patch: Floats, row: Floats) -> None:
    for j in range(0, PATCH, WIDTH):
        x, y = load(patch, j), load(patch, PATCH + j)
        outside = distance_outside(row, x, y)
        store(ways, j, least(ways_through(row, x, y, outside), load(ways, j)))
