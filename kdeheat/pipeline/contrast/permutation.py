"""The permutation test: the map again and again, with the cases chosen by chance.

Points are relabelled and stay where they are, so their pooled density T is summed once. A relabelling then
costs one sum over the smaller set, and the other set is the rest of T. Against a census, the cases are drawn
afresh from its counts.

A cell's standardised value is √f - √g, times a factor for uneven weights. Its variance is about the same
wherever there are points, and unlike that of f - g, its tails are about even where cases are few. The largest
in each relabelling sets the limit for the whole map at once (Westfall and Young's max-T).
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from threading import Lock

import numpy as np
from numpy.typing import NDArray

from kdeheat.errors import UsageError
from kdeheat.estimate.batch import Batch, joined
from kdeheat.estimate.estimator import Estimator
from kdeheat.geo.units import format_number
from kdeheat.grid import Grid
from kdeheat.machine.threads import in_threads, slices, watched
from kdeheat.pipeline.contrast.case_control import CaseControl
from kdeheat.pipeline.contrast.ratio import RatioCells
from kdeheat.pipeline.contrast.scores import KeptCells, Scores
from kdeheat.pipeline.contrast.settings import RiskTest
from kdeheat.pipeline.contrast.support import has_enough
from kdeheat.pipeline.place import Space
from kdeheat.pipeline.settings import Run
from kdeheat.pipeline.smoothing import need_whole
from kdeheat.pipeline.strips import cell_targets
from kdeheat.points import Floats

_TIE = 1e-5
"""Values as near as this are taken as equal, since sums of the same kernels may round differently."""
_CACHED_CELLS = 1 << 16
_UNLIKE_WEIGHTS_Z = 5.0

Singles = NDArray[np.float32]


def check_permutation(study: CaseControl) -> None:
    need_whole(study.model.dataset, "--test permutation", "Use --test asymptotic.")
    if study.is_census:
        return
    groups = study.cases, study.controls
    points = sum(each.points for each in groups)
    weight = sum(each.weight for each in groups)
    variance = sum(each.squares for each in groups) / points - (weight / points) ** 2
    # The standard error of the difference between the two mean weights, if both sets had the same kind.
    error = math.sqrt(max(variance, 0.0) * sum(1 / each.points for each in groups))
    first, second = (each.weight / each.points for each in groups)
    if abs(first - second) > max(_UNLIKE_WEIGHTS_Z * error, 1e-6 * first):
        raise UsageError(
            f"--test permutation swaps cases with controls, and their weights are not alike: "
            f"{format_number(first)} and {format_number(second)} on average. "
            "If the controls are a whole population, give them as --over with --over-census. "
            "Otherwise use --test asymptotic, or no weights."
        )


def permutation_scores(cells: RatioCells, test: RiskTest, run: Run) -> Scores:
    study = cells.study
    model = study.model
    runs = cells.sums.runs
    count = test.permutations or 0
    smaller = min(study.cases.points, study.controls.points) / model.dataset.totals.points
    model.check_work(study.grid, count * smaller, "Give fewer --permutations.")
    # Not the store of the strips, which is sorted: each relabelling must not depend on the grid.
    store = model.dataset.store.changed(model.estimator.as_given)
    # An edge correction would be the same in every relabelling.
    kernel = replace(model.estimator.kernel, is_cut=False)
    estimator = replace(model.estimator, kernel=kernel, outline=None, edge=None)
    # A case's kernel is made about 1 high, so that the sums suit single precision.
    estimator = replace(estimator, scale=estimator.bandwidth_m**2 * study.cases.points / study.cases.weight)
    census_weight = study.controls.weight if study.is_census else None

    p, standardised = KeptCells(), KeptCells()
    largest = np.zeros(count + 1)
    for done, rows in enumerate(runs):
        tested = cells.sums.summed(rows, [cells.count], partial(_tested, cells.rule.min_points))
        strip = _Strip(model.space, study.grid.rows(rows), model.reach_m, estimator, tested)
        with watched(run.progress, "Testing", done, len(runs)):
            p_cells, z_cells, maxima = store.whole(partial(_test_strip, strip, test, census_weight))
        p.add(p_cells)
        standardised.add(z_cells)
        np.maximum(largest, maxima, out=largest)
    observed = largest[0]
    by_chance = np.sort(largest[1:])[::-1] * (1 + _TIE)
    p_global = (1 + int(np.count_nonzero(by_chance >= observed))) / (1 + count)
    return Scores(p, standardised, float(by_chance[test.extremes - 1]), p_global)


def _tested(min_points: int, layers: Floats) -> NDArray[np.bool_]:
    return has_enough(layers[0], min_points)


@dataclass(frozen=True)
class _Strip:
    space: Space
    grid: Grid
    reach_m: float
    estimator: Estimator
    tested: NDArray[np.bool_]


class _Sums:
    """Densities at the cells of a strip, in one row."""

    def __init__(self, strip: _Strip, threads: int | None) -> None:
        self._strip = strip
        targets, self._south, self._north = cell_targets(strip.space, strip.grid, threads)
        self._targets = replace(targets, inside=strip.tested)

    def of(self, batch: Batch, threads: int | None) -> Singles:
        strip = self._strip
        out = np.zeros(strip.tested.shape)
        near = batch.between(self._south - strip.reach_m, self._north + strip.reach_m)
        if len(near):
            strip.estimator.add(out, self._targets, near, threads)
        return out.astype(np.float32).ravel()


class _Relabelling:
    """Gives, for each choice of cases, one density and the total weights of the two sets."""

    def __init__(self, cases: Batch, controls: Batch, sums: _Sums, threads: int | None) -> None:
        self._pooled = joined([cases, controls])
        self._cases = len(cases)
        self._weight = float(self._pooled.weights.sum())
        self.fixed = sums.of(self._pooled, threads)
        # A heavy point or a narrow kernel makes its cells vary more, which `factors` evens out.
        weights = self._pooled.weights
        noise = weights / weights.mean()
        if (bandwidths_m := self._pooled.bandwidths_m) is not None:
            noise *= (bandwidths_m.mean() / bandwidths_m) ** 2
        self.factors = np.ones_like(self.fixed)
        if np.ptp(noise):
            variance = sums.of(replace(self._pooled, weights=weights * noise), threads)
            np.sqrt(np.divide(self.fixed, variance, out=self.factors, where=variance > 0), out=self.factors)

    def chosen(self, chance: np.random.Generator | None) -> tuple[Batch, float, float]:
        """The smaller set, and the weights of the cases and the controls. With no `chance`, as given."""
        count = len(self._pooled)
        few = min(self._cases, count - self._cases)
        if chance is None:
            batch = self._pooled[:few] if self._has_few_cases else self._pooled[self._cases :]
        else:
            batch = self._pooled[chance.choice(count, few, replace=False, shuffle=False)]
        weight = float(batch.weights.sum())
        rest = max(self._weight - weight, 1e-15 * self._weight)
        return (batch, weight, rest) if self._has_few_cases else (batch, rest, weight)

    def densities(self, summed: Singles, run: slice) -> tuple[Singles, Singles]:
        """Of the cases and of the controls, from a run of the cells of the chosen set's."""
        rest = np.maximum(self.fixed[run] - summed, 0.0)
        return (summed, rest) if self._has_few_cases else (rest, summed)

    @property
    def _has_few_cases(self) -> bool:
        return 2 * self._cases <= len(self._pooled)


