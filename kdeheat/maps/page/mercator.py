"""Warping a grid to Web Mercator, where the world is a square: x runs east and y south, from 0 to 1."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kdeheat.errors import InputError
from kdeheat.geo.globe import lonlat_on_globe, period
from kdeheat.geo.transform import LONLAT, to_lonlat, transform, wrap_longitude
from kdeheat.grid import Grid
from kdeheat.machine.threads import slices
from kdeheat.maps.png import reduced_grid
from kdeheat.points import Floats
from kdeheat.surface import Cells

MAX_SIDE = 4096
MAX_LATITUDE = math.degrees(math.atan(math.sinh(math.pi)))

_LEAST_SIDE = 768
"""A coarse grid gets several pixels for each cell, so that warping does not blur it."""
_PROBES = 129
_LEAST_GAP = 15 / 360
"""A grid that leaves less than this of the way around is taken to circle the world."""
_CHUNK = 1 << 17
_STEP = 8
_SMALL = 1 / 36
"""Of the way around the world."""


def to_mercator(lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
    latitude = np.radians(np.clip(lat, -MAX_LATITUDE, MAX_LATITUDE))
    return np.divide(lon, 360) + 0.5, 0.5 - np.arcsinh(np.tan(latitude)) / (2 * math.pi)


def from_mercator(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    return wrap_longitude(360 * (x - 0.5)), np.degrees(np.arctan(np.sinh(2 * math.pi * (0.5 - y))))


def narrowest_span(x: Floats) -> tuple[float, float]:
    """The shortest way east that passes every x. Across 180°, it ends beyond 1."""
    places = np.unique(x % 1)
    gaps = np.diff(places, prepend=places[-1] - 1)
    if gaps[widest := int(gaps.argmax())] < _LEAST_GAP:
        return 0.0, 1.0
    return float(places[widest]), float(places[widest] + 1 - gaps[widest])


@dataclass(frozen=True)
class Canvas:
    """Square pixels in Web Mercator."""

    left: float
    top: float
    pixel: float
    width: int
    height: int

    @classmethod
    def around(cls, grid: Grid, most_pixels: int) -> tuple[Canvas, float]:
        """Pixels as fine as the cells, if that many are allowed; and the cells along the side of one."""
        west, south, east, north = grid.bounds
        lattice = np.linspace(west, east, _PROBES), np.linspace(north, south, _PROBES)
        x, y = to_mercator(*lonlat_on_globe(*lattice, grid))
        if not (found := np.isfinite(x)).any() or np.ptp(y[found]) == 0:
            raise InputError(
                "--html cannot show this raster: a web map ends at 85° north and south, and it lies beyond, "
                "or off the globe. Use --figure."
            )
        across, down = (_distances(x, y, axis) for axis in (1, 0))
        cells = np.concatenate((across / grid.width, down / grid.height)) * (_PROBES - 1)
        cell = float(np.quantile(cells, 0.05))
        # The outline of the globe may pass between the probes.
        margin = 0.0 if found.all() else float(np.median(np.concatenate((across, down))))
        left, right = narrowest_span(x[found])
        wide = min(1.0, right - left + 2 * margin)
        left = 0.0 if wide == 1 else left - margin
        top, bottom = max(0.0, y[found].min() - margin), min(1.0, y[found].max() + margin)
        longer = max(wide, bottom - top)
        finest = max(longer / (MAX_SIDE - 1), math.sqrt(wide * (bottom - top) / most_pixels))
        pixel = max(min(cell, longer / _LEAST_SIDE), finest)
        width = math.ceil(wide / pixel - 1e-6)
        pixel = 1 / width if width * pixel >= 1 else pixel
        height = min(MAX_SIDE, max(1, math.ceil((bottom - top) / pixel - 1e-6)))
        return cls(left, float(top), pixel, width, height), pixel / cell

    def centres(self) -> tuple[Floats, Floats]:
        x, y = ((np.arange(count) + 0.5) * self.pixel for count in (self.width, self.height))
        return self.left + x, self.top + y


def _distances(x: Floats, y: Floats, axis: int) -> Floats:
    """Between neighbouring probes, where both are on the map."""
    steps = np.hypot((np.diff(x, axis=axis) + 0.5) % 1 - 0.5, np.diff(y, axis=axis))
    inside = np.abs(y - 0.5) < 0.5 - 1e-12
    return steps[np.isfinite(steps) & (np.delete(inside, 0, axis) | np.delete(inside, -1, axis))]


class Warp:
    """Gives each pixel of a canvas the value at its centre, from the four cells around that.

    The cells are those of a Picture: each stands for `reduction` of the grid's along a side.
    """

    def __init__(self, grid: Grid, reduction: int, canvas: Canvas) -> None:
        assert grid.crs is not None
        self.canvas = canvas
        self.cell_grid = reduced_grid(grid, reduction)
        self._grid = grid
        self._crs = grid.crs
        self._reduction = reduction
        self.is_inside = np.empty((canvas.height, canvas.width), np.bool_)
        self._places = np.empty((2, canvas.height, canvas.width), np.float32)
        self._runs = slices(canvas.height, _CHUNK // canvas.width + 1)
        for rows in self._runs:
            column, row = self._cells_in(rows)
            inside = (column >= 0) & (column < grid.width) & (row >= 0) & (row < grid.height)
            self.is_inside[rows] = inside
            self._places[:, rows] = np.where(inside, (row, column), 0) / reduction

    def _cells_in(self, rows: slice) -> tuple[Floats, Floats]:
        """The column and the row of the grid at each pixel of these rows.

        Over a small part of the world a projection is so smooth that only every few pixels of a row are
        transformed, and the others are interpolated to a hundredth of a pixel.
        """
        canvas = self.canvas
        x, y = canvas.centres()
        if canvas.width * canvas.pixel < _SMALL and not period(self._crs):
            sampled_x = x[0] + canvas.pixel * np.arange(0, canvas.width + _STEP, _STEP)
            sampled = np.array(self._cells_at(sampled_x, y[rows]))
            if np.isfinite(sampled).all():
                steps = np.diff(sampled)[..., None] * (np.arange(_STEP) / _STEP)
                between = (sampled[..., :-1, None] + steps).reshape(2, len(y[rows]), -1)
                return between[0, :, : canvas.width], between[1, :, : canvas.width]
        return self._cells_at(x, y[rows])

    def _cells_at(self, mercator_x: Floats, mercator_y: Floats) -> tuple[Floats, Floats]:
        grid = self._grid
        lon, lat = from_mercator(*np.meshgrid(mercator_x, mercator_y))
        x, y = transform(lon, lat, LONLAT, self._crs)
        with np.errstate(invalid="ignore"):
            if turn := period(self._crs):
                x = grid.west + (x - grid.west) % turn
            elif self.canvas.width * self.canvas.pixel > 0.25:  # far away, a projection may fold onto itself
                back_lon, back_lat = to_lonlat(x, y, self._crs)
                x = np.where(np.hypot(wrap_longitude(back_lon - lon), back_lat - lat) < 1, x, np.nan)
            return (x - grid.west) / grid.res_x, (grid.north - y) / grid.res_y

    def places(self, rows: ArrayLike, columns: ArrayLike) -> tuple[Floats, Floats]:
        """The longitude and latitude of these cells' centres."""
        grid = self._grid
        side = self._reduction
        x = grid.west + np.minimum(np.add(columns, 0.5) * side, grid.width - 0.5) * grid.res_x
        y = grid.north - np.minimum(np.add(rows, 0.5) * side, grid.height - 0.5) * grid.res_y
        return to_lonlat(x, y, self._crs)

    def smooth(self, cells: Cells, zero_is_empty: bool = False) -> Floats:
        """By interpolation alone. Pixels beyond the grid get the value of its first cell."""
        pixels = np.empty(self.is_inside.shape)
        for rows in self._runs:
            pixels[rows] = _sampled(cells, self._places[0, rows], self._places[1, rows], zero_is_empty)
        return pixels

    def __call__(self, cells: Cells, zero_is_empty: bool) -> Floats:
        """NaN beyond the grid. NoData and empty cells keep their outlines, and no peak is lost."""
        pixels = self.smooth(cells, zero_is_empty)
        pixels[~self.is_inside] = np.nan
        signs = (1,) if zero_is_empty else (1, -1)  # a ratio's troughs matter as much as its peaks
        for rows in slices(len(cells), _CHUNK // cells.shape[1] + 1):
            for sign in signs:
                self._raise_ridges(pixels, cells, rows, sign)
        return pixels

    def _raise_ridges(self, pixels: Floats, cells: Cells, rows: slice, sign: int) -> None:
        """A cell that is above all the pixels around it fell between them, and is given the nearest."""
        canvas = self.canvas
        first = max(rows.start - 1, 0)
        row, column = np.nonzero(_is_ridge(sign * cells[first : rows.stop + 1]))
        heights = sign * cells[row + first, column]
        lon, lat = self.places(row + first, column)
        shown = np.abs(lat) < MAX_LATITUDE
        x, y = to_mercator(lon[shown], lat[shown])
        across = ((x - canvas.left) % 1 // canvas.pixel).astype(np.intp).clip(0, canvas.width - 1)
        down = ((y - canvas.top) // canvas.pixel).astype(np.intp).clip(0, canvas.height - 1)
        around = np.full(len(x), -np.inf)
        for i, j in np.ndindex(3, 3):
            near = (down + i - 1).clip(0, canvas.height - 1), (across + j - 1).clip(0, canvas.width - 1)
            np.fmax(around, sign * pixels[near], out=around)
        lost = heights[shown] > around
        (np.fmax if sign > 0 else np.fmin).at(pixels, (down[lost], across[lost]), sign * heights[shown][lost])


def _is_ridge(cells: Cells) -> NDArray[np.bool_]:
    """The cells that are highest along their row or their column, and not on a plain."""
    padded = np.pad(cells, 1, mode="edge")
    is_ridge = np.zeros(cells.shape, np.bool_)
    for before, after in ((padded[:-2, 1:-1], padded[2:, 1:-1]), (padded[1:-1, :-2], padded[1:-1, 2:])):
        is_ridge |= ~(cells < before) & ~(cells < after) & ((cells != before) | (cells != after))
    return is_ridge & np.isfinite(cells)


def _sampled(cells: Cells, row: Cells, column: Cells, zero_is_empty: bool) -> Floats:
    """Bilinear, at places counted from the north-west corner. The nearest cell says if there is a value."""
    height, width = cells.shape
    nearest = cells[row.astype(np.intp).clip(max=height - 1), column.astype(np.intp).clip(max=width - 1)]
    values = nearest.astype(np.float64)
    filled = np.isfinite(values) & ((values != 0) | (not zero_is_empty))
    row, column = row[filled] - 0.5, column[filled] - 0.5
    own = values[filled]
    top, left = np.floor(row), np.floor(column)
    change = np.zeros(len(own))
    for down, across in np.ndindex(2, 2):
        rows = (top.astype(np.intp) + down).clip(0, height - 1)
        step = cells[rows, (left.astype(np.intp) + across).clip(0, width - 1)] - own
        weights = np.abs(row - top - 1 + down) * np.abs(column - left - 1 + across)
        change += np.where(np.isfinite(step), step, 0) * weights
    values[filled] = own + change
    return values
