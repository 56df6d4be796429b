"""From what the user asked for to a grid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pyproj

from kdeheat.errors import UsageError, at_most_one
from kdeheat.geo.choice import crs_label
from kdeheat.geo.globe import box_on_map, metres_per_unit, period
from kdeheat.geo.transform import LONLAT
from kdeheat.geo.units import METRES, parse_quantity, significant
from kdeheat.grid import Box, Grid
from kdeheat.points import parse_crs

MAX_CELLS = 2_000_000_000
MAX_SIDE = 200_000

_DEFAULT_SIDE = 1000
_DEFAULT_CELLS_PER_RADIUS = 4
_DEFAULT_MAX_CELLS = 25_000_000


@dataclass(frozen=True)
class GridRequest:
    res: tuple[float, str] | None
    size: int | None
    bounds: Box | None
    bbox: Box | None
    like: Grid | None
    crs: pyproj.CRS | None
    paths: tuple[Path, ...] = ()
    """The file that `like` came from, which must not be overwritten."""

    @classmethod
    def parse(
        cls,
        *,
        like: Grid | None,
        res: float | str | None = None,
        size: int | None = None,
        bounds: Sequence[float] | None = None,
        bbox: Sequence[float] | None = None,
        dst_crs: object = None,
    ) -> GridRequest:
        at_most_one({"--res": res, "--size": size, "--like": like})
        at_most_one({"--bounds": bounds, "--bbox": bbox, "--like": like})
        at_most_one({"--dst-crs": dst_crs, "--like": like})
        if size is not None and not (1 <= size <= MAX_SIDE and size == int(size)):
            raise UsageError(f"--size must be a whole number of cells from 1 to {MAX_SIDE:,}, not {size}.")
        if like and like.crs is None:
            raise UsageError("The --like raster has no CRS. Give one that has, or use --bounds and --res.")
        crs = like.crs if like else None
        if dst_crs is not None:
            crs = parse_crs(dst_crs, "--dst-crs")
        cell = None if res is None else parse_quantity(res, "--res", [*METRES, "deg"])
        if cell and cell[1] == "deg" and not (crs := crs or LONLAT).is_geographic:
            raise UsageError(f"--res in deg needs a lon/lat output, not {crs_label(crs)}. Give a length.")
        return cls(cell, None if size is None else int(size), _bounds(bounds), _bbox(bbox), like, crs)

    @property
    def has_extent(self) -> bool:
        return bool(self.bounds or self.bbox or self.like)

    def grid(self, crs: pyproj.CRS, default: Box | None, radius_m: float, bands: int) -> Grid:
        """`default` is the extent to cover when none was asked for."""
        grid = self.like or self._lay_out(crs, default, radius_m)
        if grid.cells * bands > MAX_CELLS or max(grid.width, grid.height) > MAX_SIDE:
            each = f" in each of {bands} bands" if bands > 1 else ""
            remedy = "Give a larger --res, or a smaller area with --bbox."
            if crs.is_geographic and self.res and self.res[1] == "m" and self.res[0] <= 1:
                remedy = f"A bare --res is in metres; for degrees, give {self.res[0]:g}deg."
            raise UsageError(
                f"The grid would be {grid.width:,} x {grid.height:,} cells{each}; the limit is {MAX_CELLS:,} "
                f"cells, and {MAX_SIDE:,} along a side. {remedy}"
            )
        return grid

    def _lay_out(self, crs: pyproj.CRS, default: Box | None, radius_m: float) -> Grid:
        box = self.bounds or (box_on_map(self.bbox, crs) if self.bbox else default)
        if box is None:
            raise UsageError(f"The area cannot be shown in {crs_label(crs)}. Choose another --dst-crs.")
        turn = period(crs) if crs.is_geographic else None
        if self.bounds and turn and max(-4 * box[1], 4 * box[3], box[2] - box[0]) > turn * (1 + 1e-9):
            raise UsageError(f"--bounds must be in degrees, since the output is {crs_label(crs)}.")
        unit = metres_per_unit(crs)
        snap = not self.bounds
        longer = max(box[2] - box[0], box[3] - box[1])
        if self.size:
            return _sized(box, self.size, crs, snap)
        if self.res:
            number, name = self.res
            scale = (
                math.radians(1) / crs.axis_info[0].unit_conversion_factor
                if name == "deg"
                else METRES[name] / unit
            )
            return _covering(box, significant(number * scale, 15), crs, snap)
        wanted = min(longer / _DEFAULT_SIDE, radius_m / unit / _DEFAULT_CELLS_PER_RADIUS)
        step = 3 * math.floor(math.log10(wanted)) + 3
        while _round_size(step) > wanted * (1 + 1e-9):
            step -= 1
        while True:
            grid = _covering(box, _round_size(step), crs, snap)
            if grid.cells <= _DEFAULT_MAX_CELLS and max(grid.width, grid.height) <= MAX_SIDE:
                return grid
            step += 1


def _round_size(step: int) -> float:
    """..., 0.5, 1, 2, 5, 10, ..."""
    return float(f"{(1, 2, 5)[step % 3]}e{step // 3}")


def _covering(box: Box, res: float, crs: pyproj.CRS, snap: bool) -> Grid:
    """With edges on multiples of `res` if `snap`; otherwise from the box's north-west corner."""
    west, south, east, north = box
    if snap:
        west = math.floor(west / res + 1e-6) * res
        north = math.ceil(north / res - 1e-6) * res
        # Where multiples miss the world's edge, keep to the edge.
        if crs.is_geographic and (turn := period(crs)):
            west = box[0] if east - box[0] >= turn else west
            if math.floor(south / res + 1e-6) * res < -turn / 4 * (1 + 1e-9):
                north = math.ceil((box[3] + turn / 4) / res - 1e-6) * res - turn / 4
            north = min(north, turn / 4)
    width, height = (max(1, math.ceil(span / res - 1e-6)) for span in (east - west, north - south))
    return Grid(west, north, res, res, width, height, crs)


