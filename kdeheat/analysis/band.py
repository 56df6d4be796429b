"""One band of a raster, in memory, as hotspots and contours need it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kdeheat.errors import InputError
from kdeheat.geo.areas import ground_areas_m2, map_area_m2
from kdeheat.geo.globe import period
from kdeheat.geo.transform import transform
from kdeheat.geo.units import SQUARE_METRES
from kdeheat.grid import Grid
from kdeheat.points import Floats, Points
from kdeheat.surface import Cells, Raster

MAX_CELLS = 100_000_000


@dataclass(frozen=True, eq=False)
class Band:
    raster: Raster
    band: int
    """From 0."""
    warnings: tuple[str, ...] = ()

    @classmethod
    def open(cls, raster: Raster | str | PathLike[str], band: int | str | None) -> Band:
        """Checks the band and the size. No cell is read yet."""
        if not isinstance(raster, Raster):
            from kdeheat.readers.raster import read_raster

            raster = read_raster(raster)
        if raster.grid.cells > MAX_CELLS:
            raise InputError(
                f"The raster has {raster.grid.cells:,} cells. Hotspots and contours hold it in memory, and "
                f"take at most {MAX_CELLS:,}. Make it again with a larger --res or a smaller --bbox."
            )
        return cls(raster, raster.band_index(band), tuple(raster.band_warnings(band)))

    @property
    def grid(self) -> Grid:
        return self.raster.grid

    @property
    def values(self) -> Cells:
        """Rows x columns, with 0 for NoData: neither holds weight, and neither is drawn."""
        return self._cells[0]

    @property
    def is_nodata(self) -> NDArray[np.bool_]:
        return self._cells[1]

    @cached_property
    def _cells(self) -> tuple[Cells, NDArray[np.bool_]]:
        values, top = np.empty(0), 0
        is_nodata = np.zeros((self.grid.height, self.grid.width), np.bool_)
        for strip in self.raster.strips(self.band):
            if top == 0:
                values = np.zeros(is_nodata.shape, np.result_type(strip, np.float32))
            rows, valid = slice(top, top + len(strip)), np.isfinite(strip)
            np.copyto(values[rows], strip, where=valid)
            is_nodata[rows][~valid] = True  # pages that are never written take no memory
            top = rows.stop
        return values, is_nodata

    @property
    def areas_m2(self) -> Floats | None:
        """Each cell's true area, if the raster has a CRS."""
        return None if self.grid.crs is None else self._per_cell(self._ground_areas_m2)

    @cached_property
    def _ground_areas_m2(self) -> Floats:
        return ground_areas_m2(self.grid)

    @cached_property
    def weight_per_value(self) -> Floats | None:
        """What turns each cell's value into the weight in it, if the unit tells."""
        recipe = self.raster.recipe
        if recipe is None or recipe.values == "relative":
            return None
        if recipe.area_unit is None:
            return self._per_cell(1.0)
        areas = map_area_m2(self.grid) if recipe.method == "planar" else self._ground_areas_m2
        total = recipe.total_weight if recipe.values == "probability" else 1.0
        return self._per_cell(areas * (total / SQUARE_METRES[recipe.area_unit]))

    def _per_cell(self, array: Any) -> Floats:
        return np.broadcast_to(array, (self.grid.height, self.grid.width))

    @cached_property
    def wraps(self) -> bool:
        """Whether the east and west edges meet on the far side of the Earth, to within two cells."""
        return self._turn is not None and abs(self._turn / self.grid.res_x - self.grid.width) < 2

    @property
    def _turn(self) -> float | None:
        """The x distance after which places repeat, as in lon/lat and Mercator."""
        return None if self.grid.crs is None else period(self.grid.crs)

    def positive_warnings(self) -> list[str]:
        """The raster's warnings, and those of an analysis that takes values for amounts of weight."""
        warnings = list(self.warnings)
        if not self.values.max() > 0:
            warnings.append("The surface is empty: no cell is above 0. There are no features.")
        elif self.values.min() < 0:
            warnings.append(f"{np.count_nonzero(self.values < 0):,} cells are below 0, and count as empty.")
        return warnings

    def cells_of(self, points: Points) -> NDArray[np.intp]:
        """The flat index of the cell that each point is in, or -1."""
        grid = self.grid
        x, y = (
            (points.x, points.y) if grid.crs is None else transform(points.x, points.y, points.crs, grid.crs)
        )
        with np.errstate(invalid="ignore"):
            east = (x - grid.west) % self._turn if self._turn else x - grid.west
            column, row = east / grid.res_x, (grid.north - y) / grid.res_y
            inside = (column >= 0) & (column <= grid.width) & (row >= 0) & (row <= grid.height)
            cells = np.minimum(row // 1, grid.height - 1) * grid.width + np.minimum(
                column // 1, grid.width - 1
            )
        return np.where(inside, cells, -1).astype(np.intp)
