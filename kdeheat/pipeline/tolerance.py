"""Merging points where the user allows an error, and saying when that would help or cannot."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from numbers import Real
from typing import Unpack

import numpy as np

from kdeheat.errors import UsageError
from kdeheat.estimate.edges import inside_moments
from kdeheat.estimate.estimator import Estimator
from kdeheat.estimate.merging.bound import POWERS
from kdeheat.estimate.merging.plan import Planner, pays, rows_reached, usual_side
from kdeheat.estimate.merging.tiles import NODES_PER_TILE, Merger
from kdeheat.estimate.targets import Targets
from kdeheat.geo.globe import metres_per_unit
from kdeheat.geo.units import significant
from kdeheat.machine.threads import watched
from kdeheat.options.commands.grid import DensityKeywords
from kdeheat.pipeline.model import Model
from kdeheat.pipeline.settings import Run
from kdeheat.pipeline.strips import Selection, StripSums, cell_targets
from kdeheat.points import Floats

_LARGEST = 0.1
_ROUNDING = 1e-7  # of the sum itself and of storing it as float32, as a share of the peak
_SUGGESTED = 1e-5
_SLOW_ROWS = 1.5e9  # points times the rows that each reaches: a few seconds on two cores


@dataclass(frozen=True)
class Merging:
    """The default is the exact sum."""

    mergers: Mapping[tuple[int, range], Merger] = field(default_factory=dict)
    """By band and strip."""
    max_error: float = 0.0
    """As a share of each band's peak."""
    notes: tuple[str, ...] = ()


def parse_tolerance(**keywords: Unpack[DensityKeywords]) -> float | None:
    tolerance = keywords["tolerance"]
    if tolerance is None:
        return None
    if not isinstance(tolerance, Real) or not 0 <= tolerance <= _LARGEST:
        raise UsageError(
            f"--tolerance is a share of the peak, from 0 to {_LARGEST}, not {tolerance!r}. Try 1e-5."
        )
    return float(tolerance)


def plan_merging(
    model: Model, sums: StripSums, bands: Sequence[Selection], tolerance: float | None, run: Run
) -> Merging:
    obstacle = _obstacle(model)
    if tolerance is None:
        return Merging(notes=() if obstacle else _hints(model, sums))
    if tolerance == 0:
        return Merging()
    if obstacle:
        return Merging(notes=(f"The sum is exact: --tolerance does not apply {obstacle}.",))
    if tolerance > _ROUNDING and _could_pay(model, sums):
        mergers, share = _mergers(model, sums, bands, tolerance - _ROUNDING, run)
        if mergers:
            return Merging(mergers, min(_rounded_up(share + _ROUNDING), tolerance))
    return Merging(notes=(f"The sum is exact: a --tolerance of {tolerance:g} would not make it quicker.",))


def _obstacle(model: Model) -> str | None:
    """What the bound does not cover."""
    estimator = model.estimator
    if estimator.kernel.form not in POWERS:
        return f"to the {estimator.kernel.name} kernel"
    if estimator.geodesic:
        return "to geodesic distances"
    if model.dataset.barriers:
        return "with --barriers"
    if model.recipe.adaptive or model.dataset.totals.has_bandwidths:
        return "where each point has its own bandwidth"
    if estimator.edge == "linear":
        return "with --edge linear"
    return "with --values relative" if model.recipe.values == "relative" else None


def _could_pay(model: Model, sums: StripSums) -> bool:
    """Whether it would, if all the points merged into one. If not, they need not be read to find out."""
    radius = model.reach_m / metres_per_unit(model.space.crs)
    return not sums.estimator.is_small and pays(sums.grid, radius, model.dataset.totals.points, 1)


def _mergers(
    model: Model, sums: StripSums, bands: Sequence[Selection], tolerance: float, run: Run
) -> tuple[dict[tuple[int, range], Merger], float]:
    """With the largest error of any band, as a share of its own peak."""
    mergers = {}
    errors = [0.0] * len(bands)
    peaks = [0.0] * len(bands)
    # The middle first: a peak found there lets the fringes be merged more.
    runs = sorted(sums.runs, key=lambda rows: abs(rows.start + rows.stop - sums.grid.height))
    for done, rows in enumerate(runs):
        with watched(run.progress, "Merging", done, len(runs)):
            targets, *_ = cell_targets(model.space, sums.grid.rows(rows), run.threads)
            assert targets.lattice is not None
            gains = cache(partial(_gains, model.estimator, targets, run.threads))
            planner = Planner(targets.lattice, model.estimator.kernel, model.reach_m, tolerance, gains)
            for band, select in enumerate(bands):
                plan = planner.plan(partial(sums.tallied, targets.lattice.bounds, select), peaks[band])
                errors[band] = max(errors[band], plan.error)
                peaks[band] = plan.peak
                if plan.merger:
                    mergers[band, rows] = plan.merger
    return mergers, max(error / peak if error else 0.0 for error, peak in zip(errors, peaks, strict=True))


def _gains(estimator: Estimator, targets: Targets, threads: int | None) -> Floats | None:
    """What a boundary multiplies each cell's sum by, and so its error."""
    if targets.inside is None:
        return None
    gains = targets.inside.astype(np.float64)
    if estimator.outline is not None and estimator.edge == "renormalize":
        shares = inside_moments(
            targets, estimator.outline, estimator.kernel, estimator.bandwidth_m, 1, threads
        )
        gains.flat[shares.cut] /= shares.values[0]
    return gains


def _hints(model: Model, sums: StripSums) -> tuple[str, ...]:
    """If the exact sum is slow, and the points would merge into far fewer even if they filled their box."""
    totals = model.dataset.totals
    radius = model.reach_m / metres_per_unit(model.space.crs)
    if totals.points * rows_reached(sums.grid, radius) < _SLOW_ROWS:
        return ()
    x, y = np.hstack(totals.marks)
    area_m2 = np.ptp(model.space.coords(x, y, model.dataset.crs), axis=1).prod()
    side_m = usual_side(model.estimator.kernel, _SUGGESTED) * model.reach_m
    if totals.points < 3 * NODES_PER_TILE * area_m2 / side_m**2:
        return ()
    return (
        "With so many points and so wide a radius, the exact sum is slow. --tolerance 1e-5 is much quicker, "
        "and changes no cell by more than that share of its band's peak.",
    )


def _rounded_up(share: float) -> float:
    """To two digits."""
    unit = 10.0 ** (math.floor(math.log10(share)) - 1)
    return significant(math.ceil(share / unit) * unit, 2)
