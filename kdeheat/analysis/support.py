"""Which places of a ratio or a mean rest on enough points to be believed."""

from __future__ import annotations

import numpy as np

from kdeheat.geo.units import format_number
from kdeheat.grid import Grid
from kdeheat.surface import Cells, Surface

_SAMPLED_CELLS = 1 << 18
"""Support is interpolated for so many cells at a time, which bounds the memory."""
_ROUNDING = 1e-6
"""Of float32 cells, which would otherwise give an even surface peaks."""


def enough_support(surface: Surface) -> int:
    """The support, in points, below which a place is thin, and is faded."""
    return max(surface.contrast.min_points or 1, 1) if surface.contrast else 1


def _least_ranked(surface: Surface) -> float:
    """The support that a peak needs. If all places are thin, those with the most points come first."""
    assert surface.support is not None
    return min(enough_support(surface), surface.support.most / 2)


def support_warnings(surface: Surface) -> list[str]:
    if surface.support is None or _least_ranked(surface) == enough_support(surface):
        return []
    most = format_number(surface.support.most, 2)
    return [
        f"No place has more than about {most} {'point' if most == '1' else 'points'} near it, so any peak "
        "may be chance. Try a larger --bandwidth."
    ]


def support_on(surface: Surface, band: int, grid: Grid) -> Cells:
    """In points, at the cells of a grid in the surface's CRS."""
    assert surface.support is not None
    points = np.empty((grid.height, grid.width), np.float32)
    for rows in grid.strips(_SAMPLED_CELLS):
        points[rows.start : rows.stop] = surface.support.on(band, grid.rows(rows))
    return points


def well_supported(surface: Surface, band: int, grid: Grid, cells: Cells) -> Cells:
    """The cells of `grid`, with NaN where they have too few points near them to be a peak or set a class."""
    if surface.support is None:
        return cells
    return np.where(support_on(surface, band, grid) >= _least_ranked(surface), cells, np.nan)


def excess(surface: Surface, band: int, grid: Grid, cells: Cells) -> Cells:
    """By how much the well supported cells of a ratio or a mean exceed its baseline, or 0. It ranks them."""
    assert surface.contrast is not None
    baseline = surface.contrast.baseline
    above = well_supported(surface, band, grid, cells) - baseline
    return np.where(above > abs(baseline) * _ROUNDING, above, 0)
