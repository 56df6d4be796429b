"""Ranked peaks of a surface, with their basins and cores."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio.features import shapes

from kdeheat.analysis.band import Band
from kdeheat.analysis.outlines import Placer, multipolygon
from kdeheat.analysis.peaks import DEFAULT_PROMINENCE, CellNumbers, Ranks, check_prominence, find_peaks
from kdeheat.errors import InputError, UsageError
from kdeheat.geo.towns import place_in_words
from kdeheat.geo.transform import wrap_longitude
from kdeheat.points import Floats
from kdeheat.writers.vectors import Layer

MAX_HOTSPOTS = 20_000


@dataclass(frozen=True)
class PeakRule:
    """Which peaks count, and how much of each is its core."""

    prominence: float = DEFAULT_PROMINENCE
    core: float = 0.5
    top: int | None = None

    def __post_init__(self) -> None:
        check_prominence(self.prominence)
        if not 0 <= self.core <= 1:
            raise UsageError(f"--core is a share of each peak's value, from 0 to 1, not {self.core}.")
        if self.top is not None and not (isinstance(self.top, int | np.integer) and self.top >= 1):
            raise UsageError(f"--top must be a whole number, 1 or more, not {self.top}.")


@dataclass(frozen=True, eq=False)
class RankedPeaks:
    layer: Layer
    """The cores, highest first."""
    found: int
    """How many there were before `top`."""
    basins: Ranks
    """For each cell, the rank of its hotspot, or 0."""
    in_core: NDArray[np.bool_]


def rank_peaks(band: Band, rule: PeakRule) -> RankedPeaks:
    if band.surface.recipe and band.surface.recipe.values == "p":
        raise InputError("The raster holds the p of a test, whose peaks mean nothing. Give the ratio itself.")
    peaks = find_peaks(band.densities, rule.prominence, wraps=band.wraps)
    found = len(peaks.cells)
    count = min(found, rule.top or found)
    if count > MAX_HOTSPOTS:
        raise InputError(
            f"There are {count:,} hotspots; the limit is {MAX_HOTSPOTS:,}. Raise --prominence, or give --top."
        )
    basins = peaks.basins
    if count < found:
        basins[basins > count] = 0

    in_core, weights, areas_km2 = _measure(band, basins, rule.core * peaks.heights[:count])
    placer = Placer(band.grid)
    polygons = [placer.place(outline) for outline in _outlines(basins, in_core, count)]
    lon, lat = _peak_places(placer, peaks.cells[:count])
    values = band.values.flat[peaks.cells[:count]]
    to_their_unit = (values - band.baseline) / peaks.heights[:count]
    prominences = peaks.prominences[:count] * to_their_unit
    figures = {"peak_lon": lon, "peak_lat": lat, "peak_value": values}
    if band.surface.recipe and band.surface.recipe.values == "log-risk":
        figures["peak_times"] = np.exp(values, dtype=np.float64)
    figures |= {"prominence": prominences, "weight": weights, "area_km2": areas_km2}
    fields: dict[str, type] = {"rank": int, **dict.fromkeys(figures, float), "peak_place": str}
    rows = np.ma.masked_invalid(np.column_stack(list(figures.values()))).tolist()
    properties = [
        dict(zip(fields, [rank, *row, place_in_words(*row[:2]) if row[0] is not None else None], strict=True))
        for rank, row in enumerate(rows, 1)
    ]
    return RankedPeaks(Layer("hotspots", fields, properties, polygons, placer.crs), found, basins, in_core)


def _measure(band: Band, basins: Ranks, floors: Floats) -> tuple[NDArray[np.bool_], Floats, Floats]:
    """Which cells are in a core; then each basin's weight and each core's km², or NaN if unknown."""
    floors = np.append(np.inf, floors)
    in_core = np.empty(basins.shape, bool)
    weights, areas = np.zeros((2, len(floors)))
    for rows, measures in band.measured_strips():
        ranks = basins[rows]
        factors = measures.weight_per_value
        cell_areas = measures.areas_m2
        inside = in_core[rows] = band.densities[rows] >= floors[ranks]
        if factors is None:
            weights[:] = np.nan
        else:
            weights += np.bincount(ranks.ravel(), (band.values[rows] * factors).ravel(), len(floors))
        areas += np.nan if cell_areas is None else np.bincount(ranks[inside], cell_areas[inside], len(floors))
    return in_core, weights[1:], areas[1:] / 1e6


def _outlines(basins: Ranks, in_core: NDArray[np.bool_], count: int) -> list[shapely.MultiPolygon]:
    """Each core's cells as polygons, in columns and rows."""
    if not count:
        return []
    parts: list[list[shapely.Polygon]] = [[] for _ in range(count)]
    for outline, rank in shapes(basins, in_core, connectivity=4):
        shell, *holes = map(shapely.linearrings, outline["coordinates"])
        parts[int(rank) - 1].append(shapely.Polygon(shell, holes))
    return [multipolygon(polygons) for polygons in parts]


def _peak_places(placer: Placer, cells: CellNumbers) -> tuple[Floats, Floats]:
    if placer.crs is None:
        return np.full(len(cells), np.nan), np.full(len(cells), np.nan)
    rows, columns = np.divmod(cells, placer.grid.width)
    lon, lat = placer.lonlat(np.column_stack((columns, rows)) + 0.5).T
    return wrap_longitude(lon).round(placer.decimals), lat.round(placer.decimals)
