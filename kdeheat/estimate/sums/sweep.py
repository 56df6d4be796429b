"""The row sweep: the exact sum of polynomial kernels, in time n r + cells.

Along one row a kernel (1 - u²)^p is a polynomial in x, on one interval. Its coefficients are added at the
interval's first cell and subtracted after its last, and a running sum then gives each cell's polynomial.
The 7 coefficients and a count of open intervals, which keeps empty cells at exactly 0, fill one set of lanes.

High powers of x cancel badly, so points are grouped in blocks 4 radii wide, each with its own origin.
Each band of rows is one task with one order of addition, so the number of threads cannot change a bit.
"""

import functools
import math
import threading

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.kernels import RIM
from kdeheat.estimate.sums.placed import PlacedKernels, binned
from kdeheat.machine.inlining import inlined
from kdeheat.machine.lanes import (
    WIDTH,
    Lanes,
    add_to,
    counting_from,
    lane,
    lanes,
    least,
    load,
    most,
    same,
    store,
)
from kdeheat.machine.native import native
from kdeheat.machine.threads import in_threads, slices
from kdeheat.points import Floats

BAND_ROWS = 32
_BLOCK_RADII = 4
_COUNT = 7  # the lane that counts open intervals


def sweep(out: Floats, placed: PlacedKernels, power: int, threads: int | None) -> None:
    """Add height * (1 - u²)^power of each kernel to `out`. The radii must be within a factor of 2."""
    height, width = out.shape
    radius, block_width = float(placed.bandwidths.max()), _BLOCK_RADII * float(placed.bandwidths.min())
    blocks = math.ceil((width + 2 * radius) / block_width)
    bins = binned(placed, height, -radius, block_width, blocks, threads)
    span = (min(width, math.ceil(block_width + 2 * radius) + 2) + 1) | 1  # odd, to spread over the cache

    @functools.cache
    def steps_of(thread: int) -> Floats:
        return _aligned_zeros((BAND_ROWS, span, WIDTH))

    def add_band(rows: slice) -> None:
        spans = np.empty((2, BAND_ROWS + WIDTH), np.int32)
        reaching = bins.reaching(rows, radius / placed.aspect)
        geometry = (radius, block_width, placed.aspect)
        scratch = (steps_of(threading.get_ident()), spans, np.empty(BAND_ROWS + WIDTH))
        _sweep_band(out[rows], rows.start, bins.records, reaching, power, *geometry, *scratch)

    in_threads(add_band, slices(height, BAND_ROWS), threads)


def _aligned_zeros(shape: tuple[int, ...]) -> Floats:
    """With each set of lanes in one cache line."""
    room = np.zeros(math.prod(shape) + WIDTH)
    skip = -room.ctypes.data // room.itemsize % WIDTH
    return room[skip : skip - WIDTH].reshape(shape)


@native
def _sweep_band(
    out: Floats,
    top: int,
    records: Floats,
    reaching: NDArray[np.int64],
    power: int,
    radius: float,
    block_width: float,
    aspect: float,
    steps: Floats,
    spans: NDArray[np.int32],
    levels: Floats,
) -> None:
    """`steps` holds, for each row and cell of a block, the change in the coefficients; it is left at 0."""
    height, width = out.shape
    stride, scale, flat = float(steps.shape[1]), 1.0 / radius, 1.0 / aspect
    for block in range(len(reaching)):
        origin = (block + 0.5) * block_width - radius
        left = int(max(origin - block_width / 2 - radius, 0.0))
        cells, is_empty = min(width - left, steps.shape[1] - 1), True
        for part in range(reaching.shape[1]):
            for i in range(reaching[block, part, 0], reaching[block, part, 1]):
                column, row, own, is_empty = records[i, 0], records[i, 1] - top, records[i, 3], False
                first = int(min(max(row - own * flat + 1.0, 0.0), height))
                count = int(min(max(row + own * flat + 1.0, 0.0), height)) - first
                rows, after = counting_from(float(first)), column - left + 1.0
                for k in range(0, count, WIDTH):
                    dy = (rows - row) * aspect
                    level = own * own - dy * dy
                    half = np.sqrt(most(level - own * own * (1 - RIM), 0.0))
                    store(spans, k, least(most(after - half, 0.0), float(cells)) + rows * stride)
                    store(
                        spans,
                        spans.shape[1] + k,
                        least(most(after + half, 0.0), float(cells)) + rows * stride,
                    )
                    store(levels, k, level * (scale * scale))
                    rows += float(WIDTH)
                terms = _terms((column - origin) * scale, records[i, 2], (radius / own) ** 2, power)
                _mark(steps, spans, levels, count, terms, power)
        for k in range(0 if is_empty else height):
            _run_along(out[k, left:], steps[k], cells, (left - origin) * scale, scale)


@inlined
def _mark(
    steps: Floats,
    spans: NDArray[np.int32],
    levels: Floats,
    count: int,
    terms: tuple[Lanes, Lanes, Lanes, Lanes],
    power: int,
) -> None:
    """Add one kernel's coefficients where it opens on each row, and take them off where it closes."""
    t0, t1, t2, t3 = terms
    for k in range(count):
        t = levels[np.uintp(k)]
        opens, closes = spans[0, np.uintp(k)] * WIDTH, spans[1, np.uintp(k)] * WIDTH
        coefficients = ((t3 * t + t2 if power == 3 else t2) * t + t1) * t + t0
        add_to(steps, opens, coefficients)
        store(steps, closes, load(steps, closes) - coefficients)


@inlined
def _terms(a: float, height: float, shrink: float, power: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """height * (shrink * (t - (x - a)²))^power, as the coefficients in x of t^0, t^1, t^2 and t^3."""
    a2 = a * a
    none, count = same(0.0), lanes((0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0))
    q0 = lanes((1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0))
    q1 = lanes((-a2, 2 * a, -1.0, 0.0, 0.0, 0.0, 0.0, 0.0))
    q2 = lanes((a2 * a2, -4 * a2 * a, 6 * a2, -4 * a, 1.0, 0.0, 0.0, 0.0))
    if power == 2:
        w = height * shrink * shrink
        return w * q2 + count, 2 * w * q1, w * q0, none
    if power == 1:
        w = height * shrink
        return w * q1 + count, w * q0, none, none
    if power == 0:
        return height * q0 + count, none, none, none
    w, a4 = height * shrink * shrink * shrink, a2 * a2
    q3 = lanes((-a4 * a2, 6 * a4 * a, -15 * a4, 20 * a2 * a, -15 * a2, 6 * a, -1.0, 0.0))
    return w * q3 + count, 3 * w * q2, 3 * w * q1, w * q0


@inlined
def _run_along(out: Floats, steps: Floats, cells: int, first_x: float, x_step: float) -> None:
    """Add each cell's polynomial, the running sum of `steps`, to `out`; and clear `steps`."""
    running = same(0.0)
    for cell in range(cells):
        running += load(steps, cell * WIDTH)
        store(steps, cell * WIDTH, same(0.0))
        if lane(running, _COUNT) > 0.5:
            x, value = first_x + cell * x_step, 0.0
            for order in range(6, -1, -1):
                value = value * x + lane(running, order)
            out[np.uintp(cell)] += max(value, 0.0)
    store(steps, cells * WIDTH, same(0.0))
