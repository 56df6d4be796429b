"""The row sweep: the exact sum of polynomial kernels, in time n r + cells.

Along one row a kernel (1 - u²)^p is a polynomial in x, on one interval. So it costs two steps a row.
"""

import math

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.kernels import RIM
from kdeheat.estimate.sums.placed import PlacedKernels, binned
from kdeheat.estimate.sums.steps import BAND_ROWS, BLOCK_RADII, in_bands, mark, one_interval, run_along
from kdeheat.machine.inlining import inlined
from kdeheat.machine.lanes import WIDTH, Lanes, counting_from, lanes, least, most, same, store, unseen_zero
from kdeheat.machine.native import native
from kdeheat.points import Floats


def sweep(out: Floats, placed: PlacedKernels, power: int, threads: int | None) -> None:
    """Add height * (1 - u²)^power of each kernel to `out`. The radii must be within a factor of 2."""
    height, width = out.shape
    radius = float(placed.bandwidths.max())
    block_width = BLOCK_RADII * float(placed.bandwidths.min())
    blocks = math.ceil((width + 2 * radius) / block_width)
    bins = binned(placed, height, -radius, block_width, blocks, threads)

    def add_band(rows: slice, steps: Floats) -> None:
        spans = np.empty((2, BAND_ROWS + WIDTH), np.int32)
        reaching = bins.reaching(rows, radius / placed.aspect)
        geometry = (radius, block_width, placed.aspect)
        scratch = (steps, spans, np.empty(BAND_ROWS + WIDTH))
        _sweep_band(out[rows], rows.start, bins.records, reaching, power, *geometry, *scratch)

    in_bands(add_band, height, min(width, math.ceil(block_width + 2 * radius) + 2), threads)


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
    height, width = out.shape
    stride = steps.shape[1]
    scale = 1.0 / radius
    for block in range(len(reaching)):
        origin = (block + 0.5) * block_width - radius
        left = int(max(origin - block_width / 2 - radius, 0.0))
        cells = min(width - left, stride - 1)
        is_empty = True
        for part in range(reaching.shape[1]):
            for i in range(reaching[block, part, 0], reaching[block, part, 1]):
                is_empty = False
                column, row = records[i, 0], records[i, 1] - top
                own = records[i, 3]  # this kernel's radius; `radius` is the longest
                count = _find_spans(
                    spans, levels, column - left, row, own, aspect, scale, height, cells, stride
                )
                terms = _terms((column - origin) * scale, records[i, 2], (radius / own) ** 2, power)
                _mark(steps, spans, levels, count, terms, power)
        if not is_empty:
            for k in range(height):
                run_along(out[k, left:], steps[k], cells, (left - origin) * scale, scale)


@inlined
def _find_spans(
    spans: NDArray[np.int32],
    levels: Floats,
    column: float,
    row: float,
    radius: float,
    aspect: float,
    scale: float,
    height: int,
    cells: int,
    stride: int,
) -> int:
    """For each row that a kernel reaches: where it opens and closes, and its t. Gives their number."""
    first = int(min(max(row - radius * (1 / aspect) + 1.0, 0.0), height))
    count = int(min(max(row + radius * (1 / aspect) + 1.0, 0.0), height)) - first
    rows = counting_from(float(first))
    after = column + 1.0  # so that dropping the fraction gives the first cell past each end
    zero = unseen_zero(scale)
    for k in range(0, count, WIDTH):
        dy = (rows - row) * aspect
        start = rows * float(stride)
        half = np.sqrt(most(radius * radius * RIM - dy * dy, zero))
        store(spans, k, least(most(after - half, zero), float(cells)) + start)
        store(spans, spans.shape[1] + k, least(most(after + half, zero), float(cells)) + start)
        store(levels, k, (radius * radius - dy * dy) * (scale * scale))
        rows += float(WIDTH)
    return count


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
        coefficients = ((t3 * t + t2 if power == 3 else t2) * t + t1) * t + t0
        mark(steps, spans[0, np.uintp(k)], spans[1, np.uintp(k)], coefficients)


@inlined
def _terms(a: float, height: float, shrink: float, power: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """height * (shrink * (t - (x - a)²))^power, as the coefficients in x of t^0, t^1, t^2 and t^3."""
    a2 = a * a
    none = same(0.0)
    count = one_interval()
    # The powers of -(x - a)², each as a polynomial in x.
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
    w = height * shrink * shrink * shrink
    a4 = a2 * a2
    q3 = lanes((-a4 * a2, 6 * a4 * a, -15 * a4, 20 * a2 * a, -15 * a2, 6 * a, -1.0, 0.0))
    return w * q3 + count, 3 * w * q2, 3 * w * q1, w * q0
