"""A finished map: title, one panel for each band, key, scale bar and caption.

The figure is nominally one inch square, so every position is in inches, from the top left of the first
panel. The file is cropped to whatever is drawn around that.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from kdeheat.geo.orientation import upright
from kdeheat.grid import Box, Grid
from kdeheat.maps.figure import fonts
from kdeheat.maps.figure.frame import frame_ticks, graticule, scale_bar, stretch
from kdeheat.maps.figure.key import background, draw_key
from kdeheat.maps.png import Picture
from kdeheat.maps.scale import Scale
from kdeheat.maps.scene import Scene
from kdeheat.surface import Surface
from kdeheat.writers.text import printable

_PAGE = (6.6, 7.4)
"""Room for the maps, across and down, within the margins of an A4 or Letter page."""
_KEY_WIDTH = 1.7
_GAP = 0.12
_NAME_HEIGHT = 0.22
_LEAST_SIDE = 0.6
_DOTS_PER_INCH = 300
_MUTED = "#555555"


@dataclass(frozen=True)
class PageLayout:
    columns: int
    width: float
    height: float
    """Of one panel's frame."""
    view: Box
    """The frame in map coordinates: the grid, with room beside a very thin one."""
    has_side_key: bool

    @classmethod
    def of(cls, grid: Grid, panels: int) -> PageLayout:
        """The arrangement with the largest panels and the fewest empty places."""
        west, south, east, north = grid.bounds
        shape = (north - south) * stretch(grid) / (east - west)
        has_side_key = panels == 1 and shape > 0.7
        across, down = (_PAGE[0] - _KEY_WIDTH, 6.0) if has_side_key else _PAGE

        def width_with(columns: int) -> float:
            room_x = (across + _GAP) / columns - _GAP
            room_y = down / math.ceil(panels / columns) - _GAP - _NAME_HEIGHT
            return min(room_x, room_y / shape) * min(1, room_x / _LEAST_SIDE) ** 2

        def merit(columns: int) -> float:
            return width_with(columns) * math.sqrt(panels / (columns * math.ceil(panels / columns)))

        columns = max(range(panels, 0, -1), key=merit)
        drawn = width_with(columns)
        width, height = max(drawn, _LEAST_SIDE), max(drawn * shape, _LEAST_SIDE / min(panels, 3))
        pad_x, pad_y = (
            (east - west) * (width / drawn - 1) / 2,
            (north - south) * (height / drawn / shape - 1) / 2,
        )
        return cls(
            columns, width, height, (west - pad_x, south - pad_y, east + pad_x, north + pad_y), has_side_key
        )


@dataclass(frozen=True)
class Panel:
    """One band, at no more detail than the page can show."""

    name: str | None
    classes: NDArray[np.uint8]
    is_valid: NDArray[np.bool_]
    grid: Grid
    """Of those pixels, in eastings and northings."""

    @classmethod
    def of(cls, surface: Surface, band: int, picture: Picture, scale: Scale, panels: int) -> Panel:
        grid, turn = surface.grid, upright(surface.crs)
        layout = PageLayout.of(turn.grid(grid), panels)
        dots = max(layout.width, layout.height) * _DOTS_PER_INCH
        reduced = Picture(math.ceil(max(grid.width, grid.height) / picture.reduction / dots))
        for strip in picture.strips:
            reduced.add(strip)
        cells = np.concatenate(reduced.strips)
        name = printable(surface.band_names[band]) if surface.band_names else None
        side = picture.reduction * reduced.reduction
        height, width = cells.shape
        pixels = Grid(grid.west, grid.north, grid.res_x * side, grid.res_y * side, width, height, grid.crs)
        return cls(name, turn.cells(scale.classes(cells)), turn.cells(~np.isnan(cells)), turn.grid(pixels))


def write_figure(scene: Scene, title: str | None, path: Path) -> list[str]:
    """Returns warnings."""
    surface, scale = scene.surface, scene.scale
    assert scene.picture is not None
    panels = [Panel.of(surface, band, scene.picture(band), scale, len(scene.bands)) for band in scene.bands]
    texts = title or "", scene.legend.title, scene.caption
    title, unit, words = ("\n".join(map(printable, text.splitlines())) for text in texts)
    grid = upright(surface.crs).grid(surface.grid)
    layout = PageLayout.of(grid, len(panels))
    with fonts.drawing([title, unit, words, *(panel.name or "" for panel in panels)]) as warnings:
        figure = Figure((1, 1), dpi=200)
        FigureCanvasAgg(figure)
        frames = _draw_panels(figure, surface, panels, scale, layout)
        maps = figure.get_tightbbox()
        _draw_scale_bar(figure, grid, layout, maps.y0 - 0.17)
        if layout.has_side_key:
            left, top, width = frames.x1 + 0.25, 0.0, None
        else:
            left, top, width = 0.0, figure.get_tightbbox().y0 - 0.15, max(frames.x1, 4.5)
        heading = _write(figure, left, top, unit, width or _KEY_WIDTH, weight="bold")
        draw_key(figure, (left, heading.y0 - 0.09), scene, width=width)
        if note := scene.legend.note:
            key = figure.legends[-1].get_window_extent().y0 / figure.dpi
            _write(figure, left, key - 0.1, note, width or _KEY_WIDTH, size=8, style="italic")
        page = figure.get_tightbbox()
        _write(figure, 0, page.y0 - 0.15, words, max(page.x1, 3.5), size=8, color=_MUTED)
        if title:
            _write(figure, 0, page.y1 + 0.12, title, max(page.x1, 3.5), size=13, weight="bold", va="bottom")
        fonts.save(figure, path)
    return warnings


