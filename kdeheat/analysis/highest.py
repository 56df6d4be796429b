"""The highest cell of each band, and where on Earth it is."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kdeheat.errors import InputError
from kdeheat.geo.transform import to_lonlat, wrap_longitude
from kdeheat.grid import Grid
from kdeheat.statistics import Statistics
from kdeheat.surface import Surface


@dataclass(frozen=True)
class BandPeak:
    name: str | None
    max: float | None = None
    """The highest cell, as stored. None if all are NoData."""
    peak: tuple[float, float] | None = None
    """Its longitude and latitude. None for an empty band."""
    supported: BandPeak | None = None
    """The same of the well supported cells, if the surface has support."""


def band_peaks(
    surface: Surface, statistics: Mapping[int, Statistics], supported: Mapping[int, Statistics]
) -> list[BandPeak]:
    """From each band's statistics of all its cells, and of the well supported ones."""

    def peak_of(band: int, cells: Statistics, within: BandPeak | None = None) -> BandPeak:
        highest = cells.max if cells.count else None
        place = None if cells.is_empty else _lonlat(surface.grid, cells.peak_cell)
        return BandPeak(surface.band_name(band), highest, place, within)

    return [
        peak_of(band, cells, peak_of(band, supported[band]) if band in supported else None)
        for band, cells in statistics.items()
    ]


def _lonlat(grid: Grid, cell: int) -> tuple[float, float] | None:
    if grid.crs is None:
        return None
    row, column = divmod(cell, grid.width)
    x = grid.west + (column + 0.5) * grid.res_x
    y = grid.north - (row + 0.5) * grid.res_y
    try:
        lon, lat = to_lonlat(x, y, grid.crs)
    except InputError:  # not a place on Earth
        return None
    return (float(wrap_longitude(lon)), float(lat)) if np.isfinite([lon, lat]).all() else None
