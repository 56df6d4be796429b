"""The page's list of the highest places in a band."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TypedDict

import numpy as np
import shapely

from kdeheat.analysis.peaks import DEFAULT_PROMINENCE, find_peaks
from kdeheat.geo.towns import place_in_words
from kdeheat.maps.page.mercator import MAX_LATITUDE, Canvas, Warp, from_mercator, to_mercator
from kdeheat.maps.png import Picture
from kdeheat.maps.scene import Marks, RankedPlace
from kdeheat.points import Floats
from kdeheat.surface import Cells

FOUND_HOTSPOTS = 10
LISTED_HOTSPOTS = 100
"""How many the page looks for by itself, and how many it lists of those that it is given."""


class Hotspot(TypedDict):
    label: str
    """Its rank."""
    name: str
    x: float
    y: float
    value: float


def listed(places: Iterable[RankedPlace]) -> list[Hotspot]:
    """Those that a web map can show, each with its rank among them all."""
    ranked = enumerate(places, 1)
    return [_hotspot(str(rank), place) for rank, place in ranked if abs(place.lat) < MAX_LATITUDE]


def _hotspot(label: str, place: RankedPlace) -> Hotspot:
    x, y = to_mercator(place.lon, place.lat)
    name = place.name or place_in_words(place.lon, place.lat)
    return {"label": label, "name": name, "x": float(x), "y": float(y), "value": place.value}


def highest_places(
    cells: Cells, heights: Cells, warp: Warp, most_cells: int, wraps: bool
) -> Iterator[RankedPlace]:
    """The peaks of `heights`, as `kdeheat hotspots` ranks them. A large band is searched square by square."""
    side = math.ceil(math.sqrt(cells.size / most_cells))
    squares = Picture(side)
    squares.add(heights)
    highest = np.nan_to_num(squares.strips[0], posinf=0, neginf=0)
    for square in find_peaks(highest, DEFAULT_PROMINENCE, wraps=wraps).cells[:FOUND_HOTSPOTS].tolist():
        top, left = (side * place for place in divmod(square, highest.shape[1]))
        within = heights[top : top + side, left : left + side]
        row, column = divmod(int(np.nanargmax(within)), within.shape[1])
        lon, lat = warp.places(top + row, left + column)
        yield RankedPlace(float(lon), float(lat), float(cells[top + row, left + column]))


def tops_of(marks: Marks, pixels: Floats, canvas: Canvas) -> Iterator[Hotspot]:
    """The highest pixel in each of the first shapes."""
    x, y = canvas.centres()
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
            yield _hotspot(label, RankedPlace(float(lon[column]), float(lat[row]), value))
