"""Cases and controls in one model, so that they share a space, a kernel, a bandwidth and a grid."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyproj

from kdeheat.errors import InputError
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.estimator import Estimator
from kdeheat.geo.choice import crs_label
from kdeheat.geo.extent import GridRequest
from kdeheat.geo.globe import lonlat_on_globe
from kdeheat.geo.transform import transform
from kdeheat.geo.units import format_length
from kdeheat.grid import Grid
from kdeheat.machine.threads import watched
from kdeheat.pipeline.contrast.counts import Counts
from kdeheat.pipeline.contrast.settings import RatioRule
from kdeheat.pipeline.contrast.support import radius, within_radius
from kdeheat.pipeline.layout import lay_out
from kdeheat.pipeline.load import OUTSIDE, Dataset, Totals, load, load_within
from kdeheat.pipeline.model import Model, fit_loaded
from kdeheat.pipeline.place import Space, placed
from kdeheat.pipeline.settings import Run, Smoothing
from kdeheat.pipeline.store import Store
from kdeheat.pipeline.strips import Selection
from kdeheat.points import Floats, Report
from kdeheat.readers.extract.points import CASES
from kdeheat.readers.source import PointSource

SELECTIONS: tuple[Selection, ...] = tuple(partial(Batch.category, name=name) for name in CASES)
"""Of the cases, and of the controls."""

_LEAST_CONTROLS_NEAR = 0.5
_LEAST_CASES_NEAR = 0.95


@dataclass(frozen=True)
class Group:
    """The totals of one set, by the weights that the user gave."""

    points: int
    weight: float
    squares: float
    """The sum of the squared weights. 0 for a raster of counts, which is a census and not a sample."""

    @property
    def effective_points(self) -> float:
        return self.weight**2 / self.squares if self.squares else math.inf


@dataclass(frozen=True)
class Sets:
    model: Model
    """Its points have the categories CASES."""
    grid: Grid
    cases: Group
    controls: Group
    control_weight_column: str | None

    @property
    def is_census(self) -> bool:
        """Whether the controls are a raster of counts."""
        return not self.controls.squares


def fit_sets(
    source: PointSource,
    over: PointSource | Counts | None,
    smoothing: Smoothing,
    rule: RatioRule,
    request: GridRequest,
    run: Run,
) -> Sets:
    """With nothing `over`, the source has told its cases from its controls."""
    with watched(run.progress, "Reading"):
        dataset = load(source, smoothing.boundary, run)
        column = dataset.report.weight_column
        if over is not None:
            dataset = replace(dataset, store=dataset.store.changed(partial(_labelled, 0)))
        if over is not None and not isinstance(over, Counts):
            others = load_within(over, dataset.region, run)
            dataset, column = _pooled(dataset, others), others.report.weight_column
    cases, controls = (_group(dataset.store, select) for select in SELECTIONS)
    _require("cases", cases, dataset)
    if not isinstance(over, Counts):
        _require("controls", controls, dataset)
        dataset = replace(dataset, sample_size=math.sqrt(cases.effective_points * controls.effective_points))

    given_m = smoothing.bandwidth * radius(smoothing.kernel) if isinstance(smoothing.bandwidth, float) else 0
    if smoothing.bandwidth is None and not dataset.totals.has_bandwidths:
        smoothing = replace(smoothing, bandwidth="oversmooth")
    model = fit_loaded(dataset, smoothing, rule.units, request.crs, run, has_extent=request.has_extent)
    grid, warnings = lay_out(within_radius(model) if rule.divides else model, request, 1)
    if isinstance(over, Counts):
        with watched(run.progress, "Reading"):
            model, controls = _with_counts(model, over, grid, run)
        column = None
    sets = Sets(model, grid, cases, controls, column)
    if not (sets.is_census and request.has_extent and not model.space.region):  # only a part has been read
        warnings += _overlap_warnings(sets, given_m, rule, are_apart=over is not None)
    report = model.dataset.report.extended(warnings=warnings)
    report = replace(report, paths=(*report.paths, *request.paths))
    return replace(sets, model=replace(model, dataset=replace(model.dataset, report=report)))


def _labelled(code: int, batch: Batch) -> Batch:
    return replace(batch, codes=np.full(len(batch), code, np.int32), names=CASES, values=None)


def _group(store: Store, select: Selection) -> Group:
    points, weight, squares = store.total(partial(_totals, select)).tolist()
    return Group(int(points), weight, squares)


def _totals(select: Selection, batch: Batch) -> Floats:
    weights = select(batch).weights
    return np.array([len(weights), weights.sum(), weights @ weights])


def _require(name: str, group: Group, dataset: Dataset) -> None:
    if group.points:
        return
    if name in dataset.totals.names:
        raise InputError(f"There are no {name}: each has a weight of 0. Check the weights.")
    raise InputError(f"There are no {name} inside the boundary. Check it, and the CRS of each file.")


def _pooled(cases: Dataset, controls: Dataset) -> Dataset:
    """In the CRS of the cases."""
    totals = Totals()
    move = partial(_as_controls, controls.crs, cases.crs)
    marks = [np.array(transform(x, y, controls.crs, cases.crs)) for x, y in controls.totals.marks]
    if not all(np.isfinite(each).all() for each in marks):
        raise InputError(
            f"Some of the --over points lie beyond what {crs_label(cases.crs)} can show. "
            "Check --over-crs, or give --boundary."
        )
    for each in (cases.totals, replace(controls.totals, marks=marks)):
        totals.merge(replace(each, names=Counter()))
    totals.names = Counter(
        {name: 0 for name, each in zip(CASES, (cases, controls), strict=True) if each.totals.points}
    )
    store = cases.store.joined(controls.store.changed(move))
    report = _both(cases.report, controls.report)
    if cases.datum != controls.datum and cases.crs.is_geographic and controls.crs.is_geographic:
        flag = "--over-crs" if cases.datum else "--src-crs"
        datum = cases.datum or controls.datum
        warning = (
            f"Only one of the sets was converted from {datum}. If they have one source, give {flag} {datum}."
        )
        report = report.extended(warnings=[warning] if None in (cases.datum, controls.datum) else [])
    return replace(cases, store=store, totals=totals, report=report)


def _as_controls(crs: pyproj.CRS, target: pyproj.CRS, batch: Batch) -> Batch:
    return replace(_labelled(1, batch), coords=transform(*batch.xy, crs, target))


def _both(first: Report, second: Report) -> Report:
    return replace(
        first.extended(notes=second.notes, warnings=second.warnings),
        paths=(*first.paths, *second.paths),
        skipped=dict(Counter(first.skipped) + Counter(second.skipped)),
    )


def _with_counts(model: Model, counts: Counts, grid: Grid, run: Run) -> tuple[Model, Group]:
    """Without a boundary, only the cells that reach the map become points, but all count in the total."""
    dataset, estimator = model.dataset, model.estimator
    places, reach_m = (dataset.region.lonlat(), 0.0) if dataset.region else (_places(grid), model.reach_m)
    source = counts.near(places, reach_m, estimator.bandwidth_m * estimator.kernel.sd_2d)
    near = load_within(source, dataset.region, run) if source.parts else None
    if near is None or not near.totals.weight:
        raise InputError(
            f"The two sets do not overlap: {counts.name} has no count above 0 "
            f"{'inside the boundary' if dataset.region else 'on the map'}. Check the CRS of each."
        )
    store = near.store.changed(partial(_placed_controls, model.space, estimator, counts.crs))
    skipped = {reason: count for reason, count in near.report.skipped.items() if reason != OUTSIDE}
    report = _both(dataset.report, replace(near.report, skipped=skipped))
    dataset = replace(dataset, store=dataset.store.joined(store), report=report)
    controls = Group(near.totals.points, near.totals.weight if dataset.region else counts.total(), 0.0)
    totals = replace(dataset.totals, points=dataset.totals.points + controls.points)
    return replace(model, dataset=replace(dataset, totals=totals)), controls


def _placed_controls(space: Space, estimator: Estimator, crs: pyproj.CRS, batch: Batch) -> Batch:
    batch = placed(space, crs, _labelled(1, batch))
    return estimator.reweighted(batch) if estimator.edge == "diggle" else batch


def _places(grid: Grid) -> Floats:
    """Longitudes and latitudes from all over it."""
    west, south, east, north = grid.bounds
    places = np.reshape(
        lonlat_on_globe(np.linspace(west, east, 33), np.linspace(south, north, 33), grid), (2, -1)
    )
    return places[:, np.isfinite(places[0])]


def _overlap_warnings(sets: Sets, given_m: float, rule: RatioRule, *, are_apart: bool) -> list[str]:
    """By the boxes round the two sets. Only a radius that was given bridges a gap: a rule grows with it."""
    model, store = sets.model, sets.model.dataset.store
    boxes = np.array(store.map(_boxes))
    lows, highs = boxes[:, :, 0].min(axis=0), boxes[:, :, 1].max(axis=0)
    gap_m = float(np.linalg.norm(np.maximum(lows.max(axis=0) - highs.min(axis=0), 0)))
    radius_m = radius(model.estimator.kernel) * model.widest_m
    if gap_m > (radius_m if sets.is_census else given_m):
        remedy = "Check the CRS and the columns of each." if are_apart else "Check --cases."
        raise InputError(
            f"The cases and the controls do not overlap: {format_length(gap_m)} lie between them. {remedy}"
        )
    if not (are_apart and (rule.values == "log-risk" or rule.test)):
        return []
    near = store.total(partial(_weights_within, lows[::-1] - radius_m, highs[::-1] + radius_m))
    shares = near / [sets.cases.weight, sets.controls.weight]
    return [
        f"Only {share:.0%} of the {own} lie where there are {other}. Risk is measured against the whole of "
        "both, so if they do not cover the same area, give that of the study as --boundary."
        for share, least, own, other in zip(
            shares, (_LEAST_CASES_NEAR, _LEAST_CONTROLS_NEAR), CASES, CASES[::-1], strict=True
        )
        if share < least
    ]


def _boxes(batch: Batch) -> Floats:
    """For each set, the least and the greatest of each coordinate."""
    parts = (np.array(select(batch).coords) for select in SELECTIONS)
    return np.array([[each.min(axis=1, initial=np.inf), each.max(axis=1, initial=-np.inf)] for each in parts])


def _weights_within(lows: Floats, highs: Floats, batch: Batch) -> Floats:
    """For each set, the weight in a box of its own."""
    weights = []
    for select, low, high in zip(SELECTIONS, lows, highs, strict=True):
        part = select(batch)
        coords = np.transpose(part.coords)
        weights.append(part.weights[((coords >= low) & (coords <= high)).all(axis=1)].sum())
    return np.array(weights)
