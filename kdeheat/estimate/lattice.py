"""The sum of kernels on a flat lattice: each bump goes to the quickest method that is exact for it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kdeheat.estimate.bumps import Bumps
from kdeheat.estimate.gaussian import gaussian_sum
from kdeheat.estimate.kernels import GAUSSIAN, Kernel
from kdeheat.estimate.stamp import stamp
from kdeheat.estimate.sweep import sweep
from kdeheat.points import Floats

_NARROW_CELLS = 4
_GRAZING = 0.01


def lattice_sum(out: Floats, bumps: Bumps, kernel: Kernel, threads: int | None) -> None:
    """Add each bump to `out`."""
    for group in octaves(bumps.bandwidths):
        _add_octave(out, bumps[group], kernel, threads)


def octaves(bandwidths: Floats) -> Iterator[Any]:
    """Selections whose bandwidths are within a factor of 2."""
    if len(bandwidths) and bandwidths.max() <= 2 * bandwidths.min():
        yield slice(None)
    elif len(bandwidths):
        octave = np.log2(bandwidths / bandwidths.min()).astype(np.intp)
        yield from (octave == each for each in np.flatnonzero(np.bincount(octave)))


def _add_octave(out: Floats, bumps: Bumps, kernel: Kernel, threads: int | None) -> None:
    narrow = bumps.bandwidths.min() < _NARROW_CELLS * max(1.0, bumps.aspect)
    if narrow or not (kernel.is_polynomial or kernel.form == GAUSSIAN):
        stamp(out, bumps, kernel, threads)
        return

    def add_quickly(some: Bumps) -> None:
        if kernel.is_polynomial:
            sweep(out, some, kernel.form, threads)
        else:
            gaussian_sum(out, some, threads)

    # The quick methods err by a share of each bump's height. That could outweigh the true values if the
    # bumps that only graze the lattice from outside are much taller than anything on it.
    outside, share = _seen_from_outside(bumps, kernel, *out.shape)
    faint = share < _GRAZING
    add_quickly(bumps.without(outside[faint]) if faint.any() else bumps)
    grazing = bumps[outside[faint & (share > 0)]]
    if grazing.heights.any():
        if grazing.heights.sum() * _GRAZING > out.max():
            stamp(out, grazing, kernel, threads)
        else:
            add_quickly(grazing)


def _seen_from_outside(bumps: Bumps, kernel: Kernel, height: int, width: int) -> tuple[Any, Floats]:
    """The bumps centred off the lattice, and the share of its height that each has at the nearest cell."""
    x, y = bumps.columns, bumps.rows
    outside = np.flatnonzero((x < 0) | (x > width - 1) | (y < 0) | (y > height - 1))
    x, y = x[outside], y[outside]
    dx, dy = x - np.clip(x.round(), 0, width - 1), y - np.clip(y.round(), 0, height - 1)
    return outside, kernel((dx**2 + (dy * bumps.aspect) ** 2) / bumps.bandwidths[outside] ** 2)
