"""The polygon of a study area."""

from __future__ import annotations

import pyproj
import shapely

from kdeheat.errors import InputError
from kdeheat.points import Report
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.roles import BOUNDARY
from kdeheat.readers.shapes import Shapes, read_shapes


def read_boundary(source: object, *, default_crs: pyproj.CRS) -> tuple[shapely.Geometry, pyproj.CRS, Report]:
    """All the polygons in a file, a GeoDataFrame or shapely geometries, repaired and merged.

    Their CRS is `default_crs` if the source names none and its coordinates are not plainly lon/lat.
    """
    shapes = read_shapes(source, ReadOptions(role=BOUNDARY), "polygons", default_crs)
    return merged(shapes), shapes.crs, shapes.report


def merged(shapes: Shapes) -> shapely.Geometry:
    polygons = shapely.get_parts(shapes.geometries)
    broken = ~shapely.is_valid(polygons)
    polygons[broken] = shapely.make_valid(polygons[broken], method="structure", keep_collapsed=False)
    area = polygons[0] if len(polygons) == 1 else shapely.union_all(polygons)
    if not area.area > 0:
        raise InputError(f"{shapes.name} has no polygon. Check that it is the right file, and its CRS.")
    return area
