"""What every panel of a figure or frame of a film shows: the ground, one band, and the marks."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from kdeheat.geo.orientation import upright
from kdeheat.grid import Grid
from kdeheat.maps.figure.fonts import MUTED
from kdeheat.maps.figure.frame import Line
from kdeheat.maps.figure.ground import LAND, WATER, Ground, Image, ground_of
from kdeheat.maps.figure.labels import LEAST_LABELLED, Labeller
from kdeheat.maps.figure.marks import BOUNDARY, Layer
from kdeheat.maps.figure.view import View
from kdeheat.maps.palettes import Colour, hex_colour
from kdeheat.maps.png import Picture
from kdeheat.maps.scene import Scene
from kdeheat.points import Floats
from kdeheat.surface import Cells

HATCH = "/////"

_DOTS_PER_INCH = 300
_FAINT = 45
"""A class that is nearer than this to the ground, in red, green and blue, needs an edge to be seen."""


@dataclass(frozen=True, eq=False)
class Panels:
    scene: Scene
    view: View
    ground: Ground
    layers: list[Layer]
    """Those that are in view."""
    warnings: list[str] = field(default_factory=list)
    """Drawing adds to them."""

    @classmethod
    def of(cls, scene: Scene, view: View, basemap: str | None) -> Panels:
        ground = ground_of(view, basemap, scene.scale.colours)
        layers = Layer.all_of(list(scene.marks), view)
        shown = [layer for layer in layers if view.is_on_earth and layer.is_in_view]
        lost = [layer.marks.name for layer in layers if layer not in shown and layer.marks.kind == "overlay"]
        warnings = [
            f'No part of the overlay "{name}" is on the figure. Check its place and CRS.' for name in lost
        ]
        return cls(scene, view, ground, shown, [*ground.warnings, *warnings])

    @property
    def has_boundary(self) -> bool:
        """Whether the edge of NoData is that of the study area."""
        recipe = self.scene.surface.recipe
        return bool(recipe and recipe.edge and self.scene.picture and not self.scene.legend.no_data)

    def draw(self, axes: Axes, band: int, graticule: list[Line]) -> None:
        view = self.view
        self.ground.draw(axes, view)
        labeller = Labeller(axes, view) if max(view.width, view.height) > LEAST_LABELLED else None
        # With several bands, labels pay no heed to the values, or they would move about.
        is_alone = len(self.scene.bands) == 1
        if self.scene.picture:
            cells, grid = self._reduced(self.scene.picture(band))
            image = self._draw_cells(axes, cells, grid)
            if labeller and is_alone:
                labeller.avoid_cells((1 - image[..., :3].mean(axis=2) / 255) * (image[..., 3] > 0), grid)
        for line in graticule:
            axes.plot(line.x, line.y, color=MUTED, linewidth=0.25, alpha=0.35)
            if line.label and view.width > 2:
                axes.text(*line.label, size=6.5, color=MUTED, ha="center", va="center", clip_on=True)
                if labeller:
                    x, y = view.inches(*np.array(line.label[:2]))
                    labeller.keep_clear(float(x), float(y), 0.14)
        for layer in self.layers:
            layer.draw(axes, self.scene.scale, band)
        axes.set(xlim=view.box[::2], ylim=view.box[1::2])
        if labeller:
            self._label(labeller, band if is_alone else None)
        for artist in axes.get_children():
            artist.set_in_layout(artist in (axes.xaxis, axes.yaxis))

    def _label(self, labeller: Labeller, band: int | None) -> None:
        most = round(self.view.width * self.view.height / 2)
        for layer in self.layers:
            if band is not None:
                layer.show_worth(labeller, self.scene.scale, band)
            if layer.marks.kind == "hotspots" and (left_out := layer.number(labeller)):
                self.warnings.append(f"The figure has no room to number {left_out:,} of the hotspots.")
        labeller.names(self.ground.towns, most, size=7)
        for layer in reversed(self.layers):
            if layer.marks.kind != "hotspots":
                labeller.names(layer.names(band), most, size=6.5)

    def _draw_cells(self, axes: Axes, cells: Cells, grid: Grid) -> Image:
        scale = self.scene.scale
        classes, is_valid = scale.classes(cells), ~np.isnan(cells)
        colours = np.array([(*scale.colours[0], 0), *((*colour, 255) for colour in scale.colours)], np.uint8)
        west, south, east, north = grid.bounds
        axes.imshow(image := colours[classes], extent=(west, east, south, north), aspect="auto", zorder=1)
        thin = min(1, math.sqrt(max(self.view.width, self.view.height) / 4))
        if self.scene.surface.zero_is_empty and (edge := _edge_colour(max(scale.colours, key=sum))):
            _outline(axes, grid, np.pad(classes > 0, 1, "edge"), edge, 0.35 * thin, 1.5)
        if self.scene.legend.no_data and not is_valid.all():
            _hatch(axes, grid, ~is_valid)
        elif self.has_boundary:  # the rim closes it where it meets the frame
            _outline(axes, grid, np.pad(is_valid, 1), BOUNDARY.colour, BOUNDARY.width * thin, BOUNDARY.zorder)
        return image

    def _reduced(self, picture: Picture) -> tuple[Cells, Grid]:
        """The cells with north up, at no more detail than the page can show, and their grid."""
        grid, turn = self.scene.surface.grid, upright(self.scene.surface.crs)
        dots = max(self.view.width, self.view.height) * _DOTS_PER_INCH
        reduction = math.ceil(max(grid.width, grid.height) / picture.reduction / dots)
        cells, side = _highest(picture.strips, reduction), picture.reduction * reduction
        contrast = self.scene.surface.contrast
        if reduction > 1 and (contrast or self.scene.scale.lowest < 0):  # hollows matter as much as peaks
            middle = contrast.baseline if contrast else 0
            lowest = -_highest((-strip for strip in picture.strips), reduction)
            cells = np.where(middle - lowest > cells - middle, lowest, cells)
        height, width = cells.shape
        pixels = Grid(grid.west, grid.north, grid.res_x * side, grid.res_y * side, width, height, grid.crs)
        return turn.cells(cells), turn.grid(pixels)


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
    return x, grid.north - (np.arange(grid.height + 2) - 0.5) * grid.res_y


def _outline(axes: Axes, grid: Grid, padded: NDArray[np.bool_], colour: str, width: float, z: float) -> None:
    if padded.any() and not padded.all():
        axes.contour(*_padded_centres(grid), padded, [0.5], colors=colour, linewidths=width, zorder=z)


def _hatch(axes: Axes, grid: Grid, where: NDArray[np.bool_]) -> None:
    x, y = _padded_centres(grid)
    axes.contourf(x, y, np.pad(where, 1, "edge"), [0.5, 1.5], colors="none", hatches=[HATCH], zorder=1.5)
