"""Which towns a map names: first those at its peaks, and then the largest. Lengths are in inches."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from kdeheat.geo.towns import towns
from kdeheat.grid import Grid
from kdeheat.maps.figure.labels import Label
from kdeheat.maps.figure.view import View
from kdeheat.maps.png import Picture
from kdeheat.surface import Cells

_WORLD_SPAN_M = 20_000_000
"""The world is known by its coasts, so only its peaks are named."""
_MOST_TRIED = 400
_NEIGHBOURS = 0.3
"""A reader would put the names of towns this close to the same spot."""
_SQUARE = 0.025
"""Peaks are looked for among squares of this side."""
_PEAK_REACH = 0.15
"""A peak is the highest place within this distance, and a town this near is at it."""
_MOST_PEAKS = 60
_SMALL_PEAK = 0.08
"""A town's dot would hide much of a patch of this radius."""


class Summit(NamedTuple):
    """A peak, as it is drawn."""

    x: float
    y: float
    radius: float
    """Of the patch that has its colour."""
    skirt: float
    """The radius that a name should leave clear."""

    @property
    def is_small(self) -> bool:
        return self.radius < _SMALL_PEAK


def summits(cells: Cells, classes: NDArray[np.uint8], plain: int, grid: Grid, view: View) -> list[Summit]:
    """The highest first. Only cells in a class above `plain` can be peaks."""
    west, south, east, north = view.box
    cell_width = grid.res_x / (east - west) * view.width
    cell_height = grid.res_y / (north - south) * view.height
    cell = math.sqrt(cell_width * cell_height)
    side = max(1, round(_SQUARE / cell))
    raised = np.where(classes > plain, cells, -np.inf)
    squares = Picture(side)
    squares.add(raised)
    heights = squares.strips[0]
    is_top = (heights == _highest_within(heights, math.ceil(_PEAK_REACH / cell / side))) & (heights > -np.inf)
    tops = np.argwhere(is_top)[np.argsort(-heights[is_top], kind="stable")[:_MOST_PEAKS]]

    found = []
    x, y = grid.centres()
    reach = math.ceil(1.3 * _PEAK_REACH / cell)
    for top, left in tops * side:
        square = raised[top : top + side, left : left + side]
        row, column = np.add((top, left), np.unravel_index(square.argmax(), square.shape))
        near = classes[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1]
        radius = cell * math.sqrt(np.count_nonzero(near >= classes[row, column]) / math.pi)
        coloured = cell * math.sqrt(np.count_nonzero(near > plain) / math.pi)
        across, up = view.inches(x[column], y[row])
        found.append(Summit(float(across), float(up), radius, min(coloured, radius + _SMALL_PEAK)))
    return found


def _highest_within(values: Cells, reach: int) -> Cells:
    padded = np.pad(values, reach, constant_values=-np.inf)
    for axis in (0, 1):
        padded = sliding_window_view(padded, 2 * reach + 1, axis).max(axis=-1)
    return padded


def town_labels(view: View, peaks: Sequence[Summit], most_at_peaks: int) -> list[Label]:
    """In the order in which they get room."""
    table = towns()
    x, y = view.place(table.lon, table.lat)
    shown = np.flatnonzero(view.shows(x, y))
    x, y = view.inches(x[shown], y[shown])

    chosen = []  # positions in `shown`, where the most populous come first
    for peak in peaks:
        reach = min(max(peak.radius, _PEAK_REACH), _NEIGHBOURS)
        chosen += np.flatnonzero(np.hypot(x - peak.x, y - peak.y) < reach)[:1].tolist()
    chosen = list(dict.fromkeys(chosen))[:most_at_peaks]
    if view.metres_per_inch * max(view.width, view.height) < _WORLD_SPAN_M:
        across, up = x[:_MOST_TRIED], y[:_MOST_TRIED]
        are_neighbours = np.hypot(across - across[:, None], up - up[:, None]) < _NEIGHBOURS
        has_larger = np.tril(are_neighbours, -1).any(axis=1)
        chosen += np.flatnonzero(~has_larger).tolist()

    labels: list[Label] = []
    for i in dict.fromkeys(chosen):
        name = str(table.names[shown[i]])
        # "London" and "City of London" are one place to a reader.
        if not any(name.endswith(f" {label.text}") or label.text.endswith(f" {name}") for label in labels):
            labels.append(_off_the_peaks(Label(name, x[i], y[i]), peaks))
    return labels


def _off_the_peaks(town: Label, peaks: Sequence[Summit]) -> Label:
    """A town whose dot would fall on a small peak has none: the peak shows where it is."""
    for peak in peaks:
        if peak.is_small and math.dist((town.x, town.y), (peak.x, peak.y)) < peak.radius + 0.03:
            return Label(town.text, peak.x, peak.y, clearance=peak.skirt)
    return town
