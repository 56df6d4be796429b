"""Features with attributes, as RFC 7946 GeoJSON or as a GeoPackage."""

from __future__ import annotations

import contextlib
import io
import json
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np
import shapely

from kdeheat.errors import InputError, OutputError, require
from kdeheat.writers.atomic import Staging, named

if TYPE_CHECKING:
    import pyarrow as pa

_LAYERS = {"hotspots", "contours", "street_density"}


Properties = dict[str, int | float | str | None]


class VectorLayer(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def crs(self) -> str | None: ...

    @property
    def geometry_type(self) -> str: ...

    def texts(self) -> Iterator[tuple[str, str]]:
        """Each feature's properties, and its geometry in longitude and latitude, as JSON."""

    def tables(self) -> Iterator[tuple[pa.Table, pa.Array]]:
        """One run of features or more: their attributes, and their geometries in `crs` as WKB."""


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
    geometry_type = "MultiPolygon"

    def texts(self) -> Iterator[tuple[str, str]]:
        if self.crs is None and self.polygons:
            raise InputError(
                "The raster has no CRS, and GeoJSON must be in longitude and latitude. Assign one "
                "(gdal_edit -a_srs), or write a .gpkg, which can keep the raster's own coordinates."
            )
        for properties, polygon in zip(self.properties, self.polygons, strict=True):
            yield json_text(properties), "null" if polygon.is_empty else shapely.to_geojson(polygon)

    def tables(self) -> Iterator[tuple[pa.Table, pa.Array]]:
        import pyarrow as pa

        types = {int: pa.int32(), float: pa.float64(), str: pa.string()}
        schema = pa.schema({name: types[kind] for name, kind in self.fields.items()})
        shapes = shapely.to_wkb(np.array(self.polygons, object))
        yield pa.Table.from_pylist(self.properties, schema), pa.array(shapes, pa.binary())


def json_text(properties: Mapping[str, object]) -> str:
    return json.dumps(properties, ensure_ascii=False, allow_nan=False, separators=(",", ":"), default=str)


def check_vector_path(path: Path) -> None:
    """Fail now if the format that `path` names is unknown or not installed, or holds other people's work."""
    if named(path, "--out", ".geojson", ".json", ".gpkg").suffix.lower() == ".gpkg":
        require("pyogrio", "formats", "Writing a GeoPackage")
        if others := sorted(_layers_in(path) - _LAYERS - {"layer_styles"}):
            raise OutputError(f'Replacing {path} would lose its layer "{others[0]}". Choose another name.')


def stage_layer(layer: VectorLayer, target: Path, staging: Staging) -> None:
    """Write `layer` into `staging`, in the format that `target` names."""
    with staging.file(target) as path:
        if target.suffix.lower() == ".gpkg":
            _write_geopackage(layer, path)
            for journal in ("-wal", "-shm"):  # SQLite would replay the old file's changes onto the new one
                staging.remove(target.with_name(target.name + journal))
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


def _write_geojson(layer: VectorLayer, path: Path) -> None:
    """One feature a line."""
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"type":"FeatureCollection","features":[')
        for i, (text, geometry) in enumerate(layer.texts()):
            file.write(f'{"," if i else ""}\n{{"type":"Feature","properties":{text},"geometry":{geometry}}}')
        file.write("\n]}\n")


def _write_geopackage(layer: VectorLayer, path: Path) -> None:
    import pyarrow as pa
    from pyogrio.raw import write_arrow

    tables = layer.tables()
    first = next(tables)
    key, geometry = (_unused(name, first[0].column_names) for name in ("fid", "geom"))
    failures: list[BaseException] = []

    def batches() -> Iterator[pa.RecordBatch]:
        try:
            for table, shapes in chain([first], tables):
                yield from table.append_column(geometry, shapes).to_batches()
        except BaseException as error:  # such as Ctrl-C, which would come back from GDAL as a failed write
            failures.append(error)

    # pyogrio would take these signs for parts of a URL, or for the end of an archive's name.
    memory = io.BytesIO() if re.search("[!?#;]", str(path)) else None
    try:
        with warnings.catch_warnings(action="ignore"):  # about a missing CRS, which the summary reports
            write_arrow(
                pa.RecordBatchReader.from_batches(
                    first[0].schema.append(pa.field(geometry, first[1].type)), batches()
                ),
                path if memory is None else memory,
                layer=layer.name,
                driver="GPKG",
                geometry_name=geometry,
                geometry_type=layer.geometry_type,
                crs=layer.crs,
                dataset_options={"VERSION": "1.2"},  # older QGIS warns about later versions
                layer_options={"FID": key, "GEOMETRY_NAME": geometry},
            )
    except RuntimeError as error:
        raise OSError(str(error)) from error
    if failures:
        raise failures[0]
    if memory is not None:
        path.write_bytes(memory.getbuffer())


def _unused(name: str, columns: list[str]) -> str:
    while name in map(str.lower, columns):
        name += "_"
    return name
