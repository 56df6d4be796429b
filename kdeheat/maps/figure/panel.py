"""What every panel of a figure or frame of an animation shows: the ground, one band, and the marks."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from kdeheat.geo.orientation import upright
from kdeheat.geo.towns import TOWNS_CREDIT
from kdeheat.grid import Grid
from kdeheat.maps.figure.fills import Fills, PlacedPixels
from kdeheat.maps.figure.fonts import HATCH, MUTED
from kdeheat.maps.figure.frame import GraticuleLine
from kdeheat.maps.figure.ground import LAND, WATER, WATER_ZORDER, Ground, ground_of
from kdeheat.maps.figure.labels import LEAST_LABELLED, Label, Labeller
from kdeheat.maps.figure.marks import BOUNDARY, PlacedMarks
from kdeheat.maps.figure.options import FigureOptions
from kdeheat.maps.figure.towns import Summit, summits, town_labels
from kdeheat.maps.figure.view import View
from kdeheat.maps.palettes import Colour, hex_colour
from kdeheat.maps.png import Picture, reduced_grid
from kdeheat.maps.scene import Scene, opacity_on
from kdeheat.points import Floats
from kdeheat.surface import Cells

_LEAST_DPI = 300
_FAINT = 45
"""A class that is nearer than this to the ground, in red, green and blue, needs an edge to be seen."""
_MOST_HEEDED_BANDS = 12
"""Labels keep off the peaks of this many bands, and are in the same places on all."""


class _Shown(NamedTuple):
    """A band with north up, in no more detail than the figure can show."""

    cells: Cells
    opacity: Cells | None
    grid: Grid


@dataclass(frozen=True, eq=False)
class Panels:
    scene: Scene
    view: View
    dpi: int
    ground: Ground
    layers: list[PlacedMarks]
    """Those that are in view."""
    zones: list[tuple[Fills, Floats]]
    """With their values, as bands x zones."""
    warnings: list[str] = field(default_factory=list)
    """Drawing adds to them."""

    @classmethod
    def of(cls, scene: Scene, view: View, options: FigureOptions) -> Panels:
        ground = ground_of(view, options.basemap, scene.scale.colours, options.figure_dpi)
        layers = PlacedMarks.all_of([marks for marks in scene.marks if marks.kind != "zones"], view)
        zones = [
            (Fills.of(marks.geometries, view), marks.values)
            for marks in scene.marks
            if marks.kind == "zones" and marks.values is not None
        ]
        shown = [layer for layer in layers if view.is_on_earth and layer.is_in_view]
        lost = [layer.marks.name for layer in layers if layer not in shown and layer.marks.kind == "overlay"]
        warnings = [
            f'No part of the overlay "{name}" is on the figure. Check its place and CRS.' for name in lost
        ]
        return cls(scene, view, options.figure_dpi, ground, shown, zones, [*ground.warnings, *warnings])

    @property
    def has_boundary(self) -> bool:
        """Whether the edge of NoData is that of the study area."""
        recipe = self.scene.surface.recipe
        return bool(recipe and recipe.has_boundary and self.scene.picture and not self.scene.legend.no_data)

    @property
    def credits(self) -> list[str]:
        return [*self.ground.credits, TOWNS_CREDIT] if self.towns else list(self.ground.credits)

    @cached_property
    def towns(self) -> list[Label]:
        if not (self.ground.has_towns and self._is_labelled):
            return []
        return town_labels(self.view, self._summits, math.ceil(0.6 * self._most_names))

    @property
    def _is_labelled(self) -> bool:
        return max(self.view.width, self.view.height) > LEAST_LABELLED

    @property
    def _most_names(self) -> int:
        return max(5, round(self.view.width * self.view.height / 2))

    @cached_property
    def _pattern(self) -> _Shown | None:
        """The highest of the bands, and NaN where that is faded."""
        if self.scene.picture is None:
            return None
        bands = self.scene.bands
        highest = None
        for band in bands[:: math.ceil(len(bands) / _MOST_HEEDED_BANDS)]:
            cells, opacity, grid = self._shown(band)
            solid = cells if opacity is None else np.where(opacity > 0.99, cells, np.nan)
            highest = solid if highest is None else np.fmax(highest, solid)
        assert highest is not None
        return _Shown(highest, None, grid)

    @cached_property
    def _summits(self) -> list[Summit]:
        if self._pattern is None:
            return []
        cells, _, grid = self._pattern
        scale = self.scene.scale
        plain = 0 if scale.baseline is None else int(scale.classes(np.array([scale.baseline]))[0])
        return summits(cells, scale.classes(cells), plain, grid, self.view)

    @property
    def _lowest_classes(self) -> int:
        """How many classes mean "hardly any": the first, or the first steps of a ramp."""
        scale = self.scene.scale
        is_amount = scale.baseline is None and scale.lowest >= 0 and len(scale.colours) > 1
        return max(1, len(scale.colours) // 10) if is_amount else 0

    def draw(self, axes: Axes, band: int, graticule: list[GraticuleLine]) -> None:
        view = self.view
        self.ground.draw(axes, view)
        labeller = Labeller(axes, view) if self._is_labelled else None
        if self.scene.picture:
            self._draw_cells(axes, self._shown(band))
        for fills, values in self.zones:
            fills.fill_by_class(axes, self.scene.scale, values[band])
        self._draw_graticule(axes, graticule, labeller)
        for layer in self.layers:
            layer.draw(axes, self.scene.scale, band)
        axes.set(xlim=view.box[::2], ylim=view.box[1::2])
        if labeller:
            # With several bands, labels pay no heed to any one band's values, or they would move about.
            self._label(labeller, band if len(self.scene.bands) == 1 else None)
        for artist in axes.get_children():
            artist.set_in_layout(artist in (axes.xaxis, axes.yaxis))

    def _draw_graticule(self, axes: Axes, graticule: list[GraticuleLine], labeller: Labeller | None) -> None:
        labelled: list[tuple[float, float]] = []
        for line in graticule:
            axes.plot(line.x, line.y, color=MUTED, linewidth=0.25, alpha=0.35)
            if not line.label or self.view.width <= 2:
                continue
            x, y = map(float, self.view.inches(*np.array(line.label[:2])))
            if all(abs(x - other_x) > 0.4 or abs(y - other_y) > 0.13 for other_x, other_y in labelled):
                labelled.append((x, y))
                axes.text(*line.label, size=6.5, color=MUTED, ha="center", va="center", clip_on=True)
                if labeller:
                    labeller.keep_clear(x, y, 0.14)

    def _label(self, labeller: Labeller, band: int | None) -> None:
        scale = self.scene.scale
        if self._pattern:
            darkness = np.array([0, *(1 - np.mean(scale.colours, axis=1) / 255)])
            labeller.avoid_cells(darkness[scale.classes(self._pattern.cells)], self._pattern.grid)
        for layer in self.layers:
            if band is not None:
                layer.show_worth(labeller, scale, band)
            if layer.marks.kind == "hotspots" and (left_out := layer.number(labeller)):
                self.warnings.append(f"The figure has no room to number {left_out:,} of the hotspots.")
        for summit in self._summits:
            if summit.is_small:
                labeller.keep_in_sight(summit.x, summit.y, summit.radius)
        labeller.names(self.towns, self._most_names, size=7)
        for layer in reversed(self.layers):
            if layer.marks.kind != "hotspots":
                labeller.names(layer.names(band), self._most_names, size=6.5)

    def _draw_cells(self, axes: Axes, shown: _Shown) -> None:
        scale = self.scene.scale
        grid = shown.grid
        classes = scale.classes(shown.cells)
        colours = np.array([(*scale.colours[0], 0), *((*colour, 255) for colour in scale.colours)], np.uint8)
        if self.ground.water is not None and self._lowest_classes:
            # The lowest class lies below the water, which is partly clear, so that the land keeps its shape.
            axes.add_artist(PlacedPixels(colours[classes], grid.bounds, WATER_ZORDER - 0.1))
            colours[: self._lowest_classes + 1, 3] = 0
        image = colours[classes]
        if shown.opacity is not None:
            image[..., 3] = np.round(image[..., 3] * shown.opacity)
        axes.add_artist(PlacedPixels(image, grid.bounds, 1))

        is_valid = ~np.isnan(shown.cells)
        thin = min(1, math.sqrt(max(self.view.width, self.view.height) / 4))
        if self.scene.surface.zero_is_empty and (edge := _edge_colour(max(scale.colours, key=sum))):
            _outline(axes, grid, np.pad(classes > 0, 1, "edge"), edge, 0.35 * thin, 1.5)
        if self.scene.legend.no_data and not is_valid.all():
            _hatch(axes, grid, ~is_valid)
        elif self.has_boundary:  # the rim closes it where it meets the frame
            _outline(axes, grid, np.pad(is_valid, 1), BOUNDARY.colour, BOUNDARY.width * thin, BOUNDARY.zorder)

    def _shown(self, band: int) -> _Shown:
        scene = self.scene
        grid = self.scene.surface.grid
        assert scene.picture is not None
        picture = scene.picture(band)
        dots = max(self.view.width, self.view.height) * max(self.dpi, _LEAST_DPI)
        reduction = math.ceil(max(grid.width, grid.height) / picture.reduction / dots)
        cells = _highest(picture.strips, reduction)
        contrast = scene.surface.contrast
        if reduction > 1 and (contrast or scene.scale.lowest < 0):  # hollows matter as much as peaks
            middle = contrast.baseline if contrast else 0
            lowest = -_highest((-strip for strip in picture.strips), reduction)
            cells = np.where(middle - lowest > cells - middle, lowest, cells)
        pixels = reduced_grid(grid, picture.reduction * reduction)
        turn = upright(grid.crs)
        opacity = opacity_on(scene.surface, band, pixels)
        return _Shown(turn.cells(cells), None if opacity is None else turn.cells(opacity), turn.grid(pixels))


def _highest(strips: Iterable[Cells], side: int) -> Cells:
    """Of each square of cells."""
    reduced = Picture(side)
    for strip in strips:
        reduced.add(strip)
    return np.concatenate(reduced.strips)


def _edge_colour(palest: Colour) -> str | None:
    if min(math.dist(palest, ground) for ground in (LAND, WATER)) >= _FAINT:
        return None
    red, green, blue = (max(0, 2 * value - max(palest) - 45) for value in palest)  # darker, and as tinted
    return hex_colour((red, green, blue))


def _padded_centres(grid: Grid) -> tuple[Floats, Floats]:
    x = grid.west + (np.arange(grid.width + 2) - 0.5) * grid.res_x
    y = grid.north - (np.arange(grid.height + 2) - 0.5) * grid.res_y
    return x, y


def _outline(axes: Axes, grid: Grid, padded: NDArray[np.bool_], colour: str, width: float, z: float) -> None:
    if padded.any() and not padded.all():
        axes.contour(*_padded_centres(grid), padded, [0.5], colors=colour, linewidths=width, zorder=z)


def _hatch(axes: Axes, grid: Grid, where: NDArray[np.bool_]) -> None:
    x, y = _padded_centres(grid)
    axes.contourf(x, y, np.pad(where, 1, "edge"), [0.5, 1.5], colors="none", hatches=[HATCH], zorder=1.5)
