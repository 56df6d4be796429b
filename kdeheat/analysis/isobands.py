"""Smooth polygons of the parts of a surface that lie between two levels."""

from __future__ import annotations

import math
from itertools import product

import numpy as np
import shapely
from contourpy import ContourGenerator, contour_generator
from numpy.typing import ArrayLike, NDArray

from kdeheat.analysis.outlines import multipolygon, repaired
from kdeheat.points import Floats
from kdeheat.surface import Cells


class Isobands:
    """Interpolates linearly between cell centres. Coordinates are (column, row), from the north-west corner.

    Cells that are 0 belong to no band. They are not interpolated with: the surface runs level up to their
    edge and stops, so that a cliff, such as a boundary, is not ringed with slivers of every lower band.
    """

    def __init__(self, values: Cells, *, wraps: bool) -> None:
        height, width = values.shape
        rows, columns = _span(values.any(axis=1)), _span(values.any(axis=0))
        wraps = wraps and bool(values[:, [0, -1]].any())
        if wraps:
            columns = slice(0, width)
        # A margin of one cell, so that the bands reach the raster's edge. They are clipped there.
        padded = np.pad(values[rows, columns], ((1, 1), (0, 0)), "edge")
        padded = np.pad(padded, ((0, 0), (1, 1)), "wrap" if wraps else "edge").astype(np.float64)
        x, y = (np.arange(span.start - 1, span.stop + 1) + 0.5 for span in (columns, rows))

        present = padded != 0
        self._footprint = shapely.box(0, 0, width, height)
        if not present.all():
            drawn = _filled(_generator(x, y, present), 0.5, math.inf)
            self._footprint = multipolygon(
                drawn.simplify(0, preserve_topology=False).intersection(self._footprint)
            )
            _extend(padded, present)
        shapely.prepare(self._footprint)
        self._generator = _generator(x, y, padded)

    def between(self, low: float, high: float = math.inf) -> shapely.MultiPolygon:
        """Where the surface is from `low` to below `high`."""
        if not low < high:
            return shapely.MultiPolygon()
        # contourpy includes the upper level and not the lower; classes do the opposite.
        band = _filled(self._generator, _just_below(low), _just_below(high))
        parts = shapely.get_parts(band)
        whole = shapely.contains(self._footprint, parts)
        if whole.all():
            return band
        return multipolygon([*parts[whole], multipolygon(parts[~whole]).intersection(self._footprint)])


def _just_below(level: float) -> float:
    return level - abs(level) * 1e-12 if level < math.inf else level


def _span(used: ArrayLike) -> slice:
    """From one before the first used row or column to one after the last."""
    where = np.flatnonzero(used)
    return slice(max(where[0] - 1, 0), min(where[-1] + 2, np.size(used)))


def _extend(values: Floats, present: NDArray[np.bool_]) -> None:
    """Give each absent cell the mean of its present neighbours, or NaN if it has none."""
    framed = np.pad(present, 1)
    beside = framed[:-2] | framed[1:-1] | framed[2:]
    beside = beside[:, :-2] | beside[:, 1:-1] | beside[:, 2:]
    rows, columns = np.nonzero(beside & ~present)
    total, count = np.zeros((2, len(rows)))
    for down, right in product((-1, 0, 1), repeat=2):
        known = framed[rows + down + 1, columns + right + 1]
        total[known] += values[rows[known] + down, columns[known] + right]
        count += known
    values[rows, columns] = total / count
    values[~beside] = np.nan


def _generator(x: Floats, y: Floats, values: ArrayLike) -> ContourGenerator:
    return contour_generator(x, y, values, fill_type="ChunkCombinedOffsetOffset", corner_mask=False)


def _filled(generator: ContourGenerator, low: float, high: float) -> shapely.MultiPolygon:
    (points,), (rings,), (polygons,) = generator.filled(low, high)  # type: ignore[misc]
    if points is None:
        return shapely.MultiPolygon()
    offsets = tuple(np.asarray(offset, np.int64) for offset in (rings, polygons))
    parts = shapely.from_ragged_array(shapely.GeometryType.POLYGON, points, offsets)
    return repaired(parts)
