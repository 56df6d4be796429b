"""The density along streets: read, snap, choose the bandwidth, and add up the kernels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyproj

from kdeheat.errors import InputError, UsageError
from kdeheat.estimate.batch import Batch, regrouped
from kdeheat.estimate.kernels import QUARTIC
from kdeheat.estimate.network.bandwidth import default_bandwidth_m
from kdeheat.estimate.network.density import StreetEstimator
from kdeheat.estimate.network.graph import FRAGMENT_M, Positions
from kdeheat.estimate.network.pieces import Pieces
from kdeheat.geo.choice import crs_label
from kdeheat.geo.datums import ballpark_warnings
from kdeheat.geo.units import counted, format_length
from kdeheat.machine.threads import watched
from kdeheat.pipeline.bands import category_bands
from kdeheat.pipeline.load import Dataset, load
from kdeheat.pipeline.network.settings import StreetOptions, StreetSmoothing
from kdeheat.pipeline.network.streets import Streets, read_streets
from kdeheat.pipeline.settings import Run
from kdeheat.pipeline.strips import Selection, every_point
from kdeheat.points import Floats, Report
from kdeheat.readers.source import PointSource
from kdeheat.surface import Recipe

TOO_FAR = "too far from a street"

_FEWEST_PIECES_PER_RADIUS = 2


@dataclass(frozen=True, eq=False)
class StreetValues:
    """A density for each piece, in weight per km of street."""

    streets: Streets
    pieces: Pieces
    bands: Floats
    """Bands x pieces."""
    band_names: tuple[str, ...]
    """The categories; empty for one band of all the points."""
    recipe: Recipe
    smoothing: StreetSmoothing
    options: StreetOptions
    mean_snap_m: float
    report: Report

    @property
    def crs(self) -> pyproj.CRS:
        """Of the output."""
        return self.options.crs or self.streets.space.crs

    def total(self) -> Floats:
        return self.bands.sum(axis=0) if self.band_names else self.bands[0]

    def lengths_m(self) -> Floats:
        return np.concatenate([run.lengths_m for run in self.pieces.runs()])


def street_density(
    source: PointSource,
    street_source: object,
    options: StreetOptions,
    smoothing: StreetSmoothing,
    run: Run,
    *,
    top: int | None = None,
) -> StreetValues:
    with watched(run.progress, "Reading"):
        dataset = load(source, None, run)
    if dataset.totals.has_bandwidths:
        raise UsageError("Along streets, all the points share one bandwidth. Leave out bandwidth_field.")
    with watched(run.progress, "Streets"):
        streets = read_streets(street_source, options, dataset.crs, run.threads)
        pieces = Pieces(streets.network, options.piece_m)
    with watched(run.progress, "Snapping"):
        dataset = _snap(dataset, streets, smoothing, run)
    store, totals = dataset.store, dataset.totals
    bandwidth_m = smoothing.bandwidth_m or default_bandwidth_m(
        lambda function: store.total(lambda batch: function(_as_read(batch))),
        totals.weight,
        smoothing.kernel,
        options.piece_m,
    )
    estimator = StreetEstimator(streets.network, smoothing.kernel, bandwidth_m, smoothing.junctions)
    estimator.check_steps(store.total(lambda batch: estimator.steps(pieces.sites, _places(_near(batch)))))

    rules = category_bands(totals.names, top)
    bands = np.zeros((len(rules) or 1, len(pieces)))
    for band, select in enumerate([rule.select for rule in rules] or [every_point]):
        with watched(run.progress, "Computing", band, len(bands)):
            store.whole(partial(_add, bands[band], estimator, pieces, select))

    warnings = _warnings(dataset, estimator, options.piece_m)
    report = dataset.report.joined(streets.report).extended(warnings=warnings)
    moved_m, near = store.total(lambda batch: np.array([_near(batch).coords[4].sum(), len(_near(batch))]))
    names = tuple(rule.name for rule in rules)
    recipe = _recipe(dataset, smoothing, bandwidth_m)
    return StreetValues(
        streets, pieces, bands, names, recipe, smoothing, options, float(moved_m / near), report
    )


def _snap(dataset: Dataset, streets: Streets, smoothing: StreetSmoothing, run: Run) -> Dataset:
    """A point's `coords` become x and y on the map, its edge or -1, the way along it, and the move."""
    snap_m, passed = smoothing.snap_m, []

    def snapped(batch: Batch) -> Batch:
        x, y = streets.space.coords(*batch.xy, dataset.crs)
        found = streets.network.snap(x, y, snap_m, run.threads)
        passed.append(found.passed_fragments)
        more = np.full((3, len(batch)), -1.0)
        more[:, found.is_near] = found.places.edges, found.places.offsets_m, found.distances_m
        return replace(batch, coords=(x, y, *more))

    def counts(batch: Batch) -> Floats:
        near = _near(batch)
        return np.array([len(batch) - len(near), near.weights.sum()])

    store, totals = dataset.store.changed(snapped), dataset.totals
    far, weight = store.total(counts)
    if not weight:
        raise InputError(
            f"No point lies within {format_length(snap_m)} of a street of {streets.name}. Give a larger "
            f"--snap, or check the CRS of each: the points were read as {crs_label(dataset.crs)}."
        )
    x, y = np.hstack(totals.marks)
    report = dataset.report.extended(warnings=ballpark_warnings(x, y, dataset.crs, streets.space.crs))
    if count := sum(passed):
        note = (
            f"Moved {counted(count, 'point')} past a fragment of street under {format_length(FRAGMENT_M)} "
            "long that joins no other, to the next street."
        )
        report = report.extended(notes=[note])
    if far:
        which = f"{int(far):,} of the {totals.points:,} points"
        where = f"more than {format_length(snap_m)} from any street"
        if smoothing.strict:
            raise InputError(f"--strict forbids skipping {which}, {where}. Give a larger --snap.")
        warning = f"Skipped {which}, {where}. A larger --snap takes in more."
        report = replace(report, skipped=report.skipped | {TOO_FAR: int(far)}).extended(warnings=[warning])
    totals = replace(totals, points=totals.points - int(far), weight=float(weight))
    return replace(dataset, store=store, totals=totals, report=report)


