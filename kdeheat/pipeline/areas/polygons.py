"""Counts in polygons, as weighted points. Each count is spread evenly over its polygon's ground."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyproj
import shapely

from kdeheat.errors import InputError
from kdeheat.geo.areas import ground_areas_m2, polygon_areas_m2
from kdeheat.geo.coverage import CellPieces, Geometries, cover, groups
from kdeheat.geo.globe import box_around, metres_per_unit, period
from kdeheat.geo.polygons import clipped, grid_over, mended, region_over
from kdeheat.geo.region import Region
from kdeheat.geo.units import counted, format_length, format_number
from kdeheat.grid import Grid
from kdeheat.pipeline.areas.sampling import PieceSource, Sampling, on_globe, with_cut_off
from kdeheat.pipeline.load import OUTSIDE, Dataset, load_within
from kdeheat.pipeline.settings import Run
from kdeheat.pipeline.smoothing import WHOLE_POINTS
from kdeheat.points import Categories, Floats, Integers, Points, Report, Times
from kdeheat.readers.roles import Role
from kdeheat.readers.tally import Tally
from kdeheat.readers.weighted_shapes import WeightedShapes

_RATE_WORDS = re.compile(
    r"%|(?<![a-z])(rate|ratio|share|pct|perc|percent|percentage|prop|proportion|per|dens|density|mean|avg"
    r"|average|median|index)(?![a-z])|density"
)


@dataclass(frozen=True)
class CountPolygons:
    """A Population: valid polygons, each with a count."""

    name: str
    polygons: Geometries
    counts: Floats
    categories: Categories | None
    times: Times | None
    crs: pyproj.CRS
    datum: str | None
    report: Report

    @classmethod
    def of(cls, shapes: WeightedShapes, role: Role) -> CountPolygons:
        report = shapes.report
        name = f"--{role.prefix}" if role.prefix else "the input"
        if len(report.paths) == 1:
            name = report.paths[0].name
        polygons, is_broken = mended(shapes.geometries, shapes.crs)
        is_flat = shapely.is_empty(polygons)
        if is_flat.all():
            raise InputError(f"None of the polygons of {name} has any area. Check that it is the right file.")
        if repaired := int(np.count_nonzero(is_broken & ~is_flat)):
            report = report.extended(notes=[f"Repaired {counted(repaired, 'invalid polygon')} of {name}."])
        if flat := int(is_flat.sum()):
            warning = (
                f"Skipped {counted(flat, 'polygon')} of {name} with no area, and a count of "
                f"{format_number(shapes.weights[is_flat].sum())}."
            )
            report = replace(report.extended(warnings=[warning]), skipped=report.skipped | {"no area": flat})
        if (column := report.weight_column) and looks_like_rate(column, shapes.weights):
            warning = (
                f'"{column}" of {name} looks like a rate or an average. Those do not add up, so they cannot '
                f"be spread over an area. If it is one, give {role.flag('weight')} a column of counts."
            )
            report = report.extended(warnings=[warning])
        whole = cls(
            name, polygons, shapes.weights, shapes.categories, shapes.times, shapes.crs, shapes.datum, report
        )
        return whole[np.flatnonzero(~is_flat)]

    def __getitem__(self, chosen: Integers) -> CountPolygons:
        own = self.categories
        return replace(
            self,
            polygons=self.polygons[chosen],
            counts=self.counts[chosen],
            categories=None if own is None else Categories(own.codes[chosen], own.names),
            times=None if self.times is None else self.times[chosen],
        )

    def within(self, region: Region | None) -> CountPolygons:
        """The part of each polygon that is inside, with that share of its count. There may be none."""
        if region is None:
            return self
        area = region_over(region, shapely.total_bounds(self.polygons), self.crs)
        inside, is_changed = clipped(self.polygons, area)
        shares = np.where(is_changed, 0.0, 1.0)
        cut = np.flatnonzero(is_changed & ~shapely.is_empty(inside))
        shares[cut] = polygon_areas_m2(inside[cut], self.crs) / polygon_areas_m2(self.polygons[cut], self.crs)
        counts = self.counts * shares
        is_outside = ~(shares > 1e-9)
        cut_off = float((self.counts - counts)[~is_outside].sum())
        noun = self.report.weight_column or "polygons"
        report = with_cut_off(self.report, cut_off, float(counts.sum()), f"polygons of {self.name}", noun)
        if outside := int(is_outside.sum()):
            note = (
                f"Left out {counted(outside, 'polygon')} of {self.name} outside the boundary, with a count "
                f"of {format_number(self.counts[is_outside].sum())}."
            )
            report = replace(report.extended(notes=[note]), skipped=report.skipped | {OUTSIDE: outside})
        return replace(self, polygons=inside, counts=counts, report=report)[np.flatnonzero(~is_outside)]

    def load(self, region: Region | None, sampling: Sampling, run: Run) -> tuple[Dataset, float]:
        inside = self.within(region)
        needed = inside[np.flatnonzero(inside.counts)]
        if sampling.places is not None and not region:
            needed = needed._near(sampling.places, sampling.reach_m)
        parts = []
        if len(needed.polygons):
            lattice = needed._lattice(sampling)
            ground = _Ground.under(lattice)
            bare = replace(needed, report=Report())
            parts = [_Group(bare[group], lattice, ground) for group in groups(needed.polygons, lattice)]
        source = PieceSource(self.crs, parts, inside.report, self.datum)
        return load_within(source, None, run), float(inside.counts.sum())

    def at(self, owners: Integers, x: Floats, y: Floats, weights: Floats) -> Points:
        """Points that have the categories and the times of these polygons."""
        own = self.categories
        return Points(
            *on_globe(x, y, self.crs),
            weights,
            self.crs,
            categories=None if own is None else Categories(own.codes[owners], own.names),
            times=None if self.times is None else self.times[owners],
            report=self.report,
        )

    def _near(self, places: Floats, reach_m: float) -> CountPolygons:
        """Cut to a box that holds all that is within reach of the places."""
        box = box_around(places, reach_m, self.crs) if places.size else None
        if box is None:
            return self[np.arange(0)]
        return replace(self.within(Region(shapely.box(*box), self.crs)), report=self.report)

    def _lattice(self, sampling: Sampling) -> Grid:
        box = shapely.total_bounds(self.polygons)
        unit_y_m = unit_x_m = metres_per_unit(self.crs)
        if self.crs.is_geographic and (turn := period(self.crs)):
            nearest_equator = np.clip(0.0, box[1], box[3])
            unit_x_m *= math.cos(2 * math.pi * nearest_equator / turn)
        area_m2 = float(shapely.area(self.polygons).sum()) * unit_x_m * unit_y_m
        step_m = max(sampling.step_m, math.sqrt(area_m2 / WHOLE_POINTS))
        if step_m > sampling.coarsest_m:
            raise InputError(
                f"The polygons of {self.name} cover too much ground for this bandwidth: it would take pieces "
                f"of {format_length(sampling.coarsest_m)}, and more than {WHOLE_POINTS:,} of them. Give a "
                "larger --bandwidth, or a smaller area with --bbox or --boundary."
            )
        return grid_over(box, step_m / unit_x_m, step_m / unit_y_m, self.crs)


def looks_like_rate(column: str, values: Floats) -> bool:
    """By its name, or by its values: fractions that stay within 100, as shares and percentages do."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).lower()
    return bool(_RATE_WORDS.search(words) or (values.max() <= 100 and (values % 1 != 0).mean() > 0.5))


