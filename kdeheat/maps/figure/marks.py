"""The shapes that lie on a map: how each kind is drawn, named, and shown in the legend."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from kdeheat.maps.figure.fills import Fills
from kdeheat.maps.figure.fonts import INK
from kdeheat.maps.figure.labels import Label, Labeller
from kdeheat.maps.figure.view import Vertices, View, simple_parts
from kdeheat.maps.palettes import hex_colour
from kdeheat.maps.scale import Scale
from kdeheat.maps.scene import Marks
from kdeheat.points import Floats
from kdeheat.writers.text import printable

_MOST_VECTORS = 200_000
"""More vertices than this go into an SVG or a PDF as a picture."""
_MOST_RANKED = 99
_MOST_NAMED_POINTS = 100
_MOST_TRIED = 300
_TRIES_OF_A_NAME = 6
_LEAST_NUMBERED_PART = 0.03
"""Inches from its middle to its edge."""
_LONGEST_NAME = 32


@dataclass(frozen=True)
class Pen:
    colour: str
    width: float
    """In points."""
    dashes: tuple[float, ...] = ()
    halo: str | None = None
    """A colour on each side, to part it from any class."""
    zorder: float = 4

    def line(self, x: Floats | list[float], y: Floats | list[float]) -> Line2D:
        line = Line2D(x, y, color=self.colour, lw=self.width, zorder=self.zorder, solid_capstyle="round")
        line.set(rasterized=len(x) > _MOST_VECTORS, snap=False)
        if self.dashes:
            line.set_dashes(self.dashes)
        if self.halo:
            line.set_path_effects([withStroke(linewidth=self.width * 2 + 0.1, foreground=self.halo)])
        return line

    def dots(self, x: Floats | list[float], y: Floats | list[float], size: float) -> Line2D:
        edge = 0.4 if size > 2.5 else 0
        dots = Line2D(x, y, ls="", marker="o", ms=size, mfc=self.colour, mec="white", mew=edge, zorder=5)
        dots.set_rasterized(len(x) > _MOST_VECTORS / 20)
        return dots


BOUNDARY = Pen(INK, 0.8)
EMPTY_STREET = Pen("#c4c7ca", 0.5, zorder=3)
_PENS = {
    "hotspots": Pen(INK, 0.8, halo="#ffffffb0", zorder=5),
    "contours": Pen("#222222b0", 0.4),
    "high": Pen(INK, 1.1, halo="#ffffffb0", zorder=5),
    "low": Pen(INK, 1.1, (2.5, 1.5), "#ffffffb0", zorder=5),
    "points": Pen("#222222b0", 0.5),
    "streets": EMPTY_STREET,
    "barriers": Pen("#1c3d5a", 0.9, halo="#ffffff60", zorder=4.5),
}
BARRIER_FILL = "#c9d5e0"
_OVERLAY_PENS = (
    Pen("#2b3038b0", 0.6, halo="#ffffff38", zorder=2.5),
    Pen("#7b2d8e", 0.8, (4, 1.5)),
    Pen("#1459b3", 0.8, (1, 1.2)),
    Pen("#8a5a00", 0.8, (5, 1.2, 1, 1.2)),
)


@dataclass(frozen=True, eq=False)
class PlacedMarks:
    """Marks in map coordinates, ready for any number of panels."""

    marks: Marks
    view: View
    pen: Pen

    @classmethod
    def all_of(cls, marks: list[Marks], view: View) -> list[PlacedMarks]:
        overlays = [each for each in marks if each.kind == "overlay"]
        pens = {each: _OVERLAY_PENS[i % len(_OVERLAY_PENS)] for i, each in enumerate(overlays)}
        return [cls(each, view, pens.get(each) or _PENS[each.kind]) for each in marks if len(each.geometries)]

    @cached_property
    def lines(self) -> Vertices:
        return self.view.lines(self.marks.geometries)

    @cached_property
    def points(self) -> Vertices:
        """Those in view."""
        parts, shape = simple_parts(self.marks.geometries)
        is_point = (shapely.get_dimensions(parts) == 0) & ~shapely.is_empty(parts)
        x, y = self.view.place(*shapely.get_coordinates(parts[is_point]).T)
        shown = self.view.shows(x, y)
        return Vertices(x[shown], y[shown], shape[is_point][shown])

    @cached_property
    def fills(self) -> Fills | None:
        """The polygons among barriers. Those of other marks are only outlined."""
        fills = Fills.of(self.marks.geometries, self.view) if self.marks.kind == "barriers" else None
        return fills if fills and len(fills.xy) else None

    @cached_property
    def _inches(self) -> Floats:
        """The length in view of each shape's lines."""
        x, y, shape = self.lines
        steps = np.hypot(*np.diff(self.view.inches(x, y))) * self.view.shows(x, y)[1:]
        return np.bincount(shape[:-1], np.nan_to_num(steps), len(self.marks.geometries)).astype(float)

    @property
    def has_lines(self) -> bool:
        return bool(self._inches.any())

    @property
    def is_in_view(self) -> bool:
        return self.has_lines or len(self.points.x) > 0

    @cached_property
    def _weight(self) -> float:
        """What widths are multiplied by: less on a small panel, and where lines would crowd the map."""
        per_square_inch = self._inches.sum() / (self.view.width * self.view.height)
        side = max(self.view.width, self.view.height)
        return float(np.clip(min(math.sqrt(side / 4), math.sqrt(6 / max(per_square_inch, 1))), 0.3, 1))

    @property
    def dot_size(self) -> float:
        """In points."""
        room = math.sqrt(self.view.width * self.view.height / max(len(self.points.x), 1))
        return float(np.clip(14 * room, 0.6, 4.5))

    def draw(self, axes: Axes, scale: Scale, band: int) -> None:
        if self.fills:
            self.fills.fill(axes, fc=BARRIER_FILL, lw=0, zorder=2.2)
        if self.marks.values is not None:
            self._draw_classes(axes, scale, self.marks.values[band])
        elif self.has_lines:
            axes.add_line(replace(self.pen, width=self.pen.width * self._weight).line(*self.lines[:2]))
        if len(self.points.x):
            axes.add_line(self.pen.dots(*self.points[:2], self.dot_size))

    def _draw_classes(self, axes: Axes, scale: Scale, values: Floats) -> None:
        """Higher classes are wider, and lie on top. A casing keeps the palest in sight."""
        classes = scale.classes(values)
        empty = replace(EMPTY_STREET, width=EMPTY_STREET.width * self._weight)
        axes.add_line(empty.line(*self.lines.of(classes == 0)))
        for index in np.unique(classes[classes > 0]).tolist():
            width = (1.1 + 2.4 * (index - 1) / max(len(scale.colours) - 1, 1)) * self._weight
            x, y = self.lines.of(classes == index)
            axes.add_line(Pen("#9aa0a6", width + 0.6 * self._weight, zorder=3).line(x, y))
            axes.add_line(Pen(hex_colour(scale.colours[index - 1]), width, zorder=3.5).line(x, y))

    def show_worth(self, labeller: Labeller, scale: Scale, band: int) -> None:
        """Tell `labeller` which streets it should rather not cover."""
        if self.marks.values is not None:
            worth = scale.classes(self.marks.values[band]) / len(scale.colours)
            labeller.avoid_places(3 * worth[self.lines.shape], *self.lines[:2])

    def number(self, labeller: Labeller) -> int:
        """Give each hotspot its rank, and then its lesser parts too. Returns how many had no room."""
        ranked = [self._labels_of(index) for index in range(min(len(self.marks.labels), _MOST_RANKED))]
        numbered = [labels for labels in ranked if labels and labeller.rank(labels[0])]
        for label in (label for labels in numbered for label in labels[1:]):
            if (label.radius or 0) > _LEAST_NUMBERED_PART:
                labeller.rank(label)
        return len(self.marks.labels) - len(numbered)

    def names(self, band: int | None) -> Iterator[Label]:
        """Those of the highest values first, in `band` or in all bands; or else of the longest lines."""
        labels = self.marks.labels
        if not len(labels):
            return
        if self.marks.values is not None:
            values = np.nan_to_num(self.marks.values.sum(axis=0) if band is None else self.marks.values[band])
            order = np.argsort(-values, kind="stable")[: np.count_nonzero(values)]
        else:
            _, name = np.unique(np.array(labels, object), return_inverse=True)
            order = np.lexsort((-self._inches, -np.bincount(name, self._inches)[name]))
            is_named = self._inches > 0
            if len(self.points.x) <= _MOST_NAMED_POINTS:  # a few names among many would look chosen
                is_named[self.points.shape] = True
            order = order[is_named[order]]
        tries: Counter[str] = Counter()
        for index in order.tolist():
            if not labels[index] or tries[labels[index]] >= _TRIES_OF_A_NAME:
                continue
            if found := self._labels_of(index):
                tries[labels[index]] += 1
                yield found[0]
                if tries.total() > _MOST_TRIED:
                    return

    def _labels_of(self, index: int) -> list[Label]:
        """One for each of a shape's largest parts that is in view, largest first."""
        parts, _ = simple_parts([self.marks.geometries[index]])
        parts = parts[~shapely.is_empty(parts)]
        text = printable(self.marks.labels[index])
        text = text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 1]}…"
        largest = parts[np.lexsort((-shapely.length(parts), -shapely.area(parts)))[:4]]
        labels = [label for part in largest if (label := self._label_of(text, part))]
        return [
            label for label in labels if 0 <= label.x <= self.view.width and 0 <= label.y <= self.view.height
        ]

    def _label_of(self, text: str, part: shapely.Geometry) -> Label | None:
        """At a point, along the middle of a line, or deep inside what shows of a polygon."""
        view = self.view
        part = shapely.transform(part, lambda x, y: view.inches(*view.place(x, y)), interleaved=False)
        if not np.isfinite(shapely.get_coordinates(part)).all():
            return None
        if isinstance(part, shapely.Point):
            return Label(text, part.x, part.y)
        if isinstance(part, shapely.LineString):
            middle, start, end = shapely.line_interpolate_point(part, [0.5, 0.3, 0.7], normalized=True)
            angle = math.degrees(math.atan2(end.y - start.y, end.x - start.x))
            return Label(text, middle.x, middle.y, angle=(angle + 90) % 180 - 90)
        whole = shapely.make_valid(part, method="structure", keep_collapsed=False)
        shown = whole.intersection(shapely.box(0, 0, view.width, view.height))
        if not isinstance(shown, shapely.Polygon | shapely.MultiPolygon) or shown.is_empty:
            return None
        radius = shapely.maximum_inscribed_circle(shown, 0.01)
        x, y = radius.coords[0]
        return Label(text, x, y, radius=radius.length)
