"""The density along streets: adding up the kernels, and ranking the stretches."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.batch import Batch, grouped
from kdeheat.estimate.network.graph import Positions
from kdeheat.estimate.network.stretches import Stretch, densest_stretches
from kdeheat.geo.transform import LONLAT
from kdeheat.geo.units import counted
from kdeheat.machine.threads import Progress, watched
from kdeheat.pipeline.bands.bands import Bands
from kdeheat.pipeline.network.plan import StreetPlan
from kdeheat.pipeline.network.snapping import past_outer_ends, positions_of
from kdeheat.pipeline.strips import Selection, every_point
from kdeheat.points import Floats

LISTED_STRETCHES = 5

_POINTS_AT_ONCE = 1_500_000
_PILED_SHARE = 0.25  # of a piece's density
_VISIBLE_PILE = 0.25  # of the highest density
_SPARE_STRETCHES = 20  # to take the places of those that are ranked last


@dataclass(frozen=True, eq=False)
class RankedStretch:
    stretch: Stretch
    street: str | None
    """The name of its densest piece that has one."""
    lon: float
    lat: float
    """Of its peak."""


@dataclass(frozen=True, eq=False)
class StreetValues(StreetPlan):
    """A density for each piece, in weight per km of street."""

    bands: Floats
    """Bands x pieces. A piece that is not shown has 0."""
    total: Floats
    """Of all the points, with no smoothing over time."""
    is_piled: NDArray[np.bool_]
    """For each piece, whether it owes much of its density to points from beyond the edge of the streets."""

    def ranking(self, density: Floats, count: int = LISTED_STRETCHES) -> list[RankedStretch]:
        """The densest stretches of a band or of the total. Those where points have piled up come last."""
        spare = _SPARE_STRETCHES if self.is_piled.any() else 0
        stretches = densest_stretches(self.pieces, density, count + spare)
        stretches.sort(key=lambda stretch: bool(self.is_piled[stretch.peak_piece]))
        return [self._ranked(stretch, density) for stretch in stretches[:count]]

    def lonlat(self, piece: int) -> tuple[float, float]:
        """Of its middle."""
        lon, lat = self.streets.space.xy(tuple(self.pieces[piece : piece + 1].middles().T), LONLAT)
        return float(lon[0]), float(lat[0])

    def _ranked(self, stretch: Stretch, density: Floats) -> RankedStretch:
        by_density = stretch.pieces[np.argsort(-density[stretch.pieces], kind="stable")]
        names = self.streets.street_names(self.pieces[by_density].streets)
        return RankedStretch(stretch, next(filter(None, names), None), *self.lonlat(stretch.peak_piece))


def street_density(plan: StreetPlan, of_points: Bands, progress: Progress | None) -> StreetValues:
    store = of_points.dataset.store
    bands = np.zeros((len(of_points), len(plan.pieces)))
    for band, select in enumerate(of_points.selections):
        with watched(progress, "Computing", band, len(bands)):
            bands[band] = store.whole(partial(_density, plan, select))
    if plan.recipe.time_bandwidth_days:
        total = store.whole(partial(_density, plan, every_point))
    else:
        total = bands.sum(axis=0) if plan.band_names else bands[0]

    outsiders = store.changed(partial(past_outer_ends, plan.streets.network))
    is_piled = outsiders.whole(partial(_density, plan, every_point)) > _PILED_SHARE * total
    values = StreetValues(**vars(plan), bands=bands, total=total, is_piled=is_piled)
    warnings = _pile_warnings(values, sum(outsiders.map(len)))
    return replace(values, report=plan.report.extended(warnings=warnings))


def _density(plan: StreetPlan, select: Selection, batches: Iterable[Batch], threads: int | None) -> Floats:
    density = np.zeros(len(plan.pieces))
    for group in grouped(map(select, batches), _POINTS_AT_ONCE):
        parts = [positions_of(batch) for batch in group]
        positions = Positions(
            np.concatenate([part.edges for part in parts]), np.concatenate([part.offsets_m for part in parts])
        )
        weights = np.concatenate([batch.weights for batch in group])
        plan.estimator.add(density, plan.pieces.sites, positions, weights, threads)
    density[~plan.is_shown] = 0
    return density


def _pile_warnings(values: StreetValues, count: int) -> Iterator[str]:
    """Only a pile that is high enough to stand out on the map matters."""
    total = values.total
    if values.is_piled.any() and total[values.is_piled].max() > _VISIBLE_PILE * total.max():
        piece = int(np.where(values.is_piled, total, 0).argmax())
        lon, lat = values.lonlat(piece)
        yield (
            f"{counted(count, 'point')} beyond the edge of the streets moved to the streets' ends, and "
            f"pile up there, as at {lon:.5f}, {lat:.5f}. Such stretches are ranked last. Take the streets "
            "from a wider area than the points, or give the area that they cover as --boundary."
        )