def _near(batch: Batch) -> Batch:
    is_near = batch.coords[2] >= 0
    return batch if is_near.all() else batch[is_near]


def _as_read(batch: Batch) -> Batch:
    """The points that are near a street, where they were before they moved on to it."""
    near = _near(batch)
    return replace(near, coords=near.xy)


def _places(batch: Batch) -> Positions:
    return Positions(batch.coords[2].astype(np.int64), np.asarray(batch.coords[3]))


def _add(
    out: Floats,
    estimator: StreetEstimator,
    pieces: Pieces,
    select: Selection,
    batches: Iterable[Batch],
    threads: int | None,
) -> None:
    for batch in regrouped(_near(select(batch)) for batch in batches):
        estimator.add(out, pieces.sites, _places(batch), batch.weights, threads)


def _warnings(dataset: Dataset, estimator: StreetEstimator, piece_m: float) -> Iterator[str]:
    network, kernel = estimator.network, estimator.kernel
    # A Gaussian has no radius. That of the quartic kernel which smooths as much stands in.
    radius_m = estimator.bandwidth_m / (QUARTIC.sd_1d if kernel.reach > 1 else 1)
    if radius_m < _FEWEST_PIECES_PER_RADIUS * piece_m:
        yield (
            f"The radius, {format_length(radius_m)}, is under 2 pieces of {format_length(piece_m)}, so "
            "points can fall between the pieces' middles. Give a larger --bandwidth or a smaller --piece."
        )
    is_short = network.part_lengths_m < min(radius_m, network.part_lengths_m.max())
    if count := dataset.store.total(lambda batch: int(is_short[_places(_near(batch)).edges].sum())):
        moved = f"{counted(int(count), 'point')} moved to a part shorter than the radius that joins no other."
        if estimator.junctions in ("normalized", "continuous"):
            yield (
                f"{moved} All the weight is packed into such a part, which can make a false hot spot. "
                "Join those streets up or leave them out, or give --junctions split."
            )
        else:
            yield f"{moved} Most of the weight is lost there. Join those streets up, or leave them out."


def _recipe(dataset: Dataset, smoothing: StreetSmoothing, bandwidth_m: float) -> Recipe:
    totals, report = dataset.totals, dataset.report
    return Recipe(
        points=totals.points,
        total_weight=totals.weight,
        weight_column=report.weight_column,
        method="planar",
        kernel=smoothing.kernel.name,
        bandwidth_m=bandwidth_m,
        bandwidth_rule="given" if smoothing.bandwidth_m else "default",
        adaptive=False,
        edge=None,
        values="density",
        area_unit=None,
        unit=f"{dataset.counted} per km of street",
        by=dataset.by,
        input_datum=dataset.datum,
    )
