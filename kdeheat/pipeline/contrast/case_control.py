"""Cases and controls in one model, so that they share a space, a kernel, a bandwidth and a grid."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyproj

from kdeheat.errors import InputError, UsageError, not_supported
from kdeheat.estimate.batch import Batch
from kdeheat.geo.choice import crs_label
from kdeheat.geo.extent import GridRequest
from kdeheat.geo.transform import to_lonlat, transform
from kdeheat.grid import Grid
from kdeheat.machine.threads import watched
from kdeheat.pipeline.advice import large_shape_warnings
from kdeheat.pipeline.areas.sampling import Population, Sampling, in_model
from kdeheat.pipeline.contrast.overlap import Overlap
from kdeheat.pipeline.contrast.settings import RatioRule
from kdeheat.pipeline.contrast.support import radius, within_radius
from kdeheat.pipeline.layout import lay_out
from kdeheat.pipeline.load import Dataset, Totals, is_hull, load, load_within, with_hull
from kdeheat.pipeline.model import Model, fit_loaded
from kdeheat.pipeline.settings import Run, Smoothing
from kdeheat.pipeline.store import Store
from kdeheat.pipeline.strips import Selection
from kdeheat.points import Floats, Report
from kdeheat.readers.extract.points import CASES
from kdeheat.readers.source import PointSource


@dataclass(frozen=True)
class GroupTotals:
    """Of the cases or of the controls, by the weights that the user gave."""

    points: int
    weight: float
    squares: float
    """The sum of the squared weights. 0 for a whole population, which is a census and not a sample."""

    @property
    def effective_points(self) -> float:
        return self.weight**2 / self.squares if self.squares else math.inf


@dataclass(frozen=True)
class CaseControl:
    model: Model
    """Its points have `is_case`."""
    grid: Grid
    cases: GroupTotals
    controls: GroupTotals
    control_weight_column: str | None

    @property
    def is_census(self) -> bool:
        """Whether the controls are a whole population."""
        return not self.controls.squares


def fit_case_control(
    source: PointSource,
    over: PointSource | Population | None,
    smoothing: Smoothing,
    rule: RatioRule,
    request: GridRequest,
    run: Run,
) -> CaseControl:
    """With nothing `over`, the source has marked its cases and its controls."""
    population = over if isinstance(over, Population) else None
    if population:
        _check_for_population(smoothing)
    with watched(run.progress, "Reading"):
        dataset, of_controls = _load_points(source, over, smoothing, run)
    cases = _totals(dataset.store, Batch.cases)
    controls = _totals(dataset.store, Batch.controls)
    _require("cases", cases, dataset)
    if not population:
        _require("controls", controls, dataset)
        dataset = replace(dataset, sample_size=math.sqrt(cases.effective_points * controls.effective_points))

    given_m = smoothing.bandwidth * radius(smoothing.kernel) if isinstance(smoothing.bandwidth, float) else 0
    if smoothing.bandwidth is None and not dataset.totals.has_bandwidths:
        smoothing = replace(smoothing, bandwidth="oversmooth")
    model = fit_loaded(dataset, smoothing, rule.units, request.crs, run, has_extent=request.has_extent)
    grid, warnings = lay_out(within_radius(model) if rule.divides else model, request, 1)

    around_cases = model.dataset.store
    if population:
        with watched(run.progress, "Reading"):
            model, controls, of_controls = _with_population(model, population, grid, run)
            if request.has_extent and not model.space.region:  # only the people near the map have been read
                around_cases = around_cases.joined(_around_cases(model, population, run))
            else:
                around_cases = model.dataset.store
    radius_m = radius(smoothing.kernel) * model.widest_m
    overlap = Overlap(around_cases, radius_m, cases.effective_points, cases.weight, controls.weight)
    # Only a radius that was given bridges a gap between two samples, since a rule grows with the gap.
    overlap.check(radius_m if population else given_m, are_apart=over is not None)
    if over:
        warnings += large_shape_warnings(of_controls, smoothing.kernel, model.estimator.bandwidth_m, "--over")
    if over and (rule.divides or rule.test):
        warnings += overlap.warnings(has_boundary=model.space.region is not None)

    report = model.dataset.report.extended(warnings=warnings)
    report = replace(report, paths=(*report.paths, *request.paths))
    model = replace(model, dataset=replace(model.dataset, report=report))
    return CaseControl(model, grid, cases, controls, of_controls.weight_column)


def _check_for_population(smoothing: Smoothing) -> None:
    if smoothing.adaptive:
        raise UsageError(
            "--adaptive follows the points of both sets, and --over is a whole population. Leave it out."
        )
    if smoothing.barriers:  # people who are spread over an area would be lost in its lakes
        raise not_supported(
            "--barriers with a whole population as --over",
            "Give the population as weighted points, without --over-census.",
        )


def _load_points(
    source: PointSource, over: PointSource | Population | None, smoothing: Smoothing, run: Run
) -> tuple[Dataset, Report]:
    """The cases, with the controls unless they are a population; and the report on the controls' input."""
    if over is None or isinstance(over, Population):
        dataset = load(source, smoothing.boundary, run, smoothing.barriers)
        store = dataset.store.changed(_as_marked if over is None else _as_cases)
        return replace(dataset, store=store), dataset.report
    # The hull is that of both sets, and so has to wait for the controls.
    wants_hull = is_hull(smoothing.boundary)
    cases = load(source, None if wants_hull else smoothing.boundary, run, smoothing.barriers)
    controls = load_within(over, cases.region, run, cases.barriers)
    dataset = _pooled(replace(cases, store=cases.store.changed(_as_cases)), controls)
    return with_hull(dataset) if wants_hull else dataset, controls.report


