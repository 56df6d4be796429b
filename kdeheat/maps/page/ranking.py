"""The page's list of the highest places in a band."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypedDict

import numpy as np

from kdeheat.analysis.peaks import DEFAULT_PROMINENCE, find_peaks
from kdeheat.geo.towns import place_in_words
from kdeheat.maps.page.mercator import MAX_LATITUDE, Warp, to_mercator
from kdeheat.maps.png import Picture
from kdeheat.maps.scene import RankedPlace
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
    hotspots = []
    for rank, place in enumerate(islice(places, LISTED_HOTSPOTS), 1):
        if abs(place.lat) < MAX_LATITUDE:
            x, y = to_mercator(place.lon, place.lat)
            name = place.name or place_in_words(place.lon, place.lat)
            hotspots.append(Hotspot(label=str(rank), name=name, x=float(x), y=float(y), value=place.value))
    return hotspots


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
