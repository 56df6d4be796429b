"""Which places of a ratio or a mean rest on enough points to be believed."""

from __future__ import annotations

import numpy as np

from kdeheat.grid import Grid
from kdeheat.surface import Cells, Surface

_SAMPLED_CELLS = 1 << 18
"""Support is interpolated for so many cells at a time, which bounds the memory."""
_ROUNDING = 1e-6
"""Of float32 cells, which would otherwise give an even surface peaks."""


def enough_support(surface: Surface) -> int | None:
    """The support, in points, from which a place is well supported. None if the surface has no support."""
    if surface.support is None or surface.contrast is None:
        return None
    return max(surface.contrast.min_points or 1, 1)


def sufficiency(surface: Surface, band: int, grid: Grid) -> Cells | None:
    """At the cells of a grid in the surface's CRS, their share of enough support: 1 where they have it."""
    if surface.support is None or (enough := enough_support(surface)) is None:
        return None
    shares = np.empty((grid.height, grid.width), np.float32)
    for rows in grid.strips(_SAMPLED_CELLS):
        shares[rows.start : rows.stop] = surface.support.on(band, grid.rows(rows))
    shares /= enough
    return np.minimum(shares, 1.0, out=shares)


def well_supported(surface: Surface, band: int, top: int, strip: Cells) -> Cells:
    """The rows from `top` on, with NaN where they are thinly supported."""
    shares = sufficiency(surface, band, surface.grid.rows(range(top, top + len(strip))))
    return strip if shares is None else np.where(shares == 1, strip, np.nan)


def excess(surface: Surface, band: int, grid: Grid, cells: Cells) -> Cells:
    """By how much the cells of a ratio or a mean on `grid` exceed its baseline, which is what ranks them.

    It is 0 where they do not, and where they are thinly supported.
    """
    assert surface.contrast is not None
    baseline = surface.contrast.baseline
    above = cells - baseline
    counts = above > abs(baseline) * _ROUNDING
    if (shares := sufficiency(surface, band, grid)) is not None:
        counts &= shares == 1
    return np.where(counts, above, 0)