@dataclass(frozen=True)
class _Ground:
    """How the ground under a cell of a lattice varies over it, from a coarser grid."""

    grid: Grid
    areas: Floats

    @classmethod
    def under(cls, lattice: Grid) -> _Ground:
        assert lattice.crs is not None
        west, south, east, north = lattice.bounds
        # Where x is in step with longitude, only the rows differ.
        width, height = (1, 8192) if period(lattice.crs) else (128, 128)
        grid = Grid(west, north, (east - west) / width, (north - south) / height, width, height, lattice.crs)
        areas = np.broadcast_to(ground_areas_m2(grid), (height, width))
        if not areas.any():
            raise InputError(f"The polygons are not places in {lattice.crs.name}. Check their CRS.")
        # A coarse cell may be centred off the globe, though a corner of it is on it.
        return cls(grid, np.where(areas > 0, areas, np.median(areas[areas > 0])))

    def of(self, pieces: CellPieces) -> Floats:
        """In proportion to the area of each."""
        grid = self.grid
        rows = ((grid.north - pieces.y) / grid.res_y).astype(np.intp).clip(0, grid.height - 1)
        columns = ((pieces.x - grid.west) / grid.res_x).astype(np.intp).clip(0, grid.width - 1)
        return pieces.shares * self.areas[rows, columns]


@dataclass(frozen=True)
class _Group:
    """A SourcePart: some of the polygons."""

    some: CountPolygons
    lattice: Grid
    ground: _Ground

    def read(self, consume: Callable[[Points], None]) -> Tally:
        some = self.some
        # The pieces are found twice, since those of one large polygon may be too many to hold.
        areas = np.zeros(len(some.polygons))
        for pieces in cover(some.polygons, self.lattice):
            areas += np.bincount(pieces.polygons, self.ground.of(pieces), len(areas))
        for pieces in cover(some.polygons, self.lattice):
            weights = some.counts[pieces.polygons] * (self.ground.of(pieces) / areas[pieces.polygons])
            consume(some.at(pieces.polygons, pieces.x, pieces.y, weights))
        if len(specks := np.flatnonzero(areas == 0)):  # too small beside a cell to leave a piece
            x, y = shapely.get_coordinates(shapely.centroid(some.polygons[specks])).T
            consume(some.at(specks, x, y, some.counts[specks]))
        return Tally()
