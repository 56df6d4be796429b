"""Polynomials on intervals of a row, kept as the steps that their sum takes from cell to cell.

A polynomial's coefficients are added at its interval's first cell and subtracted after its last, and a
running sum then gives each cell's own. The 7 coefficients and a count of open intervals, which keeps empty
cells at exactly 0, fill one set of lanes.

High powers of x cancel badly, so points are grouped in blocks 4 radii wide, each with its own origin.
Each band of rows is one task with one order of addition, so the number of threads cannot change a bit.
"""

import functools
import math
import threading
from collections.abc import Callable

import numpy as np

from kdeheat.machine.inlining import inlined
from kdeheat.machine.lanes import WIDTH, Lanes, add_to, lane, lanes, load, same, store
from kdeheat.machine.threads import in_threads, slices
from kdeheat.points import Floats

BAND_ROWS = 32
BLOCK_RADII = 4

_COUNT = 7  # the lane that counts open intervals


def in_bands(add_band: Callable[[slice, Floats], None], height: int, cells: int, threads: int | None) -> None:
    """`add_band(rows, steps)` for each band. The steps, for rows of so many cells, must be left at 0."""

    @functools.cache
    def steps_of(thread: int) -> Floats:
        return _aligned_zeros((BAND_ROWS, (cells + 1) | 1, WIDTH))  # odd, to spread over the cache

    in_threads(
        lambda rows: add_band(rows, steps_of(threading.get_ident())), slices(height, BAND_ROWS), threads
    )


def _aligned_zeros(shape: tuple[int, ...]) -> Floats:
    """With each set of lanes in one cache line."""
    room = np.zeros(math.prod(shape) + WIDTH)
    skip = (-room.ctypes.data // room.itemsize) % WIDTH
    return room[skip : skip - WIDTH].reshape(shape)


@inlined
def one_interval() -> Lanes:
    """To be added to each polynomial's coefficients."""
    return lanes((0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0))


@inlined
def mark(steps: Floats, opens: int, closes: int, coefficients: Lanes) -> None:
    """The cells count through all the rows of `steps`."""
    add_to(steps, opens * WIDTH, coefficients)
    store(steps, closes * WIDTH, load(steps, closes * WIDTH) - coefficients)


@inlined
def run_along(out: Floats, steps: Floats, cells: int, first_x: float, x_step: float) -> None:
    """Add each cell's polynomial, the running sum of one row's `steps`, to `out`; and clear `steps`."""
    running = same(0.0)
    for cell in range(cells):
        running += load(steps, cell * WIDTH)
        store(steps, cell * WIDTH, same(0.0))
        if lane(running, _COUNT) > 0.5:
            x = first_x + cell * x_step
            value = 0.0
            for order in range(6, -1, -1):
                value = value * x + lane(running, order)
            out[np.uintp(cell)] += max(value, 0.0)
    store(steps, cells * WIDTH, same(0.0))
