"""The coasts and towns that a page shows when it has no street map."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TypedDict

import numpy as np
import shapely

from kdeheat.geo.towns import towns
from kdeheat.grid import Box
from kdeheat.maps import coasts
from kdeheat.maps.page.mercator import from_mercator, to_mercator
from kdeheat.maps.page.shapes import PackedRuns, packed_runs

LEAST_SPAN_M = 15_000
"""Of a view that has coasts and towns. In a smaller one they would be visibly out of place."""

_EQUATOR_M = 40_075_017
_WORLD: Box = (0.0, 0.0, 1.0, 1.0)
_VIEW_INCHES = 8
_VIEW_PIXELS = 1000
_REACH = 1.5
"""From the middle of a sheet to its side, in views. It fills a wide screen."""
_ZOOM_STEP = 8
_TOWNS_A_SHEET = 300


class CoastSheet(TypedDict):
    """The shores in a box, in the detail that suits a view of `span`. Both are in Web Mercator."""

    box: Box
    span: float
    rings: PackedRuns
    depths: list[int]
    """For each ring: 0 for land, 1 for a lake on it, and 2 for an island in that."""


class PageGround(TypedDict):
    sheets: list[CoastSheet]
    """From the finest to the world's. There are none without the "places" extra."""
    towns: list[tuple[str, float, float]]
    """The most populous first."""
    leastSpan: float


def page_ground(extent: Box) -> PageGround | None:
    """For the first view, and for ever wider ones. None for a map of part of a town."""
    left, top, right, bottom = extent
    x, y = (left + right) / 2, (top + bottom) / 2
    world_m = _EQUATOR_M / math.cosh(2 * math.pi * (0.5 - y))  # at this latitude
    span = max(right - left, bottom - top)
    if span * world_m < LEAST_SPAN_M:
        return None
    views = list(_views(x, y, span))
    sheets = [_sheet(box, span, world_m) for box, span in views] if coasts.are_installed() else []
    return {"sheets": sheets, "towns": _towns([box for box, _ in views]), "leastSpan": LEAST_SPAN_M / world_m}


def _views(x: float, y: float, span: float) -> Iterator[tuple[Box, float]]:
    while (reach := _REACH * span) < 0.5:
        yield (x - reach, max(y - reach, 0.0), x + reach, min(y + reach, 1.0)), span
        span *= _ZOOM_STEP
    yield _WORLD, min(span, 1.0)


def _sheet(box: Box, span: float, world_m: float) -> CoastSheet:
    left, top, right, bottom = box
    south, north = from_mercator(np.zeros(2), np.array([bottom, top]))[1].tolist()
    degrees = (360 * (left - 0.5), south, 360 * (right - 0.5), north)
    shores = [each for each in coasts.shores(degrees, span * world_m / _VIEW_INCHES) if len(each.lonlat) > 3]
    rings = np.array([shapely.LineString(each.lonlat) for each in shores], object)
    half_pixel = span / _VIEW_PIXELS / 2
    rings = shapely.simplify(rings, 360 * half_pixel * world_m / _EQUATOR_M, preserve_topology=False)
    shows = shapely.get_num_coordinates(rings) > 3
    # In short steps, a side of the box is not taken for a jump across 180°.
    runs = packed_runs(shapely.segmentize(rings[shows], 90), (left + right) / 2, precision=half_pixel)
    is_land = np.array([each.is_land for each in shores], bool)
    depths = np.where(is_land, 2 * np.logical_or.accumulate(~is_land), 1)  # islands follow the lakes
    return {"box": box, "span": span, "rings": runs, "depths": depths[shows].tolist()}


def _towns(boxes: list[Box]) -> list[tuple[str, float, float]]:
    """The largest in each box, and in the view in its middle."""
    known = towns()
    x, y = to_mercator(known.lon, known.lat)
    chosen: set[int] = set()
    for left, top, right, bottom in boxes:
        away = np.maximum(np.abs((x - (left + right) / 2 + 0.5) % 1 - 0.5), np.abs(y - (top + bottom) / 2))
        for reach in ((right - left) / 2, (right - left) / (4 * _REACH)):
            chosen.update(np.flatnonzero(away <= reach)[:_TOWNS_A_SHEET].tolist())
    return [(known.names[town], round(x[town], 7), round(y[town], 7)) for town in sorted(chosen)]
