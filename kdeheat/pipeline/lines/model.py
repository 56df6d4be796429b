"""The estimate for lines: points are laid along them, whose kernels add up to the integral along each."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from kdeheat.errors import InputError, UsageError
from kdeheat.estimate.bandwidth.spread import Spread
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.ellipsoid import earth_centred
from kdeheat.estimate.kernels import Kernel
from kdeheat.estimate.lines import BATCH_POINTS, quadrature_points
from kdeheat.geo.choice import crs_label, landmarks
from kdeheat.geo.extent import GridRequest
from kdeheat.geo.globe import metres_per_unit
from kdeheat.geo.transform import LONLAT
from kdeheat.geo.units import format_length
from kdeheat.machine.threads import slices, watched
from kdeheat.pipeline.lines.segments import Course
from kdeheat.pipeline.load import OUTSIDE, Dataset, load, read_region
from kdeheat.pipeline.model import Model, fit_placed
from kdeheat.pipeline.place import Space, place
from kdeheat.pipeline.settings import Run, Smoothing, Units
from kdeheat.pipeline.store import Keep
from kdeheat.points import Floats, Points, Report
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.source import MemorySource
from kdeheat.readers.weighted_shapes import WeightedShapes, read_weighted_shapes

_SAMPLE_POINTS = 10_000

_Part = tuple[Course, Floats, str | None]
"""Segments of one category, their weights, and its name."""


def _check(smoothing: Smoothing) -> None:
    if smoothing.adaptive:
        raise UsageError("--adaptive is for points, and has no meaning with --lines. Leave it out.")
    if isinstance(smoothing.bandwidth, str) and smoothing.bandwidth != "arcgis":
        raise UsageError(
            f"The {smoothing.bandwidth} rule is for points. With --lines, give --bandwidth a length."
        )


def fit_lines(
    inputs: object, reading: ReadOptions, smoothing: Smoothing, units: Units, request: GridRequest, run: Run
) -> Model:
    """The weight of each point is that of its line, times the km that it stands for."""
    _check(smoothing)
    with watched(run.progress, "Reading"):
        lines = read_weighted_shapes(inputs, reading, "lines")
    with watched(run.progress, "Projecting"):
        course, segment_count, sample = _usable(lines, smoothing.boundary, run)
        space, sample = place(sample, request.crs, smoothing.method, has_extent=request.has_extent)
        course = course.moved(LONLAT if space.geodesic else space.crs)
        if not np.isfinite(course.starts + course.ends).all():
            raise InputError(f"Some lines lie beyond what {crs_label(space.crs)} can show. Check --src-crs.")
    if isinstance(smoothing.bandwidth, float):
        bandwidth_m, rule = smoothing.bandwidth, "given"
    else:  # with the spread of the lines' weight, and one point for each segment as drawn
        weight = sample.totals.weight
        sd = Spread(sample.store.total, weight, space.geodesic).arcgis_sd() * (weight / segment_count) ** 0.2
        bandwidth_m, rule = sd / smoothing.kernel.sd_2d, "arcgis"
    with watched(run.progress, "Spreading"):
        dataset = _spread(sample, lines, course, smoothing.kernel, bandwidth_m, space)
    model = fit_placed(dataset, space, replace(smoothing, bandwidth=bandwidth_m), units, run)
    weighted = lines.report.weight_column or ("weight" if (lines.weights != 1).any() else None)
    recipe = replace(
        model.recipe,
        points=len(np.unique(course.lines)),
        line_km=float(course.lengths_m().sum()) / 1000,
        bandwidth_rule=rule,
        unit=units.unit(f"{weighted} × km" if weighted else "km"),
    )
    return replace(model, recipe=recipe)


def _usable(lines: WeightedShapes, boundary: object, run: Run) -> tuple[Course, int, Dataset]:
    """The segments inside the boundary; how many they were as drawn; and points at even steps of weight."""
    drawn = Course.of(lines)
    if not len(drawn):
        raise InputError("None of the lines has any length. Check that it is the right file.")
    region, told = read_region(boundary, lines.crs)
    report = _with_skipped(
        lines.report.joined(told), "no length", len(lines.weights) - len(np.unique(drawn.lines))
    )
    course = drawn.shortened()
    drawn_m = course.lengths_m().sum()
    if region and not len(course := course.within(region)):
        raise InputError(
            f"No line lies inside the boundary. Check the CRS of each: the lines were read as "
            f"{crs_label(lines.crs)}, and the boundary as {crs_label(region.crs)}."
        )
    lengths_m = course.lengths_m()
    if (share := lengths_m.sum() / drawn_m) < 1 - 1e-6:
        note = f"Left out {format_length(drawn_m - lengths_m.sum())} of the lines, outside the boundary."
        report = _with_skipped(report, OUTSIDE, len(np.unique(drawn.lines)) - len(np.unique(course.lines)))
        report = report.extended(notes=[note])

    with np.errstate(over="ignore", invalid="ignore"):  # `load` refuses a total of 0, or an endless one
        running = np.concatenate([[0.0], np.cumsum(lines.weights[course.lines] * lengths_m / 1000)])
        total = min(running[-1], 1e300)
        places = np.interp(
            (np.arange(_SAMPLE_POINTS) + 0.5) / _SAMPLE_POINTS * total, running, range(len(running))
        )
    segments = np.nan_to_num(places).astype(np.int64).clip(max=len(course) - 1)
    x, y = course.at(segments, np.nan_to_num(places) - segments).T
    points = Points(x, y, np.full(len(x), total / len(x)), course.crs, report=report)
    sample = load(MemorySource(points, lines.datum), None, run)
    sample.totals.marks = [landmarks(xy.T, course.crs.is_geographic) for xy in (course.starts, course.ends)]
    return course, max(1, round(len(drawn) * share)), replace(sample, region=region)


def _with_skipped(report: Report, reason: str, count: int) -> Report:
    return replace(report, skipped=report.skipped | {reason: count}) if count else report


def _spread(
    sample: Dataset, lines: WeightedShapes, course: Course, kernel: Kernel, bandwidth_m: float, space: Space
) -> Dataset:
    """The sample's dataset, with the points that stand for the lines in place of its own."""
    groups: list[tuple[Course, str | None]] = [(course, None)]
    if own := lines.categories:
        codes = own.codes[course.lines]
        order = np.argsort(codes, kind="stable")
        runs = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
        groups = [(course[run], own.names[codes[run[0]]]) for run in runs]
    parts = [
        (segments[run], lines.weights[segments.lines[run]], name)
        for segments, name in groups
        for run in slices(len(segments), BATCH_POINTS)
    ]
    store, sums = sample.store.filled(partial(_lay_points, kernel, bandwidth_m, space), parts)
    names: Counter[str] = Counter()
    for (_, _, name), (_, weight) in zip(parts, sums, strict=True):
        names.update({} if name is None else {name: weight})
    points, weight = (sum(column) for column in zip(*sums, strict=True))
    return replace(
        sample, store=store, totals=replace(sample.totals, points=points, weight=weight, names=names)
    )


def _lay_points(
    kernel: Kernel, bandwidth_m: float, space: Space, part: _Part, keep: Keep
) -> tuple[int, float]:
    """Returns how many points it kept, and their weight."""
    course, weights, name = part
    unit = 1.0 if space.geodesic else metres_per_unit(space.crs)
    count, weight = 0, 0.0
    for batch in quadrature_points(
        course.starts * unit, course.ends * unit, weights, kernel, bandwidth_m, geodesic=space.geodesic
    ):
        coords = earth_centred(*batch.xy) if space.geodesic else batch.coords
        codes, names = (None, ()) if name is None else (np.zeros(len(batch), np.int32), (name,))
        keep(Batch(coords, batch.weights, codes=codes, names=names))
        count, weight = count + len(batch), weight + float(batch.weights.sum())
    return count, weight
