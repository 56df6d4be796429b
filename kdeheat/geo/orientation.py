"""Turning a grid so that its picture has north up, in CRSs whose axes run west or south."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np
import pyproj
from numpy.typing import NDArray

from kdeheat.grid import Grid

Cell = TypeVar("Cell", bound=np.generic)

_SIGNS = {"east": 1, "north": 1, "west": -1, "south": -1}
_NORTH_UP_METHODS = {
    "Transverse Mercator (South Orientated)": "Transverse Mercator",
    "Bonne (South Orientated)": "Bonne",
    "Krovak": "Krovak (North Orientated)",
    "Krovak Modified": "Krovak Modified (North Orientated)",
}
"""For the projections that turn the axes themselves, whatever the CRS declares."""


@dataclass(frozen=True)
class Orientation:
    """How a CRS's x and y become eastings and northings: they may change places, and then their signs."""

    crs: pyproj.CRS | None
    """The same projection, with axes that run east and north."""
    swaps: bool = False
    east_sign: int = 1
    north_sign: int = 1

    def cells(self, array: NDArray[Cell]) -> NDArray[Cell]:
        """An upright view of `array`, whose first two axes are a grid's rows and columns."""
        if self.swaps:
            array = array[::-1, ::-1].swapaxes(0, 1)
        return array[:: self.north_sign, :: self.east_sign]

    def grid(self, grid: Grid) -> Grid:
        """The grid of those upright cells. Each lies on the same ground as before."""
        west, south, east, north = grid.bounds
        axes = [(west, east, grid.res_x, grid.width), (south, north, grid.res_y, grid.height)]
        (x0, x1, res_x, width), (y0, y1, res_y, height) = axes[::-1] if self.swaps else axes
        left = x0 if self.east_sign > 0 else -x1
        top = y1 if self.north_sign > 0 else -y0
        return Grid(left, top, res_x, res_y, width, height, self.crs)


def upright(crs: pyproj.CRS | None) -> Orientation:
    """What puts north up and east to the right. For nearly every CRS it changes nothing."""
    directions = [axis.direction for axis in crs.axis_info[:2]] if crs and crs.is_projected else []
    # Both axes of a polar map run north, or both south, and no side of it is north.
    is_turned = len(set(directions) & set(_SIGNS)) == 2 and min(map(_SIGNS.__getitem__, directions)) < 0
    return _turned(crs) if is_turned else Orientation(crs)


@lru_cache(maxsize=8)
def _turned(crs: pyproj.CRS) -> Orientation:
    first, second = (axis.direction for axis in crs.axis_info[:2])
    swaps = first in ("north", "south")
    across, up = (second, first) if swaps else (first, second)
    return Orientation(_with_east_and_north(crs), swaps, _SIGNS[across], _SIGNS[up])


def _with_east_and_north(crs: pyproj.CRS) -> pyproj.CRS:
    whole = crs.to_2d().to_json_dict()
    projected = whole.get("source_crs", whole)  # one with +towgs84 is wrapped in its shift
    projected.pop("id", None)
    projected["name"] += " (east, north)"
    for axis, direction in zip(projected["coordinate_system"]["axis"], ("east", "north"), strict=True):
        axis.update(name=f"{direction.title()}ing", abbreviation=direction[0].upper(), direction=direction)
    conversion = projected["conversion"]
    if method := _NORTH_UP_METHODS.get(conversion["method"]["name"]):
        conversion.pop("id", None)
        conversion["method"] = {"name": method}
    return pyproj.CRS.from_json_dict(whole)
