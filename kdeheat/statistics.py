"""Exact statistics of a surface, gathered strip by strip in bounded memory."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from kdeheat.surface import Cells

CHUNK = 1 << 16
"""Cells worked on at a time: few enough that every pass after the first finds them in the cache."""

SAMPLE_CELLS = 2_000_000


class Statistics:
    """Of the valid (not NaN) cells given to `add`, in row order. With none, `count` is 0."""

    def __init__(self) -> None:
        self.cells = 0
        self.count = 0
        self.min = math.inf
        self.max = -math.inf
        self.peak_cell = 0
        """The first highest cell, counted along the rows from 0."""
        self.mean = 0.0
        self._spread = 0.0  # the root of the sum of squared deviations

    @classmethod
    def of(cls, strips: Iterable[Cells]) -> Statistics:
        statistics = cls()
        for strip in strips:
            statistics.add(strip)
        return statistics

    @property
    def sd(self) -> float:
        return self._spread / math.sqrt(self.count)

    @property
    def is_empty(self) -> bool:
        """Whether every cell is 0 or NoData."""
        return self.count == 0 or self.min == self.max == 0

    def add(self, strip: Cells) -> None:
        cells = strip.reshape(-1)
        for start in range(0, len(cells), CHUNK):
            self._add_chunk(cells[start : start + CHUNK])

    def _add_chunk(self, cells: Cells) -> None:
        first = self.cells
        self.cells += len(cells)
        valid = cells
        high = float(cells.max())
        if math.isnan(high):
            valid = cells[cells == cells]
            if not len(valid):
                return
            high = float(valid.max())
        low = float(valid.min())
        if high > self.max:
            self.max = high
            self.peak_cell = first + int((cells == high).argmax())
        self.min = min(self.min, low)
        mean, spread = _moments(valid, max(high, -low)) if low < high else (low, 0.0)
        # Chan's update, which does not cancel as a running sum of squares would.
        share = len(valid) / (self.count + len(valid))
        step = mean - self.mean
        self._spread = math.hypot(self._spread, spread, step * math.sqrt(self.count * share))
        self.mean += step * share
        self.count += len(valid)


def _moments(cells: Cells, largest: float) -> tuple[float, float]:
    """The mean, and the root of the sum of squared deviations from it."""
    if math.isinf(largest):
        return math.nan, math.nan
    unit = 1.0 if 1e-100 < largest < 1e100 else largest  # so that the squares stay within float64
    wide = cells.astype(np.float64) if unit == 1 else cells / unit
    mean = float(np.einsum("i->", wide)) / len(wide)
    wide -= mean
    return mean * unit, math.sqrt(np.einsum("i,i->", wide, wide)) * unit


class Sample:
    """The cells that are not empty; past SAMPLE_CELLS, every second of them, or fourth...

    It depends only on the order of the cells, and not on how they were cut into strips.
    """

    def __init__(self, *, zero_is_empty: bool = True) -> None:
        self._zero_is_empty = zero_is_empty
        self.cells: Cells = np.empty(0)
        self._seen = 0
        self._stride = 1

    def add(self, strip: Cells) -> None:
        filled = strip[(strip > 0) | (strip < 0) if self._zero_is_empty else strip == strip]
        self.cells = np.concatenate([self.cells, filled[-self._seen % self._stride :: self._stride]])
        self._seen += len(filled)
        while len(self.cells) > SAMPLE_CELLS:
            self.cells = self.cells[::2].copy()
            self._stride *= 2
