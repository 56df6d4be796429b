"""Reading the input into a store, and taking its totals on the way."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyproj

from kdeheat.errors import InputError, UsageError
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.periods import HOUR_MS
from kdeheat.geo.choice import crs_advice, landmarks
from kdeheat.machine.threads import slices
from kdeheat.paths import input_paths
from kdeheat.pipeline.settings import Run, Smoothing
from kdeheat.pipeline.store import Keep, LocalStore, Store
from kdeheat.points import Floats, Points, Report
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.points import point_source, read_all
from kdeheat.readers.source import MemorySource, PointSource, SourcePart, read_until_settled
from kdeheat.readers.tally import Tally

if TYPE_CHECKING:
    from kdeheat.geo.coverage import Geometries
    from kdeheat.geo.region import Region
    from kdeheat.pipeline.barriers.settings import BarrierInput
    from kdeheat.pipeline.barriers.shapes import Barriers

OUTSIDE = "outside the boundary"
IN_BARRIER = "inside a barrier"

_MOST_NAMES = 100_000
_BATCH_POINTS = 2**17
_WEIGHT_RANGE = (1e-100, 1e100)


@dataclass
class Totals:
    """What is known of the points without another look at them."""

    points: int = 0
    outside: int = 0
    in_barriers: int = 0
    weight: float = 0.0
    names: Counter[str] = field(default_factory=Counter)
    """The categories, each with its weight."""
    marks: list[Floats] = field(default_factory=list)
    """Landmarks (each 2 x k) in the input's CRS: the outermost points, of any weight, and a sample."""
    has_bandwidths: bool = False
    is_unweighted: bool = True
    time_span_ms: tuple[float, float] = (math.inf, -math.inf)
    """The first time and the last."""
    weightless_categories: Counter[str] = field(default_factory=Counter)
    weightless_hours: Counter[int] = field(default_factory=Counter)
    """The points of weight 0 that were not stored, by category and by hour since 1970, for bands to count."""

    def merge(self, other: Totals) -> None:
        self.points += other.points
        self.outside += other.outside
        self.in_barriers += other.in_barriers
        self.weight += other.weight
        self.names.update(other.names)
        self.weightless_categories.update(other.weightless_categories)
        self.weightless_hours.update(other.weightless_hours)
        self.marks += other.marks
        self.has_bandwidths |= other.has_bandwidths
        self.is_unweighted &= other.is_unweighted
        firsts, lasts = zip(self.time_span_ms, other.time_span_ms, strict=True)
        self.time_span_ms = min(firsts), max(lasts)
        if len(self.names) > _MOST_NAMES:
            raise UsageError(f"--by finds more than {_MOST_NAMES:,} categories. Use a column with fewer.")


@dataclass(frozen=True)
class Dataset:
    """Stored points, and what is known of them."""

    store: Store
    crs: pyproj.CRS
    """Of the input."""
    datum: str | None
    totals: Totals
    report: Report
    region: Region | None
    sample_size: float | None = None
    """The n of the oversmooth rule, if the points are two sets to compare."""
    features: Store | None = None
    """If the stored points only stand for lines or polygons: one point for each, with its whole weight,
    its category and its time, so that they can be counted."""
    barriers: Barriers | None = None

    @property
    def countable(self) -> Store:
        """A point for each row of the input that has weight."""
        return self.features or self.store

    @property
    def counted(self) -> str:
        """What the weights count, for a unit."""
        return self.report.weight_column or ("points" if self.totals.is_unweighted else "weight")


def open_source(points: object, reading: ReadOptions, smoothing: Smoothing, run: Run) -> PointSource:
    """`points` are Points, an opened source, or anything that `read_points` takes."""
    if reading.bandwidth_field is not None:
        smoothing.refuse_own_bandwidths()
    source = point_source(points, reading)
    if run.client is not None and not source.is_shared and not input_paths(points):
        return MemorySource(read_all(source), source.datum)  # a table in memory, which workers cannot read
    return source


