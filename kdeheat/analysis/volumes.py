"""The smallest area that holds a share of a surface's weight: its densest cells, taken in order."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from kdeheat.analysis.band import Band
from kdeheat.analysis.isobands import Isobands
from kdeheat.points import Floats
from kdeheat.surface import Cells


@dataclass(frozen=True)
class Volume:
    outline: shapely.MultiPolygon
    """In columns and rows."""
    level: float | None
    """The value along the outline; None if that varies."""
    percent: float
    """Of the weight inside: more than was asked for, if the surface is flat at that level."""
    weight: float | None


def smallest_areas(band: Band, percents: list[float]) -> Iterator[Volume]:
    """One for each percentage, or none if the surface is empty. Values of unknown unit count as densities."""
    areas = band.measures.areas_m2
    if areas is None:
        areas = np.broadcast_to(1.0, band.values.shape)
    filled = (band.values > 0) & (areas > 0)
    if not filled.any():
        return
    density = np.where(filled, band.densities, 0)
    is_rescaled = band.densities is not band.values
    weights = (areas if band.measures.weight_per_value is None else band.measures.weight_per_value)[filled]
    weights = weights * band.values[filled]
    total = float(weights.sum())
    levels, held = _ranked(density[filled], weights)
    del weights

    isobands = Isobands(density, wraps=band.wraps)
    for percent in percents:
        last = int(np.searchsorted(held, percent / 100)) if percent < 100 else len(held) - 1
        level = float(levels[last])
        first, end = np.count_nonzero(levels > level), np.count_nonzero(levels >= level)
        if percent == 100 or end - first > max(24, end / 50):
            # Flat here, as a uniform kernel is: the outline goes around all of it, halfway to the next step.
            outline = isobands.between((level + levels[end]) / 2 if end < len(levels) else -math.inf)
            percent = 100 * float(held[end - 1])
        else:
            before = held[last - 1] if last else 0.0
            cells = last + (percent / 100 - before) / (held[last] - before)
            level, outline = _fitted(isobands, levels, cells)
        weight = None if band.measures.weight_per_value is None else total * percent / 100
        yield Volume(outline, None if is_rescaled else level, percent, weight)


def _ranked(levels: Cells, weights: Floats) -> tuple[Floats, Floats]:
    """The levels from the highest down, in single precision, and the share of the weight down to each.

    Positive floats sort as their bits do, so each pair is packed into one integer: sorting those is several
    times quicker than an argsort.
    """
    scale = 2.0 ** (math.frexp(levels.max())[1] - 1)
    pairs = np.empty((len(levels), 2), "<f4")
    pairs[:, 0] = weights / weights.max()
    pairs[:, 1] = levels / scale
    pairs.view("<u8").ravel().sort()
    held = np.cumsum(pairs[::-1, 0], dtype=np.float64)
    return np.multiply(pairs[::-1, 1], scale, dtype=np.float64), held / held[-1]


def _fitted(isobands: Isobands, levels: Floats, cells: float) -> tuple[float, shapely.MultiPolygon]:
    """The level whose outline has the area of this many cells, to 0.1%, and that outline.

    The value of the last cell taken is close, but on a coarse grid it depends on where the centres fall.
    """
    inner, outer = int(cells * 0.7) - 4, int(cells * 1.3) + 8
    high, low = float(levels[max(inner, 0)]), float(levels[outer]) if outer < len(levels) else 0.0
    level = float(levels[min(int(cells), len(levels) - 1)])
    for _ in range(16):
        outline = isobands.between(level)
        if abs(outline.area - cells) <= 1e-3 * cells:
            return level, outline
        if outline.area < cells:
            high = level
        else:
            low = level
        level = (low + high) / 2
    return low, isobands.between(low)
