"""From whatever a user gives as points to a source of them, or to all of them in memory."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pyproj
from numpy.typing import NDArray

from kdeheat.errors import UsageError
from kdeheat.machine.threads import in_threads
from kdeheat.points import Categories, Points, Report
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.source import MemorySource, PointSource, SourcePart, read_until_settled
from kdeheat.readers.tally import Tally
from kdeheat.readers.values.weights import RowWeights

if TYPE_CHECKING:
    from kdeheat.readers.inputs import Input, Source

Scalar = TypeVar("Scalar", bound=np.generic)


def point_source(points: object, options: ReadOptions) -> PointSource:
    """`points` are Points, an opened source, or anything that `open_inputs` takes."""
    if isinstance(points, Points):
        replace(options, row_weights=None).refuse_given("these are Points already")
        weights = options.for_input(points).row_weights
        return MemorySource(points if weights is None else _reweighted(points, weights))
    from kdeheat.readers.inputs import Source

    if isinstance(points, Source):
        options.refuse_given("this one is open already")
        return points
    return open_inputs(points, options)


def _reweighted(points: Points, weights: RowWeights) -> Points:
    if len(weights.values) != len(points):
        raise UsageError(f"weight has {len(weights.values):,} values for {len(points):,} points.")
    return Points(
        points.x,
        points.y,
        weights.values,
        points.crs,
        bandwidths_m=points.bandwidths_m,
        categories=points.categories,
        values=points.values,
        times=points.times,
        report=replace(points.report, weight_column=weights.name),
    )


def open_inputs(inputs: object, options: ReadOptions, *, alone: bool = True) -> Source:
    """A path, "-" or a table, or several of them. Only their first rows are read.

    Unless an input is `alone`, the CRS of the options applies to it only if it needs one.
    """
    from kdeheat.readers.inputs import Source
    from kdeheat.readers.opening import open_each, open_input

    def open_one(source: object, is_only: bool) -> Input:
        return open_input(source, options.for_input(source), alone=alone and is_only)

    opened, passed_over = open_each(several_inputs(inputs, options), options, open_one)
    return Source(opened, passed_over, strict=options.strict)


def several_inputs(inputs: object, options: ReadOptions) -> list[object]:
    several = list(inputs) if isinstance(inputs, list | tuple | Iterator) else [inputs]
    if not several:
        raise UsageError("There is no input. Name at least one file.")
    paths = [os.path.realpath(each) for each in several if isinstance(each, str | os.PathLike)]
    if len(set(paths)) < len(paths):
        twice = next(path for path in paths if paths.count(path) > 1)
        raise UsageError(f"{twice} is given twice, so its points would count double. Name each input once.")
    if options.row_weights is not None and len(several) > 1:
        raise UsageError("An array of weights goes with one input. Join the inputs, or name a column.")
    return several


def read_all(source: PointSource) -> Points:
    def read_part(part: SourcePart) -> tuple[list[Points], Tally]:
        batches: list[Points] = []
        return batches, part.read(batches.append)

    def read(source: PointSource) -> tuple[list[Points], list[Tally]]:
        results = in_threads(read_part, source.parts, None)
        return [batch for batches, _ in results for batch in batches], [tally for _, tally in results]

    source, batches, tallies = read_until_settled(source, read)
    report = source.report(tallies)
    return joined_points(batches, source.crs, report)


def joined_points(batches: Sequence[Points], crs: pyproj.CRS, report: Report) -> Points:
    def optional(columns: list[NDArray[Scalar] | None]) -> NDArray[Scalar] | None:
        present = [column for column in columns if column is not None]
        return np.concatenate(present) if present else None

    return Points(
        np.concatenate([batch.x for batch in batches]),
        np.concatenate([batch.y for batch in batches]),
        np.concatenate([batch.weights for batch in batches]),
        crs,
        bandwidths_m=optional([batch.bandwidths_m for batch in batches]),
        categories=joined_categories(batch.categories for batch in batches),
        values=optional([batch.values for batch in batches]),
        times=optional([batch.times for batch in batches]),
        report=report,
    )


def joined_categories(batches: Iterable[Categories | None]) -> Categories | None:
    known: dict[str, int] = {}
    codes = [
        np.array([known.setdefault(name, len(known)) for name in own.names], np.int32)[own.codes]
        for own in batches
        if own is not None
    ]
    return Categories(np.concatenate(codes), tuple(known)) if codes else None
