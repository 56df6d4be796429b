"""One density against another. With A and B those of the cases and the controls, and f and g the same
scaled to integrate to 1, a cell holds ln(f / g), A / B, A / (A + B) or A - B.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from kdeheat.estimate.batch import Batch
from kdeheat.estimate.estimator import Estimator
from kdeheat.geo.areas import cell_areas_m2
from kdeheat.geo.extent import GridRequest
from kdeheat.geo.globe import metres_per_unit
from kdeheat.grid import Grid
from kdeheat.machine.threads import Progress, watched
from kdeheat.pipeline.computed import ComputedCells
from kdeheat.pipeline.contrast.case_control import CaseControl
from kdeheat.pipeline.contrast.settings import RatioRule
from kdeheat.pipeline.contrast.support import counting, each_once, for_quotients, has_enough, kernel_counts
from kdeheat.pipeline.layout import lay_out
from kdeheat.pipeline.model import Model
from kdeheat.pipeline.store import Result
from kdeheat.pipeline.strips import StripSums, Term, every_point
from kdeheat.points import Floats
from kdeheat.support import Support
from kdeheat.surface import Contrast, Recipe

MOST_LOG_RISK = math.log(1000)

_INTEGRAL_SIDES = (512, 2048)
"""The fewest and the most cells along the grid on which an edge correction is added up."""


def ratio_recipe(study: CaseControl, rule: RatioRule, subject: str, against: str) -> Recipe:
    """`subject` and `against` say what the two sets are."""
    cases = study.cases
    controls = study.controls
    recipe = study.model.recipe
    counted = recipe.weight_column
    per = study.control_weight_column
    if study.is_census:
        ratio_unit = f"{counted or 'cases'} per unit of {against}"
    else:
        above = f"{counted} of cases" if counted else "cases"
        below = f"{per} of controls" if per else "control"
        ratio_unit = f"{above} per {below}"
    baseline, unit = {
        "log-risk": (0.0, "log relative risk"),
        "ratio": (cases.weight / controls.weight, ratio_unit),
        "share": (cases.weight / (cases.weight + controls.weight), "share of cases"),
        "difference": (0.0, f"{recipe.unit}, cases minus controls"),
    }[rule.values]
    contrast = Contrast(
        baseline,
        subject,
        against,
        cases.points,
        None if study.is_census else controls.points,
        cases.weight,
        controls.weight,
        per,
        rule.min_points if rule.divides or rule.test else None,
    )
    if test := rule.test:
        contrast = replace(
            contrast, test=test.name, alpha=test.alpha, permutations=test.permutations, seed=test.seed
        )
    area_unit = None if rule.divides else recipe.area_unit
    return replace(recipe, values=rule.values, area_unit=area_unit, unit=unit, by=None, contrast=contrast)


class RatioCells(ComputedCells):
    def __init__(self, study: CaseControl, rule: RatioRule, progress: Progress | None) -> None:
        super().__init__(StripSums(study.model, study.grid, layers=4), 1, progress)
        self.study = study
        self.rule = rule
        # A census says where a case could have been. Points say it together.
        nearby = Batch.controls if study.is_census else partial(each_once, every_point)
        self.count = counting(nearby, self.sums.estimator)

    def strip(self, band: int, rows: range, consume: Callable[[Floats], Result]) -> Result:
        values = self.rule.values
        if not self.rule.divides:
            return self.sums.summed(rows, _terms(self.sums.estimator), partial(_difference, consume))
        quotient = Quotient(values, self.rule.min_points, self.integrals if values == "log-risk" else (1, 1))
        return self.sums.summed(rows, self.quotient_terms, partial(quotient.finish, consume))

    def support(self) -> Support | None:
        """How many points of the scarcer set a place rests on. A difference divides by nothing, and has none.

        A set counts with the points that are there, or those that would be at the overall ratio if they are
        more: no case among many people is a well-supported low. A whole population is never scarce.
        """
        if not self.rule.divides:
            return None
        study = self.study
        of_controls = partial(each_once, Batch.controls)
        if study.is_census:
            of_controls = partial(_population, self.sums.estimator)
        with watched(self._progress, "Support"):
            selections = [partial(each_once, Batch.cases), of_controls]
            grid, (cases, controls) = kernel_counts(study.model, study.grid, selections, 1)
        if study.is_census:
            points = np.maximum(cases, controls * study.cases.points / study.controls.weight)
        else:
            expected = (cases + controls) * study.cases.points / (study.cases.points + study.controls.points)
            expected_controls = cases + controls - expected
            points = np.minimum(np.maximum(cases, expected), np.maximum(controls, expected_controls))
        return Support.of(grid, points[None])

    @property
    def quotient_terms(self) -> list[Term]:
        return [*_terms(for_quotients(self.study.model, self.sums.estimator)), self.count]

    @cached_property
    def integrals(self) -> tuple[float, float]:
        """The weight that each corrected density holds inside the boundary, whatever the grid shows."""
        model = self.study.model
        if not (model.space.region or model.estimator.walls) or model.estimator.edge == "diggle":
            return self.study.cases.weight, self.study.controls.weight
        with watched(self._progress, "Edges"):
            estimator = replace(model.estimator, outline=model.space.outline())
            inside = model.dataset.store.total(partial(_weights_inside, estimator))
            cases, controls = inside + (0 if model.estimator.edge == "none" else _added_at_edges(model))
        return float(cases), float(controls)


@dataclass(frozen=True)
class Quotient:
    values: str
    min_points: int
    integrals: tuple[float, float]

    def of(self, layers: Floats) -> Floats:
        cases, controls, counts = layers
        below = cases + controls if self.values == "share" else controls
        cells = np.full(cases.shape, np.nan)
        np.divide(cases, below, out=cells, where=has_enough(counts, self.min_points) & (below > 0))
        if self.values == "log-risk":
            cells *= self.integrals[1] / self.integrals[0]
            with np.errstate(divide="ignore"):
                np.log(cells, out=cells).clip(-MOST_LOG_RISK, MOST_LOG_RISK, out=cells)
        return cells

    def finish(self, consume: Callable[[Floats], Result], layers: Floats) -> Result:
        return consume(self.of(layers))


def _population(estimator: Estimator, batch: Batch) -> Batch:
    people = batch.controls()
    return estimator.as_given(people) if len(people) else people


def _difference(consume: Callable[[Floats], Result], layers: Floats) -> Result:
    cases, controls = np.maximum(layers, 0.0, out=layers)  # the linear edge can overshoot
    return consume(cases - controls)


def _terms(estimator: Estimator) -> list[Term]:
    return [Term(select, estimator) for select in (Batch.cases, Batch.controls)]


def _weights_inside(estimator: Estimator, batch: Batch) -> Floats:
    """For each set, the exact integral of its uncorrected density over the boundary."""
    inside = replace(
        batch, weights=batch.weights * estimator.shares(batch.coords, estimator.bandwidths(batch), 1)
    )
    return np.array([select(inside).weights.sum() for select in (Batch.cases, Batch.controls)])


def _added_at_edges(model: Model) -> Floats:
    """For each set, the weight that renormalizing adds. Only this small part is summed over cells."""
    fewest, most = _INTEGRAL_SIDES
    grid = _over_boundary(model, fewest)
    cells_per_sd = (
        model.narrowest_m * model.estimator.kernel.sd_2d / (grid.res_x * metres_per_unit(model.space.crs))
    )
    if cells_per_sd < 4:
        grid = _over_boundary(model, min(math.ceil(fewest * 4 / cells_per_sd), most))
    sums = StripSums(model, grid, layers=4)
    terms = [*_terms(sums.estimator), *_terms(replace(sums.estimator, outline=None))]
    added = (
        sums.summed(rows, terms, partial(_added, grid.rows(rows), model.space.geodesic)) for rows in sums.runs
    )
    return np.sum(list(added), axis=0) / model.estimator.scale


def _over_boundary(model: Model, size: int) -> Grid:
    return lay_out(model, GridRequest.parse(like=None, size=size), 1)[0]


def _added(grid: Grid, geodesic: bool, layers: Floats) -> Floats:
    return np.nansum((layers[:2] - layers[2:]) * cell_areas_m2(grid, geodesic), axis=(1, 2))
