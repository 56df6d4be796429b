"""The estimate for lines: points are laid along them, whose kernels add up to the integral along each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyproj

from kdeheat.errors import InputError, not_supported
from kdeheat.estimate.bandwidth.spread import Spread
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.ellipsoid import earth_centred
from kdeheat.estimate.kernels import Kernel
from kdeheat.estimate.lines import quadrature_points
from kdeheat.geo.choice import crs_advice, crs_label, landmarks
from kdeheat.geo.extent import GridRequest
from kdeheat.geo.globe import metres_per_unit
from kdeheat.geo.transform import LONLAT
from kdeheat.geo.units import format_length
from kdeheat.machine.threads import in_threads, thread_count, watched
from kdeheat.pipeline.bands.settings import Banding
from kdeheat.pipeline.lines.segments import LineSegments
from kdeheat.pipeline.load import OUTSIDE, Dataset, is_hull, load, read_region
from kdeheat.pipeline.model import Model, fit_placed
from kdeheat.pipeline.place import Space, place
from kdeheat.pipeline.settings import Run, Smoothing, Units, multiple_of
from kdeheat.pipeline.store import Keep
from kdeheat.points import Categories, Floats, Integers, Points, Report, Times
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.source import MemorySource
from kdeheat.readers.weighted_shapes import WeightedShapes, from_wkb, read_weighted_shapes
from kdeheat.surface import Recipe

if TYPE_CHECKING:
    from kdeheat.geo.region import Region
    from kdeheat.pipeline.framing import Choose

_SAMPLE_POINTS = 10_000
_LEAST_CHUNK_SAMPLE = 500
_CHUNK_VERTICES = 50_000
_BATCH_POINTS = 100_000


@dataclass(frozen=True, eq=False)
class _Chunk:
    """Some of the lines. Their segments take far more memory, so they are made anew for each pass."""

    wkb: pa.ChunkedArray
    weights: Floats
    categories: Categories | None
    times: Times | None
    crs: pyproj.CRS
    region: Region | None

    def drawn(self) -> LineSegments:
        return LineSegments.of(from_wkb(self.wkb), self.crs)

    def usable(self, drawn: LineSegments) -> LineSegments:
        """Short enough to be straight, and inside the boundary."""
        segments = drawn.shortened()
        return segments.within(self.region) if self.region and len(segments) else segments

    def __getstate__(self) -> dict[str, object]:
        """Arrow would send a cluster's worker all the lines that these are a slice of."""
        return {**vars(self), "wkb": pa.chunked_array([pa.concat_arrays(self.wkb.chunks)])}


@dataclass(frozen=True, eq=False)
class _Survey:
    """What the first pass finds in a chunk."""

    drawn_segments: int
    drawn_km: Floats
    usable_km: Floats
    """Of each line."""
    sample: Floats
    """x, y and weight of points at even steps of weight, as 3 x n."""
    marks: list[Floats]


def _check(smoothing: Smoothing) -> None:
    if smoothing.adaptive:
        raise not_supported("--adaptive with --lines", "Leave it out.")
    if isinstance(smoothing.bandwidth, str) and smoothing.bandwidth != "arcgis":
        raise not_supported(f"--bandwidth {smoothing.bandwidth} with --lines", "Give a length, or arcgis.")


