"""Polygons with a row of a table each, as a layer."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyproj
import shapely

from kdeheat.geo.choice import crs_text
from kdeheat.geo.coverage import Geometries
from kdeheat.geo.polygons import cut_at_180, moved_polygons
from kdeheat.geo.transform import LONLAT
from kdeheat.machine.threads import slices
from kdeheat.writers.vectors import json_text

_AT_ONCE = 20_000
_DECIMALS = 8  # of a degree: about a millimetre


@dataclass(frozen=True, eq=False)
class PolygonLayer:
    """A VectorLayer."""

    name: str
    attributes: pa.Table
    """With types that every format has."""
    polygons: Geometries
    """Valid, and in `own_crs`."""
    own_crs: pyproj.CRS
    written_crs: pyproj.CRS
    geometry_type = "MultiPolygon"

    @property
    def crs(self) -> str:
        return crs_text(self.written_crs)

    def texts(self) -> Iterator[tuple[str, str]]:
        for run in slices(len(self.polygons), _AT_ONCE):
            polygons = cut_at_180(moved_polygons(self.polygons[run], self.own_crs, LONLAT))
            rounded = shapely.transform(polygons, lambda xy: xy.round(_DECIMALS))
            # Rounding can fold a sliver over.
            polygons = shapely.orient_polygons(np.where(shapely.is_valid(rounded), rounded, polygons))
            shapes = np.where(shapely.is_empty(polygons), "null", shapely.to_geojson(_multiple(polygons)))
            for row, shape in zip(self.attributes[run].to_pylist(), shapes, strict=True):
                yield json_text({name: _known(cell) for name, cell in row.items()}), shape

    def tables(self) -> Iterator[tuple[pa.Table, pa.Array]]:
        for run in slices(len(self.polygons), _AT_ONCE):
            polygons = _multiple(moved_polygons(self.polygons[run], self.own_crs, self.written_crs))
            yield self.attributes[run], pa.array(shapely.to_wkb(polygons), pa.large_binary())


def _multiple(polygons: Geometries) -> Geometries:
    """Each as a MultiPolygon, since a layer has one type."""
    polygons = np.where(shapely.is_empty(polygons), np.array(shapely.MultiPolygon()), polygons)
    is_single = shapely.get_type_id(polygons) == shapely.GeometryType.POLYGON
    polygons[is_single] = shapely.multipolygons(polygons[is_single, None])
    return polygons


def _known(cell: object) -> object:
    """JSON has no NaN."""
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