def _draw_panels(
    figure: Figure, surface: Surface, panels: Sequence[Panel], scale: Scale, layout: PageLayout
) -> Bbox:
    """Returns the box around their frames."""
    counts = max(1, round(layout.width / 0.8)), max(1, int(layout.height / 0.5))
    (x, x_labels), (y, y_labels) = frame_ticks(layout.view, panels[0].grid.crs, counts)
    lines, frames = graticule(layout.view, panels[0].grid.crs, counts), []
    for index, panel in enumerate(panels):
        row, column = divmod(index, layout.columns)
        left, top = column * (layout.width + _GAP), -row * (layout.height + _GAP + _NAME_HEIGHT)
        frames.append(Bbox.from_bounds(left, top - layout.height, layout.width, layout.height))
        axes = figure.add_axes(frames[-1].bounds)
        _draw_map(axes, surface, panel, scale)
        for line in lines:
            axes.plot(line.x, line.y, color=_MUTED, linewidth=0.3, alpha=0.6)
            if line.label and layout.width > 2:
                axes.text(*line.label, size=6.5, color=_MUTED, ha="center", va="center", clip_on=True)
        # Only the first of the bottom row is labelled in x: neighbours' labels would run together.
        is_corner = column == 0 and index + layout.columns >= len(panels)
        axes.set_xticks(x, x_labels if is_corner else [])
        axes.set_yticks(y, y_labels if column == 0 else [])
        axes.set(xlim=layout.view[::2], ylim=layout.view[1::2])
        axes.tick_params(labelsize=7.5, colors=_MUTED, length=2.5, width=0.5)
        axes.spines[:].set(linewidth=0.5, color=_MUTED)
        if panel.name:
            size = 9 if layout.width > 1.2 else 7
            _write(figure, left, top + 0.04, panel.name, layout.width, lines=1, size=size, va="bottom")
    return Bbox.union(frames)


def _draw_map(axes: Axes, surface: Surface, panel: Panel, scale: Scale) -> None:
    grid = panel.grid
    image = np.array([background(scale), *scale.colours], np.uint8)[panel.classes]
    image[~panel.is_valid] = 255
    west, south, east, north = grid.bounds
    axes.imshow(image, extent=(west, east, south, north), aspect="auto")
    if surface.recipe and surface.recipe.edge and panel.is_valid.any():
        # The edge of NoData, which `render` has too. The rim closes it where it meets the frame.
        x, y = (
            west + (np.arange(grid.width + 2) - 0.5) * grid.res_x,
            north - (np.arange(grid.height + 2) - 0.5) * grid.res_y,
        )
        axes.contour(x, y, np.pad(panel.is_valid, 1), [0.5], colors=fonts.INK, linewidths=0.9, zorder=3)


def _draw_scale_bar(figure: Figure, grid: Grid, layout: PageLayout, bottom: float) -> None:
    """Below the frame, where it hides nothing."""
    units_per_inch = (layout.view[2] - layout.view[0]) / layout.width
    if bar := scale_bar(grid, units_per_inch * min(1.6, max(layout.width, 1.0))):
        half = bar[0] / units_per_inch / 2
        for left, fill in ((0, fonts.INK), (half, "white")):
            figure.add_artist(Rectangle((left, bottom), half, 0.05, fc=fill, ec=fonts.INK, linewidth=0.6))
        figure.text(2 * half + 0.07, bottom + 0.02, bar[1], size=8, va="center")


def _write(figure: Figure, x: float, y: float, text: str, width: float, lines: int = 6, **style: Any) -> Bbox:
    """Text wrapped to `width`, in any script. Returns the box that it takes."""
    artist = figure.text(x, y, text, **{"va": "top", "linespacing": 1.35, **style})
    characters = max(map(len, text.splitlines()))
    while (box := artist.get_window_extent().transformed(figure.transFigure.inverted())).width > width:
        if (characters := min(characters - 1, math.ceil(characters * width / box.width))) < 2:
            break
        wrapped = [
            textwrap.fill(line, characters, max_lines=lines, placeholder="…")
            if lines > 1
            else f"{line[: characters // 2]}…{line[-(characters // 2) :]}"  # names often differ at the end
            for line in text.splitlines()
        ]
        artist.set_text("\n".join(wrapped))
    return box
