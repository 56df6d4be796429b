"""How the panels of a figure are arranged. Lengths are in inches."""

from __future__ import annotations

import math
from dataclasses import dataclass

from matplotlib.transforms import Bbox

from kdeheat.grid import Grid
from kdeheat.maps.figure.frame import stretch
from kdeheat.maps.figure.view import View

LEGEND_WIDTH = 1.7
LEGEND_GAP = 0.22
"""Between the map and a legend beside it."""
MARGIN = 0.04
"""Around a figure of a given width, which is to fill its column."""
TICK_MARGIN = 0.17
"""Left of the panels of such a figure, for latitudes that are written upward."""
NARROW = 4.4
"""A figure narrower than this is in one column of a journal, and has a smaller title and caption."""

_USUAL_ROOM = (6.6, 7.4)
"""For the maps, across and down, within the margins of an A4 or Letter page."""
_LEAST_SIDE = 0.5
_LEAST_BESIDE_LEGEND = 3.4
"""A map that a legend beside it would make narrower than this has the legend below."""
_CYCLES = {"quarter": 4, "month": 12, "day": 7, "hour": 24}
"""Rows that fit these put the same season, weekday or time of day in each column."""
_MOST_COLUMNS = 14


@dataclass(frozen=True)
class PanelLayout:
    columns: int
    view: View
    """Of each panel: the grid, with room beside a very thin one."""
    has_side_legend: bool
    room: float | None = None
    """In a figure of a given width, how far right of the first panel's left side anything may reach."""

    @classmethod
    def of(
        cls, grid: Grid, panels: int, every: str | None = None, figure_width: float | None = None
    ) -> PanelLayout:
        """The arrangement with the largest panels and the fewest empty places.

        Panels that would be too small to read on one page make the page longer instead.
        """
        west, south, east, north = grid.bounds
        shape = (north - south) * stretch(grid) / (east - west)
        room = None if figure_width is None else figure_width - 2 * MARGIN - TICK_MARGIN
        across = room or _USUAL_ROOM[0]
        down = min(_USUAL_ROOM[1] * max(1, across / _USUAL_ROOM[0]), 1.8 * across)
        has_side_legend = False
        if panels == 1:
            down *= 0.81  # a lone map is as high as it can be, and the rest must still fit on the page
            beside = across - LEGEND_WIDTH - (LEGEND_GAP if room else 0)
            has_side_legend = shape > 0.7 and beside >= min(_LEAST_BESIDE_LEGEND, down / shape)
            across = beside if has_side_legend else across
        fitting = _Fitting(panels, shape, across, down)
        columns = fitting.best_columns(_CYCLES.get(every or ""), may_overflow=room is None)
        drawn = fitting.panel_width(columns)
        width = max(drawn, _LEAST_SIDE)
        height = max(drawn * shape, _LEAST_SIDE / min(panels, 3))
        pad_x = (east - west) * (width / drawn - 1) / 2
        pad_y = (north - south) * (height / drawn / shape - 1) / 2
        box = west - pad_x, south - pad_y, east + pad_x, north + pad_y
        return cls(columns, View(box, grid.crs, width, height), has_side_legend, room)

    @property
    def name_size(self) -> float:
        """In points."""
        if self.view.width > 1.2:
            return 9
        return 7 if self.view.width > 0.7 else 6

    def frame(self, index: int) -> Bbox:
        """From the top left of the first."""
        row, column = divmod(index, self.columns)
        gap, name = _spacing(self.columns)
        width, height = self.view.width, self.view.height
        return Bbox.from_bounds(column * (width + gap), -row * (height + gap + name) - height, width, height)


@dataclass(frozen=True)
class _Fitting:
    """So many panels, each `shape` times as high as it is wide, in a room `across` by `down`."""

    panels: int
    shape: float
    across: float
    down: float

    def best_columns(self, cycle: int | None, *, may_overflow: bool) -> int:
        choices = [
            columns
            for columns in range(min(self.panels, _MOST_COLUMNS), 0, -1)
            if may_overflow or columns == 1 or _least_width(columns) <= self.across
        ]
        if cycle and self.panels >= 2 * cycle:
            in_step = [n for n in choices if n > 1 and (cycle % n == 0 or n % cycle == 0)]
            if in_step:
                return max(in_step, key=self._merit)
        return max((n for n in choices if n == self.panels or n <= 12), key=self._merit)

    def panel_width(self, columns: int) -> float:
        gap, name = _spacing(columns)
        rows = math.ceil(self.panels / columns)
        widest = max((self.across + gap) / columns - gap, _LEAST_SIDE)
        highest = max(self.down / rows - gap - name, _LEAST_SIDE * min(self.shape, 1.5))
        return min(widest, highest / self.shape)

    def _merit(self, columns: int) -> float:
        gap, name = _spacing(columns)
        rows = math.ceil(self.panels / columns)
        width = self.panel_width(columns)
        height = rows * (max(width * self.shape, _LEAST_SIDE / 3) + gap + name)
        overrun = max(1, height / self.down) * max(1, _least_width(columns) / self.across) ** 2
        return width * math.sqrt(self.panels / (columns * rows)) / overrun


def _least_width(columns: int) -> float:
    gap, _ = _spacing(columns)
    return columns * (_LEAST_SIDE + gap) - gap


def _spacing(columns: int) -> tuple[float, float]:
    """Between panels, and the further height of a panel's name."""
    if columns <= 4:
        return 0.12, 0.2
    return (0.08, 0.15) if columns <= 8 else (0.05, 0.12)
