"""What says where a map is: a street map if one was asked for, or else coasts and towns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from kdeheat.maps import coasts
from kdeheat.maps.basemap import NONE
from kdeheat.maps.figure import places
from kdeheat.maps.figure.labels import LEAST_LABELLED, Label
from kdeheat.maps.figure.view import Vertices, View
from kdeheat.maps.palettes import Colour
from kdeheat.points import Floats

LAND = (255, 255, 255)
WATER = (224, 231, 238)
_COAST, _COAST_HALO = "#46596ac0", "#ffffff50"

_LEAST_SPAN_M = 15_000
"""Along the view's longer side. Within a town, its name does not belong at a point."""
_MOST_TOWNS_SPAN_M = 20_000_000
"""The world is known by its coasts."""
_MOST_TOWNS_TRIED = 400
_NEIGHBOURS_INCHES = 0.3
_DOTS_PER_INCH = 200
_TILE_DOTS_PER_INCH = 130
"""At which the names on a street map are of a size to read."""
_LIKE_WATER = 15
"""A class that is nearer than this in red, green and blue would be taken for water."""

Image = NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Ground:
    under: Image | None = None
    over: Image | None = None
    """Partly clear pictures of the whole view. They lie under and over the surface."""
    coast: Vertices | None = None
    towns: Sequence[Label] = ()
    """The most populous first."""
    credits: Sequence[str] = ()
    warnings: list[str] = field(default_factory=list)

    def draw(self, axes: Axes, view: View) -> None:
        west, south, east, north = view.box
        for image, zorder in ((self.under, 0), (self.over, 2)):
            if image is not None:
                axes.imshow(image, extent=(west, east, south, north), aspect="auto", zorder=zorder)
        if self.coast:
            width = 0.35 if view.width > 2 else 0.2
            for colour, times in ((_COAST_HALO, 3), (_COAST, 1)):
                axes.plot(self.coast.x, self.coast.y, color=colour, linewidth=width * times, zorder=2)


def ground_of(view: View, basemap: str | None, colours: Sequence[Colour]) -> Ground:
    """`colours` are those of the classes, which nothing here may resemble."""
    if basemap is None:
        return _coasts_and_towns(view, colours) if view.is_on_earth else Ground()
    if basemap == NONE:
        return Ground()
    from kdeheat.maps.figure import tiles

    try:
        if not view.is_on_earth:
            raise tiles.TileError("the raster has no known place on Earth")
        lon, lat = view.pixel_places(_DOTS_PER_INCH)
        lightness = tiles.street_map(basemap, lon, lat, view.metres_per_inch / _TILE_DOTS_PER_INCH)
    except tiles.TileError as error:
        ground = ground_of(view, None, colours)
        ground.warnings.append(f"The figure has no base map: {error}. Check --basemap and the connection.")
        return ground
    return Ground(*_inks(lightness), credits=[tiles.credit(basemap)])


def _inks(lightness: Floats) -> tuple[Image, Image]:
    """A street map as black and white on clear film. Mostly its lines and names go over the classes, and its
    shading under them, so that open ground leaves each class its colour in the key."""
    darker = np.nan_to_num(np.nanquantile(lightness, 0.7) - lightness)
    under, over = np.zeros((2, *lightness.shape, 4), np.uint8)
    under[..., 3] = 255 * 0.4 * darker.clip(0)
    over[darker < 0] = 255
    over[..., 3] = 255 * np.where(darker < 0, np.minimum(-4 * darker, 0.3), darker * (0.35 + 0.6 * darker))
    return under, over


def _coasts_and_towns(view: View, colours: Sequence[Colour]) -> Ground:
    side = max(view.width, view.height)
    span_m = view.metres_per_inch * side
    if span_m < _LEAST_SPAN_M:
        return Ground()
    if not coasts.are_installed():
        advice = 'pip install "kdeheat[places]", or give --basemap none.'
        return Ground(warnings=[f"The figure has no coasts or town names. For them: {advice}"])
    shores = coasts.shores(view.degrees, view.metres_per_inch)
    coast = places.coast(view, shores)
    has_coast = bool(view.shows(coast.x, coast.y).any())
    water = None
    if has_coast and min(math.dist(colour, WATER) for colour in colours) >= _LIKE_WATER:
        is_water = places.is_water(view, shores, *view.pixel_places(_DOTS_PER_INCH))
        water = np.array([(*WATER, 0), (*WATER, 255)], np.uint8)[is_water.astype(np.uint8)]
    towns = _towns(view) if side > LEAST_LABELLED and span_m < _MOST_TOWNS_SPAN_M else []
    credits = [coasts.CREDIT] * has_coast + [places.TOWNS_CREDIT] * bool(towns)
    return Ground(water, None, coast if has_coast else None, towns, credits)


def _towns(view: View) -> list[Label]:
    """Those with no larger neighbour, whose name a reader would put to the same spot on the map."""
    towns = places.towns()
    x, y = view.place(towns.lon, towns.lat)
    shown = np.flatnonzero(view.shows(x, y))[:_MOST_TOWNS_TRIED]
    x, y = view.inches(x[shown], y[shown])
    has_larger = np.tril(np.hypot(x - x[:, None], y - y[:, None]) < _NEIGHBOURS_INCHES, -1).any(axis=1)
    labels: list[Label] = []
    for i in np.flatnonzero(~has_larger):
        name = towns.names[shown[i]]
        if not name.endswith(tuple(f" {label.text}" for label in labels)):  # as "City of London" does
            labels.append(Label(name, x[i], y[i]))
    return labels
