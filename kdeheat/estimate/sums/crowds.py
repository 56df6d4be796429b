"""The exact sum of quartic kernels that crowd small squares, with most of the work done once for a square.

Take a kernel of height s² at e, in radii from its square's middle. At (x, y) it is
(q + a x + b y - s (x² + y²))² where that bracket is above 0, with q = s (1 - |e|²) and (a, b) = 2 s e. So in
the cells that all of a square's kernels cover, they add up to one polynomial, which takes the steps of a
single kernel. Only the thin ring of cells that their rims may cut is summed kernel by kernel.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.batch import Batch
from kdeheat.estimate.kernels import RIM
from kdeheat.estimate.sums.squares import RUN_SQUARES, Squares
from kdeheat.estimate.sums.steps import in_bands, mark, one_interval, run_along
from kdeheat.grid import Grid
from kdeheat.machine.inlining import inlined
from kdeheat.machine.lanes import WIDTH, Lanes, lanes, load, most, same, store, unseen_zero
from kdeheat.machine.native import native
from kdeheat.points import Floats

_PIECE = 256  # kernels of a crowd, as many as stay in the processor's cache


def add_crowds(
    out: Floats, lattice: Grid, batches: list[Batch], radius_m: float, peak: float, threads: int | None
) -> None:
    """Take the points that are in crowds out of `batches`, and add their kernels to `out`.

    `peak` is the height of a kernel of weight 1.
    """
    squares = Squares.of(lattice, radius_m)
    records, ends, batches[:] = squares.crowds(lattice, batches, threads)
    radius = radius_m / lattice.res_x
    stencil = _stencil(radius, squares.reach, out.shape[1])

    def add_band(rows: slice, steps: Floats) -> None:
        top = rows.start + squares.margin + squares.reach - 1
        scratch = steps, np.empty((_PIECE, 4)), np.empty((2, stencil[-1].shape[1]))
        _add_band(out[rows], top, records, ends, math.sqrt(peak), 1 / radius, *stencil, *scratch)

    in_bands(add_band, len(out), 2 * (squares.in_block + squares.reach), threads)


def _stencil(
    radius: float, reach: int, width: int
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.int32], Floats]:
    """The cells around a square, on 2 `reach` rows. Each on the east has its mirror image on the west.

    For each row: how many cells on each side are covered, and where its part of the ring starts. For each
    pair in the ring: the two cells, counted through a lattice of this width from the middle of the top row;
    and the eastern one's x, y and x² + y².
    """
    y = np.arange(-reach, reach) + 0.5
    nearest, farthest = np.maximum(np.abs(y) - 1, 0), np.abs(y) + 1
    covered = np.ceil(np.sqrt(np.maximum(radius**2 * RIM - farthest**2, 1)) - 1.5).astype(np.intp)
    reached = np.ceil(np.sqrt(np.maximum(radius**2 - nearest**2, 0)) + 0.5).astype(np.intp)
    starts = np.append(0, np.cumsum(reached - covered))
    rows = np.repeat(np.arange(len(y)), reached - covered)
    columns = np.arange(len(rows)) - starts[rows] + covered[rows]
    ring = np.zeros((3, len(rows) + WIDTH))
    ring[:2, : len(rows)] = (columns + 0.5) / radius, y[rows] / radius
    ring[2] = ring[0] ** 2 + ring[1] ** 2 + (1 - RIM)
    cells = rows[:, None] * width + np.column_stack([-1 - columns, columns])
    return covered, starts, cells.astype(np.int32), ring


@native
def _add_band(
    out: Floats,
    top: int,
    records: Floats,
    ends: NDArray[np.int32],
    root: float,
    scale: float,
    covered: NDArray[np.intp],
    starts: NDArray[np.intp],
    cells: NDArray[np.int32],
    ring: Floats,
    steps: Floats,
    piece: Floats,
    sums: Floats,
) -> None:
    """`top` counts from the top row of the first square's stencil. `root` is √peak; `scale` is 1 / radius."""
    height, width = out.shape
    blocks, runs, in_block, _ = ends.shape
    reach = len(covered) // 2
    span = steps.shape[1]
    in_run = in_block * RUN_SQUARES
    first_run = max(top - 2 * reach, 0) // (2 * RUN_SQUARES)
    end_run = min((top + height) // (2 * RUN_SQUARES) + 1, runs)
    for block in range(blocks):
        left = 2 * block * in_block
        is_empty = True
        for square in range(first_run * in_run, end_run * in_run):
            key = np.uintp(block * runs * in_run + square)
            start = ends.flat[key - np.uintp(1)] if key else 0
            end = ends.flat[key]
            if start == end:
                continue
            # In the band and the block: the stencil's top row, and the first column east of its middle.
            row = 2 * ((square // in_run) * RUN_SQUARES + square % RUN_SQUARES) - top
            column = 2 * ((square % in_run) // RUN_SQUARES) + reach
            first, last = max(-row, 0), min(height - row, 2 * reach)
            if first >= last:  # none of the stencil's rows is in the band
                continue
            is_empty = False
            for i in range(start, end, _PIECE):
                crowd = piece[: min(end - i, _PIECE)]
                _brackets(crowd, records[i:], root, scale)
                terms = _terms(crowd, (column - 0.5 - span / 2) * scale)
                _mark_rows(steps, row * span + column, terms, covered, first, last, scale)
                _sum_ring(sums, crowd, ring, starts[first], starts[last], scale)
                _add_ring(out, row * width + left + column, cells, sums, starts[first], starts[last])
        if not is_empty:
            for k in range(height):
                run_along(out[k, left:], steps[k], min(width - left, span - 1), -span / 2 * scale, scale)


@inlined
def _brackets(crowd: Floats, records: Floats, root: float, scale: float) -> None:
    """Fill `crowd` with s, q, a and b of each kernel."""
    for i in range(len(crowd)):
        s = root * records[i, 0]
        x, y = 2 * scale * records[i, 1], 2 * scale * records[i, 2]
        crowd[i, 0] = s
        crowd[i, 1] = s * (1 - x * x - y * y)
        crowd[i, 2], crowd[i, 3] = 2 * s * x, 2 * s * y


@inlined
def _terms(crowd: Floats, middle: float) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """The crowd's polynomial, as the coefficients in x + `middle` of y^0 to y^4."""
    ss = sq = sa = sb = qq = qa = qb = aa = ab = bb = 0.0
    for i in range(len(crowd)):
        s, q, a, b = crowd[i, 0], crowd[i, 1], crowd[i, 2], crowd[i, 3]
        # The product of each two of them, a row of the triangle at a time.
        ss, sq, sa, sb = ss + s * s, sq + s * q, sa + s * a, sb + s * b
        qq, qa, qb = qq + q * q, qa + q * a, qb + q * b
        aa, ab = aa + a * a, ab + a * b
        bb += b * b
    # The powers of x, each as a polynomial in x + m.
    m, m2 = middle, middle * middle
    x0 = lanes((1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0))
    x1 = lanes((-m, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0))
    x2 = lanes((m2, -2 * m, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0))
    x3 = lanes((-m2 * m, 3 * m2, -3 * m, 1.0, 0.0, 0.0, 0.0, 0.0))
    x4 = lanes((m2 * m2, -4 * m2 * m, 6 * m2, -4 * m, 1.0, 0.0, 0.0, 0.0))
    return (
        qq * x0 + 2 * qa * x1 + (aa - 2 * sq) * x2 - 2 * sa * x3 + ss * x4 + one_interval(),
        2 * qb * x0 + 2 * ab * x1 - 2 * sb * x2,
        (bb - 2 * sq) * x0 - 2 * sa * x1 + 2 * ss * x2,
        -2 * sb * x0,
        ss * x0,
    )


@inlined
def _mark_rows(
    steps: Floats,
    middle: int,
    terms: tuple[Lanes, Lanes, Lanes, Lanes, Lanes],
    covered: NDArray[np.intp],
    first: int,
    last: int,
    scale: float,
) -> None:
    """Enter the crowd's polynomial on the cells that all its kernels cover."""
    t0, t1, t2, t3, t4 = terms
    from_middle = same(first + 0.5 - len(covered) / 2)
    for row in range(first, last):
        y = from_middle * scale
        at = middle + row * steps.shape[1]
        half = covered[np.uintp(row)]
        mark(steps, at - half, at + half, (((t4 * y + t3) * y + t2) * y + t1) * y + t0)
        from_middle += 1.0


@inlined
def _sum_ring(sums: Floats, crowd: Floats, ring: Floats, first: int, last: int, scale: float) -> None:
    """The crowd's sum at the western and the eastern cell of these pairs."""
    pairs = ring.shape[1]
    zero = unseen_zero(scale)
    for k in range(first, last, WIDTH):
        x, y = load(ring, k), load(ring, pairs + k)
        u2 = load(ring, 2 * pairs + k)
        west = east = same(0.0)
        for i in range(len(crowd)):
            even = crowd[i, 1] - u2 * crowd[i, 0] + y * crowd[i, 3]  # the same on both sides
            odd = x * crowd[i, 2]
            to_west, to_east = most(even - odd, zero), most(even + odd, zero)
            west, east = west + to_west * to_west, east + to_east * to_east
        store(sums, k, west)
        store(sums, pairs + k, east)


@inlined
def _add_ring(
    out: Floats, middle: int, cells: NDArray[np.int32], sums: Floats, first: int, last: int
) -> None:
    values = out.flat
    for k in range(first, last):
        values[np.uintp(middle + cells[np.uintp(k), 0])] += sums[0, np.uintp(k)]
        values[np.uintp(middle + cells[np.uintp(k), 1])] += sums[1, np.uintp(k)]
