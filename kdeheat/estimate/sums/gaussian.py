"""The sum of wide Gaussian kernels, in time n r + cells, within 1e-7 of each kernel's height.

A Gaussian of variance s² is one of variance a² blurred by one of variance b² = s² - a². The narrow ones are
stamped on a lattice of spacing s / 2, and the blur, which is separable, carries that to the cells. Summing a
Gaussian over a lattice that fine is exact to 2 exp(-2 pi²) = 5e-9, so nothing is lost as it is in binning.
"""

import math
from dataclasses import replace

import numpy as np

from kdeheat.estimate.kernels import GAUSSIAN_REACH, KERNELS
from kdeheat.estimate.sums.placed import PlacedKernels
from kdeheat.estimate.sums.stamp import stamp
from kdeheat.estimate.sums.sweep import sweep
from kdeheat.machine.threads import slices
from kdeheat.points import Floats

_GAUSSIAN = KERNELS["gaussian"]
_BLUR = math.sqrt(2)  # b, in lattice steps
_MARGIN = math.ceil(GAUSSIAN_REACH * _BLUR)


def gaussian_sum(out: Floats, placed: PlacedKernels, threads: int | None, *, is_cut: bool = True) -> None:
    """Add each kernel to `out`. The bandwidths must be within a factor of 2."""
    step = float(placed.bandwidths.min()) / 2
    rows = np.arange(out.shape[0]) * (placed.aspect / step) + _MARGIN
    columns = np.arange(out.shape[1]) / step + _MARGIN
    s2 = (placed.bandwidths / step) ** 2
    a2 = s2 - _BLUR**2
    heights = placed.heights * s2 / (2 * math.pi * _BLUR**2 * a2)
    x, y = placed.columns / step + _MARGIN, placed.rows * (placed.aspect / step) + _MARGIN
    lattice = np.zeros((int(rows[-1]) + _MARGIN + 2, int(columns[-1]) + _MARGIN + 2))
    stamp(lattice, PlacedKernels(x, y, heights, np.sqrt(a2), 1.0), _GAUSSIAN, threads)
    values = _blurred(_blurred(lattice.T, columns).T, rows)
    if not is_cut:
        out += values
        return

    reached = np.zeros(out.shape)
    discs = replace(placed, heights=np.sign(placed.heights), bandwidths=placed.bandwidths * GAUSSIAN_REACH)
    sweep(reached, discs, 0, threads)
    np.add(out, values, out=out, where=reached > 0)


def _blurred(lattice: Floats, positions: Floats) -> Floats:
    """The blur along the first axis, at these ascending positions."""
    blurred = np.empty((len(positions), lattice.shape[1]))
    for part in slices(len(positions), 128):
        at = positions[part]
        first, end = int(at[0]) - _MARGIN, int(at[-1]) + _MARGIN + 2
        weights = _GAUSSIAN(((at[:, None] - np.arange(first, end)) / _BLUR) ** 2)
        np.matmul(weights, lattice[first:end], out=blurred[part])
    return blurred
