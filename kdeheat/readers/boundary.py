"""The polygon of a study area."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyproj
import shapely

from kdeheat.errors import InputError
from kdeheat.geo.transform import LONLAT
from kdeheat.readers.opening import open_layers
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Doubts, Table, declared_crs, listed
from kdeheat.readers.values.cells import as_list
from kdeheat.readers.values.geometry import is_shape, srid, to_shape


def read_boundary(source: Any, *, default_crs: pyproj.CRS) -> tuple[Any, pyproj.CRS]:
    """All the polygons in a file, a GeoDataFrame or shapely geometries, repaired and merged; and their CRS.

    That is `default_crs` if the source names none and its coordinates are not plainly lon/lat.
    """
    shapes = list(source) if isinstance(source, list | tuple) else [source]
    if all(isinstance(shape, shapely.Geometry) for shape in shapes):
        area, crs = _merged("The boundary", shapes), None
    else:
        name, layers = open_layers(source, ReadOptions(), _read_polygons)
        if len(layers) > 1:
            raise InputError(
                f"{name} has polygons in several layers: {listed(list(layers))}. Export the one to use."
            )
        ((area, crs),) = layers.values()
    west, south, east, north = area.bounds
    fits_globe = west >= -180.001 and east <= 360.001 and south >= -90.001 and north <= 90.001
    if crs is None:
        # A small local grid also fits on the globe, but it tends to start at its origin or be centred on it.
        starts = -east / 10 <= west <= 0 and -north / 10 <= south <= 0
        is_local = starts or (east < 179 and np.allclose([west, south], [-east, -north]))
        crs = LONLAT if fits_globe and default_crs.is_projected and not is_local else default_crs
    if crs.is_geographic and not fits_globe:
        raise InputError(
            f"The boundary reaches {east:.8g}, {north:.8g}, which is not a longitude and a latitude. "
            "Check its CRS, and save it in a format that records it, such as GeoPackage."
        )
    return area, crs


def _read_polygons(table: Table) -> tuple[Any, pyproj.CRS | None]:
    columns = [column for column, cells in enumerate(table.head) if any(map(is_shape, cells))]
    columns = columns if table.geometry is None else [table.geometry]
    cells = [
        cell
        for piece in (table.pieces() if columns else ())
        for block in table.blocks(piece, columns, {}, Doubts())
        for column in block.columns.values()
        for cell in as_list(column)
        if is_shape(cell)
    ]
    shapes = [to_shape(cell) for cell in cells]
    if any(shape is None for shape, cell in zip(shapes, cells, strict=True) if not _is_point(cell)):
        raise InputError(f"{table.name} has a shape that cannot be read. Check the file, or export it again.")
    area = _merged(table.name, shapes)
    code = srid(cells[0])
    return area, declared_crs(code and f"EPSG:{code}", table.name, None) or table.crs


def _is_point(cell: Any) -> bool:
    return isinstance(cell, dict) and ("x" in cell or cell.get("type") == "Point")


def _merged(name: str, shapes: list[Any]) -> Any:
    parts = shapely.force_2d(np.array([shape for shape in shapes if shape is not None], object))
    if not np.isfinite(shapely.get_coordinates(parts)).all():
        raise InputError(f"{name} has coordinates that are not numbers. Check the file and its CRS.")
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    polygons = parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]
    broken = ~shapely.is_valid(polygons)
    polygons[broken] = shapely.make_valid(polygons[broken], method="structure", keep_collapsed=False)
    area = polygons[0] if len(polygons) == 1 else shapely.union_all(polygons)
    if not area.area > 0:
        raise InputError(f"{name} has no polygon. Check that it is the right file, and its CRS.")
    return area