def load(
    source: PointSource,
    boundary: object,
    run: Run,
    barriers: BarrierInput | None = None,
    *,
    keeps_zeros: bool = False,
) -> Dataset:
    """Read the points that lie inside the boundary, if there is one, and not inside a barrier.

    Points of weight 0 are counted, but stored only with `keeps_zeros`, since the sums do not take them.
    """
    region, of_boundary = read_region(None if is_hull(boundary) else boundary, source.crs)
    shapes = barriers.read(source.crs) if barriers else None
    dataset = load_within(source, region, run, shapes, keeps_zeros=keeps_zeros)
    _check(dataset.totals, dataset.crs, region)
    report = dataset.report.joined(of_boundary)
    dataset = replace(dataset, report=report.joined(shapes.report) if shapes else report)
    return with_hull(dataset) if is_hull(boundary) else dataset


def with_categories_of(dataset: Dataset, used: Store) -> Dataset:
    """With its categories weighed by the points that are `used`. One that has none keeps its band."""
    names = Counter(dict.fromkeys(dataset.totals.names, 0))
    for in_batch in used.map(_category_weights):
        names.update(in_batch)
    return replace(dataset, totals=replace(dataset.totals, names=names))


def is_hull(boundary: object) -> bool:
    """A file of that name is ./hull."""
    return isinstance(boundary, str) and boundary.lower() == "hull"


def with_hull(dataset: Dataset) -> Dataset:
    """With the convex hull of its points as its region."""
    from kdeheat.geo.hull import hull_of

    corners = dataset.store.map(partial(_hull_corners, dataset.crs))
    return replace(dataset, region=hull_of(np.hstack([*corners, *dataset.totals.marks]), dataset.crs))


def _hull_corners(crs: pyproj.CRS, batch: Batch) -> Floats:
    from kdeheat.geo.hull import hull_corners

    return hull_corners(*batch.xy, crs)


def load_within(
    source: PointSource,
    region: Region | None,
    run: Run,
    barriers: Barriers | None = None,
    *,
    keeps_zeros: bool = False,
) -> Dataset:
    """There may turn out to be no points."""
    empty: Store = LocalStore(run.threads)
    if run.client is not None:
        from kdeheat.pipeline.cluster import ClusterStore

        if not source.is_shared:
            raise UsageError(
                "A cluster's workers cannot read this input. Save it as a file on shared storage."
            )
        empty = ClusterStore(run.client)

    def read(source: PointSource) -> tuple[tuple[Store, list[Totals]], list[Tally]]:
        store, results = empty.filled(partial(_read_part, region, barriers, keeps_zeros), source.parts)
        return (store, [totals for _, totals in results]), [tally for tally, _ in results]

    source, filled, tallies = read_until_settled(source, read)
    store, counts = filled
    report = source.report(tallies)
    totals = Totals()
    for counted in counts:
        totals.merge(counted)
    left_out = {OUTSIDE: totals.outside, IN_BARRIER: totals.in_barriers}
    report = replace(report, skipped=report.skipped | {why: n for why, n in left_out.items() if n})
    if totals.in_barriers:
        share = f"{totals.in_barriers:,} of {totals.points + totals.in_barriers:,} points"
        report = report.extended(warnings=[f"Skipped {share} for lying inside a polygon of --barriers."])
    return Dataset(store, source.crs, source.datum, totals, report, region, barriers=barriers)


def read_region(
    boundary: object, crs: pyproj.CRS, shapes: Geometries | None = None
) -> tuple[Region | None, Report]:
    """`shapes` are the input's lines or polygons, in `crs`, if it has no points to take the hull of."""
    if boundary is None:
        return None, Report()
    if is_hull(boundary):
        from kdeheat.geo.hull import hull_of_shapes

        assert shapes is not None
        return hull_of_shapes(shapes, crs), Report()
    from kdeheat.geo.region import Region
    from kdeheat.readers.boundary import read_boundary

    polygons, own_crs, report = read_boundary(boundary, default_crs=crs)
    region = Region(polygons, own_crs)
    warning = (
        "An edge of the boundary runs the long way around the globe. If it is meant to cross 180°, "
        "split it there, or write -170 as 190."
    )
    return region, report.extended(warnings=[warning] if region.goes_the_long_way() else [])


