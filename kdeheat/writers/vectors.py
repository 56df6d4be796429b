"""Polygons with attributes, as RFC 7946 GeoJSON or as a GeoPackage."""

from __future__ import annotations

import contextlib
import io
import json
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from kdeheat.errors import InputError, OutputError, require
from kdeheat.writers.atomic import Staging, named

_LAYERS = {"hotspots", "contours"}


Properties = dict[str, int | float | str | None]


@dataclass(frozen=True, eq=False)
class Layer:
    """Features to write: `properties[i]` describes `polygons[i]`."""

    name: str
    fields: dict[str, type]
    """Each property's type: int, float or str. A float that is not known is None."""
    properties: list[Properties]
    polygons: list[shapely.MultiPolygon]
    crs: str | None
    """EPSG:4326, or None if the raster had no CRS and the polygons are in its own coordinates."""


def check_vector_path(path: Path) -> None:
    """Fail now if the format that `path` names is unknown or not installed, or holds other people's work."""
    if named(path, "--out", ".geojson", ".json", ".gpkg").suffix.lower() == ".gpkg":
        require("pyogrio", "formats", "Writing a GeoPackage")
        if others := sorted(_layers_in(path) - _LAYERS - {"layer_styles"}):
            raise OutputError(f'Replacing {path} would lose its layer "{others[0]}". Choose another name.')


def stage_layer(layer: Layer, target: Path, staging: Staging) -> None:
    """Write `layer` into `staging`, in the format that `target` names."""
    with staging.file(target) as path:
        if target.suffix.lower() == ".gpkg":
            _write_geopackage(layer, path)
            for journal in ("-wal", "-shm"):  # SQLite would replay the old file's changes onto the new one
                staging.remove(target.with_name(target.name + journal))
        elif layer.crs is None and layer.polygons:
            raise InputError(
                "The raster has no CRS, and GeoJSON must be in longitude and latitude. Assign one "
                "(gdal_edit -a_srs), or write a .gpkg, which can keep the raster's own coordinates."
            )
        else:
            _write_geojson(layer, path)


def _layers_in(path: Path) -> set[str]:
    """Of a GeoPackage, if that is what is there."""
    import sqlite3

    if not path.is_file():
        return set()
    try:
        with contextlib.closing(sqlite3.connect(path.absolute())) as database:
            return {name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise OutputError(f"Cannot replace {path}: another program is writing to it. Close it.") from None
        return set()


def _write_geojson(layer: Layer, path: Path) -> None:
    """One feature a line."""
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"type":"FeatureCollection","features":[')
        for i, (properties, polygon) in enumerate(zip(layer.properties, layer.polygons, strict=True)):
            text = json.dumps(properties, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
            geometry = "null" if polygon.is_empty else shapely.to_geojson(polygon)
            file.write(f'{"," if i else ""}\n{{"type":"Feature","properties":{text},"geometry":{geometry}}}')
        file.write("\n]}\n")


def _write_geopackage(layer: Layer, path: Path) -> None:
    """By way of memory, since pyogrio would take a ! in the path for the end of an archive's name."""
    from pyogrio.raw import write

    file = io.BytesIO()
    dtypes = {int: np.int32, float: np.float64, str: object}
    columns = [
        np.array([row[name] for row in layer.properties], dtypes[t]) for name, t in layer.fields.items()
    ]
    try:
        with warnings.catch_warnings(action="ignore"):  # about a missing CRS, which the summary reports
            write(
                file,
                shapely.to_wkb(np.array(layer.polygons, object)),
                columns,
                list(layer.fields),
                layer=layer.name,
                driver="GPKG",
                geometry_type="MultiPolygon",
                crs=layer.crs,
                dataset_options={"VERSION": "1.2"},  # older QGIS warns about later versions
            )
    except RuntimeError as error:
        raise OSError(str(error)) from error
    path.write_bytes(file.getbuffer())
