"""What the class methods need to know of a surface's values, gathered strip by strip in bounded memory."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kdeheat.analysis.support import well_supported
from kdeheat.analysis.weights import CellMeasures
from kdeheat.maps.scale import Share
from kdeheat.points import Floats
from kdeheat.statistics import Sample, Statistics
from kdeheat.surface import Cells, Surface

HISTOGRAM_METHODS = ("volume", "rounded", "natural")
MOST_BINS = 1 << 19
_CHUNK_CELLS = 1 << 20
_MAGNITUDE = np.int64(2**63 - 1)


class Distribution:
    """Of the bands that share a scale. Only what the class `methods` need is gathered.

    Thinly supported cells, which hold the wildest values of a ratio or a mean, are left out of the sample and
    the histogram, unless there are no others.
    """

    def __init__(self, surface: Surface, methods: Collection[str | None], *, weighs: bool = False) -> None:
        self.statistics: dict[int, Statistics] = {}
        self.supported: dict[int, Statistics] = {}
        """Of each band's well supported cells, if the surface has support."""
        self.sample = Sample(zero_is_empty=surface.zero_is_empty)
        self.histogram = Histogram()
        self.weight: float | None = None
        """With `weighs`, what the cells of a density hold, if its unit tells."""
        self.are_amounts = surface.zero_is_empty
        self.recipe = surface.recipe
        self._surface = surface
        self._needs_sample = "quantile" in methods or not surface.zero_is_empty
        self._needs_histogram = any(method in methods for method in HISTOGRAM_METHODS)
        self._needs_weight = weighs and surface.zero_is_empty
        self._has_supported_cells = False

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest value."""
        return _span(self.statistics.values())

    @property
    def supported_span(self) -> tuple[float, float]:
        return _span(self.supported.values()) if self._has_supported_cells else self.span

    def add(self, band: int, top: int, strip: Cells) -> None:
        """The rows from `top` on."""
        self.statistics.setdefault(band, Statistics()).add(strip)
        if self._surface.support:
            strip = self._add_supported(band, top, strip)
        if self._needs_sample:
            self.sample.add(strip)
        if self._needs_histogram or self._needs_weight:
            step = max(1, _CHUNK_CELLS // strip.shape[1])
            for start in range(0, len(strip), step):
                self._add_measured(top + start, strip[start : start + step])

    def _add_supported(self, band: int, top: int, strip: Cells) -> Cells:
        """Returns the cells that are to set the classes."""
        grid = self._surface.grid.rows(range(top, top + len(strip)))
        supported = well_supported(self._surface, band, grid, strip)
        self.supported.setdefault(band, Statistics()).add(supported)
        if self.supported[band].count and not self._has_supported_cells:
            self._has_supported_cells = True
            self.sample = Sample(zero_is_empty=self._surface.zero_is_empty)
            self.histogram = Histogram()
        return supported if self._has_supported_cells else strip

    def _add_measured(self, top: int, cells: Cells) -> None:
        if not (filled := self._filled(cells)).any():
            return
        measures = CellMeasures(self._surface.grid.rows(range(top, top + len(cells))), self.recipe)
        values = cells[filled].astype(np.float64)
        factors = None if measures.weight_per_value is None else measures.weight_per_value[filled]
        if self._needs_weight and factors is not None:
            self.weight = (self.weight or 0.0) + float((values * factors).sum())
        if self._needs_histogram:
            areas = np.ones(len(values)) if measures.areas_m2 is None else measures.areas_m2[filled]
            self.histogram.add(values, areas, values * (areas if factors is None else factors))

    def add_values(self, band: int, values: Floats, sizes: Floats) -> None:
        """Densities that are not in cells, each with the area or the length that it stands for."""
        self.statistics.setdefault(band, Statistics()).add(values)
        if self._needs_sample:
            self.sample.add(values)
        if self._needs_histogram and (filled := self._filled(values)).any():
            self.histogram.add(values[filled], sizes[filled], (values * sizes)[filled])

    def _filled(self, values: Cells) -> NDArray[np.bool_]:
        return np.isfinite(values) & ((values != 0) | (not self._surface.zero_is_empty))


def _span(bands: Iterable[Statistics]) -> tuple[float, float]:
    valid = [band for band in bands if band.count]
    return min((band.min for band in valid), default=0.0), max((band.max for band in valid), default=0.0)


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
        self._shift = 0
        self._first = 0
        self._floors = np.empty(0)
        self._sums = np.empty((4, 0))  # of ones, values, areas and weights

    def add(self, values: Floats, areas: Floats, weights: Floats) -> None:
        bits = values.view(np.int64)
        # Floats sort as their bits do, once the magnitude of each negative one is flipped.
        keys = bits ^ ((bits >> 63) & _MAGNITUDE)
        self._cover(int(keys.min()), int(keys.max()))
        bins = (keys >> self._shift) - self._first
        np.minimum.at(self._floors, bins, values)
        for total, each in zip(self._sums, (None, values, areas, weights), strict=True):
            total += np.bincount(bins, each, len(total))

    def filled(self) -> Bins:
        used = self._sums[0] > 0
        counts, sums, areas, weights = self._sums[:, used]
        return Bins(self._floors[used], sums / counts, counts, areas, weights)

    def shares(self, breaks: Sequence[float]) -> tuple[Share, ...]:
        """Of each class between `breaks`, to the width of a bin. None if there is no weight."""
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
            if old[0] <= low and (high >> self._shift) <= (old[-1] >> self._shift):
                return
            low, high = min(low, int(old[0])), max(high, int(old[-1]))
        while (high >> self._shift) - (low >> self._shift) >= MOST_BINS:
            self._shift += 1
        self._first = low >> self._shift
        bins = (old >> self._shift) - self._first
        size = (high >> self._shift) - self._first + 1
        floors = self._floors
        self._floors = np.full(size, np.inf)
        np.minimum.at(self._floors, bins, floors)
        self._sums = np.array([np.bincount(bins, total, size) for total in self._sums], np.float64)
