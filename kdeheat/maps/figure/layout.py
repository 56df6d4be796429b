"""How the panels of a figure are arranged on a page. Lengths are in inches."""

from __future__ import annotations

import math
from dataclasses import dataclass

from matplotlib.transforms import Bbox

from kdeheat.grid import Grid
from kdeheat.maps.figure.frame import stretch
from kdeheat.maps.figure.view import View

KEY_WIDTH = 1.7

_PAGE = (6.6, 7.4)
"""Room for the maps, across and down, within the margins of an A4 or Letter page."""
_LEAST_SIDE = 0.5
_CYCLES = {"quarter": 4, "month": 12, "day": 7, "hour": 24}
"""Rows that fit these put the same season, weekday or time of day in each column."""
_MOST_COLUMNS = 14


@dataclass(frozen=True)
class PageLayout:
    columns: int
    view: View
    """Of each panel: the grid, with room beside a very thin one."""
    has_side_key: bool

    @classmethod
    def of(cls, grid: Grid, panels: int, every: str | None = None) -> PageLayout:
        """The arrangement with the largest panels and the fewest empty places.

        Panels that would be too small to read on one page make the page longer instead.
        """
        west, south, east, north = grid.bounds
        shape = (north - south) * stretch(grid) / (east - west)
        has_side_key = panels == 1 and shape > 0.7
        across, down = (_PAGE[0] - KEY_WIDTH, 6.0) if has_side_key else _PAGE

        def width_with(columns: int) -> float:
            gap, name = _spacing(columns)
            room_x = max((across + gap) / columns - gap, _LEAST_SIDE)
            room_y = max(down / math.ceil(panels / columns) - gap - name, _LEAST_SIDE * min(shape, 1.5))
            return min(room_x, room_y / shape)

        def merit(columns: int) -> float:
            (gap, name), rows, width = _spacing(columns), math.ceil(panels / columns), width_with(columns)
            height = rows * (max(width * shape, _LEAST_SIDE / 3) + gap + name)
            overrun = max(1, height / down) * max(1, (columns * (_LEAST_SIDE + gap) - gap) / across) ** 2
            return width * math.sqrt(panels / (columns * rows)) / overrun

        choices = range(min(panels, _MOST_COLUMNS), 0, -1)
        if (cycle := _CYCLES.get(every or "")) and panels >= 2 * cycle:
            columns = max((n for n in choices if cycle % n == 0 or n % cycle == 0), key=merit)
        else:
            columns = max((n for n in choices if n == panels or n <= 12), key=merit)
        drawn = width_with(columns)
        width, height = max(drawn, _LEAST_SIDE), max(drawn * shape, _LEAST_SIDE / min(panels, 3))
        pad_x = (east - west) * (width / drawn - 1) / 2
        pad_y = (north - south) * (height / drawn / shape - 1) / 2
        box = west - pad_x, south - pad_y, east + pad_x, north + pad_y
        return cls(columns, View(box, grid.crs, width, height), has_side_key)

    @property
    def name_size(self) -> float:
        """In points."""
        return 9 if self.view.width > 1.2 else 7 if self.view.width > 0.7 else 5.5

    def frame(self, index: int) -> Bbox:
        """From the top left of the first."""
        (row, column), (gap, name) = divmod(index, self.columns), _spacing(self.columns)
        width, height = self.view.width, self.view.height
        return Bbox.from_bounds(column * (width + gap), -row * (height + gap + name) - height, width, height)


def _spacing(columns: int) -> tuple[float, float]:
    """Between panels, and the further height of a panel's name."""
    return (0.12, 0.2) if columns <= 4 else (0.08, 0.15) if columns <= 8 else (0.05, 0.11)