def fit_lines(
    inputs: object,
    reading: ReadOptions,
    smoothing: Smoothing,
    units: Units,
    request: GridRequest,
    run: Run,
    choose: Choose | None,
    *,
    banding: Banding,
) -> Model:
    """The weight of each point is that of its line, times the km that it stands for."""
    _check(smoothing)
    with watched(run.progress, "Reading"):
        lines = read_weighted_shapes(inputs, reading, "lines")
        shapes = from_wkb(lines.wkb) if is_hull(smoothing.boundary) else None
        region, of_boundary = read_region(smoothing.boundary, lines.crs, shapes)
        del shapes
    with watched(run.progress, "Projecting"):
        chunks = list(_chunks(lines, region))
        survey = partial(_survey, max(_SAMPLE_POINTS // len(chunks), _LEAST_CHUNK_SAMPLE))
        surveys = in_threads(survey, chunks, min(thread_count(run.threads), 3))
        drawn_km = np.concatenate([each.drawn_km for each in surveys])
        usable_km = np.concatenate([each.usable_km for each in surveys])
        report = _with_losses(lines, region, drawn_km, usable_km).joined(of_boundary)
        sample = replace(_sample(lines, surveys, report, run), region=region)
        if choose:
            sample, smoothing, request = choose(sample, smoothing, request)
        space, sample = place(sample, request.crs, smoothing.method, has_extent=request.has_extent)

    if isinstance(smoothing.bandwidth, float):
        bandwidth_m = smoothing.bandwidth
        rule = "given"
    else:  # with the spread of the lines' weight, and one point for each segment as drawn
        count = sum(each.drawn_segments for each in surveys) * usable_km.sum() / drawn_km.sum()
        weight = sample.totals.weight
        sd = Spread(sample.store.total, weight, space.geodesic).arcgis_sd()
        bandwidth_m = (
            smoothing.multiple * sd * (weight / max(1, round(count))) ** 0.2 / smoothing.kernel.sd_2d
        )
        rule = multiple_of("arcgis", smoothing.multiple)

    with watched(run.progress, "Spreading"):
        lay = partial(_lay_points, smoothing.kernel, bandwidth_m, space, banding)
        store, counts = sample.store.filled(lay, chunks)
        features = _features(lines, usable_km, run)
    totals = replace(features.totals, points=sum(counts), marks=sample.totals.marks, is_unweighted=False)
    dataset = replace(sample, store=store, totals=totals, features=features.store)
    model = fit_placed(dataset, space, replace(smoothing, bandwidth=bandwidth_m), units, run)
    recipe = as_lines(model.recipe, units, float(usable_km.sum()))
    del lines, chunks
    pa.default_memory_pool().release_unused()  # or the sums would come on top of what the lines took
    return replace(model, recipe=replace(recipe, points=features.totals.points, bandwidth_rule=rule))


def as_lines(recipe: Recipe, units: Units, km: float) -> Recipe:
    weighted_by = recipe.weight_column
    return replace(recipe, line_km=km, unit=units.unit(f"{weighted_by} × km" if weighted_by else "km"))


def _chunks(lines: WeightedShapes, region: Region | None) -> Iterator[_Chunk]:
    numbers = np.cumsum(lines.vertices) // _CHUNK_VERTICES
    limits = [0, *(np.flatnonzero(np.diff(numbers)) + 1).tolist(), len(numbers)]
    for run in map(slice, limits, limits[1:]):
        yield _Chunk(lines.wkb[run], lines.weights[run], *_labels(lines, run), lines.crs, region)


def _labels(lines: WeightedShapes, chosen: slice | Integers) -> tuple[Categories | None, Times | None]:
    categories = lines.categories and Categories(lines.categories.codes[chosen], lines.categories.names)
    return categories, None if lines.times is None else lines.times[chosen]


def _survey(sample_size: int, chunk: _Chunk) -> _Survey:
    drawn = chunk.drawn()
    usable = chunk.usable(drawn)
    lengths_km = usable.lengths_m() / 1000
    drawn_km = np.bincount(drawn.lines, drawn.lengths_m() / 1000, len(chunk.weights)).astype(float)
    usable_km = np.bincount(usable.lines, lengths_km, len(chunk.weights)).astype(float)
    if not len(usable):
        return _Survey(len(drawn), drawn_km, usable_km, np.empty((3, 0)), [])

    with np.errstate(over="ignore", invalid="ignore"):  # `load` refuses a total of 0, or an endless one
        running = np.concatenate([[0.0], np.cumsum(chunk.weights[usable.lines] * lengths_km)])
        total = min(running[-1], 1e300)
        steps = (np.arange(sample_size) + 0.5) / sample_size * total
        places = np.nan_to_num(np.interp(steps, running, np.arange(len(running))))
    segments = places.astype(np.int64).clip(max=len(usable) - 1)
    x, y = usable.at(segments, places - segments).T
    marks = [landmarks(xy.T, usable.crs.is_geographic) for xy in (usable.starts, usable.ends)]
    return _Survey(len(drawn), drawn_km, usable_km, np.array([x, y, np.full(len(x), total / len(x))]), marks)


def _with_losses(lines: WeightedShapes, region: Region | None, drawn_km: Floats, usable_km: Floats) -> Report:
    """The lines' report, with what has no length or lies outside the boundary."""
    if not drawn_km.any():
        raise InputError("None of the lines has any length. Check that it is the right file.")
    if region and not usable_km.any():
        advice = crs_advice(lines=lines.crs, boundary=region.crs)
        raise InputError(f"No line lies inside the boundary. {advice}")
    lost = {"no length": drawn_km == 0, OUTSIDE: (drawn_km > 0) & (usable_km == 0)}
    skipped = {reason: int(is_lost.sum()) for reason, is_lost in lost.items() if is_lost.any()}
    report = replace(lines.report, skipped=lines.report.skipped | skipped)
    if region and (cut_km := drawn_km.sum() - usable_km.sum()) > 1e-6 * drawn_km.sum():
        note = f"Left out {format_length(cut_km * 1000)} of the lines, outside the boundary."
        return report.extended(notes=[note])
    return report


def _sample(lines: WeightedShapes, surveys: Sequence[_Survey], report: Report, run: Run) -> Dataset:
    """Points that have the spread of the lines' weight, from which the CRS and the bandwidth are chosen."""
    x, y, weights = np.hstack([each.sample for each in surveys])
    points = Points(x, y, weights, LONLAT if lines.crs.is_geographic else lines.crs, report=report)
    sample = load(MemorySource(points, lines.datum), None, run)
    sample.totals.marks = [marks for each in surveys for marks in each.marks]
    return sample


def _features(lines: WeightedShapes, usable_km: Floats, run: Run) -> Dataset:
    """A point for each line that is used, for the bands to count. Where it lies does not matter."""
    used = np.flatnonzero(usable_km)
    categories, times = _labels(lines, used)
    nowhere = np.zeros(len(used))
    weights = lines.weights[used] * usable_km[used]
    points = Points(nowhere, nowhere, weights, categories=categories, times=times)
    return load(MemorySource(points), None, run)


def _lay_points(
    kernel: Kernel, bandwidth_m: float, space: Space, banding: Banding, chunk: _Chunk, keep: Keep
) -> int:
    """Returns how many points it kept."""
    segments = chunk.usable(chunk.drawn()).moved(LONLAT if space.geodesic else space.crs)
    if not np.isfinite(segments.starts + segments.ends).all():
        raise InputError(f"Some lines lie beyond what {crs_label(space.crs)} can show. Check --src-crs.")
    unit_m = 1.0 if space.geodesic else metres_per_unit(space.crs)
    count = 0
    for batch, lines in quadrature_points(
        segments.starts * unit_m,
        segments.ends * unit_m,
        chunk.weights[segments.lines],
        kernel,
        bandwidth_m,
        groups=_first_alike(chunk, banding)[segments.lines],
        geodesic=space.geodesic,
        batch_points=_BATCH_POINTS,
    ):
        keep(
            Batch(
                earth_centred(*batch.xy) if space.geodesic else batch.coords,
                batch.weights,
                categories=chunk.categories.codes[lines] if chunk.categories else None,
                category_names=chunk.categories.names if chunk.categories else (),
                times_ms=None if chunk.times is None else chunk.times[lines].astype(np.float64),
            )
        )
        count += len(batch)
    return count


def _first_alike(chunk: _Chunk, banding: Banding) -> Integers:
    """For each line, the first one that the bands treat in the same way."""
    labels: np.ndarray
    if chunk.times is None:
        labels = chunk.categories.codes if chunk.categories else np.zeros(len(chunk.weights))
    elif banding.period and not banding.time_bandwidth_ms:
        labels = banding.period.numbers(chunk.times.astype(np.float64))
    else:
        labels = chunk.times
    _, firsts, which = np.unique(labels, return_index=True, return_inverse=True)
    return firsts[which]