class _Drawing:
    """The same, for cases that are drawn from a census. Of that, `near` are the points that reach the map."""

    def __init__(self, cases: Batch, near: Batch, weight: float, sums: _Sums, threads: int | None) -> None:
        self._cases = cases
        self._near = near
        self._weight = weight
        self._running = np.cumsum(near.weights)
        self.fixed = sums.of(near, threads)
        self.factors = np.ones_like(self.fixed)

    def chosen(self, chance: np.random.Generator | None) -> tuple[Batch, float, float]:
        batch = self._cases
        if chance is not None:
            places = np.searchsorted(self._running, chance.random(len(batch)) * self._weight)
            is_near = places < len(self._near)
            batch = replace(self._near[places[is_near]], weights=batch.weights[is_near])
        return batch, float(self._cases.weights.sum()), self._weight

    def densities(self, summed: Singles, run: slice) -> tuple[Singles, Singles]:
        return summed, self.fixed[run]


def _test_strip(
    strip: _Strip, test: RiskTest, census_weight: float | None, batches: Iterable[Batch], threads: int | None
) -> tuple[Floats, Floats, Floats]:
    """Each cell's p and standardised value; then the largest size of that, as observed and in each trial."""
    count = test.permutations or 0
    held = list(batches)
    p, z = np.full((2, *strip.tested.shape), np.nan)
    if not strip.tested.any():
        return p, z, np.zeros(count + 1)
    cases, controls = (joined([select(batch) for batch in held]) for select in (Batch.cases, Batch.controls))
    sums = _Sums(strip, threads)
    null = (
        _Relabelling(cases, controls, sums, threads)
        if census_weight is None
        else _Drawing(cases, controls, census_weight, sums, threads)
    )
    factors = null.factors * strip.tested.ravel()

    def roots(summed: Singles, of_cases: float, of_controls: float, run: slice) -> tuple[Singles, Singles]:
        """√f and √g, times a factor that keeps the variance of their difference as the weights change."""
        a, b = null.densities(summed[run], run)
        both = of_cases + of_controls
        return np.sqrt(a * (of_controls / both)), np.sqrt(b * (of_cases / both))

    batch, of_cases, of_controls = null.chosen(None)
    f, g = roots(sums.of(batch, threads), of_cases, of_controls, slice(None))
    observed = (f - g) * factors
    # A trial is at least as high where its f / g is at least this f / g. Multiplied out, 0 needs no care.
    slack = _TIE * (f + g)
    f, g = f - slack, g + slack
    as_high = np.zeros(len(f), np.min_scalar_type(count))
    lock = Lock()

    def trial(number: int) -> float:
        batch, of_cases, of_controls = null.chosen(np.random.default_rng([test.seed or 0, number]))
        summed = sums.of(batch, 1)
        is_high = np.empty(len(f), np.bool_)
        largest = 0.0
        for run in slices(len(f), _CACHED_CELLS):
            own_f, own_g = roots(summed, of_cases, of_controls, run)
            np.greater_equal(own_f * g[run], own_g * f[run], out=is_high[run])
            own_f -= own_g
            own_f *= factors[run]
            largest = max(largest, own_f.max(), -own_f.min())
        with lock:
            np.add(as_high, is_high.view(np.uint8), out=as_high)
        return largest

    maxima = in_threads(trial, range(count), threads)
    np.copyto(p, (1.0 + as_high.reshape(p.shape)) / (1 + count), where=strip.tested)
    np.copyto(z, observed.reshape(z.shape), where=strip.tested)
    return p, z, np.array([np.abs(observed).max(), *maxima], np.float64)
