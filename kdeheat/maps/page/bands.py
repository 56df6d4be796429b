"""The bands as the page holds them: warped, packed, and each with its hotspots."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import TypedDict

import numpy as np
import shapely

from kdeheat.analysis.peaks import DEFAULT_PROMINENCE, find_peaks
from kdeheat.geo.globe import circles_the_earth
from kdeheat.grid import Box
from kdeheat.maps.page.mercator import MAX_LATITUDE, Frame, Warp, from_mercator, to_mercator
from kdeheat.maps.page.packing import FIRST_LEVEL, OUTSIDE, Levels, packed_codes
from kdeheat.maps.png import Picture
from kdeheat.maps.scene import Marks, Scene
from kdeheat.points import Floats
from kdeheat.surface import Cells

MOST_PIXELS = 4_000_000
"""Of a single band. n bands share n^(1/4) times as many, so that hundreds can still be mailed."""
FOUND_HOTSPOTS = 10
LISTED_HOTSPOTS = 100
"""How many the page looks for by itself, and how many it lists of those that it is given."""


class Hotspot(TypedDict):
    label: str
    x: float
    y: float
    value: float


@dataclass(frozen=True)
class Bands:
    frame: dict[str, float]
    pixels: list[str]
    hotspots: list[list[Hotspot]]
    extent: Box
    """Of what is coloured in any band: left, top, right and bottom, in Web Mercator."""
    notes: list[str]
    warnings: list[str]


def warped_bands(scene: Scene, picture_of: Callable[[int], Picture], levels: Levels) -> Bands:
    """One band is held at a time."""
    surface, most_pixels = scene.surface, math.ceil(MOST_PIXELS / len(scene.bands) ** 0.75)
    frame, cells_a_pixel = Frame.around(surface.grid, most_pixels)
    given = next((marks for marks in scene.marks if marks.kind == "hotspots"), None)
    is_coloured = np.zeros((frame.height, frame.width), np.bool_)
    warp, packed, hotspots, is_cut = None, [], [], False
    for picture in map(picture_of, scene.bands):
        warp = warp or Warp(surface.grid, picture.reduction, frame)
        cells = picture.strips[0] if len(picture.strips) == 1 else np.concatenate(picture.strips)
        pixels = warp(cells, surface.zero_is_empty)
        codes = levels.codes(pixels)
        codes[~warp.is_inside & np.isnan(pixels)] = OUTSIDE
        packed.append(packed_codes(codes))
        is_coloured |= codes >= FIRST_LEVEL
        is_cut = is_cut or _is_cut(cells, warp)
        if given:
            hotspots.append(list(_tops(given, pixels, frame)))
        elif surface.zero_is_empty:
            hotspots.append(list(_peaks(cells, warp, most_pixels, circles_the_earth(surface.grid))))
        else:
            hotspots.append([])
    side = round(max(cells_a_pixel, picture.reduction))
    notes = [f"This page has one value for about {side} x {side} cells, and keeps the peaks."] * (side > 1)
    if given and len(given.geometries) > LISTED_HOTSPOTS:
        notes.append(f"Of the {len(given.geometries):,} hotspots, the first {LISTED_HOTSPOTS} are listed.")
    cut = ["A web map ends at 85° north and south, so the page leaves out the values beyond."] * is_cut
    rows, columns = (np.flatnonzero(is_coloured.any(axis) | (not is_coloured.any())) for axis in (1, 0))
    left, right = frame.left + frame.pixel * np.array([columns[0], columns[-1] + 1])
    top, bottom = frame.top + frame.pixel * np.array([rows[0], rows[-1] + 1])
    return Bands(asdict(frame), packed, hotspots, (left, top, right, bottom), notes + cut, cut)


def _is_cut(cells: Cells, warp: Warp) -> bool:
    """Whether any values lie nearer to a pole than the map reaches."""
    frame = warp.frame
    if frame.top > frame.pixel and frame.top + (frame.height + 1) * frame.pixel < 1:
        return False
    step = math.ceil(math.sqrt(cells.size / 250_000))
    rows, columns = np.nonzero(np.abs(cells[::step, ::step]) > 0)
    latitudes = np.abs(warp.places(rows * step, columns * step)[1])
    return bool(((latitudes > MAX_LATITUDE) & (latitudes <= 90)).any())


def _peaks(cells: Cells, warp: Warp, most_cells: int, wraps: bool) -> Iterator[Hotspot]:
    """The highest, as `kdeheat hotspots` ranks them. A large band is searched by its squares' highest."""
    squares = Picture(side := math.ceil(math.sqrt(cells.size / most_cells)))
    squares.add(cells)
    heights = np.nan_to_num(squares.strips[0], posinf=0, neginf=0)
    peaks = find_peaks(heights, DEFAULT_PROMINENCE, wraps=wraps)
    for rank, square in enumerate(peaks.cells[:FOUND_HOTSPOTS].tolist(), 1):
        top, left = (side * place for place in divmod(square, heights.shape[1]))
        within = cells[top : top + side, left : left + side]
        row, column = divmod(int(np.nanargmax(within)), within.shape[1])
        lon, lat = warp.places(top + row, left + column)
        if abs(lat) < MAX_LATITUDE:
            x, y = to_mercator(lon, lat)
            yield {"label": str(rank), "x": float(x), "y": float(y), "value": float(within[row, column])}


def _tops(marks: Marks, pixels: Floats, frame: Frame) -> Iterator[Hotspot]:
    """The highest pixel in each of the first shapes."""
    x, y = frame.centres()
    lon, lat = from_mercator(x, y)
    for index, shape in enumerate(marks.geometries[:LISTED_HOTSPOTS]):
        if shape.is_empty:
            continue
        west, south, east, north = shape.bounds
        rows = np.flatnonzero((lat >= south) & (lat <= north))
        columns = np.flatnonzero((lon >= west) & (lon <= east))
        shapely.prepare(shape)
        heights = pixels[np.ix_(rows, columns)]
        heights[~shapely.intersects_xy(shape, lon[columns], lat[rows, None])] = np.nan
        if np.isnan(heights).all():  # smaller than a pixel
            inner_x, inner_y = to_mercator(*shape.representative_point().coords[0][:2])
            row = np.abs(y - inner_y).argmin()
            column = np.abs((x - inner_x + 0.5) % 1 - 0.5).argmin()
        else:
            down, across = divmod(int(np.nanargmax(heights)), len(columns))
            row, column = rows[down], columns[across]
        if np.isfinite(value := float(pixels[row, column])):
            label = marks.labels[index] if len(marks.labels) else str(index + 1)
            yield {"label": label, "x": float(x[column]), "y": float(y[row]), "value": value}
