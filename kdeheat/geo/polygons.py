"""Many polygons at once: mending them, moving them to another CRS, and cutting them to a region."""

from __future__ import annotations

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray
from shapely.affinity import translate

from kdeheat.errors import InputError
from kdeheat.geo.choice import crs_label
from kdeheat.geo.coverage import Geometries
from kdeheat.geo.globe import box_around, lonlat_on_globe, metres_per_unit, period
from kdeheat.geo.region import Region
from kdeheat.geo.transform import transform
from kdeheat.grid import Box, Grid
from kdeheat.points import Floats

_SAMPLES = 33
_STRAIGHT_M = 2000.0
"""An edge this long bends by less than a few decimetres from one map to another."""


def mended(polygons: Geometries, crs: pyproj.CRS) -> tuple[Geometries, NDArray[np.bool_]]:
    """Valid polygons, which are empty if they had no area; and which of them were not valid.

    One with an edge from 179° to -179° is taken to cross 180°, and then runs on to 181°.
    """
    polygons = polygons.copy()
    if turn := period(crs):
        west, _, east, _ = shapely.bounds(polygons).T
        for wide in np.flatnonzero(east - west > 0.75 * turn):
            parts = [_unwrapped(part, turn, crs.is_geographic) for part in shapely.get_parts(polygons[wide])]
            polygons[wide] = shapely.multipolygons(parts)
    is_broken = ~shapely.is_valid(polygons)
    polygons[is_broken] = shapely.make_valid(polygons[is_broken], method="structure", keep_collapsed=False)
    return polygons, is_broken


def _unwrapped(polygon: shapely.Polygon, turn: float, has_poles: bool) -> shapely.Polygon:
    """With no edge that spans most of the globe. One that spans all of it, or runs along a pole, is meant."""
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon)]
    x, y = rings[0].T
    spans = np.abs(np.diff(x)) / turn
    is_off_pole = np.abs(y[1:]) < 0.2499 * turn if has_poles else True
    if not ((spans > 0.75) & (spans < 1 - 1e-9) & is_off_pole).any():
        return polygon
    for ring in rings:
        ring[:, 0] = np.unwrap(ring[:, 0], period=turn)
        ring[:, 0] -= turn * np.round((ring[:, 0].mean() - rings[0][:, 0].mean()) / turn)
    first, last = rings[0][[0, -1], 0]
    if has_poles and abs(last - first) > turn / 2:  # it goes around a pole
        pole = np.sign(y.mean()) * turn / 4
        rings[0] = np.vstack([rings[0], [(last, pole), (first, pole)]])
    whole = shapely.Polygon(rings[0], rings[1:])
    return translate(whole, turn) if whole.bounds[0] < -turn / 2 else whole


def polygonal(shapes: Geometries) -> Geometries:
    """Without the lines and points that an intersection can leave."""
    shapes = shapes.copy()
    shapes[shapely.get_dimensions(shapes) < 2] = shapely.Polygon()
    for mixed in np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = single_parts(shapes[mixed])
        shapes[mixed] = shapely.MultiPolygon(list(parts[shapely.get_dimensions(parts) == 2]))
    return shapes


def clipped(polygons: Geometries, area: shapely.Geometry) -> tuple[Geometries, NDArray[np.bool_]]:
    """What lies inside `area` of each valid polygon, which may be empty; and which ones that has changed."""
    shapely.prepare(area)
    is_changed = ~shapely.covers(area, polygons)
    is_cut = is_changed.copy()
    is_cut[is_changed] = shapely.intersects(area, polygons[is_changed])
    inside = np.where(is_changed, np.array(shapely.Polygon()), polygons)
    inside[is_cut] = _intersections(polygons[is_cut], area)
    return inside, is_changed


def _intersections(polygons: Geometries, area: shapely.Geometry) -> Geometries:
    """Each costs all the vertices of `area`, so each half of the polygons gets its own part of it."""
    if len(polygons) < 8 or shapely.get_num_coordinates(area) < 200:
        return polygonal(shapely.intersection(polygons, area))
    corners = shapely.bounds(polygons)[:, :2]
    order = np.argsort(corners[:, np.ptp(corners, axis=0).argmax()])
    found = np.empty(len(polygons), object)
    for half in np.array_split(order, 2):
        found[half] = _intersections(polygons[half], _in_box(area, shapely.total_bounds(polygons[half])))
    return found


