"""Cells that are computed when they are asked for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from kdeheat.machine.threads import Progress, watched
from kdeheat.pipeline.store import Result
from kdeheat.points import Floats

if TYPE_CHECKING:
    from kdeheat.pipeline.strips import StripSums


class ComputedCells(ABC):
    """A CellSource whose strips are made from sums of kernels."""

    def __init__(self, sums: StripSums, band_count: int, progress: Progress | None) -> None:
        self.sums = sums
        self._band_count = band_count
        self._progress = progress

    @property
    def weight_on_map(self) -> float | None:
        """The weight that the cells hold, if they hold any, once all have been computed."""
        return None

    @abstractmethod
    def strip(self, band: int, rows: range, consume: Callable[[Floats], Result]) -> Result:
        """What `consume` makes of a strip, at the place where it was summed."""

    def strips(self, band: int, consume: Callable[[Floats], Result]) -> Iterator[Result]:
        runs = self.sums.runs
        for done, rows in enumerate(runs):
            with watched(self._progress, "Computing", band * len(runs) + done, self._band_count * len(runs)):
                strip = self.strip(band, rows, consume)
            yield strip
            del strip

    def __call__(self, band: int) -> Iterator[Floats]:
        return self.strips(band, np.asarray)
