"""Which CRS whole geometries are in."""

from __future__ import annotations

import numpy as np
import pyproj
import shapely

from kdeheat.errors import InputError
from kdeheat.geo.china import to_wgs84
from kdeheat.geo.coverage import Geometries
from kdeheat.geo.transform import LONLAT, transform
from kdeheat.readers.columns.systems import likely_systems
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import HEAD_ROWS, Indices, Table, declared_crs


def in_one_crs(
    table: Table,
    geometries: Geometries,
    codes: Indices,
    options: ReadOptions,
    default: pyproj.CRS | None,
    notes: list[str],
    warnings: list[str],
) -> tuple[Geometries, pyproj.CRS]:
    """In order of authority: the user's CRS, each row's SRID, the file's CRS, and a guess."""
    if options.near is not None:
        x, y = shapely.get_coordinates(shapely.centroid(geometries[:HEAD_ROWS])).T
        raise likely_systems(table.name, x, y, options)
    role = options.role
    named = {
        code: declared_crs(f"EPSG:{code}", table.name, options.crs, role)
        for code in dict.fromkeys(codes[codes > 0].tolist())
    }
    own = table.crs or next(iter(named.values()), None)
    crs = options.crs or own or _guessed_crs(geometries, default)
    if options.crs is None:
        for code, its in named.items():
            geometries[codes == code] = moved(geometries[codes == code], its or crs, crs)
    elif own and not own.equals(crs, ignore_axis_order=True):
        warnings.append(f"{table.name} says that it is in {own.name}; {role.flag('src-crs')} overrules that.")
    if crs.is_geographic and not _fits_globe(geometries):
        _, _, east, north = shapely.total_bounds(geometries)
        raise InputError(
            f"{table.name} reaches {east:.8g}, {north:.8g}, which is not a longitude and a latitude. "
            + role.offer(
                "Name its CRS with {src-crs}.",
                "Check its CRS, and save it in a format that records it, such as GeoPackage.",
            )
        )
    if datum := options.datum:
        geometries = shapely.transform(geometries, lambda x, y: to_wgs84(x, y, datum), interleaved=False)
        notes.append(f"Converted {table.name} from {datum} to WGS 84.")
    return geometries, crs


def _guessed_crs(geometries: Geometries, default: pyproj.CRS | None) -> pyproj.CRS:
    if default is None:
        return LONLAT
    # A small local grid also fits on the globe, but it tends to start at its origin or be centred on it.
    west, south, east, north = shapely.total_bounds(geometries)
    starts = -east / 10 <= west <= 0 and -north / 10 <= south <= 0
    is_local = starts or (east < 179 and np.allclose([west, south], [-east, -north]))
    return LONLAT if _fits_globe(geometries) and default.is_projected and not is_local else default


def _fits_globe(geometries: Geometries) -> bool:
    west, south, east, north = shapely.total_bounds(geometries)
    return bool(west >= -180.001 and east <= 360.001 and south >= -90.001 and north <= 90.001)


def moved(geometries: Geometries, source: pyproj.CRS, target: pyproj.CRS) -> Geometries:
    return shapely.transform(geometries, lambda x, y: transform(x, y, source, target), interleaved=False)
