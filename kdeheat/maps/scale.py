"""Classes with their colours: the one classification behind every picture, style and contour."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from kdeheat.maps.palettes import Colour
from kdeheat.statistics import CHUNK
from kdeheat.surface import Cells


@dataclass(frozen=True)
class Share:
    """What a class holds of the coloured cells, from 0 to 1."""

    weight: float
    area: float


@dataclass(frozen=True)
class Scale:
    """Class i (from 0) has `colours[i]`, and the values from `breaks[i - 1]` to below `breaks[i]`.

    The first and last classes are open-ended. NoData is in none; nor is 0, unless there is a `baseline`.
    """

    breaks: tuple[float, ...]
    colours: tuple[Colour, ...]
    low: float
    top: float
    """Of the scale: --max if that was given, or else the highest value."""
    lowest: float
    highest: float
    """Of the values."""
    continuous: bool = False
    """The classes are MAX_CLASSES even steps, to be shown as one ramp."""
    method: str | None = None
    """The --classify that made it."""
    shares: tuple[Share, ...] = ()
    """One for each class, if they were measured."""
    baseline: float | None = None
    """The value that the colours diverge from."""

    @property
    def is_exceeded(self) -> bool:
        return self.highest > self.top

    def ranges(self) -> list[tuple[float, float]]:
        """Each class's lower and upper limit. The last is inf if no top is known above its lower one."""
        if not self.breaks:
            return [(self.low, self.top)]
        if self.baseline is not None:
            return list(pairwise([-math.inf, *self.breaks, math.inf]))
        low = self.low
        if low >= self.breaks[0]:
            low = 0.0 if self.breaks[0] > 0 else -math.inf
        return list(pairwise([low, *self.breaks, self.top if self.top >= self.breaks[-1] else math.inf]))

    def classes(self, values: Cells) -> NDArray[np.uint8]:
        """For each cell, its class from 1, or 0 where it is in none."""
        cells = values.reshape(-1)
        exact = np.array(self.breaks)
        with np.errstate(over="ignore"):  # comparing in the cells' own type is quicker, and as exact
            limits = exact.astype(cells.dtype)
            limits = np.where(limits < exact, np.nextafter(limits, np.inf), limits)
        found = np.empty(len(cells), np.uint8)
        for start in range(0, len(cells), 4 * CHUNK):
            chunk = cells[start : start + 4 * CHUNK]
            out = found[start : start + 4 * CHUNK]
            if len(limits) > 32:
                out[:] = np.searchsorted(limits, chunk, "right") + 1
            else:
                out[:] = 1
                for limit in limits:
                    out += (chunk >= limit).view(np.uint8)
            # NaN fails every comparison, even with itself.
            has_class = ((chunk > 0) | (chunk < 0)) if self.baseline is None else (chunk == chunk)
            out *= has_class.view(np.uint8)
        return found.reshape(values.shape)
