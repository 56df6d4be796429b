"""One band of a raster, in memory, as hotspots and contours need it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kdeheat.analysis.support import excess, support_warnings
from kdeheat.analysis.weights import CellMeasures
from kdeheat.errors import InputError
from kdeheat.geo.datums import ballpark_warnings
from kdeheat.geo.globe import circles_the_earth, period
from kdeheat.geo.transform import LONLAT, transform
from kdeheat.grid import Grid
from kdeheat.points import Floats, Points
from kdeheat.surface import Cells, Surface

MAX_CELLS = 100_000_000

_MEASURED_CELLS = 1 << 20
_HAIR = 2.0**-120


@dataclass(frozen=True, eq=False)
class Band:
    surface: Surface
    choice: int | str | None
    """As the user gave it: a name, or a number from 1."""

    def __post_init__(self) -> None:
        """Checks the band and the size. No cell is read yet."""
        if (cells := self.grid.cells) > MAX_CELLS:
            raise InputError(
                f"The raster has {cells:,} cells. Hotspots and contours hold it in memory, and "
                f"take at most {MAX_CELLS:,}. Make it again with a larger --res or a smaller --bbox."
            )
        self.surface.band_index(self.choice)

    @property
    def index(self) -> int:
        """From 0."""
        return self.surface.band_index(self.choice)

    @property
    def name(self) -> str | None:
        return self.surface.band_name(self.index)

    @property
    def warnings(self) -> list[str]:
        warnings = self.surface.band_warnings(self.choice)
        west, south, east, north = self.grid.bounds
        if self.grid.crs is not None:  # the results are in lon/lat
            warnings += ballpark_warnings((west + east) / 2, (south + north) / 2, self.grid.crs, LONLAT)
        return list(dict.fromkeys(warnings))

    @property
    def grid(self) -> Grid:
        return self.surface.grid

    @property
    def values(self) -> Cells:
        """Rows x columns, with 0 for NoData, which is not drawn. Where a true 0 is, it is a hair above."""
        return self._cells[0]

    @property
    def baseline(self) -> float:
        return self.surface.contrast.baseline if self.surface.contrast else 0.0

    @property
    def is_nodata(self) -> NDArray[np.bool_]:
        return self._cells[1]

    @cached_property
    def _cells(self) -> tuple[Cells, NDArray[np.bool_]]:
        values = np.empty(0)
        top = 0
        is_nodata = np.zeros((self.grid.height, self.grid.width), np.bool_)
        for strip in self.surface.strips(self.index):
            if top == 0:
                values = np.zeros(is_nodata.shape, np.result_type(strip, np.float32))
            rows = slice(top, top + len(strip))
            valid = np.isfinite(strip)
            np.copyto(values[rows], strip, where=valid)
            if not self.surface.zero_is_empty:
                values[rows][strip == 0] = _HAIR
            is_nodata[rows][~valid] = True  # pages that are never written take no memory
            top = rows.stop
        return values, is_nodata

    @cached_property
    def measures(self) -> CellMeasures:
        return CellMeasures(self.grid, self.surface.recipe)

    def measured_strips(self) -> Iterator[tuple[slice, CellMeasures]]:
        """Runs of rows with their `measures`, which for the whole band may take more memory than it does."""
        for rows in self.grid.strips(_MEASURED_CELLS):
            yield slice(rows.start, rows.stop), CellMeasures(self.grid.rows(rows), self.surface.recipe)

    @cached_property
    def densities(self) -> Cells:
        """What ranks the cells: `values` themselves, unless they are counts in cells that differ in size,
        and then per largest cell; or a ratio or a mean, and then their `excess` over its baseline.
        """
        recipe = self.surface.recipe
        if self.surface.contrast:
            above = excess(self.surface, self.index, self.grid, self.values)
            return np.where(self.is_nodata | (above <= _HAIR), 0, above)
        if not (recipe and recipe.values == "count" and self.grid.crs):
            return self.values
        spans = [(areas.min(), areas.max()) for *_, areas in self._filled_areas() if len(areas)]
        if not spans or (largest := np.max(spans)) <= 1.01 * np.min(spans):
            return self.values
        densities = np.zeros_like(self.values)
        for rows, filled, areas in self._filled_areas():
            densities[rows][filled] = self.values[rows][filled] * (largest / areas)
        return densities

    def _filled_areas(self) -> Iterator[tuple[slice, NDArray[np.bool_], Floats]]:
        for rows, measures in self.measured_strips():
            assert measures.areas_m2 is not None
            filled = (self.values[rows] > 0) & (measures.areas_m2 > 0)
            yield rows, filled, measures.areas_m2[filled]

    @cached_property
    def wraps(self) -> bool:
        return circles_the_earth(self.grid)

    @property
    def _turn(self) -> float | None:
        """The x distance after which places repeat, as in lon/lat and Mercator."""
        return None if self.grid.crs is None else period(self.grid.crs)

    def positive_warnings(self) -> list[str]:
        """The raster's warnings, and those of an analysis that takes values for amounts of weight."""
        heights = self.densities if self.surface.contrast else self.values
        is_empty = not heights.max() > 0
        warnings = self.warnings + support_warnings(self.surface)
        if is_empty and self.surface.support:
            warnings.append(
                f"No cell that has enough points near it is above {self.baseline:g}, so there are no "
                "features. Make the raster again with a larger --bandwidth or a lower --min-points."
            )
        elif is_empty:
            warnings.append(
                f"The surface is empty: no cell is above {self.baseline:g}. There are no features."
            )
        elif heights.min() < 0:
            warnings.append(f"{np.count_nonzero(self.values < 0):,} cells are below 0, and count as empty.")
        elif self._lacks_support:
            warnings.append(
                "The raster does not say where it has few points, so its highest cells may rest on next to "
                "none. Make it again with this version of kdeheat."
            )
        return warnings

    @property
    def _lacks_support(self) -> bool:
        recipe = self.surface.recipe
        is_quotient = bool(recipe and recipe.contrast and recipe.values != "difference")
        return is_quotient and self.surface.support is None

    def cells_of(self, points: Points) -> NDArray[np.intp]:
        """The flat index of the cell that each point is in, or -1."""
        grid = self.grid
        x, y = points.x, points.y
        if grid.crs is not None:
            x, y = transform(x, y, points.crs, grid.crs)
        with np.errstate(invalid="ignore"):
            east = (x - grid.west) % self._turn if self._turn else x - grid.west
            column, row = east / grid.res_x, (grid.north - y) / grid.res_y
            inside = (column >= 0) & (column <= grid.width) & (row >= 0) & (row <= grid.height)
            # A point on the grid's last edge belongs to the cell before it.
            row = np.minimum(row // 1, grid.height - 1)
            column = np.minimum(column // 1, grid.width - 1)
            cells = row * grid.width + column
        return np.where(inside, cells, -1).astype(np.intp)
