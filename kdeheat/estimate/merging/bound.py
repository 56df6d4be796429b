"""The most that merging can change a cell, and the least that the peak can be.

Merging a point swaps its kernel, as a function f of the point's place, for f's quadratic interpolant. Along
one axis, with nodes a apart, the error at p is the divided difference f[-a, 0, a, p] times p (p² - a²), which
is at most Ω a³. Splitting f into a smooth part and what happens at the rim,

    error <= Ω (a³ max|f'''| / 6  +  a (the jumps in f') / 2)  +  K a² (the jump in f'')

where K is the largest error for a unit jump in f'', wherever between the nodes it lies (the Peano kernel).
In two dimensions it is at most that along x plus Λ times that along y, Λ being the most that the sizes of
three Lagrange weights add up to. Taking the worst case for each offset between a point's tile and a cell's,
and convolving with the tiles' weights, bounds every cell at once. It costs three FFTs of the tiles.
"""

from __future__ import annotations

import math

import numpy as np

from kdeheat.estimate.kernels import Kernel
from kdeheat.points import Floats

POWERS = (1, 2, 3)
"""The kernels (1 - u²)^p that this holds for."""

_OMEGA = 2 / math.sqrt(27)
_LAMBDA = 1.25  # Λ
PEANO = 0.076  # K, rounded up
_FFT_ROUNDING = 1e-13  # as a share of the largest sum that there could be


def margin(side: float) -> int:
    """How many tiles away a kernel can reach. Here and below, `side` is a tile's, in radii."""
    return math.ceil(1 / side)


def worst_errors(kernel: Kernel, side: float) -> Floats:
    """For a kernel of height 1, at each offset in tiles from -margin to margin."""
    near, far = _gaps(side)
    near2, far2 = near[:, None] ** 2 + near**2, far[:, None] ** 2 + far**2
    x = np.minimum(far, 1.0)
    on_rim = far2 >= 1
    a = side / 2
    if kernel.form == 1:
        crossings = np.where(near == 0, 2, 1)  # only about the axis can one line meet the rim twice
        along_x = on_rim * (PEANO * a**2 * 2 + _OMEGA * a * crossings * 2 * x / 2)
    elif kernel.form == 2:
        along_x = _OMEGA * a**3 * 24 * x / 6 + on_rim * (PEANO * a**2 * 8 * x**2)
    else:  # f''' is 72 x (1 - u²) - 48 x³
        along_x = _OMEGA * a**3 * x * np.maximum(72 * (1 - near2), 48 * x**2) / 6
    return np.where(near2 < 1, along_x + _LAMBDA * along_x.T, 0.0)


def least_values(kernel: Kernel, side: float) -> Floats:
    """Likewise, the least that the kernel itself can be."""
    _, far = _gaps(side)
    return kernel(far[:, None] ** 2 + far**2)


def _gaps(side: float) -> tuple[Floats, Floats]:
    """Along one axis, the least and the greatest distance between two tiles at each offset."""
    offsets = np.abs(np.arange(-margin(side), margin(side) + 1))
    return np.maximum(offsets - 1, 0) * side, (offsets + 1) * side


def convolved(weights: Floats, by_offset: Floats) -> tuple[Floats, float]:
    """The sums for all tiles but those of the margin, and the most that rounding has changed any."""
    size = [_smooth(length) for length in weights.shape]
    edge = len(by_offset) - 1
    spectrum = np.fft.rfft2(weights, size)
    spectrum *= np.fft.rfft2(by_offset, size)
    sums = np.fft.irfft2(spectrum, size)[edge : weights.shape[0], edge : weights.shape[1]]
    return sums, _FFT_ROUNDING * float(weights.sum() * by_offset.max())


def _smooth(length: int) -> int:
    """A length, no shorter, that an FFT is quick for."""
    return min(odd * 2 ** (math.ceil(length / odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15, 25, 27, 45))
