"""Turning a grid's cells so that a picture has north up, in CRSs whose axes run west or south."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from kdeheat.geo.globe import metres_per_unit
from kdeheat.geo.transform import to_lonlat, wrap_longitude
from kdeheat.grid import Grid

Cell = TypeVar("Cell", bound=np.generic)


@dataclass(frozen=True)
class Orientation:
    """First the rows and columns may change places; then the picture may be flipped either way."""

    transposes: bool = False
    flips_up_down: bool = False
    flips_left_right: bool = False

    @property
    def is_identity(self) -> bool:
        return self == Orientation()

    def apply(self, array: NDArray[Cell]) -> NDArray[Cell]:
        """A view of `array`, whose first two axes are the grid's rows and columns."""
        if self.transposes:
            array = array.swapaxes(0, 1)
        return array[:: -1 if self.flips_up_down else 1, :: -1 if self.flips_left_right else 1]


def upright(grid: Grid) -> Orientation:
    """What puts north up and east to the right at the grid's middle, as nearly as quarter turns can."""
    if grid.crs is None:
        return Orientation()
    directions = {axis.direction for axis in grid.crs.axis_info[:2]}
    # Both axes of a polar map run north, or both south, and no side of it is north.
    if len(directions) < 2 or not directions & {"west", "south"}:
        return Orientation()
    west, south, east, north = grid.bounds
    step = 10 / metres_per_unit(grid.crs)
    x, y = (west + east) / 2 + np.array([0, step, 0]), (south + north) / 2 + np.array([0, 0, step])
    lon, lat = to_lonlat(x, y, grid.crs)
    if not np.isfinite([lon, lat]).all():
        return Orientation()
    # How far east and north a step to the right leads, and a step up.
    right_east, up_east = wrap_longitude(lon[1:] - lon[0]) * math.cos(math.radians(lat[0]))
    right_north, up_north = lat[1:] - lat[0]
    if abs(right_east) + abs(up_north) >= abs(right_north) + abs(up_east):
        return Orientation(False, bool(up_north < 0), bool(right_east < 0))
    return Orientation(True, bool(right_north > 0), bool(up_east > 0))
