"""A finished map: title, one panel for each band, key, scale bar and caption.

The figure is nominally one inch square, so every position is in inches, from the top left of the first
panel. The file is cropped to whatever is drawn around that.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from kdeheat.geo.orientation import upright
from kdeheat.grid import Grid
from kdeheat.maps.figure import fonts
from kdeheat.maps.figure.fonts import INK, MUTED
from kdeheat.maps.figure.frame import Line, Ticks, frame_ticks, graticule, scale_bar
from kdeheat.maps.figure.key import draw_key
from kdeheat.maps.figure.layout import KEY_WIDTH, PageLayout
from kdeheat.maps.figure.panel import Panels
from kdeheat.maps.figure.text import Type, box_of, write
from kdeheat.maps.scene import Scene

MOST_PANELS = 400

_FRAME = "#9aa0a6"
_LEAST_TICKED = 2.0
"""Narrower panels have no room for coordinates."""


def write_figure(scene: Scene, title: str | None, basemap: str | None, path: Path) -> list[str]:
    """Returns warnings."""
    step = math.ceil(len(scene.bands) / MOST_PANELS)
    bands = scene.bands[::step]
    part = f"Of the {len(scene.bands):,} bands, the figure shows one in {step}." if step > 1 else ""
    with Page.of(scene, len(bands), title, basemap) as page:
        for index, band in enumerate(bands):
            page.draw_panel(index, band)
            page.name_panel(index, band, Type(page.layout.name_size, lines=1))
        page.surround(part)
        fonts.save(page.figure, path)
    return page.warnings + [f"{part} --animate shows them all."] * bool(part)


@dataclass(frozen=True, eq=False)
class Page:
    figure: Figure
    grid: Grid
    """With north up."""
    layout: PageLayout
    count: int
    panels: Panels
    title: str | None
    _font_warnings: list[str]

    @classmethod
    @contextmanager
    def of(cls, scene: Scene, count: int, title: str | None, basemap: str | None) -> Iterator[Page]:
        """An empty page for `count` panels. Draw and save it within this."""
        surface, legend = scene.surface, scene.legend
        grid = upright(surface.crs).grid(surface.grid)
        layout = PageLayout.of(grid, count, surface.recipe.every if surface.recipe else None)
        panels = Panels.of(scene, layout.view, basemap)
        texts = [title or "", legend.title, legend.no_data or "", scene.caption, *surface.band_names]
        texts += [*(entry.text for entry in legend.entries), *(marks.name for marks in scene.marks)]
        texts += dict.fromkeys(label for marks in scene.marks for label in marks.labels)
        with fonts.drawing(texts, (town.text for town in panels.ground.towns)) as warnings:
            figure = Figure((1, 1), dpi=200)
            FigureCanvasAgg(figure)
            yield cls(figure, grid, layout, count, panels, title, warnings)

    @property
    def warnings(self) -> list[str]:
        return [*dict.fromkeys(self.panels.warnings), *self._font_warnings]

    @cached_property
    def _coordinates(self) -> tuple[Ticks, Ticks, list[Line]]:
        view = self.layout.view
        if self.count > 1 and view.width < _LEAST_TICKED:
            return ([], []), ([], []), []
        counts = max(1, round(view.width / 0.85)), max(1, int(view.height / 0.55))
        return *frame_ticks(view.box, view.crs, counts), graticule(view.box, view.crs, counts)

    def draw_panel(self, index: int, band: int) -> Axes:
        axes = self.figure.add_axes(self.layout.frame(index).bounds)
        (x, x_labels), (y, y_labels), lines = self._coordinates
        if x or y:
            # Only the first of the bottom row is labelled in x: neighbours' labels would run together.
            is_left = index % self.layout.columns == 0
            axes.set_xticks(x, x_labels if is_left and index + self.layout.columns >= self.count else [])
            axes.set_yticks(y, y_labels if is_left else [])
            axes.tick_params(labelsize=6.5, color=_FRAME, labelcolor=MUTED, length=2.5, width=0.5, pad=2)
        else:
            axes.xaxis.set_visible(False)
            axes.yaxis.set_visible(False)
        axes.spines[:].set(linewidth=0.5, color=_FRAME, zorder=6)
        self.panels.draw(axes, band, lines)
        return axes

    def name_panel(self, index: int, band: int, style: Type) -> Text:
        frame, name = self.layout.frame(index), self.panels.scene.surface.band_name(band) or ""
        return write(self.figure, (frame.x0, frame.y1 + 0.02), name, frame.width, style, upward=True)

    def surround(self, note: str = "") -> None:
        """Add all that lies round the panels."""
        figure, scene = self.figure, self.panels.scene
        frames = Bbox.union([self.layout.frame(index) for index in range(self.count)])
        bottom = frames.y0 - (0.33 if self._coordinates[0][0] else 0.18)
        self._draw_scale_bar(bottom)
        if self.layout.has_side_key:
            bottom = min(bottom, draw_key(figure, (frames.x1 + 0.22, 0.02), self.panels, KEY_WIDTH, False))
            width = frames.x1 + 0.22 + KEY_WIDTH
        else:
            width = max(frames.x1, 4.5)
            bottom = draw_key(figure, (0, bottom - 0.17), self.panels, width, True) + 0.08
        width = max(width, 3.5)
        caption = write(figure, (0, bottom - 0.14), f"{scene.caption} {note}", width, Type(7.5, MUTED))
        if caption.get_text().count("\n") > scene.caption.count("\n"):  # wrapped lines leave ragged stubs
            caption.remove()
            flowing = " ".join([*scene.caption.splitlines(), note])
            caption = write(figure, (0, bottom - 0.14), flowing, width, Type(7.5, MUTED, lines=20))
        if credits := " ".join(self.panels.ground.credits):
            write(figure, (0, box_of(caption).y0 - 0.04), credits, width, Type(6.5, MUTED))
        if self.title:
            top = max([0.0, *(box_of(name).y1 for name in figure.texts[:1] if name.get_text())])
            write(figure, (0, top + 0.12), self.title, width, Type(13, weight="bold"), upward=True)

    def _draw_scale_bar(self, bottom: float) -> None:
        """Below the frame, where it hides nothing."""
        view = self.layout.view
        units_per_inch = (view.box[2] - view.box[0]) / view.width
        if bar := scale_bar(self.grid, units_per_inch * min(1.6, max(view.width, 1.0))):
            half = bar[0] / units_per_inch / 2
            for left, fill in ((0, INK), (half, "white")):
                self.figure.add_artist(Rectangle((left, bottom), half, 0.04, fc=fill, ec=INK, linewidth=0.5))
            self.figure.text(2 * half + 0.07, bottom + 0.015, bar[1], size=7.5, va="center")
