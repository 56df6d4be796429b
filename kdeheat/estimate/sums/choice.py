"""Which way of summing each kernel goes to. All give the plain sum, so only speed decides.

The first row that fits is taken. n is the number of points, and r the radius in cells.

    sites, or cells on the globe                          nearby.py     n r²
    a small job, or no compiler                           direct.py     n r², in NumPy
    quartic kernels of one radius that share 2 x 2 cells  crowds.py     less than the sweep
    narrow or triangular kernels                          stamp.py      n r²
    Gaussian kernels                                      gaussian.py   n r + cells
    the other kernels, which are polynomials              sweep.py      n r + cells
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.batch import Batch, grouped
from kdeheat.estimate.kernels import GAUSSIAN, QUARTIC, Kernel
from kdeheat.estimate.sums.crowds import add_crowds
from kdeheat.estimate.sums.direct import direct_sum
from kdeheat.estimate.sums.gaussian import gaussian_sum
from kdeheat.estimate.sums.nearby import nearby_sum
from kdeheat.estimate.sums.placed import PlacedKernels, Subset
from kdeheat.estimate.sums.squares import Squares
from kdeheat.estimate.sums.stamp import stamp
from kdeheat.estimate.sums.sweep import sweep
from kdeheat.estimate.targets import Targets
from kdeheat.machine.native import can_compile
from kdeheat.points import Floats

# A small job's work is counted in cells.
_SMALL_CELLS = 400e6
_CALL_CELLS = 15_000  # what NumPy's calls cost for each point
_SLOWER = 4  # times, for a kernel that is not a power of 1 - u²

CROWD_POINTS = 4_000_000  # searched at once: the more, the larger the crowds; each takes about 50 bytes
_FEWEST_PER_SQUARE = 1.5  # with fewer points, too few are in crowds to pay for the search
_CROWD_RADIUS_CELLS = 8  # with a shorter radius, a crowd's ring is most of its kernel

_NARROW_CELLS = 4
_GRAZING = 0.01


def is_small(points: int, cells_each: float, kernel: Kernel) -> bool:
    """Whether NumPy would be done before compiled code could be made ready."""
    return points * (cells_each * (1 if kernel.form > 0 else _SLOWER) + _CALL_CELLS) < _SMALL_CELLS


@dataclass(frozen=True)
class PlainSum:
    """Kernels with no correction. One of weight w and bandwidth h is w `height` / h² high."""

    kernel: Kernel
    bandwidth_m: float
    """For points that have none of their own."""
    height: float
    is_small: bool

    @property
    def may_crowd(self) -> bool:
        return self.kernel == QUARTIC and not self.is_small

    def add_crowded(
        self, out: Floats, targets: Targets, batches: Iterable[Batch], threads: int | None
    ) -> Iterator[Batch]:
        """Add the points that are in crowds to `out`, and yield the others."""
        grid = targets.lattice
        if grid is None or grid.res_x != grid.res_y or self.bandwidth_m / grid.res_x < _CROWD_RADIUS_CELLS:
            yield from batches
            return
        squares = Squares.of(grid, self.bandwidth_m)
        count = squares.across * squares.down
        peak = self.height / self.bandwidth_m**2
        for group in grouped(batches, CROWD_POINTS):
            is_worth_it = count > 0 and sum(map(len, group)) >= _FEWEST_PER_SQUARE * count
            if is_worth_it and group[0].bandwidths_m is None and can_compile():
                add_crowds(out, grid, group, self.bandwidth_m, peak, threads)
            while group:  # each is let go as soon as it is used
                yield group.pop(0)

    def add(self, out: Floats, targets: Targets, batch: Batch, threads: int | None) -> None:
        """Add each point's kernel to `out`. No weight may be below 0."""
        own = self.bandwidth_m if batch.bandwidths_m is None else batch.bandwidths_m
        heights = batch.weights * (self.height / own**2)
        if (grid := targets.lattice) is None:
            nearby_sum(out, targets, batch.coords, heights, np.full(len(batch), own), self.kernel, threads)
        elif self.is_small:
            direct_sum(out, PlacedKernels.on(grid, *batch.xy, heights, own), self.kernel)
        else:
            lattice_sum(out, PlacedKernels.on(grid, *batch.xy, heights, own), self.kernel, threads)


def lattice_sum(out: Floats, placed: PlacedKernels, kernel: Kernel, threads: int | None) -> None:
    """Add each kernel to `out`."""
    if not can_compile():
        direct_sum(out, placed, kernel)
        return
    for group in octaves(placed.bandwidths):
        _add_octave(out, placed[group], kernel, threads)


def octaves(bandwidths: Floats) -> Iterator[Subset]:
    """Subsets whose bandwidths are within a factor of 2."""
    if len(bandwidths) and bandwidths.max() <= 2 * bandwidths.min():
        yield slice(None)
    elif len(bandwidths):
        octave = np.log2(bandwidths / bandwidths.min()).astype(np.intp)
        yield from (octave == each for each in np.flatnonzero(np.bincount(octave)))


def _add_octave(out: Floats, placed: PlacedKernels, kernel: Kernel, threads: int | None) -> None:
    narrow = placed.bandwidths.min() < _NARROW_CELLS * max(1.0, placed.aspect)
    if narrow or not (kernel.is_polynomial or kernel.form == GAUSSIAN):
        stamp(out, placed, kernel, threads)
        return

    if kernel.form == GAUSSIAN and not kernel.is_cut:
        gaussian_sum(out, placed, threads, is_cut=False)
        return

    def add_quickly(some: PlacedKernels) -> None:
        if kernel.is_polynomial:
            sweep(out, some, kernel.form, threads)
        else:
            gaussian_sum(out, some, threads)

    # The quick methods err by a share of each kernel's height. That could outweigh the true values if the
    # kernels that only graze the lattice from outside are much taller than anything on it.
    outside, share = _seen_from_outside(placed, kernel, *out.shape)
    faint = share < _GRAZING
    add_quickly(placed.without(outside[faint]) if faint.any() else placed)
    grazing = placed[outside[faint & (share > 0)]]
    if grazing.heights.any():
        if grazing.heights.sum() * _GRAZING > out.max():
            stamp(out, grazing, kernel, threads)
        else:
            add_quickly(grazing)


def _seen_from_outside(
    placed: PlacedKernels, kernel: Kernel, height: int, width: int
) -> tuple[NDArray[np.intp], Floats]:
    """The kernels centred off the lattice, and the share of its height that each has at the nearest cell."""
    x, y = placed.columns, placed.rows
    outside = np.flatnonzero((x < 0) | (x > width - 1) | (y < 0) | (y > height - 1))
    x, y = x[outside], y[outside]
    dx = x - np.clip(x.round(), 0, width - 1)
    dy = y - np.clip(y.round(), 0, height - 1)
    return outside, kernel((dx**2 + (dy * placed.aspect) ** 2) / placed.bandwidths[outside] ** 2)
