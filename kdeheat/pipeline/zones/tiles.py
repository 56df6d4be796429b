"""Hexagons or squares as the zones."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyproj
import shapely

from kdeheat.errors import InputError, UsageError
from kdeheat.estimate.batch import Batch
from kdeheat.geo.areas import polygon_areas_m2
from kdeheat.geo.choice import KEPT_ERROR, crs_label
from kdeheat.geo.globe import metres_per_unit
from kdeheat.geo.hull import hull_corners, hull_of
from kdeheat.geo.polygons import clipped, mended
from kdeheat.geo.tiling import TILES, tiles_over
from kdeheat.geo.transform import to_lonlat, transform, wrap_longitude
from kdeheat.geo.units import counted, format_length, format_number, significant
from kdeheat.pipeline.load import Dataset
from kdeheat.pipeline.place import checked_landmarks, choose_map
from kdeheat.pipeline.zones.settings import Tiling
from kdeheat.pipeline.zones.zoning import Zoning
from kdeheat.points import Floats, Report

MOST_TILES = 500_000

_MOST_AZIMUTHAL_ERROR = 0.5
_SLIVER_SHARE = 0.1
_SUGGESTED_TILES = 2000


def tile_zoning(tiling: Tiling, dataset: Dataset, *, fills_hull: bool) -> Zoning:
    """They fill the points' convex hull or else the dataset's region, and are cut to it."""
    crs, report = _flat_map(tiling, dataset)
    hull = None
    if fills_hull or dataset.region is None:
        # Taken on the tiles' own map, so that no point can fall outside it.
        corners = np.hstack(dataset.store.map(partial(_hull_corners, dataset.crs, crs)))
        hull = hull_of(corners, crs)
        area = hull.polygons
    else:
        area = mended(np.array([dataset.region.moved(crs).polygons]), crs)[0][0]
    tile = TILES[tiling.shape]
    unit_m = metres_per_unit(crs)
    width = tiling.width_m / unit_m
    whole_area = tile.area * width**2
    if (count := area.area / whole_area + area.length / width / 2) > MOST_TILES:
        suggested_m = significant(math.sqrt(area.area / _SUGGESTED_TILES) * unit_m, 1)
        suggested = f"{suggested_m / 1000:g}km" if suggested_m >= 1000 else f"{suggested_m:g}m"
        raise UsageError(
            f"{tiling.shape.capitalize()}s of {format_length(tiling.width_m)} are too small for this area: "
            f"there would be {format_number(significant(count, 2))}, and the limit is {MOST_TILES:,}. "
            f"Try --{tiling.shape}s {suggested}."
        )

    polygons, _ = clipped(tiles_over(area, tile, width, crs), area)
    polygons = polygons[shapely.area(polygons) > 0]
    x, y = shapely.get_coordinates(shapely.centroid(polygons)).T
    lon, lat = to_lonlat(x, y, crs)
    numbers = np.arange(1, len(polygons) + 1)
    is_sliver = shapely.area(polygons) < _SLIVER_SHARE * min(whole_area, shapely.area(polygons).max())
    if slivers := int(is_sliver.sum()):
        note = (
            f"The edge leaves under a tenth of {counted(slivers, tiling.shape)}. One point would give such a "
            "sliver a wild density, so none is ranked or tested."
        )
        report = report.extended(notes=[note])
    return Zoning(
        noun=tiling.shape,
        origin=f"{format_length(tiling.width_m)} wide, cut to the {'convex hull' if hull else 'boundary'}",
        polygons=polygons,
        crs=crs,
        attributes=pa.table({"id": numbers, "lon": wrap_longitude(lon).round(6), "lat": lat.round(6)}),
        names=[f"{tiling.shape} {number}" for number in numbers.tolist()],
        areas_km2=polygon_areas_m2(polygons, crs) / 1e6,
        is_sliver=is_sliver,
        report=report,
        hull=hull,
    )


def _flat_map(tiling: Tiling, dataset: Dataset) -> tuple[pyproj.CRS, Report]:
    """The one that `grid --method planar` would choose; for much of the globe, Equal Earth."""
    _, marks = checked_landmarks(dataset)
    choice = choose_map(marks, dataset.crs, tiling.crs, "planar")
    if tiling.crs is None and choice.error > _MOST_AZIMUTHAL_ERROR:
        choice = replace(choice, crs=pyproj.CRS.from_epsg(8857))
    warning = (
        f"Lengths in {crs_label(choice.crs)} are not true all over this data, so on the "
        f"ground the {tiling.shape}s differ in shape or size. Their areas and densities are true."
    )
    return choice.crs, Report(warnings=(warning,) if choice.error > KEPT_ERROR else ())


def _hull_corners(source: pyproj.CRS, crs: pyproj.CRS, batch: Batch) -> Floats:
    x, y = transform(*batch.xy, source, crs)
    if not np.isfinite(x + y).all():
        raise InputError(f"Some points lie beyond what {crs_label(crs)} can show. Choose another --dst-crs.")
    return hull_corners(x, y, crs)
