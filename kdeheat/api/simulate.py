"""New points drawn from the estimate."""

from __future__ import annotations

import secrets
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from kdeheat.errors import InputError, UsageError
from kdeheat.estimate.batch import Batch, joined
from kdeheat.estimate.ellipsoid import earth_centred, lonlat_under
from kdeheat.estimate.kernels import tails
from kdeheat.geo.china import from_wgs84
from kdeheat.geo.choice import crs_text
from kdeheat.geo.globe import GEOD
from kdeheat.machine.threads import Progress
from kdeheat.pipeline.model import Model, describe, fit
from kdeheat.pipeline.settings import Settings
from kdeheat.points import Floats, Points
from kdeheat.writers.atomic import Staging
from kdeheat.writers.table import check_csv, write_table

MAX_DRAWS = 20_000_000

_BATCH = (50_000, 1_000_000)
_LEAST_KEPT = 1e-4


@dataclass(frozen=True, eq=False)
class Simulation:
    points: Points
    """In the input's CRS; in WGS 84 if that was gcj02 or bd09, which only the file is turned back into."""
    seed: int
    _datum: str | None
    _inputs: tuple[Path, ...]
    _summary: dict[str, Any]

    def summary(self) -> dict[str, Any]:
        return dict(self._summary)

    def write(self, path: str | PathLike[str], *, overwrite: bool = True) -> list[Path]:
        """As CSV, with the columns lon,lat or, for projected input, x,y."""
        target, points = check_csv(path, inputs=self._inputs, overwrite=overwrite), self.points
        columns = from_wgs84(points.x, points.y, self._datum) if self._datum else (points.x, points.y)
        with Staging() as staging, staging.file(target) as staged:
            write_table(
                pa.table(list(columns), ["lon", "lat"] if points.crs.is_geographic else ["x", "y"]), staged
            )
        return [target]


def simulate(
    points: Any,
    n: int,
    *,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **estimate: Any,
) -> Simulation:
    """Draw `n` points from the density of `points`. The other keywords are those of `density`."""
    if not (isinstance(n, Integral) and 1 <= n <= MAX_DRAWS):
        raise UsageError(f"-n must be a whole number from 1 to {MAX_DRAWS:,}, not {n}.")
    if not (seed is None or (isinstance(seed, Integral) and seed >= 0)):
        raise UsageError(f"--seed must be a whole number of 0 or more, not {seed}.")
    if {"values", "area_unit"} & set(estimate):
        raise UsageError("Simulated points have no values and no area unit. Leave those out.")
    seed = secrets.randbits(32) if seed is None else int(seed)
    model = fit(points, Settings.parse(**estimate), None, threads, progress)
    dataset = model.dataset
    x, y = _draw(model, n, np.random.default_rng(seed), threads, progress)
    summary = describe(model.recipe, dataset.report, model.space.crs)
    summary |= {"n": int(n), "seed": seed, "output_crs": dataset.datum or crs_text(dataset.crs)}
    return Simulation(Points(x, y, crs=dataset.crs), seed, dataset.datum, dataset.report.paths, summary)


def _draw(
    model: Model, n: int, rng: np.random.Generator, threads: int | None, progress: Progress | None
) -> Floats:
    """By rejection: a draw from the plain estimate is kept in proportion to what the boundary does there.

    The bound on that factor is the largest yet seen, and earlier draws are judged again when it grows.
    """
    kept, bound, tried = np.empty((3, 0)), 1.0, 0
    while kept.shape[1] < n:
        wanted = (n - kept.shape[1]) * (tried + 1) / (kept.shape[1] + 1)
        coords = _from_kernels(model, int(np.clip(wanted, *_BATCH)), rng)
        x, y = model.space.xy(coords, model.dataset.crs)
        factors = _factors(model, coords, x, y, threads)
        bound, tried = max(bound, factors.max()), tried + len(x)
        kept = np.hstack([kept, [x, y, factors / (1 - rng.random(len(x)))]])
        kept = kept[:, kept[2] >= bound]
        if tried > _BATCH[1] and kept.shape[1] < _LEAST_KEPT * tried:
            raise InputError(
                "The kernels lie almost wholly outside the boundary. Give a smaller --bandwidth."
            )
        if progress:
            progress("Drawing", min(kept.shape[1] / n, 1.0))
    return kept[:2, :n]


def _from_kernels(model: Model, count: int, rng: np.random.Generator) -> tuple[Floats, ...]:
    """Pick points by weight, and move each by a draw from its kernel."""
    store, kernel = model.dataset.store, model.estimator.kernel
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


def _picked(counts: Any, rng: np.random.Generator, batches: Iterable[Batch], _: int | None) -> Batch:
    picks = [
        batch[rng.choice(len(batch), count, p=batch.weights / batch.weights.sum())]
        for batch, count in zip(batches, counts, strict=True)
    ]
    return joined(picks)[rng.permutation(counts.sum())]


def _factors(model: Model, coords: tuple[Floats, ...], x: Floats, y: Floats, threads: int | None) -> Floats:
    """At each place, the estimate over the plain sum of its kernels."""
    dataset, estimator = model.dataset, model.estimator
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
