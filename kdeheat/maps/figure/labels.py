"""Names and numbers on a map, placed so that none hides another."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.transforms import offset_copy

from kdeheat.maps.figure.fonts import INK
from kdeheat.maps.figure.view import View
from kdeheat.points import Floats

LEAST_LABELLED = 2.5
"""Panels whose longer side has fewer inches get no labels."""

_GAP = 0.045
"""Between a place and its name, in inches."""
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1))
_BADGE = 0.075
"""The radius of a rank's disc."""


class Label(NamedTuple):
    text: str
    x: float
    y: float
    """In map coordinates."""
    angle: float | None = None
    """Degrees up from level, for the name of a line or an area. None for that of a point."""


class Labeller:
    """Writes on one panel. What comes first has its choice of place."""

    def __init__(self, axes: Axes, view: View, darkness: Floats | None) -> None:
        """`darkness`, from 0 to 1 over the whole view, is what labels should rather not cover."""
        self._axes, self._view, self._darkness = axes, view, darkness
        self._frame = shapely.box(0.03, 0.03, view.width - 0.03, view.height - 0.03)
        self._taken: list[shapely.Geometry] = []

    def ranks(self, labels: Iterable[Label]) -> int:
        """Each in a disc beside its place, which stays in sight. Returns how many had no room."""
        left_out = 0
        for label in labels:
            half = max(_BADGE, 0.04 * len(label.text))
            turns = (math.radians(degrees) for degrees in (45, 135, -45, -135, 90, 0, 180, -90))
            offsets = [(1.7 * half * math.cos(turn), 1.7 * half * math.sin(turn)) for turn in turns]
            if (offset := self._claim(label, offsets, half, half)) is None:
                left_out += 1
                continue
            self._axes.annotate(
                label.text,
                (label.x, label.y),
                (72 * offset[0], 72 * offset[1]),
                textcoords="offset points",
                ha="center",
                va="center_baseline",
                size=6.5,
                weight="bold",
                bbox={"boxstyle": "circle,pad=0.22", "fc": "white", "ec": INK, "lw": 0.6},
                zorder=8,
            )
            self._dot(label)
        return left_out

    def names(self, labels: Iterable[Label], most: int, apart: float = 0.0, size: float = 7) -> None:
        """The first `most` that have room, with their places at least `apart` inches from each other."""
        placed: list[tuple[float, float]] = []
        for label in labels:
            if len(placed) >= most:
                return
            at = self._inches(label)
            if all(math.dist(at, other) >= apart for other in placed) and self._name(label, size):
                placed.append(at)

    def _name(self, label: Label, size: float) -> bool:
        ems = sum(1 if unicodedata.east_asian_width(c) in "WF" else 0.58 for c in label.text)
        across, up = ems * size / 144, size / 130
        if label.angle is None:
            offsets = [(dx * (across + _GAP), dy * (up + _GAP)) for dx, dy in _SIDES]
        else:
            offsets = [(0.0, 0.0)]
        if (offset := self._claim(label, offsets, across, up)) is None:
            return False
        # The width is an estimate, so a name beside a point is held by its near end.
        side = int(np.sign(offset[0]))
        shift = offset_copy(self._axes.transData, self._axes.figure, side * _GAP, offset[1])  # type: ignore[arg-type]
        for effects, colour in (([withStroke(linewidth=1.8, foreground="#ffffffc8")], "none"), ([], INK)):
            self._axes.text(  # twice, since text with a halo is only outlines in an SVG or a PDF
                label.x,
                label.y,
                label.text,
                transform=shift,
                ha=("center", "left", "right")[side],
                va="center_baseline",
                rotation=label.angle or 0,
                rotation_mode="anchor",
                size=size,
                color=colour,
                path_effects=effects,
                zorder=7,
            )
        if label.angle is None:
            self._dot(label)
        return True

    def _dot(self, label: Label) -> None:
        self._axes.plot(label.x, label.y, "o", ms=2.8, mfc=INK, mec="white", mew=0.5, zorder=7)
        self._taken.append(shapely.Point(self._inches(label)).buffer(0.02, quad_segs=1))

    def _inches(self, label: Label) -> tuple[float, float]:
        x, y = self._view.inches(np.array(label.x), np.array(label.y))
        return float(x), float(y)

    def _claim(
        self, label: Label, offsets: list[tuple[float, float]], across: float, up: float
    ) -> tuple[float, float] | None:
        """The best of these offsets at which a box of these half sides is free, and is now taken."""
        turn = math.radians(label.angle or 0)
        rotation = np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]])
        corners = np.array([(-across, -up), (across, -up), (across, up), (-across, up)]) @ rotation
        boxes = {offset: shapely.Polygon(corners + self._inches(label) + offset) for offset in offsets}
        for offset in sorted(offsets, key=lambda at: self._covered(boxes[at]) + 0.04 * offsets.index(at)):
            box = boxes[offset]
            if self._frame.contains(box) and not shapely.intersects(box, self._taken).any():
                self._taken.append(box)
                return offset
        return None

    def _covered(self, box: shapely.Polygon) -> float:
        if self._darkness is None:
            return 0.0
        left, bottom, right, top = np.maximum(box.bounds, 0) * len(self._darkness) / self._view.height
        part = self._darkness[::-1][int(bottom) : int(top) + 1, int(left) : int(right) + 1]
        return float(part.mean()) if part.size else 0.0
