"""What polygons and rasters of counts share: how finely they are cut into points, and how those are loaded.

The integral of a kernel over an area becomes a sum over small pieces, each with its count at its centroid.
With pieces of a sixth of the kernel's standard deviation, that is right to about 0.1% of the peak.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np
import pyproj

from kdeheat.estimate.batch import Batch
from kdeheat.estimate.estimator import Estimator
from kdeheat.estimate.kernels import GAUSSIAN
from kdeheat.geo.globe import period
from kdeheat.geo.units import format_number
from kdeheat.grid import Grid
from kdeheat.pipeline.load import Dataset
from kdeheat.pipeline.model import Model
from kdeheat.pipeline.place import Space, placed
from kdeheat.pipeline.settings import Run
from kdeheat.pipeline.store import Store
from kdeheat.points import Floats, Report
from kdeheat.readers.source import SourcePart
from kdeheat.readers.tally import Tally

if TYPE_CHECKING:
    from kdeheat.geo.region import Region

_PIECES_PER_SD = 6
_MOST_CUT_OFF = 0.01


@dataclass(frozen=True)
class Sampling:
    """Which part of a population becomes points, and how closely they lie."""

    sd_m: float
    """Of the kernel."""
    coarsest_m: float
    """The step may grow to this, where there would be too many points."""
    places: Floats | None = None
    """Longitudes and latitudes. If given, only what is within `reach_m` of the box around them is needed."""
    reach_m: float = 0.0

    @classmethod
    def for_model(cls, model: Model, grid: Grid | None) -> Sampling:
        """For the cells of `grid`, or else for anywhere."""
        from kdeheat.geo.polygons import places_in

        kernel = model.estimator.kernel
        sd_m = model.narrowest_m * kernel.sd_2d
        # A kernel with a rim ripples over a lattice of points sooner than a Gaussian does.
        coarsest_m = sd_m if kernel.form == GAUSSIAN else sd_m / 2
        places = None if grid is None else places_in(grid.bounds, model.space.crs)
        return cls(sd_m, coarsest_m, places, model.reach_m)

    @property
    def step_m(self) -> float:
        return self.sd_m / _PIECES_PER_SD


@runtime_checkable
class Population(Protocol):
    """All the people, or other things, that could have been cases."""

    @property
    def name(self) -> str:
        """For messages."""

    def load(self, region: Region | None, sampling: Sampling, run: Run) -> tuple[Dataset, float]:
        """The points that `sampling` asks for, which may be none; and the whole count inside the region."""


@dataclass(frozen=True)
class PieceSource:
    """A PointSource whose parts make their points, and have nothing to report."""

    crs: pyproj.CRS
    parts: Sequence[SourcePart]
    known: Report
    datum: str | None = None
    is_shared = True

    def revised(self, tallies: Sequence[Tally]) -> None:
        return None

    def report(self, tallies: Sequence[Tally]) -> Report:
        return self.known


def on_globe(x: Floats, y: Floats, crs: pyproj.CRS) -> tuple[Floats, Floats]:
    """Within the range of longitudes and latitudes: a raster's edge cells may be centred on the poles."""
    if crs.is_geographic and (turn := period(crs)):
        return np.where(x > turn, x - turn, x), y.clip(-turn / 4, turn / 4)
    return x, y


def in_model(dataset: Dataset, model: Model) -> Store:
    """The points in the model's space, with the weights that its edge correction gives them."""
    return dataset.store.changed(partial(_in_model, model.space, model.estimator, dataset.crs))


def _in_model(space: Space, estimator: Estimator, crs: pyproj.CRS, batch: Batch) -> Batch:
    batch = placed(space, crs, batch)
    return estimator.reweighted(batch) if estimator.edge == "diggle" else batch


def with_cut_off(report: Report, cut_off: float, kept: float, areas: str, noun: str) -> Report:
    """Tell how much of the count in the `areas` that a boundary crosses was taken to lie outside it.

    `noun` is what the count is of.
    """
    if not cut_off > 1e-6 * kept or (cut_off < 0.5 and kept > 1000):
        return report
    whole = cut_off + kept
    lost, total = (format_number(round(count) if whole > 1000 else count, 3) for count in (cut_off, whole))
    fact = f"Where the boundary crosses {areas}, it cuts off {lost} of {total} {noun}."
    if cut_off < _MOST_CUT_OFF * kept:
        return report.extended(notes=[fact])
    advice = "If those really belong inside, as along a coast, the edge has too few: widen --boundary."
    return report.extended(warnings=[f"{fact} {advice}"])
