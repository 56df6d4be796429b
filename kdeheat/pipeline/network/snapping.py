"""Moving the points onto the streets, and saying where that may mislead."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from kdeheat.errors import InputError
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.network.graph import FRAGMENT_M, Network, Positions
from kdeheat.geo.choice import crs_label
from kdeheat.geo.datums import ballpark_warnings
from kdeheat.geo.units import counted, format_length, format_number
from kdeheat.pipeline.load import Dataset, with_categories_of
from kdeheat.pipeline.network.settings import StreetSmoothing
from kdeheat.pipeline.network.streets import Streets
from kdeheat.points import Report

TOO_FAR = "too far from a street"

_PAST_END_M = 10.0  # a point nearer than this to a street's end is at it, within the error of a GPS
_MUCH_IN_TUNNELS = 0.01


@dataclass(frozen=True)
class Snapping:
    mean_m: float
    """How far the points moved."""
    weight_in_tunnels: float


def snapped(
    dataset: Dataset, streets: Streets, smoothing: StreetSmoothing, threads: int | None
) -> tuple[Dataset, Snapping]:
    """The points near a street, with their `edges` and `offsets_m`. `coords` are where they came from."""
    figures = []

    def snap(batch: Batch) -> Batch:
        x, y = streets.space.coords(*batch.xy, dataset.crs)
        found = streets.network.snap(x, y, smoothing.snap_m, threads)
        near = replace(batch, coords=(x, y))[found.is_near]
        in_tunnel = streets.is_tunnel[streets.network.streets[found.places.edges]]
        weights = (near.weights.sum(), near.weights[in_tunnel].sum())
        figures.append((len(near), len(batch), *weights, found.distances_m.sum(), found.passed_fragments))
        return replace(near, edges=found.places.edges, offsets_m=found.places.offsets_m)

    store = dataset.store.changed(snap)
    near, read, weight, in_tunnels, moved_m, passed = map(math.fsum, zip(*figures, strict=True))
    far = int(read - near)
    reach = format_length(smoothing.snap_m)
    if not near:
        raise InputError(
            f"No point lies within {reach} of a street of {streets.name}. Give a larger "
            f"--snap, or check the CRS of each: the points were read as {crs_label(dataset.crs)}."
        )
    x, y = np.hstack(dataset.totals.marks)
    report = dataset.report.extended(
        warnings=ballpark_warnings(x, y, dataset.crs, streets.space.crs), notes=_fragment_notes(int(passed))
    )
    if far:
        which = f"{far:,} of the {dataset.totals.points:,} points, more than {reach} from any street"
        if smoothing.strict:
            raise InputError(f"--strict forbids skipping {which}. Give a larger --snap.")
        report = replace(report, skipped=report.skipped | {TOO_FAR: far})
        report = report.extended(warnings=[f"Skipped {which}. A larger --snap takes in more."])
    report = report.joined(_tunnel_report(streets, in_tunnels, weight))
    totals = replace(dataset.totals, points=dataset.totals.points - far, weight=weight)
    dataset = replace(dataset, store=store, totals=totals, report=report)
    return with_categories_of(dataset, store), Snapping(moved_m / near, in_tunnels)


def _fragment_notes(count: int) -> Iterator[str]:
    if count:
        yield (
            f"Moved {counted(count, 'point')} past a fragment of street under {format_length(FRAGMENT_M)} "
            "long that joins no other, to the next street."
        )


def _tunnel_report(streets: Streets, in_tunnels: float, weight: float) -> Report:
    if not in_tunnels:
        return Report()
    share = in_tunnels / weight
    text = (
        f"{format_number(100 * share, 2)}% of the weight ({format_number(in_tunnels)} of "
        f"{format_number(weight)}) moved to a street in a tunnel. If the points are above ground, leave "
        f'those streets out, as in --streets-where "{streets.without_tunnels()}".'
    )
    return Report(warnings=(text,)) if share >= _MUCH_IN_TUNNELS else Report(notes=(text,))


def positions_of(batch: Batch) -> Positions:
    assert batch.edges is not None
    assert batch.offsets_m is not None
    return Positions(np.asarray(batch.edges), np.asarray(batch.offsets_m))


def past_outer_ends(network: Network, batch: Batch) -> Batch:
    """The points that lay beyond the edge of the streets, and all moved to the same few ends."""
    positions = positions_of(batch)
    at_end = np.flatnonzero(network.is_at_outer_end(positions))
    x, y = network.locate(positions[at_end])[1].T
    batch = batch[at_end]
    return batch[np.hypot(batch.coords[0] - x, batch.coords[1] - y) > _PAST_END_M]