def _sized(box: Box, size: int, crs: pyproj.CRS, snap: bool) -> Grid:
    """With exactly `size` cells on the longer side. Snapping to multiples may take up one of them."""
    longer = max(box[2] - box[0], box[3] - box[1])
    grid = _covering(box, longer / size, crs, snap and size > 1)
    if max(grid.width, grid.height) > size:
        grid = _covering(box, longer / (size - 1), crs, snap)
    return replace(grid, width=size) if box[2] - box[0] == longer else replace(grid, height=size)


def _four(values: Sequence[float], flag: str) -> Box:
    try:
        west, south, east, north = map(float, values)
    except (TypeError, ValueError):
        raise UsageError(f"{flag} takes four numbers: west, south, east and north.") from None
    if not all(abs(value) < 1e12 for value in (west, south, east, north)):
        raise UsageError(f"{flag} takes four finite coordinates: west, south, east and north.")
    return west, south, east, north


def _bounds(values: Sequence[float] | None) -> Box | None:
    if values is None:
        return None
    xmin, ymin, xmax, ymax = box = _four(values, "--bounds")
    if xmin >= xmax or ymin >= ymax:
        raise UsageError("--bounds is XMIN YMIN XMAX YMAX, and each minimum must be below its maximum.")
    return box


def _bbox(values: Sequence[float] | None) -> Box | None:
    if values is None:
        return None
    west, south, east, north = _four(values, "--bbox")
    are_longitudes = -180 <= min(west, east) < max(west, east) <= 360 and abs(east - west) <= 360
    if not (are_longitudes and -90 <= south < north <= 90):
        raise UsageError("--bbox is WEST SOUTH EAST NORTH in degrees. For map coordinates, use --bounds.")
    if west > east and east + 360 - west > 180:
        raise UsageError(
            f"--bbox has west ({west:g}) beyond east ({east:g}). "
            f"Swap them or, to cross 180°, give east as {east + 360:g}."
        )
    return west, south, east + 360 if west > east else east, north
