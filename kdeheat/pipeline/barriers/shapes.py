"""Barriers as they were read: which places they cover, and the part of them that is on a map."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from kdeheat.errors import InputError
from kdeheat.geo.choice import crs_label
from kdeheat.geo.coverage import Geometries
from kdeheat.geo.globe import box_around, metres_per_unit, period
from kdeheat.geo.polygons import single_parts
from kdeheat.geo.region import Region
from kdeheat.geo.transform import to_lonlat, transform
from kdeheat.grid import Box, Grid
from kdeheat.points import Floats, Report
from kdeheat.readers.boundary import merged
from kdeheat.readers.shape_crs import moved
from kdeheat.readers.shapes import Shapes

_EDGE_M = 3e-5  # a place this near a polygon's edge is on it, and so not inside
_BEND_M = 1e-5
_STRAIGHT_M = 25.0  # an edge this short bends by about that much on another map


@dataclass(frozen=True, eq=False)
class Barriers:
    """Lines and polygons, whose edges are straight in `crs`."""

    name: str
    """Of their file, without its folders."""
    lines: Geometries
    polygons: Region | None
    crs: pyproj.CRS
    report: Report

    @classmethod
    def of(cls, shapes: Shapes) -> Barriers:
        name = shapes.paths[0].name if shapes.paths else "the given shapes"
        parts = single_parts(shapes.geometries)
        lines = parts[(shapely.get_dimensions(parts) == 1) & (shapely.length(parts) > 0)]
        polygons = parts[shapely.get_dimensions(parts) == 2]
        # A polygon with no inside, such as a line that was saved as one, still stands in the way.
        is_flat = shapely.area(shapely.make_valid(polygons, method="structure")) == 0
        lines = np.append(lines, shapely.get_rings(polygons[is_flat]))
        polygons = polygons[~is_flat]
        if not (len(lines) or len(polygons)):
            raise InputError(f"There is no line or polygon in {name}. Check --barriers.")
        region = Region(merged(replace(shapes, geometries=polygons)), shapes.crs) if len(polygons) else None
        report = shapes.report
        if points := np.count_nonzero(shapely.get_dimensions(parts) == 0):
            note = f"Passed over the points in {name} ({points:,}): only lines and polygons are barriers."
            report = report.extended(notes=[note])
        return cls(name, lines, region, shapes.crs, report)

    @property
    def geometry(self) -> shapely.Geometry:
        return shapely.GeometryCollection(list(self._all))

    @property
    def _all(self) -> Geometries:
        return np.append(self.lines, single_parts(self.polygons.polygons)) if self.polygons else self.lines

    def covers(self, x: Floats, y: Floats, crs: pyproj.CRS) -> NDArray[np.bool_]:
        """Whether each place is inside a polygon. One on an edge is not."""
        if self.polygons is None:
            return np.zeros(len(x), np.bool_)
        covered = self.polygons.contains(x, y, crs)
        x, y = transform(x[covered], y[covered], crs, self.crs)
        area = self.polygons.polygons
        is_on_edge = shapely.intersects_xy(area, x, y) & ~shapely.contains_xy(area, x, y)
        # Rounding leaves a place on a slanted edge a little to one side.
        step = _EDGE_M / metres_per_unit(self.crs)
        for dx, dy in ((-step, -step), (-step, step), (step, -step), (step, step)):
            is_on_edge |= ~self.polygons.contains(x + dx, y + dy, self.crs)
        covered[covered] = ~is_on_edge
        return covered

    def covered_cells(self, grid: Grid) -> NDArray[np.bool_]:
        """The cells of a grid in this CRS whose centre is inside a polygon."""
        from rasterio.features import geometry_mask

        shape = grid.height, grid.width
        if self.polygons is None:
            return np.zeros(shape, np.bool_)
        covered = self.polygons.covered_cells(grid)
        # GDAL gives a centre on an edge to either side.
        on_edge = geometry_mask([self.polygons.polygons.boundary], shape, grid.transform, True, invert=True)
        rows, columns = np.nonzero(on_edge)
        x, y = grid.centres()
        covered[rows, columns] = self.covers(x[columns], y[rows], self.crs)
        return covered

    def on_map(self, box: Box, crs: pyproj.CRS) -> Barriers:
        """The part of them that lies in a box of a flat map, in that map's CRS."""
        everything = self._all
        if crs != self.crs:
            near = np.concatenate([_clipped(everything, each) for each in self._windows(box, crs)])
            everything = moved(
                shapely.segmentize(near, _STRAIGHT_M / metres_per_unit(self.crs)), self.crs, crs
            )
            if not np.isfinite(shapely.get_coordinates(everything)).all():
                raise InputError(
                    f"The barriers reach beyond what {crs_label(crs)} can show. Check their CRS."
                )
            # Most of the new vertices are still in line, and each would cost time.
            everything = shapely.simplify(everything, _BEND_M / metres_per_unit(crs), preserve_topology=False)
            everything = shapely.make_valid(everything, method="structure", keep_collapsed=False)
        parts = _clipped(everything, box)
        polygons = parts[shapely.get_dimensions(parts) == 2]
        region = Region(shapely.union_all(polygons), crs) if len(polygons) else None
        return replace(self, lines=parts[shapely.get_dimensions(parts) == 1], polygons=region, crs=crs)

    def _windows(self, box: Box, crs: pyproj.CRS) -> list[Box]:
        """Boxes in their own CRS that hold a box of another. Across 180°, it takes more than one."""
        x, y = np.meshgrid(np.linspace(box[0], box[2], 17), np.linspace(box[1], box[3], 17))
        places = np.array(to_lonlat(x.ravel(), y.ravel(), crs))
        places = places[:, np.isfinite(places).all(axis=0)]
        margin_m = max(box[2] - box[0], box[3] - box[1]) * metres_per_unit(crs) / 50  # for curved sides
        if not places.size or (window := box_around(places, margin_m, self.crs)) is None:
            return [(0.0, 0.0, 0.0, 0.0)]
        turn = period(self.crs)
        west, south, east, north = window
        return [(west + shift, south, east + shift, north) for shift in ((-turn, 0, turn) if turn else (0,))]


def _clipped(geometries: Geometries, box: Box) -> Geometries:
    """Those that are wholly inside stay as they are."""
    frame = shapely.box(*box)
    near = geometries[shapely.intersects(shapely.envelope(geometries), frame)]
    is_cut = ~shapely.covers(frame, shapely.envelope(near))
    near[is_cut] = shapely.intersection(near[is_cut], frame)
    return single_parts(near)
