"""What the class methods need to know of a surface's values, gathered strip by strip in bounded memory."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kdeheat.analysis.weights import CellMeasures
from kdeheat.maps.scale import Share
from kdeheat.points import Floats
from kdeheat.statistics import Sample, Statistics
from kdeheat.surface import Cells, Surface

MOST_BINS = 1 << 19
_CHUNK_CELLS = 1 << 20
_MAGNITUDE = np.int64(2**63 - 1)


class Distribution:
    """Of the bands that share a scale. Only what the class `methods` need is gathered."""

    def __init__(self, surface: Surface, methods: Collection[str | None]) -> None:
        self.statistics: dict[int, Statistics] = {}
        self.sample = Sample(zero_is_empty=surface.zero_is_empty)
        self.histogram = Histogram()
        self.are_amounts = surface.zero_is_empty
        self.recipe = surface.recipe
        self._surface = surface
        self._needs_sample = "quantile" in methods or not surface.zero_is_empty
        self._needs_histogram = "volume" in methods or "natural" in methods

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest value."""
        valid = [band for band in self.statistics.values() if band.count]
        return min((band.min for band in valid), default=0.0), max((band.max for band in valid), default=0.0)

    def add(self, band: int, top: int, strip: Cells) -> None:
        """The rows from `top` on."""
        self._add_plain(band, strip)
        if not self._needs_histogram:
            return
        step = max(1, _CHUNK_CELLS // strip.shape[1])
        for start in range(0, len(strip), step):
            cells = strip[start : start + step]
            if not (filled := self._filled(cells)).any():
                continue
            rows = range(top + start, top + start + len(cells))
            measures = CellMeasures(self._surface.grid.rows(rows), self._surface.recipe)
            values = cells[filled].astype(np.float64)
            areas = np.ones(len(values)) if measures.areas_m2 is None else measures.areas_m2[filled]
            factors = areas if measures.weight_per_value is None else measures.weight_per_value[filled]
            self.histogram.add(values, areas, values * factors)

    def add_values(self, band: int, values: Floats, sizes: Floats) -> None:
        """Densities that are not in cells, each with the area or the length that it stands for."""
        self._add_plain(band, values)
        if self._needs_histogram and (filled := self._filled(values)).any():
            self.histogram.add(values[filled], sizes[filled], (values * sizes)[filled])

    def _add_plain(self, band: int, values: Cells) -> None:
        self.statistics.setdefault(band, Statistics()).add(values)
        if self._needs_sample:
            self.sample.add(values)

    def _filled(self, values: Cells) -> NDArray[np.bool_]:
        return np.isfinite(values) & ((values != 0) | (not self._surface.zero_is_empty))


@dataclass(frozen=True)
class Bins:
    """The bins of a histogram that hold any cells, from low to high."""

    floors: Floats
    """The lowest value in each."""
    means: Floats
    counts: Floats
    areas: Floats
    weights: Floats


class Histogram:
    """Every cell, in bins that are even in the bits of a float, and so about even in its logarithm.

    Neighbouring bins are merged whenever the range outgrows MOST_BINS. A density's are then about 0.01% wide.
    """

    def __init__(self) -> None:
        self._shift, self._first = 0, 0
        self._floors = np.empty(0)
        self._sums = np.empty((4, 0))  # of ones, values, areas and weights

    def add(self, values: Floats, areas: Floats, weights: Floats) -> None:
        bits = values.view(np.int64)
        keys = bits ^ ((bits >> 63) & _MAGNITUDE)  # in the order of the values
        self._cover(int(keys.min()), int(keys.max()))
        bins = (keys >> self._shift) - self._first
        np.minimum.at(self._floors, bins, values)
        for total, each in zip(self._sums, (None, values, areas, weights), strict=True):
            total += np.bincount(bins, each, len(total))

    def filled(self) -> Bins:
        counts, sums, areas, weights = self._sums[:, used := self._sums[0] > 0]
        return Bins(self._floors[used], sums / counts, counts, areas, weights)

    def shares(self, breaks: Sequence[float]) -> tuple[Share, ...]:
        """Of each class between `breaks`, which must be floors of bins. None if there is no weight."""
        bins = self.filled()
        classes = np.searchsorted(breaks, bins.floors, "right")
        weights, areas = (np.bincount(classes, each, len(breaks) + 1) for each in (bins.weights, bins.areas))
        if not (weights.sum() > 0 and areas.sum() > 0):
            return ()
        return tuple(map(Share, (weights / weights.sum()).tolist(), (areas / areas.sum()).tolist()))

    def _cover(self, low: int, high: int) -> None:
        """Make room for these keys."""
        old = (self._first + np.arange(len(self._floors))) << self._shift
        if len(old):
            if old[0] <= low and high >> self._shift <= old[-1] >> self._shift:
                return
            low, high = min(low, int(old[0])), max(high, int(old[-1]))
        while (high >> self._shift) - (low >> self._shift) >= MOST_BINS:
            self._shift += 1
        self._first = low >> self._shift
        bins, size = (old >> self._shift) - self._first, (high >> self._shift) - self._first + 1
        floors, self._floors = self._floors, np.full(size, np.inf)
        np.minimum.at(self._floors, bins, floors)
        self._sums = np.array([np.bincount(bins, total, size) for total in self._sums], np.float64)
