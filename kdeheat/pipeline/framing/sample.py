"""The points that `map` makes its choices from, in memory however many were read."""

from __future__ import annotations

import math
import zlib
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyproj
from numpy.typing import NDArray

from kdeheat.errors import InputError
from kdeheat.estimate.batch import Batch
from kdeheat.geo.choice import crs_label, landmarks
from kdeheat.geo.frame import is_inside
from kdeheat.geo.transform import LONLAT, to_lonlat, transform
from kdeheat.grid import Box
from kdeheat.pipeline.load import Dataset
from kdeheat.points import Floats

SAMPLED = 50_000


@dataclass(frozen=True)
class PointSample:
    """All the points, or a draw of them by weight together with the outermost, which then have none."""

    x: Floats
    y: Floats
    """As they were read."""
    lon: Floats
    lat: Floats
    weights: Floats
    """Of all the points that each stands for."""
    own_weights: Floats

    @classmethod
    def of(cls, dataset: Dataset) -> PointSample:
        step = dataset.totals.weight / SAMPLED if dataset.totals.points > SAMPLED else None
        x, y, weights, own = np.hstack(dataset.store.map(partial(_drawn, step, dataset.crs.is_geographic)))
        lon, lat = to_lonlat(x, y, dataset.crs)
        is_place = np.isfinite(lon) & np.isfinite(lat)
        if not weights[is_place].any():
            raise InputError(f"The coordinates are not places in {crs_label(dataset.crs)}. Check --src-crs.")
        return cls(x, y, lon, lat, weights, own)[is_place]

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, chosen: NDArray[np.bool_]) -> PointSample:
        return PointSample(*(column[chosen] for column in vars(self).values()))

    def within(self, box: Box, crs: pyproj.CRS) -> NDArray[np.bool_]:
        return is_inside(box, crs, *transform(self.lon, self.lat, LONLAT, crs))


def _drawn(step: float | None, is_lonlat: bool, batch: Batch) -> Floats:
    """x, y, weights and own weights: of one point for each `step` of weight, or with None of all."""
    x, y = batch.xy
    if step is None:
        return np.array([x, y, batch.weights, batch.weights])
    running = np.cumsum(batch.weights)
    # Each is drawn by lot within its step, since the rows may take turns between places.
    lots = np.random.default_rng(zlib.crc32(x[:8].tobytes())).random(math.ceil(running[-1] / step))
    targets = (np.arange(len(lots)) + lots) * step
    drawn, times = np.unique(np.searchsorted(running, targets[targets < running[-1]]), return_counts=True)
    outermost = np.pad(landmarks((x, y), is_lonlat, sample=1), ((0, 2), (0, 0)))
    return np.hstack([[x[drawn], y[drawn], times * step, batch.weights[drawn]], outermost])
