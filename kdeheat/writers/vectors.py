"""Features with attributes, as RFC 7946 GeoJSON or as a GeoPackage."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np
import shapely

from kdeheat.errors import InputError, optional
from kdeheat.writers.atomic import Staging, named

if TYPE_CHECKING:
    import pyarrow as pa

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


def check_vector_path(path: Path, layer_name: str) -> None:
    """Fail now if the format that `path` names is unknown or not installed, or if it holds other layers."""
    if named(path, "--out", ".geojson", ".json", ".gpkg").suffix.lower() == ".gpkg":
        from kdeheat.writers.geopackage import check_only_layer

        optional("pyogrio", "Writing a GeoPackage")
        check_only_layer(path, layer_name)


def stage_layer(
    layer: VectorLayer, target: Path, staging: Staging, metadata: Mapping[str, str] | None = None
) -> None:
    """Write `layer` into `staging`, in the format that `target` names."""
    with staging.file(target) as path:
        if target.suffix.lower() != ".gpkg":
            _write_geojson(layer, path, metadata)
            return
        from kdeheat.writers.geopackage import check_only_layer, keep_styles, write_geopackage

        check_only_layer(target, layer.name)
        write_geopackage(
            path,
            layer.name,
            layer.tables(),
            geometry_type=layer.geometry_type,
            crs=layer.crs,
            metadata=metadata or {},
        )
        keep_styles(target, path)
    for journal in ("-wal", "-shm"):  # SQLite would replay the old file's changes onto the new one
        staging.remove(target.with_name(target.name + journal))


def _write_geojson(layer: VectorLayer, path: Path, metadata: Mapping[str, str] | None) -> None:
    """One feature a line. `metadata` is a foreign member, which other programs pass over."""
    foreign = f'"metadata":{json_text(metadata)},' if metadata else ""
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f'{{"type":"FeatureCollection",{foreign}"features":[')
        for i, (text, geometry) in enumerate(layer.texts()):
            file.write(f'{"," if i else ""}\n{{"type":"Feature","properties":{text},"geometry":{geometry}}}')
        file.write("\n]}\n")
