"""A raster of counts, such as population, as weighted points.

Each cell is cut into equal parts that are small beside the kernel, and its count is shared between their
middles. The total is thus kept exactly, whatever the two CRSs and cell sizes are.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyproj

from kdeheat.errors import InputError, UsageError
from kdeheat.geo.globe import box_around, metres_per_unit, period
from kdeheat.geo.units import format_length
from kdeheat.grid import Grid
from kdeheat.machine.threads import slices
from kdeheat.pipeline.computed import ComputedCells
from kdeheat.pipeline.smoothing import WHOLE_POINTS
from kdeheat.points import Floats, Points, Report
from kdeheat.readers.raster import window_reader
from kdeheat.readers.tally import Tally
from kdeheat.surface import Cells, Surface

_PARTS_PER_SD = 6
_POINTS_AT_ONCE = 2**20


@dataclass(frozen=True)
class Counts:
    """One band of a raster whose cells hold counts. NoData is nobody."""

    surface: Surface
    band: int
    crs: pyproj.CRS
    name: str

    @classmethod
    def of(cls, surface: Surface, band: int | str | None, crs: pyproj.CRS | None) -> Counts:
        name = next((path.name for path in surface.report.paths if not surface.recipe), "the raster")
        if surface.recipe and surface.recipe.values != "count":
            raise InputError(
                f"The --over raster holds {surface.unit}, not counts. "
                "Give the points that it was made from, or a raster of counts."
            )
        if band is None and surface.band_count > 1:
            raise UsageError(f"{name} has {surface.band_count} bands. Choose one with --over-band.")
        if (crs := crs or surface.crs) is None:
            raise InputError(f"{name} has no CRS. Name it with --over-crs.")
        if isinstance(surface.source, ComputedCells):
            surface = replace(surface, source=surface.all_cells())
        return cls(surface, surface.band_index(band), crs, name)

    def total(self) -> float:
        return sum(float(_checked(self.name, strip).sum()) for strip in self.surface.strips(self.band))

    def near(self, places: Floats, reach_m: float, sd_m: float) -> CountSource:
        """The cells within reach of the box round `places` (lon and lat), cut to suit a kernel."""
        whole = replace(self.surface.grid, crs=self.crs)
        rows, columns = _window(whole, places, reach_m)
        cell_m = [side * metres_per_unit(self.crs) for side in (whole.res_x, whole.res_y)]
        most = max(1, math.isqrt(WHOLE_POINTS // max(len(rows) * len(columns), 1)))
        across, down = (min(math.ceil(side * _PARTS_PER_SD / sd_m), most) for side in cell_m)
        if max(cell_m) / most > sd_m:
            raise InputError(
                f"The cells of {self.name}, {format_length(max(cell_m))} wide, are too coarse for this "
                "bandwidth over so large an area. Give a larger --bandwidth, or a smaller --boundary."
            )
        parts = []
        width = min(len(columns), max(1, _POINTS_AT_ONCE // (across * down * 16)))
        for some_columns in (columns[run] for run in slices(len(columns), width or 1)):
            for run in slices(len(rows), max(1, _POINTS_AT_ONCE // (across * down * width))):
                west = whole.west + some_columns.start * whole.res_x
                grid = replace(whole.rows(rows[run]), west=west, width=len(some_columns))
                cells = window_reader(self.surface, self.band, rows[run], some_columns)
                parts.append(_Part(self.name, cells, grid, across, down))
        report = Report(paths=self.surface.report.paths, warnings=tuple(self.surface.warnings))
        if max(cell_m) > 2 * sd_m:
            warning = (
                f"The cells of {self.name}, {format_length(max(cell_m))} wide, are coarse beside the "
                "bandwidth. Each count is spread evenly over its cell, so finer detail is only the cases'."
            )
            report = report.extended(warnings=[warning])
        return CountSource(self.crs, parts, report)


def _window(grid: Grid, places: Floats, reach_m: float) -> tuple[range, range]:
    assert grid.crs is not None
    if (box := box_around(places, reach_m, grid.crs)) is None:
        return range(0), range(0)
    x, y = grid.centres()
    east = x - (box[0] - grid.res_x)
    east = east % turn if (turn := period(grid.crs)) else east
    columns = np.flatnonzero((east >= 0) & (east <= box[2] - box[0] + 2 * grid.res_x))
    rows = np.flatnonzero((y >= box[1] - grid.res_y) & (y <= box[3] + grid.res_y))
    if not (len(rows) and len(columns)):
        return range(0), range(0)
    return range(rows[0], rows[-1] + 1), range(columns[0], columns[-1] + 1)


def _checked(name: str, cells: Cells) -> Floats:
    counts = np.nan_to_num(cells.astype(np.float64), copy=False)
    if counts.min() < 0:
        raise InputError(
            f"{name} has a cell of {counts.min():g}, which is no count. "
            "If that stands for NoData, declare it: gdal_edit -a_nodata."
        )
    return counts


@dataclass(frozen=True)
class _Part:
    name: str
    cells: Callable[[], Cells]
    grid: Grid
    across: int
    down: int
    """The parts of a cell."""

    def read(self, consume: Callable[[Points], None]) -> Tally:
        grid, counts = self.grid, _checked(self.name, self.cells())
        assert grid.crs is not None
        rows, columns = np.nonzero(counts)
        below, beside = np.mgrid[: self.down, : self.across].reshape(2, -1) + 0.5
        x = grid.west + (columns[:, None] + beside / self.across).ravel() * grid.res_x
        y = grid.north - (rows[:, None] + below / self.down).ravel() * grid.res_y
        if grid.crs.is_geographic and (turn := period(grid.crs)):  # edge cells may be centred on the poles
            x, y = np.where(x > turn, x - turn, x), y.clip(-turn / 4, turn / 4)
        if len(x):
            weights = np.repeat(counts[rows, columns] / len(below), len(below))
            consume(Points(x, y, weights, grid.crs, report=Report()))
        return Tally()


@dataclass(frozen=True)
class CountSource:
    """A PointSource."""

    crs: pyproj.CRS
    parts: Sequence[_Part]
    told: Report
    datum = None
    is_shared = True

    def revised(self, tallies: Sequence[Tally]) -> None:
        return None

    def report(self, tallies: Sequence[Tally]) -> Report:
        return self.told