def _in_box(area: shapely.Geometry, box: Box) -> shapely.Geometry:
    west, south, east, north = box
    margin = 1e-6 * max(east - west, north - south)  # so that the box's own edges cut nothing off
    frame = shapely.box(west - margin, south - margin, east + margin, north + margin)
    return polygonal(shapely.intersection([area], frame))[0]


def moved_polygons(polygons: Geometries, source: pyproj.CRS, target: pyproj.CRS) -> Geometries:
    """Valid polygons in another CRS, with vertices added to long edges so that they keep their course."""
    if source == target:
        return polygons
    dense = polygons.copy()
    longest = _STRAIGHT_M / metres_per_unit(source)
    is_long = shapely.length(polygons) > 2 * longest
    dense[is_long] = shapely.segmentize(polygons[is_long], longest)
    moved = shapely.transform(dense, lambda x, y: transform(x, y, source, target), interleaved=False)
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise InputError(
            f"Some polygons in {crs_label(source)} have no place in {crs_label(target)}. Check their CRS."
        )
    return mended(moved, target)[0]


def cut_at_180(polygons: Geometries) -> Geometries:
    """Valid polygons in lon/lat, with all their longitudes within ±180°, as GeoJSON has them."""
    polygons = polygons.copy()
    west, _, east, _ = shapely.bounds(polygons).T
    world = shapely.box(-180, -90, 180, 90)
    for beyond in np.flatnonzero((west < -180) | (east > 180)):
        copies = [translate(polygons[beyond], shift) for shift in (-360, 0, 360)]
        polygons[beyond] = shapely.union_all(polygonal(shapely.intersection(copies, world)))
    return polygons


def region_over(region: Region, box: Box, crs: pyproj.CRS) -> shapely.Geometry:
    """The region as valid polygons in `crs`, as far as `box` needs it. The box may lie beyond 180°."""
    area = region.polygons
    if crs != region.crs:
        if period(region.crs) and (around := _box_in(region.crs, box, crs)):
            # The far parts of a land mask have no place on a local map.
            area = _within(area, around, region.crs)
        if area.is_empty:
            return area
        area = shapely.transform(
            Region(area, region.crs).dense, lambda x, y: transform(x, y, region.crs, crs), interleaved=False
        )
        if not np.isfinite(shapely.get_coordinates(area)).all():
            raise InputError(f"The boundary reaches beyond what {crs_label(crs)} can show. Check its CRS.")
        area = mended(np.array([area]), crs)[0][0]
    return _within(area, box, crs)


def _within(area: shapely.Geometry, box: Box, crs: pyproj.CRS) -> shapely.Geometry:
    """The part in a box, wherever around the globe its longitudes were counted from."""
    turn = period(crs)
    copies = [translate(area, shift) for shift in (-turn, 0, turn)] if turn else [area]
    return shapely.union_all([_in_box(copy, box) for copy in copies])


def _box_in(target: pyproj.CRS, box: Box, crs: pyproj.CRS) -> Box | None:
    west, south, east, north = box
    spacing_m = max(east - west, north - south) / _SAMPLES * metres_per_unit(crs)
    places = places_in(box, crs)
    return box_around(places, min(2 * spacing_m + 100, 2e6), target) if places.size else None


def places_in(box: Box, crs: pyproj.CRS) -> Floats:
    """Longitudes and latitudes (2 x n) from all over a box."""
    west, south, east, north = box
    step_x, step_y = (east - west) / _SAMPLES, (north - south) / _SAMPLES
    grid = Grid(west, north, step_x, step_y, _SAMPLES, _SAMPLES, crs)
    x, y = np.linspace(west, east, _SAMPLES), np.linspace(south, north, _SAMPLES)
    places = np.reshape(lonlat_on_globe(x, y, grid), (2, -1))
    return places[:, np.isfinite(places[0])]


def grid_over(box: Box, res_x: float, res_y: float, crs: pyproj.CRS) -> Grid:
    """A grid that covers the box. Its lines are at whole multiples of the cell size, whatever the box is."""
    west, south, east, north = box
    left, top = np.floor(west / res_x), np.floor(north / res_y) + 1
    width, height = np.floor(east / res_x) + 1 - left, top - np.floor(south / res_y)
    return Grid(float(left * res_x), float(top * res_y), res_x, res_y, int(width), int(height), crs)


def single_parts(shapes: Geometries | shapely.Geometry | None) -> Geometries:
    """The points, lines and polygons that are not empty, from collections of any depth."""
    parts = shapely.get_parts(shapes)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    return parts[~shapely.is_empty(parts)]
