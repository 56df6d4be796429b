"""A raster of counts, such as population, as weighted points.

Each cell is cut into equal pieces that are small beside the kernel, and its count is shared between them.
The total is thus kept exactly, whatever the two CRSs and cell sizes are. A piece that a boundary cuts keeps
its share inside, at the centroid of that.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyproj
import shapely

from kdeheat.errors import InputError, UsageError
from kdeheat.geo.coverage import cover
from kdeheat.geo.globe import box_around, metres_per_unit, period
from kdeheat.geo.polygons import polygonal, region_over
from kdeheat.geo.region import Region
from kdeheat.geo.units import format_length
from kdeheat.grid import Grid
from kdeheat.machine.threads import in_threads, slices
from kdeheat.pipeline.areas.sampling import PieceSource, Sampling, on_globe, with_cut_off
from kdeheat.pipeline.computed import ComputedCells
from kdeheat.pipeline.load import Dataset, load_within
from kdeheat.pipeline.settings import Run
from kdeheat.pipeline.smoothing import WHOLE_POINTS
from kdeheat.points import Floats, Points, Report
from kdeheat.readers.raster import window_reader
from kdeheat.readers.tally import Tally
from kdeheat.support import resampled
from kdeheat.surface import Cells, Surface

_POINTS_AT_ONCE = 2**20


@dataclass(frozen=True)
class CountRaster:
    """A Population: one band of a raster whose cells hold counts. NoData is nobody."""

    surface: Surface
    band: int
    crs: pyproj.CRS
    name: str

    @classmethod
    def of(cls, surface: Surface, band: int | str | None, crs: pyproj.CRS | None) -> CountRaster:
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

    def load(self, region: Region | None, sampling: Sampling, run: Run) -> tuple[Dataset, float]:
        if region:
            sampling = replace(sampling, places=region.lonlat(), reach_m=0.0)
        whole = replace(self.surface.grid, crs=self.crs)
        blocks = self._blocks(whole, region, sampling)
        report = Report(paths=self.surface.report.paths, warnings=tuple(self.surface.warnings))
        cell_m = max(whole.res_x, whole.res_y) * metres_per_unit(self.crs)
        if cell_m > 2 * sampling.sd_m:
            warning = (
                f"The cells of {self.name}, {format_length(cell_m)} wide, are coarse beside the "
                "bandwidth. Each count is spread evenly over its cell, so finer detail is only the cases'."
            )
            report = report.extended(warnings=[warning])
        dataset = load_within(PieceSource(self.crs, blocks, report), None, run)
        if not region:
            strips = self.surface.strips(self.band)
            return dataset, sum(float(_checked(self.name, strip).sum()) for strip in strips)
        kept = dataset.totals.weight
        cut_off = sum(in_threads(_Block.cut_off, blocks, run.threads))
        report = with_cut_off(report, cut_off, kept, f"cells of {self.name}", "people")
        return replace(dataset, report=report), kept

    def _blocks(self, whole: Grid, region: Region | None, sampling: Sampling) -> list[_Block]:
        assert sampling.places is not None
        rows, columns = _window(whole, sampling.places, sampling.reach_m)
        cell_m = [side * metres_per_unit(self.crs) for side in (whole.res_x, whole.res_y)]
        most = max(1, math.isqrt(WHOLE_POINTS // max(len(rows) * len(columns), 1)))
        across, down = (min(math.ceil(side / sampling.step_m), most) for side in cell_m)
        if max(cell_m) / most > sampling.sd_m:
            raise InputError(
                f"The cells of {self.name}, {format_length(max(cell_m))} wide, are too coarse for this "
                "bandwidth over so large an area. Give a larger --bandwidth, or a smaller --boundary."
            )
        if not rows:
            return []
        area = region_over(region, _part(whole, rows, columns).bounds, self.crs) if region else None
        blocks = []
        width = min(len(columns), max(1, _POINTS_AT_ONCE // (across * down * 16)))
        height = max(1, _POINTS_AT_ONCE // (across * down * width))
        for some_columns in (columns[run] for run in slices(len(columns), width)):
            for some_rows in (rows[run] for run in slices(len(rows), height)):
                grid = _part(whole, some_rows, some_columns)
                inside = shapely.box(*grid.bounds)
                if area is not None:
                    inside = polygonal(shapely.intersection([area], inside))[0]
                if not inside.is_empty:
                    cells = window_reader(self.surface, self.band, some_rows, some_columns)
                    blocks.append(_Block(self.name, cells, grid, across, down, inside))
        return blocks


def _part(grid: Grid, rows: range, columns: range) -> Grid:
    return replace(grid.rows(rows), west=grid.west + columns.start * grid.res_x, width=len(columns))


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
class _Block:
    """A SourcePart: some of the raster's cells."""

    name: str
    cells: Callable[[], Cells]
    grid: Grid
    across: int
    down: int
    """The pieces of a cell."""
    inside: shapely.Geometry
    """What counts of it: all, or what is inside the boundary."""

    def read(self, consume: Callable[[Points], None]) -> Tally:
        grid = self.grid
        crs = self.grid.crs
        assert crs is not None
        counts = _checked(self.name, self.cells()) / (self.across * self.down)
        if not counts.any():
            return Tally()
        fine = resampled(grid, grid.width * self.across, grid.height * self.down)
        for pieces in cover(np.array([self.inside]), fine):
            weights = counts[pieces.rows // self.down, pieces.columns // self.across] * pieces.shares
            if len(kept := np.flatnonzero(weights)):
                x, y = on_globe(pieces.x[kept], pieces.y[kept], crs)
                consume(Points(x, y, weights[kept], crs, report=Report()))
        return Tally()

    def cut_off(self) -> float:
        """The count in the outer parts of the cells that the boundary crosses."""
        counts = _checked(self.name, self.cells())
        return sum(
            float(counts[pieces.rows, pieces.columns] @ (1 - pieces.shares))
            for pieces in cover(np.array([self.inside]), self.grid)
        )
