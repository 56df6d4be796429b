"""The points of a block, or the numbers in one of its columns."""

from __future__ import annotations

import numpy as np
import pyproj

from kdeheat.points import Categories, Floats, Points
from kdeheat.readers.extract.duplicates import leave_fingerprints
from kdeheat.readers.extract.filter import RowFilter
from kdeheat.readers.extract.places import OTHER_ZONE, read_places, skip_stray_places
from kdeheat.readers.extract.times import read_times
from kdeheat.readers.spread import BlockSample
from kdeheat.readers.table import Indices, Mask
from kdeheat.readers.values.cells import labels

CASES = ("cases", "controls")
"""The categories of points that were read with `cases`. Every batch has both names, in this order."""


def extract_values(rows: RowFilter) -> tuple[tuple[Floats, Floats], Indices]:
    """The usable values of one column, their weights and their rows."""
    values = _values(rows)
    assert values is not None
    rows.remark("spilled", rows.block.spilled)
    weights = row_weights(rows)
    rows.tally.used += int(np.count_nonzero(rows.keep))
    return (values[rows.keep], weights[rows.keep]), rows.rows[rows.keep]


def extract_points(rows: RowFilter, crs: pyproj.CRS, *, explode: bool = True) -> tuple[Points, Indices]:
    """The usable points, in `crs`, and their rows."""
    layout = rows.layout
    tally = rows.tally
    assert layout.coordinates is not None
    x, y = read_places(rows, layout.coordinates, crs, explode)
    weights = row_weights(rows)
    bandwidths_m = _bandwidths_m(rows)
    values = _values(rows)
    is_case = _cases(rows)
    skip_stray_places(rows, x, y)
    times = None if layout.time is None else read_times(rows, layout.time)

    if (zones := layout.zones) is not None:
        rows.remark(OTHER_ZONE, zones.differs(rows.block.columns[zones.column])[rows.rows], [zones.column])
    if layout.drop_duplicates or layout.identifier is not None:
        leave_fingerprints(rows, x, y, weights)

    kept = rows.kept()
    if is_case is None:
        categories = row_categories(rows, rows.rows[kept])
    else:
        categories = Categories((~is_case[kept]).astype(np.int32), CASES)
        tally.cases += int(np.count_nonzero(is_case[kept]))
    points = Points(
        x[kept],
        y[kept],
        weights[kept],
        crs,
        bandwidths_m=None if bandwidths_m is None else bandwidths_m[kept],
        categories=categories,
        values=None if values is None else values[kept],
        times=None if times is None else times[kept],
    )
    if len(points):
        tally.used += len(points)
        sample = BlockSample.of(points.x, points.y, rows.lines(kept), degrees=crs.is_geographic)
        tally.block_samples.append(sample)
    return points, rows.rows[kept]


def row_weights(rows: RowFilter) -> Floats:
    shown: int | Floats
    if (given := rows.layout.row_weights) is not None:
        weights = shown = _given_weights(rows, given.values)
    elif rows.layout.weight is not None:
        weights = rows.amounts(rows.layout.weight)
        shown = rows.layout.weight
    else:
        return np.ones(len(rows.rows))
    rows.skip_unreadable(weights, "no weight", "non-numeric weight", [shown])
    rows.fault("negative weight", weights < 0, shown)
    return weights


def _given_weights(rows: RowFilter, weights: Floats) -> Floats:
    """Too few of them are an error, once the number of rows is known."""
    bare = rows.block.bare
    at = rows.tally.rows + (rows.rows if bare is None else np.cumsum(~bare)[rows.rows] - 1)
    return weights.take(at, mode="clip") if len(weights) else np.ones(len(at))


def _values(rows: RowFilter) -> Floats | None:
    if rows.layout.value is None:
        return None
    values = rows.amounts(rows.layout.value)
    rows.skip_unreadable(values, "no value", "non-numeric value", [rows.layout.value])
    return values


def _cases(rows: RowFilter) -> Mask | None:
    if (cases := rows.layout.cases) is None:
        return None
    verdict = cases.judge(rows.block, rows.tally)
    rows.skip("no case status", verdict.blank[rows.rows], ())
    rows.skip("unreadable case status", verdict.unreadable[rows.rows], cases.columns)
    return verdict.meets[rows.rows]


def _bandwidths_m(rows: RowFilter) -> Floats | None:
    column = rows.layout.bandwidth
    if column is None:
        return None
    lengths = rows.amounts(column)
    rows.fault("bad bandwidth", ~(np.isfinite(lengths) & (lengths > 0)), column)
    return lengths


def row_categories(rows: RowFilter, kept: Indices) -> Categories | None:
    if rows.layout.category is None:
        return None
    found = labels(rows.block.columns[rows.layout.category])
    codes = found.codes[kept]
    used = np.bincount(codes, minlength=len(found.names)) > 0
    names = tuple(name for name, is_used in zip(found.names, used, strict=True) if is_used)
    return Categories((np.cumsum(used, dtype=np.int32) - 1)[codes], names)
