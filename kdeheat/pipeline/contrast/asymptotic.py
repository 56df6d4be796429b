"""The asymptotic test of each cell's log-risk, after Hazelton and Davies (2009).

Var = (1/n1 + 1/n2) R / p, where p is the pooled density of integral 1, and R = ∫K² / q² over the inside, q
being the share of the kernel inside. With weights, n = (Σw)² / Σw². For a census, 1/n2 is 0 and p its own.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from statistics import NormalDist

import numpy as np

from kdeheat.errors import UsageError, not_supported
from kdeheat.estimate.edges import Outline, inside_moments
from kdeheat.estimate.kernels import GAUSSIAN, KERNELS, TRIANGULAR, Kernel
from kdeheat.estimate.targets import Targets
from kdeheat.machine.threads import watched
from kdeheat.pipeline.contrast.case_control import CaseControl
from kdeheat.pipeline.contrast.ratio import Quotient, RatioCells
from kdeheat.pipeline.contrast.scores import KeptCells, Scores
from kdeheat.pipeline.contrast.settings import RiskTest
from kdeheat.pipeline.settings import Run
from kdeheat.pipeline.strips import cell_targets
from kdeheat.points import Floats


def check_asymptotic(study: CaseControl) -> None:
    if study.model.dataset.barriers:
        raise not_supported("--test asymptotic with --barriers", "Use --test permutation.")
    if study.model.narrowest_m != study.model.widest_m:
        flag = "--adaptive" if study.model.recipe.adaptive else "--bandwidth-field"
        raise UsageError(
            f"--test asymptotic needs one bandwidth, and {flag} gives many. Use --test permutation."
        )


def asymptotic_scores(cells: RatioCells, test: RiskTest, run: Run) -> Scores:
    study = cells.study
    runs = cells.sums.runs
    estimator = study.model.estimator
    space = study.model.space
    groups = study.cases, study.controls
    sizes = np.array([0.0, 1.0] if study.is_census else [group.effective_points for group in groups])
    # What the two densities are multiplied by, to add up to p / (1/n1 + 1/n2).
    mix = sizes / [group.weight for group in groups]
    # Left uncorrected, a density is divided by q below, and then holds about its whole weight.
    held = [group.weight for group in groups] if estimator.edge == "none" else cells.integrals
    mix /= mix @ held * estimator.scale * sum(1 / group.effective_points for group in groups)
    finish = partial(_risk_and_precision, Quotient("log-risk", cells.rule.min_points, cells.integrals), mix)
    outline = space.outline()
    square = _SquaredKernel.of(estimator.kernel, estimator.bandwidth_m)

    scores = Scores(KeptCells(), KeptCells(), NormalDist().inv_cdf(1 - test.alpha / 2))
    for done, rows in enumerate(runs):
        with watched(run.progress, "Testing", done, len(runs)):
            z, precision = cells.sums.summed(rows, cells.quotient_terms, finish)
            if outline is None:
                precision /= square.integral
            else:
                targets = cell_targets(space, study.grid.rows(rows), run.threads)[0]
                q = _share_inside(targets, outline, estimator.kernel, estimator.bandwidth_m, run.threads)
                # Diggle's density is corrected already. Any other has yet to be divided by one q.
                precision *= q ** (2 if estimator.edge == "diggle" else 1)
                precision /= square.inside(targets, outline, run.threads)
        z *= np.sqrt(precision)
        scores.p.add(_upper_tail(z))
        scores.standardised.add(z)
    return scores


def _risk_and_precision(quotient: Quotient, mix: Floats, layers: Floats) -> Floats:
    return np.array([quotient.of(layers), mix[0] * layers[0] + mix[1] * layers[1]])


def _upper_tail(z: Floats) -> Floats:
    p = np.full(z.shape, np.nan)
    tested = np.isfinite(z)
    p[tested] = np.fromiter(map(math.erfc, z[tested] / math.sqrt(2)), np.float64) / 2
    return p


@dataclass(frozen=True)
class _SquaredKernel:
    """The square of a kernel, as a sum of other kernels."""

    parts: Iterable[tuple[float, Kernel, float]]
    """Each one's integral in 1/m², and then it with its bandwidth."""

    @classmethod
    def of(cls, kernel: Kernel, bandwidth_m: float) -> _SquaredKernel:
        if kernel.form == GAUSSIAN:
            shapes = [(1, kernel, 0.5**0.5)]
        elif kernel.form == TRIANGULAR:  # (1 - u)² = 2 (1 - u) - (1 - u²)
            shapes = [(2, kernel, 1.0), (-1, KERNELS["epanechnikov"], 1.0)]
        else:
            power = 2 * kernel.form
            shapes = [(1, replace(kernel, form=power, volume=math.pi / (power + 1)), 1.0)]
        height = 1 / (kernel.volume * bandwidth_m**2)
        widths = ((times, shape, width * bandwidth_m) for times, shape, width in shapes)
        return cls([(times * height**2 * shape.volume * h**2, shape, h) for times, shape, h in widths])

    @property
    def integral(self) -> float:
        return sum(integral for integral, _, _ in self.parts)

    def inside(self, targets: Targets, outline: Outline, threads: int | None) -> Floats:
        parts = (whole * _share_inside(targets, outline, shape, h, threads) for whole, shape, h in self.parts)
        return np.maximum(sum(parts), 1e-9 * self.integral)


def _share_inside(
    targets: Targets, outline: Outline, kernel: Kernel, bandwidth_m: float, threads: int | None
) -> Floats:
    moments = inside_moments(targets, outline, kernel, bandwidth_m, 1, threads)
    shares = np.ones((targets.height, targets.width))
    shares.flat[moments.cut] = moments.values[0]
    return shares
