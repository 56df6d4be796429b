"""The bands as the page holds them: warped, packed, and each with its hotspots."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from kdeheat.analysis.support import excess
from kdeheat.geo.globe import circles_the_earth
from kdeheat.grid import Box
from kdeheat.maps.page.mercator import MAX_LATITUDE, Canvas, Warp
from kdeheat.maps.page.packing import FIRST_LEVEL, OUTSIDE, Levels, packed_codes
from kdeheat.maps.page.ranking import LISTED_HOTSPOTS, Hotspot, highest_places, listed
from kdeheat.maps.png import Picture
from kdeheat.maps.scene import Scene, opacity_on
from kdeheat.surface import Cells, Surface

MOST_PIXELS = 4_000_000
"""Of a single band. n bands share n^(1/4) times as many, so that hundreds can still be mailed."""
FADING_STEPS = 32


class PageBand(TypedDict):
    name: str | None
    pixels: str | None
    fading: str | None
    """For each pixel, from 0 if it is solid to FADING_STEPS if it is clear."""
    hotspots: list[Hotspot]


@dataclass(frozen=True)
class WarpedBands:
    canvas: Canvas
    bands: list[PageBand]
    extent: Box
    """Of what is coloured in any band: left, top, right and bottom, in Web Mercator."""
    notes: list[str]
    warnings: list[str]


def warped_bands(scene: Scene, picture_of: Callable[[int], Picture], levels: Levels) -> WarpedBands:
    """One band is held at a time."""
    surface = scene.surface
    most_pixels = math.ceil(MOST_PIXELS / len(scene.bands) ** 0.75)
    canvas, cells_a_pixel = Canvas.around(surface.grid, most_pixels)
    is_coloured = np.zeros((canvas.height, canvas.width), np.bool_)
    is_cut = False
    warp = None
    bands: list[PageBand] = []
    for index, band in enumerate(scene.bands):
        picture = picture_of(band)
        warp = warp or Warp(surface.grid, picture.reduction, canvas)
        cells = picture.strips[0] if len(picture.strips) == 1 else np.concatenate(picture.strips)
        pixels = warp(cells, surface.zero_is_empty)
        codes = levels.codes(pixels)
        codes[~warp.is_inside & np.isnan(pixels)] = OUTSIDE
        is_coloured |= codes >= FIRST_LEVEL
        is_cut = is_cut or _is_cut(cells, warp)
        if scene.ranking:
            hotspots = listed(scene.ranking[index])
        else:
            hotspots = _own_hotspots(surface, band, cells, warp, most_pixels)
        fading = _fading(surface, band, warp)
        bands.append(
            PageBand(
                name=surface.band_name(band), pixels=packed_codes(codes), fading=fading, hotspots=hotspots
            )
        )

    notes = []
    if (side := round(max(cells_a_pixel, picture.reduction))) > 1:
        notes.append(f"This page has one value for about {side} x {side} cells, and keeps the peaks.")
    if scene.ranking and (count := len(scene.ranking[0])) > LISTED_HOTSPOTS:
        notes.append(f"Of the {count:,} hotspots, the first {LISTED_HOTSPOTS} are listed.")
    cut = (
        ["A web map ends at 85° north and south, so the page leaves out the values beyond."] if is_cut else []
    )
    return WarpedBands(canvas, bands, _extent(canvas, is_coloured), notes + cut, cut)


def _own_hotspots(surface: Surface, band: int, cells: Cells, warp: Warp, most_cells: int) -> list[Hotspot]:
    """A ratio or a mean has none unless it is known where it has data."""
    if surface.contrast and not surface.support:
        return []
    heights = excess(surface, band, warp.cell_grid, cells) if surface.contrast else cells
    return listed(highest_places(cells, heights, warp, most_cells, circles_the_earth(surface.grid)))


def _fading(surface: Surface, band: int, warp: Warp) -> str | None:
    if (opacity := opacity_on(surface, band, warp.cell_grid)) is None:
        return None
    return packed_codes(np.ceil(FADING_STEPS * (1 - warp.smooth(opacity)) - 1e-6).astype(np.uint16))


def _extent(canvas: Canvas, is_coloured: NDArray[np.bool_]) -> Box:
    """Of the coloured pixels, or of all if there are none."""
    shown = is_coloured if is_coloured.any() else ~is_coloured
    rows = np.flatnonzero(shown.any(axis=1))
    columns = np.flatnonzero(shown.any(axis=0))
    left, right = canvas.left + canvas.pixel * np.array([columns[0], columns[-1] + 1])
    top, bottom = canvas.top + canvas.pixel * np.array([rows[0], rows[-1] + 1])
    return left, top, right, bottom


def _is_cut(cells: Cells, warp: Warp) -> bool:
    """Whether any values lie nearer to a pole than the map reaches."""
    canvas = warp.canvas
    if canvas.top > canvas.pixel and canvas.top + (canvas.height + 1) * canvas.pixel < 1:
        return False
    step = math.ceil(math.sqrt(cells.size / 250_000))
    rows, columns = np.nonzero(np.abs(cells[::step, ::step]) > 0)
    latitudes = np.abs(warp.places(rows * step, columns * step)[1])
    return bool(((latitudes > MAX_LATITUDE) & (latitudes <= 90)).any())
