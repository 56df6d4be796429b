"""A bandwidth that suits a frame."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import pyproj

from kdeheat.errors import InputError
from kdeheat.estimate.bandwidth.spread import NO_DISTANCE_M, Spread
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.ellipsoid import earth_centred
from kdeheat.geo.frame import is_inside
from kdeheat.geo.transform import transform
from kdeheat.grid import Box
from kdeheat.pipeline.framing.sample import PointSample
from kdeheat.pipeline.load import Dataset
from kdeheat.pipeline.smoothing import AT_ONE_PLACE, WHOLE_POINTS

_NARROWEST = 1 / 36
_NARROWEST_IN_PANELS = 1 / 24
_WIDEST = 1 / 8
"""Radii, as shares of the longer side of the points' box. The first is 1/40 of that with its margins."""
_WIDEST_M = 600_000
"""Even on a map of the world, a wider radius spreads a country over its neighbours."""


def radius_for_readers(shown: PointSample, side_m: float, has_bands: bool) -> float:
    """Esri's rule with n = (sum w)² / sum w², neither a speck nor a blob on a map with this longer side."""
    if side_m < 1000 * NO_DISTANCE_M:
        raise InputError(AT_ONE_PLACE)
    shown = shown[shown.weights > 0]
    weight = shown.weights.sum()
    batch = Batch(earth_centred(shown.lon, shown.lat), shown.weights)
    spread = Spread(lambda each: each(batch), weight, geodesic=True)
    spread_m = min(spread.arcgis_distance, _spread_of_groups_m(batch))
    effective_points = weight / (shown.weights @ (shown.own_weights / weight))
    radius_m = 0.9 * spread_m * effective_points**-0.2
    narrowest = _NARROWEST_IN_PANELS if has_bands else _NARROWEST
    return min(max(radius_m, narrowest * side_m), _WIDEST * side_m, _WIDEST_M)


def _spread_of_groups_m(batch: Batch) -> float:
    """For points in a few distant groups, about the size of a group, where Esri's rule measures the gaps.

    It is from the distance within which a tenth of all pairs lie. For one round cluster, that makes it 1.5
    times the standard distance, so that Esri's rule holds.
    """
    running = np.cumsum(batch.weights)
    drawn = np.searchsorted(running, np.random.default_rng(0).random(500) * running[-1])
    distances = np.sqrt(sum((axis[drawn, None] - axis[drawn]) ** 2 for axis in batch.coords))
    distances = distances[distances > 0]
    return 3.3 * float(np.quantile(distances, 0.1)) if len(distances) else math.inf


def points_inside(dataset: Dataset, box: Box, crs: pyproj.CRS) -> Dataset:
    """For a rule that the user named to measure. All of them if there are too many to copy."""
    if dataset.totals.points > WHOLE_POINTS:
        return dataset
    store = dataset.store.rebuilt(partial(_batches_inside, box, crs, dataset.crs))
    points, weight = store.total(lambda batch: np.array([len(batch), batch.weights.sum()]))
    return replace(dataset, store=store, totals=replace(dataset.totals, points=int(points), weight=weight))


def _batches_inside(
    box: Box, crs: pyproj.CRS, source: pyproj.CRS, batches: Iterable[Batch], threads: int | None
) -> list[Batch]:
    parts = (batch[is_inside(box, crs, *transform(*batch.xy, source, crs))] for batch in batches)
    return [part for part in parts if len(part)]
