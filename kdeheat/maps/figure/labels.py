"""Names and numbers on a map, placed so that they hide neither each other nor much of the pattern."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from kdeheat.grid import Grid
from kdeheat.maps.figure.fonts import INK
from kdeheat.maps.figure.view import View
from kdeheat.points import Floats

LEAST_LABELLED = 2.5
"""Panels whose longer side has fewer inches get no labels."""

_GAP = 0.045
"""Between a place and its name, in inches."""
_DISC = 0.075
"""The radius of a rank's disc."""
_SQUARES_PER_INCH = 40
_MOST_ON_PEAKS = 0.05
"""The share of a name that may lie on the top class, unless its place is in that class."""
_LEAST_LED = 0.08
"""A name that is further from its place gets a line to it."""

Offset = tuple[float, float]


class Label(NamedTuple):
    text: str
    x: float
    y: float
    """Inches from the bottom left corner."""
    angle: float | None = None
    """For a line: degrees up from level."""
    radius: float | None = None
    """For an area: inches to its nearest edge."""
    clearance: float | None = None
    """For a place that the map shows without a dot: inches to keep between it and its name."""


class Labeller:
    """Writes on one panel. What comes first has its choice of place."""

    def __init__(self, axes: Axes, view: View) -> None:
        self._axes = axes
        self._view = view
        self._inches = Affine2D().scale(1 / view.width, 1 / view.height) + axes.transAxes
        self._frame = shapely.box(0.03, 0.03, view.width - 0.03, view.height - 0.03)
        self._taken: list[shapely.Geometry] = []
        self._in_sight: list[shapely.Geometry] = []
        self._squares = view.pixels(*(math.ceil(n * _SQUARES_PER_INCH) for n in (view.width, view.height)))
        self._worth = np.zeros((self._squares.height, self._squares.width))

    def avoid_cells(self, worth: Floats, grid: Grid) -> None:
        """Labels will rather not cover what is worth more, from 0 to 1."""
        self._worth = np.maximum(self._worth, worth[np.ix_(*_cells_at(grid, *self._squares.centres()))])

    def avoid_places(self, worth: Floats, x: Floats, y: Floats) -> None:
        shown = self._view.shows(x, y)
        np.maximum.at(self._worth, _cells_at(self._squares, x[shown], y[shown]), worth[shown])

    def keep_clear(self, x: float, y: float, radius: float) -> None:
        """In inches."""
        self._taken.append(shapely.Point(x, y).buffer(radius, quad_segs=2))

    def keep_in_sight(self, x: float, y: float, radius: float) -> None:
        """No name will cover this, though it may have a name of its own. In inches."""
        self._in_sight.append(shapely.Point(x, y).buffer(radius, quad_segs=2))

    def rank(self, label: Label) -> bool:
        """In a disc, inside its area if that leaves the area in sight. False if it has no room."""
        half = max(_DISC, 0.04 * len(label.text))
        radius = label.radius or 0.02
        turns = np.radians([45, 135, -45, -135, 90, 0, 180, -90])
        offsets = [((radius + half) * math.cos(turn), (radius + half) * math.sin(turn)) for turn in turns]
        offset = self._claim(label, [(0, 0)], half, half) if radius > 1.4 * half else None
        if offset := offset or self._claim(label, offsets, 0.9 * half, 0.9 * half):
            text = self._write(label, offset, 6.5)
            text.set(weight="bold", zorder=8)
            text.set_bbox({"boxstyle": "circle,pad=0.22", "fc": "white", "ec": INK, "lw": 0.6})
        return offset is not None

    def names(self, labels: Iterable[Label], most: int, size: float) -> None:
        """The first `most` that have room, each once."""
        placed: set[str] = set()
        for label in labels:
            if len(placed) >= most:
                return
            if label.text not in placed and self._name(label, size):
                placed.add(label.text)

    def _name(self, label: Label, size: float) -> bool:
        ems = sum(1 if unicodedata.east_asian_width(c) in "WF" else 0.58 for c in label.text)
        # Half its width and half its height, with 72 points to the inch.
        across = ems * size / 72 / 2
        up = 1.1 * size / 72 / 2
        is_point = label.angle is None and label.radius is None
        offsets: list[Offset] = [(0, 0)]
        if is_point:
            is_hidden = shapely.dwithin(shapely.Point(label.x, label.y), self._taken, 0.02).any()
            if is_hidden and label.clearance is None:
                return False
            gap = _GAP if label.clearance is None else label.clearance + _GAP / 2
            offsets = [(across + gap, 0), (-across - gap, 0), (0, up + gap), (0, -up - gap)]
            offsets += [(x * (across + gap / 2), y * (up + gap / 2)) for y in (1, -1) for x in (1, -1)]
        elif label.angle is not None:
            turn = math.radians(label.angle)
            beside = up + _GAP / 2
            offsets = [(-side * math.sin(turn), side * math.cos(turn)) for side in (beside, -beside)]
        # Across a peak that is not its own, a place's name would be read as the peak's.
        avoids_peaks = is_point and (label.clearance is not None or not self._is_on_a_peak(label))
        if (offset := self._claim(label, offsets, across, up, avoids_peaks=avoids_peaks)) is None:
            return False
        # The width is an estimate, so a name beside a point is held by its near end.
        side = int(np.sign(offset[0])) if is_point else 0
        # Twice, since text with a halo is only outlines in an SVG or a PDF.
        halo, name = (self._write(label, (offset[0] - side * across, offset[1]), size) for _ in range(2))
        halo.set(color="none", path_effects=[withStroke(linewidth=1.9, foreground="#ffffffe6")])
        for text in (halo, name):
            text.set(ha=("center", "left", "right")[side], rotation=label.angle, rotation_mode="anchor")
        if label.clearance is not None and label.clearance >= _LEAST_LED:
            self._lead(label, offset, label.clearance)
        if is_point and label.clearance is None:
            dot = Line2D([label.x], [label.y], marker="o", ms=2.8, mfc=INK, mec="white", mew=0.5, zorder=7)
            dot.set_transform(self._inches)
            self._axes.add_artist(dot)
            self.keep_clear(label.x, label.y, 0.02)
        return True

    def _lead(self, label: Label, offset: Offset, clearance: float) -> None:
        """A short line from a name towards the place that it stands clear of."""
        direction = np.sign(offset) / np.linalg.norm(np.sign(offset))
        x, y = np.add((label.x, label.y), np.outer([clearance - 0.06, clearance + 0.01], direction)).T
        self._axes.add_artist(Line2D(x, y, color=INK, linewidth=0.4, zorder=7, transform=self._inches))

    def _write(self, label: Label, offset: Offset, size: float) -> Text:
        x, y = label.x + offset[0], label.y + offset[1]
        return self._axes.text(
            x, y, label.text, transform=self._inches, ha="center", va="center_baseline", size=size, zorder=7
        )

    def _claim(
        self, label: Label, offsets: list[Offset], across: float, up: float, *, avoids_peaks: bool = False
    ) -> Offset | None:
        """The best of these offsets at which a box of these half sides is free, and is now taken."""
        turn = math.radians(label.angle or 0)
        rotation = np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]])
        corners = np.array([(-across, -up), (across, -up), (across, up), (-across, up)]) @ rotation
        boxes = {offset: shapely.Polygon(corners + np.add(offset, (label.x, label.y))) for offset in offsets}
        barred = [*self._taken, *self._in_sight]
        free = [
            offset
            for offset, box in boxes.items()
            if self._frame.contains(box) and not shapely.intersects(box, barred).any()
        ]
        under = {offset: self._worth_under(boxes[offset]) for offset in free}
        if avoids_peaks:
            free = [offset for offset in free if self._is_top(under[offset]).mean() <= _MOST_ON_PEAKS]
        if not free:
            return None
        best = min(free, key=lambda offset: under[offset].mean() + 0.03 * offsets.index(offset))
        self._taken.append(boxes[best])
        return best

    def _is_top(self, worth: Floats) -> NDArray[np.bool_]:
        """At both ends of a diverging scale, which are about as dark."""
        return worth > 0.9 * self._worth.max()

    def _is_on_a_peak(self, label: Label) -> bool:
        around = shapely.box(label.x - 0.02, label.y - 0.02, label.x + 0.02, label.y + 0.02)
        return bool(self._is_top(self._worth_under(around)).any())

    def _worth_under(self, box: shapely.Polygon) -> Floats:
        left, bottom, right, top = (max(int(side * _SQUARES_PER_INCH), 0) for side in box.bounds)
        height, width = self._worth.shape
        rows, columns = np.mgrid[bottom : min(top + 1, height), left : min(right + 1, width)]
        inside = shapely.contains_xy(
            box, (columns + 0.5) / _SQUARES_PER_INCH, (rows + 0.5) / _SQUARES_PER_INCH
        )
        return self._worth[::-1][rows[inside], columns[inside]] if inside.any() else np.zeros(1)


def _cells_at(grid: Grid, x: Floats, y: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The nearest rows and columns."""
    rows = ((grid.north - y) // grid.res_y).astype(np.intp).clip(0, grid.height - 1)
    columns = ((x - grid.west) // grid.res_x).astype(np.intp).clip(0, grid.width - 1)
    return rows, columns
