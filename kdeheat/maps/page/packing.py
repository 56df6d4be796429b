"""Arrays as short text, and values as small whole numbers. assets/unpack.js reads them back."""

from __future__ import annotations

import base64
import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kdeheat.maps.scale import Scale
from kdeheat.points import Floats
from kdeheat.surface import Cells

OUTSIDE, NO_DATA, EMPTY, FIRST_LEVEL = range(4)
"""The codes of a place beyond the grid, of NoData, of a 0 that is not drawn, and of the lowest values."""

_STEPS = 1024
"""Levels in each doubling of the value, and at least as many in the range of all values."""
_FAINTEST = 1e-7
"""Values nearer to 0 than this share of the largest are not told apart."""


@dataclass(frozen=True, eq=False)
class Levels:
    """Intervals of value. Every class limit starts one, so that rounding moves no value to another class."""

    limits: Floats
    """Level i has the values from `limits[i]` to below `limits[i + 1]`."""
    faintest: float
    zero_is_empty: bool

    @classmethod
    def of(cls, scales: Sequence[Scale], zero_is_empty: bool) -> Levels:
        lowest, highest = scales[0].lowest, scales[0].highest
        largest = max(abs(lowest), abs(highest)) or 1.0
        faintest = 10.0 ** math.floor(math.log10(largest * _FAINTEST))
        span = highest - lowest or largest
        powers = np.arange(math.floor(math.log2(faintest)), math.ceil(math.log2(span)))
        near_zero = np.ldexp(1 + np.arange(_STEPS) / _STEPS, powers[:, None]).ravel()
        near_zero = near_zero[near_zero < span]
        even = np.linspace(lowest, highest, _STEPS + 1)
        breaks = [limit for scale in scales if not scale.continuous for limit in scale.breaks]
        starts = np.concatenate((-near_zero, near_zero, even[np.abs(even) >= span], breaks, [0, lowest]))
        limits = np.unique(starts[(starts >= lowest) & (starts <= highest)])
        return cls(np.append(limits, highest), faintest, zero_is_empty)

    def codes(self, values: Cells) -> NDArray[np.uint16]:
        level = np.searchsorted(self.limits[1:-1], values, "right")
        codes = (level + FIRST_LEVEL).astype(np.uint16)
        codes[~np.isfinite(values)] = NO_DATA
        if self.zero_is_empty:
            codes[values == 0] = EMPTY
        return codes

    def packed(self) -> str:
        """The limits, as the bits of their floats."""
        return _text(self.limits.astype("<f8").view("<u8"))


def packed_codes(codes: NDArray[np.uint16]) -> str:
    """Rows of codes. A smooth surface has next to no differences of differences, and so packs well."""
    zero = np.uint16(0)
    return _steps(np.diff(np.diff(codes, axis=0, prepend=zero), axis=1, prepend=zero).view(np.int16))


def packed_integers(numbers: ArrayLike) -> str:
    """A list of 32-bit integers, each near the one before."""
    return _steps(np.diff(np.asarray(numbers), prepend=0).astype(np.int32))


def _steps(steps: NDArray[np.signedinteger]) -> str:
    """0, -1, 1, -2 are written as 0, 1, 2, 3, so that small steps leave their high bytes 0."""
    return _text((steps << 1) ^ (steps >> (8 * steps.itemsize - 1)))


def _text(numbers: NDArray[np.integer]) -> str:
    """All the lowest bytes, then all the next ones, and so on; deflated, in base 64."""
    little = np.ascontiguousarray(numbers, numbers.dtype.newbyteorder("<")).reshape(-1)
    planes = little.view(np.uint8).reshape(-1, numbers.itemsize).T
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)  # on such bytes, quicker and smaller than the default
    return base64.b64encode(deflate.compress(planes.tobytes()) + deflate.flush()).decode()