def _read_part(
    region: Region | None, barriers: Barriers | None, keeps_zeros: bool, part: SourcePart, keep: Keep
) -> tuple[Tally, Totals]:
    totals = Totals()

    def consume(whole: Batch, crs: pyproj.CRS) -> None:
        for run in slices(len(whole), _BATCH_POINTS):
            batch = whole[run]
            if region and not (inside := region.contains(*batch.xy, crs)).all():
                totals.outside += len(batch) - int(inside.sum())
                batch = batch[inside]
            if barriers and (covered := barriers.covers(*batch.xy, crs)).any():
                totals.in_barriers += int(covered.sum())
                batch = batch[~covered]
            totals.merge(_totals_of(batch))
            if len(batch):
                totals.marks.append(landmarks(batch.xy, crs.is_geographic))
            if not (keeps_zeros or batch.weights.all()):
                _count_weightless(totals, batch[batch.weights == 0])
                batch = batch[batch.weights > 0]
            if len(batch):
                totals.has_bandwidths = batch.bandwidths_m is not None
                totals.is_unweighted &= bool((batch.weights == 1).all())
                keep(batch.changed(np.array))  # a copy: cells may be computed after the user changes theirs

    return part.read(lambda points: consume(_batch(points), points.crs)), totals


def _totals_of(batch: Batch) -> Totals:
    with np.errstate(over="ignore"):  # an infinite total is refused later
        totals = Totals(len(batch), weight=float(batch.weights.sum()))
    totals.names.update(_category_weights(batch))
    if batch.times_ms is not None and len(batch):
        totals.time_span_ms = float(batch.times_ms.min()), float(batch.times_ms.max())
    return totals


def _category_weights(batch: Batch) -> dict[str, float]:
    """Of the categories that have a point in the batch."""
    if batch.categories is None:
        return {}
    weights = np.bincount(batch.categories, batch.weights).tolist()
    present = np.flatnonzero(np.bincount(batch.categories))
    return {batch.category_names[code]: weights[code] for code in present}


def _count_weightless(totals: Totals, batch: Batch) -> None:
    totals.weightless_categories.update(batch.category_counts())
    if batch.times_ms is not None:
        hours, counts = np.unique((batch.times_ms // HOUR_MS).astype(np.int64), return_counts=True)
        totals.weightless_hours.update(dict(zip(hours.tolist(), counts.tolist(), strict=True)))


def _batch(points: Points) -> Batch:
    categories = points.categories
    return Batch(
        (points.x, points.y),
        points.weights,
        points.bandwidths_m,
        categories=None if categories is None else categories.codes,
        category_names=() if categories is None else categories.names,
        times_ms=None if points.times is None else points.times.astype(np.float64),
        values=points.values,
    )


def _check(totals: Totals, crs: pyproj.CRS, region: Region | None) -> None:
    if totals.in_barriers and not totals.points:
        raise InputError(
            "No point lies outside the polygons of --barriers. Choose the barriers with --barriers-where. "
            "A study area goes in --boundary."
        )
    if region and totals.outside and not totals.points:
        raise InputError(f"No point lies inside the boundary. {crs_advice(points=crs, boundary=region.crs)}")
    if not totals.points:
        raise InputError("There are no points. Give at least one.")
    if not totals.weight:
        raise InputError(
            "Every weight is 0, so there is no density. Choose another --weight, or --no-weight."
        )
    if not _WEIGHT_RANGE[0] < totals.weight < _WEIGHT_RANGE[1]:
        raise InputError(
            f"The weights add up to {totals.weight:g}, which cannot be worked with. Rescale them."
        )
