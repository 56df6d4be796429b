"""The zones as features: each with its own columns, and then what was counted in it."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from kdeheat.pipeline.zones.table import ZoneTable
from kdeheat.writers.lines import writable_attributes
from kdeheat.writers.polygons import PolygonLayer
from kdeheat.writers.text import clash_warnings, file_labels

LAYER_NAME = "zones"


def band_columns(table: ZoneTable) -> list[str]:
    return [f"weight_{label}" for label in file_labels(table.bands.names)]


def added_columns(table: ZoneTable) -> dict[str, np.ndarray]:
    """NaN and None are blank."""
    columns = {
        "points": table.points,
        "weight": table.weights,
        "area_km2": table.zoning.areas_km2,
        "density": table.densities(table.weights),
    }
    if table.zoning.population is not None:
        columns["rate"] = table.values(table.weights)
    if table.smoothed is not None:
        columns["smoothed"] = table.smoothed
    if (weights := table.bands.weights) is not None:
        columns |= zip(band_columns(table), weights, strict=True)
        heaviest = np.array(table.bands.names, object)[weights.argmax(axis=0)]
        columns["dominant"] = np.where(weights.any(axis=0), heaviest, np.array(None))
    if spots := table.spots:
        spot = np.full(len(spots.z), None)
        spot[spots.is_hot] = "hot"
        spot[spots.is_cold] = "cold"
        columns |= {"z": spots.z, "p": spots.p, "spot": spot}
    return columns


def zone_layer(table: ZoneTable) -> tuple[PolygonLayer, list[str]]:
    """The layer, and warnings."""
    zoning = table.zoning
    added = added_columns(table)
    own, warnings = writable_attributes(zoning.attributes, list(added))
    warnings += clash_warnings(table.bands.names, band_columns(table), "column")
    attributes = pa.table([*own.columns, *map(_as_arrow, added.values())], [*own.column_names, *added])
    return PolygonLayer(LAYER_NAME, attributes, zoning.polygons, zoning.crs, table.crs), warnings


def _as_arrow(column: np.ndarray) -> pa.Array:
    return (
        pa.array(column, pa.string()) if column.dtype == object else pa.array(column, mask=np.isnan(column))
    )
