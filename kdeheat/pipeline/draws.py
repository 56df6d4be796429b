"""Random points that follow a model's density."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from kdeheat.errors import InputError
from kdeheat.estimate.batch import Batch, joined
from kdeheat.estimate.ellipsoid import earth_centred, lonlat_under
from kdeheat.estimate.kernels import tails
from kdeheat.geo.globe import GEOD
from kdeheat.pipeline.model import Model
from kdeheat.pipeline.settings import Run
from kdeheat.points import Floats

_BATCH = (50_000, 1_000_000)
_LEAST_KEPT = 1e-4


def draw(model: Model, n: int, rng: np.random.Generator, run: Run) -> Floats:
    """x and y in the input's CRS.

    By rejection: a draw from the plain estimate is kept in proportion to what the boundary does there.
    The bound on that factor is the largest yet seen, and earlier draws are judged again when it grows.
    """
    kept = np.empty((3, 0))  # x, y, and the largest bound under which each would be kept
    bound = 1.0
    tried = 0
    while kept.shape[1] < n:
        wanted = (n - kept.shape[1]) * (tried + 1) / (kept.shape[1] + 1)
        coords = _from_kernels(model, int(np.clip(wanted, *_BATCH)), rng)
        x, y = model.space.xy(coords, model.dataset.crs)
        factors = _factors(model, coords, x, y, run.threads)
        bound = max(bound, factors.max())
        tried += len(x)
        kept = np.hstack([kept, [x, y, factors / (1 - rng.random(len(x)))]])
        kept = kept[:, kept[2] >= bound]
        if tried > _BATCH[1] and kept.shape[1] < _LEAST_KEPT * tried:
            raise InputError(
                "The kernels lie almost wholly outside the boundary. Give a smaller --bandwidth."
            )
        if run.progress:
            run.progress("Drawing", min(kept.shape[1] / n, 1.0))
    return kept[:2, :n]


def _from_kernels(model: Model, count: int, rng: np.random.Generator) -> tuple[Floats, ...]:
    """Pick points by weight, and move each by a draw from its kernel."""
    store = model.dataset.store
    kernel = model.estimator.kernel
    totals = np.array(store.map(lambda batch: batch.weights.sum()))
    picked = store.whole(partial(_picked, rng.multinomial(count, totals / totals.sum()), rng))
    u2 = np.linspace(0, kernel.reach, 4097) ** 2
    beyond = tails(kernel.form, u2)[0]
    within = np.maximum.accumulate(1 - beyond / beyond[0])
    distances = np.sqrt(np.interp(rng.random(count), within, u2)) * model.estimator.bandwidths(picked)
    angles = rng.uniform(0, 2 * np.pi, count)
    if model.space.geodesic:
        return earth_centred(*GEOD.fwd(*lonlat_under(*picked.coords), np.degrees(angles), distances)[:2])
    return picked.coords[0] + distances * np.sin(angles), picked.coords[1] + distances * np.cos(angles)


def _picked(
    counts: NDArray[np.int64], rng: np.random.Generator, batches: Iterable[Batch], _: int | None
) -> Batch:
    picks = [
        batch[rng.choice(len(batch), count, p=batch.weights / batch.weights.sum())]
        for batch, count in zip(batches, counts, strict=True)
    ]
    return joined(picks)[rng.permutation(counts.sum())]


def _factors(model: Model, coords: tuple[Floats, ...], x: Floats, y: Floats, threads: int | None) -> Floats:
    """At each place, the estimate over the plain sum of its kernels."""
    dataset = model.dataset
    estimator = model.estimator
    usable = dataset.region.contains(x, y, dataset.crs) if dataset.region else np.isfinite(x + y)
    factors = usable.astype(np.float64)
    if estimator.edge in ("renormalize", "linear") and usable.any():
        widest = np.full(usable.sum(), model.widest_m)
        cut = np.flatnonzero(usable)[estimator.shares(tuple(a[usable] for a in coords), widest, threads) < 1]
        if len(cut):
            places = tuple(axis[cut] for axis in coords)
            plain = replace(model, estimator=replace(estimator, outline=None))
            factors[cut] = model.at(places) / np.maximum(plain.at(places), 1e-300)
    return factors
