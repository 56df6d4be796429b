"""Sums of kernels on a grid, a strip of rows at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import tee
from typing import TYPE_CHECKING

import numpy as np

from kdeheat.estimate.batch import Batch
from kdeheat.estimate.ellipsoid import earth_centred
from kdeheat.estimate.estimator import Estimator
from kdeheat.estimate.merging.tiles import Merger, Tiles
from kdeheat.estimate.sums.choice import CROWD_POINTS, is_small
from kdeheat.estimate.targets import Targets
from kdeheat.geo.globe import cell_lonlat, metres_per_unit
from kdeheat.geo.transform import LONLAT
from kdeheat.grid import STRIP_CELLS, TILE, Box, Grid
from kdeheat.machine.threads import in_threads, streamed
from kdeheat.pipeline.model import Model
from kdeheat.pipeline.place import Space
from kdeheat.pipeline.store import Result, Store
from kdeheat.points import Floats

if TYPE_CHECKING:
    from kdeheat.pipeline.barriers.shapes import Barriers

Selection = Callable[[Batch], Batch]
"""Picks some of the points, and may give them other weights."""

_UNSORTED_STRIPS = 5  # for more, sorting the points is quicker than reading them all for each


def every_point(batch: Batch) -> Batch:
    return batch


@dataclass(frozen=True)
class Term:
    """One sum of kernels. A band is made of one term or, like a ratio, of several."""

    select: Selection
    estimator: Estimator
    merger: Merger | None = None


class StripSums:
    """A model's points on a grid. `runs` are the rows of each strip, of which `layers` are held at once."""

    def __init__(self, model: Model, grid: Grid, layers: int = 1) -> None:
        model.check_work(grid, layers)
        space = model.space
        side = 2 * model.reach_m / metres_per_unit(space.crs)
        cells_each = min(side / grid.res_x, grid.width) * min(side / grid.res_y, grid.height)
        points = model.dataset.totals.points
        small = not space.geodesic and is_small(points, cells_each, model.estimator.kernel)
        self.estimator = replace(model.estimator, is_small=small)
        parts = 1
        if small:  # it leaves a core free to compress one strip while the next is summed
            parts = 4
        elif space.region or space.geodesic or model.dataset.barriers:  # each cell takes more memory
            parts = 2
        self.grid = grid
        self.runs = grid.strips(STRIP_CELLS // max(parts, layers))
        self.store = model.dataset.store
        self._is_sorted = False
        self._space = space
        self._reach_m = model.reach_m
        barriers = model.dataset.barriers
        self._barriers = barriers.on_map(grid.bounds, space.crs) if barriers else None

    def narrow_for_crowds(self, points: int) -> None:
        """Make the strips so narrow that each finds the crowds of its share of these points all at once."""
        if self.estimator.seeks_crowds and points > CROWD_POINTS:
            cells = self.grid.cells * CROWD_POINTS * 2 // (3 * points)  # with room for some to have more
            self.runs = max(self.runs, self.grid.strips(max(cells, TILE * self.grid.width)), key=len)

    def summed(self, rows: range, terms: Sequence[Term], consume: Callable[[Floats], Result]) -> Result:
        """What `consume` makes of the sums (terms x rows x columns), where they were added up."""
        return self._by_strips().summed(
            partial(_layers, self._space, self._barriers, self.grid.rows(rows), self._reach_m, terms), consume
        )

    def tallied(self, bounds_m: Box, select: Selection, tiles: Tiles) -> Floats:
        """`tiles.tally` of the points that may reach a strip."""
        south, north = bounds_m[1] - self._reach_m, bounds_m[3] + self._reach_m
        return self._by_strips().summed(
            lambda batches, threads: tiles.tally(
                (select(batch.between(south, north)) for batch in batches), threads
            ),
            np.asarray,
        )

    def _by_strips(self) -> Store:
        if not self._is_sorted and len(self.runs) > _UNSORTED_STRIPS:
            self.store = self.store.changed(Batch.sorted)  # so that each strip reads only the points near it
            self._is_sorted = True
        return self.store


def _layers(
    space: Space,
    barriers: Barriers | None,
    grid: Grid,
    reach_m: float,
    terms: Sequence[Term],
    batches: Iterable[Batch],
    threads: int | None,
) -> Floats:
    """These batches' part of each term, with NaN outside the boundary and inside a barrier."""
    targets, south, north = cell_targets(space, grid, threads)
    layers = np.zeros((len(terms), grid.height, grid.width))
    for layer, term, some in zip(layers, terms, tee(batches, len(terms)), strict=True):
        near = streamed(lambda batch: batch.between(south - reach_m, north + reach_m), some, threads)
        chosen = map(term.select, near)
        merged = term.merger.merged(chosen, threads) if term.merger else chosen
        term.estimator.add_all(layer, targets, merged, threads)
    if targets.inside is not None:
        np.copyto(layers, np.nan, where=~targets.inside)
    if barriers:
        np.copyto(layers, np.nan, where=barriers.covered_cells(grid))
    return layers


def cell_targets(space: Space, grid: Grid, threads: int | None) -> tuple[Targets, float, float]:
    """The grid's cell centres, and the least and greatest of their last coordinate."""
    return _geodesic_targets(space, grid, threads) if space.geodesic else _flat_targets(space, grid)


def _flat_targets(space: Space, grid: Grid) -> tuple[Targets, float, float]:
    unit = metres_per_unit(space.crs)
    west, north, res_x, res_y = (length * unit for length in (grid.west, grid.north, grid.res_x, grid.res_y))
    lattice = Grid(west, north, res_x, res_y, grid.width, grid.height, None)
    inside = space.region.covered_cells(grid) if space.region else None
    return replace(Targets.of_lattice(lattice), inside=inside), lattice.bounds[1], lattice.north


def _geodesic_targets(space: Space, grid: Grid, threads: int | None) -> tuple[Targets, float, float]:
    lon, lat = cell_lonlat(grid, threads)

    def lonlat(rows: slice) -> tuple[Floats, Floats]:
        return lon if len(lon) == 1 else lon[rows], lat[rows]

    targets = Targets(grid.height, grid.width, lambda rows: earth_centred(*lonlat(rows)), geodesic=True)
    if region := space.region:
        masks = in_threads(lambda rows: region.contains(*lonlat(rows), LONLAT), targets.tasks(), threads)
        targets = replace(targets, inside=np.vstack(masks))
    latitudes = np.nan_to_num([np.fmin.reduce(lat, None), np.fmax.reduce(lat, None)])
    _, _, (south, north) = earth_centred(0.0, latitudes)
    return targets, south, north
