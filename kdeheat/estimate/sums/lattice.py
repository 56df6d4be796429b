"""The sum of kernels on a flat lattice: each kernel goes to the quickest method that is exact for it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.kernels import GAUSSIAN, Kernel
from kdeheat.estimate.sums.direct import direct_sum
from kdeheat.estimate.sums.gaussian import gaussian_sum
from kdeheat.estimate.sums.placed import PlacedKernels, Selection
from kdeheat.estimate.sums.stamp import stamp
from kdeheat.estimate.sums.sweep import sweep
from kdeheat.machine.native import can_compile
from kdeheat.points import Floats

_NARROW_CELLS = 4
_GRAZING = 0.01


def lattice_sum(out: Floats, placed: PlacedKernels, kernel: Kernel, threads: int | None) -> None:
    """Add each kernel to `out`."""
    if not can_compile():
        direct_sum(out, placed, kernel)
        return
    for group in octaves(placed.bandwidths):
        _add_octave(out, placed[group], kernel, threads)


def octaves(bandwidths: Floats) -> Iterator[Selection]:
    """Selections whose bandwidths are within a factor of 2."""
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
    dx, dy = x - np.clip(x.round(), 0, width - 1), y - np.clip(y.round(), 0, height - 1)
    return outside, kernel((dx**2 + (dy * placed.aspect) ** 2) / placed.bandwidths[outside] ** 2)
