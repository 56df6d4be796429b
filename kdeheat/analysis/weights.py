"""The weight that a cell holds, from its value and its area."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from kdeheat.geo.areas import ground_areas_m2, map_area_m2
from kdeheat.geo.units import SQUARE_METRES
from kdeheat.grid import Grid
from kdeheat.points import Floats
from kdeheat.surface import Recipe


class CellMeasures:
    """For a surface's grid, or for a strip of it. The arrays broadcast to the grid."""

    def __init__(self, grid: Grid, recipe: Recipe | None) -> None:
        self._grid = grid
        self._recipe = recipe

    @cached_property
    def areas_m2(self) -> Floats | None:
        """Each cell's true area, if the grid has a CRS."""
        return None if self._grid.crs is None else self._per_cell(self._areas_m2)

    @cached_property
    def weight_per_value(self) -> Floats | None:
        """What turns each cell's value into the weight in it, if the unit tells."""
        recipe = self._recipe
        if recipe is None or recipe.values == "relative" or (recipe.contrast and not recipe.area_unit):
            return None
        if recipe.area_unit is None:
            return self._per_cell(1.0)
        areas = map_area_m2(self._grid) if recipe.method == "planar" else self._areas_m2
        total = recipe.total_weight if recipe.values == "probability" else 1.0
        return self._per_cell(areas * (total / SQUARE_METRES[recipe.area_unit]))

    @cached_property
    def _areas_m2(self) -> Floats:
        return ground_areas_m2(self._grid)

    def _per_cell(self, array: Floats | float) -> Floats:
        return np.broadcast_to(array, (self._grid.height, self._grid.width))