def _as_marked(batch: Batch) -> Batch:
    """The reader gives the cases and the controls as two categories."""
    return batch.as_cases(batch.is_in("cases"))


def _as_cases(batch: Batch) -> Batch:
    return batch.as_cases(True)


def _as_controls(batch: Batch) -> Batch:
    return batch.as_cases(False)


def _totals(store: Store, select: Selection) -> GroupTotals:
    points, weight, squares = store.total(partial(_sums, select)).tolist()
    return GroupTotals(int(points), weight, squares)


def _sums(select: Selection, batch: Batch) -> Floats:
    weights = select(batch).weights
    return np.array([len(weights), weights.sum(), weights @ weights])


def _require(name: str, group: GroupTotals, dataset: Dataset) -> None:
    if group.points:
        return
    if name in dataset.totals.names:
        raise InputError(f"There are no {name}: each has a weight of 0. Check the weights.")
    if dataset.totals.in_barriers:
        inside = " inside the boundary and" if dataset.region else ""
        raise InputError(
            f"There are no {name}{inside} outside the polygons of --barriers. Check the CRS of each file."
        )
    raise InputError(f"There are no {name} inside the boundary. Check it, and the CRS of each file.")


def _pooled(cases: Dataset, controls: Dataset) -> Dataset:
    """In the CRS of the cases."""
    marks = [np.array(transform(x, y, controls.crs, cases.crs)) for x, y in controls.totals.marks]
    if not all(np.isfinite(each).all() for each in marks):
        raise InputError(
            f"Some of the --over points lie beyond what {crs_label(cases.crs)} can show. "
            "Check --over-crs, or give --boundary."
        )
    totals = Totals()
    for each in (cases.totals, replace(controls.totals, marks=marks)):
        totals.merge(replace(each, names=Counter()))
    totals.names = Counter(
        {name: 0 for name, each in zip(CASES, (cases, controls), strict=True) if each.totals.points}
    )
    store = cases.store.joined(controls.store.changed(partial(_moved_controls, controls.crs, cases.crs)))
    return replace(cases, store=store, totals=totals, report=_joint_report(cases, controls))


def _moved_controls(crs: pyproj.CRS, target: pyproj.CRS, batch: Batch) -> Batch:
    return replace(_as_controls(batch), coords=transform(*batch.xy, crs, target))


def _joint_report(cases: Dataset, controls: Dataset) -> Report:
    skipped = Counter(cases.report.skipped) + Counter(controls.report.skipped)
    report = replace(cases.report.joined(controls.report), skipped=dict(skipped))
    datums = [datum for datum in (cases.datum, controls.datum) if datum]
    if len(datums) == 1 and cases.crs.is_geographic and controls.crs.is_geographic:
        flag = "--over-crs" if cases.datum else "--src-crs"
        warning = (
            f"Only one of the sets was converted from {datums[0]}. "
            f"If they have one source, give {flag} {datums[0]}."
        )
        return report.extended(warnings=[warning])
    return report


def _with_population(
    model: Model, population: Population, grid: Grid, run: Run
) -> tuple[Model, GroupTotals, Report]:
    """Without a boundary, only the people who reach the map become points, but all count in the total."""
    dataset = model.dataset
    people, total = population.load(dataset.region, Sampling.for_model(model, grid), run)
    if not people.totals.weight:
        raise InputError(
            f"The two sets do not overlap: {population.name} has no count above 0 "
            f"{'inside the boundary' if dataset.region else 'on the map'}. Check the CRS of each."
        )
    dataset = replace(
        dataset,
        store=dataset.store.joined(in_model(people, model).changed(_as_controls)),
        totals=replace(dataset.totals, points=dataset.totals.points + people.totals.points),
        report=_joint_report(dataset, people),
    )
    return replace(model, dataset=dataset), GroupTotals(people.totals.points, total, 0.0), people.report


def _around_cases(model: Model, population: Population, run: Run) -> Store:
    """The people around all the cases, as far fewer points than a map of them would need."""
    x, y = np.hstack(model.dataset.totals.marks)
    across_m = float(np.ptp(model.space.coords(x, y, model.dataset.crs), axis=1).max())
    sd_m = max(model.widest_m * model.estimator.kernel.sd_2d, across_m / 50)
    places = np.array(to_lonlat(x, y, model.dataset.crs))
    people, _ = population.load(None, Sampling(sd_m, math.inf, places, model.reach_m), run)
    return in_model(people, model).changed(_as_controls)
