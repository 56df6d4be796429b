"""Shapes whose edges are great circles, redrawn with edges that are straight in longitude and latitude."""

from __future__ import annotations

import numpy as np
import shapely

from kdeheat.points import Floats
from kdeheat.readers.values.shape import to_shape

STEP_DEGREES = 0.05  # at 60° north, a chord this long strays about 1 m from its arc


def with_straight_edges(cell: object) -> object:
    """The geometry in a cell as WKB; any other cell as it is."""
    shape = to_shape(cell)
    if shape is None or shape.is_empty or not np.abs(shapely.get_coordinates(shape)).max() <= 360:
        return cell
    west, south, east, north = shape.bounds
    return cell if max(east - west, north - south) < STEP_DEGREES else _redrawn(shape).wkb


def _redrawn(shape: shapely.Geometry) -> shapely.Geometry:
    if isinstance(shape, shapely.LineString):
        return shapely.LineString(_arcs(shape))
    if isinstance(shape, shapely.Polygon):
        shell, *holes = (_closed(_arcs(ring)) for ring in shapely.get_rings(shape))
        turns = (np.round((shell[:, 0].mean() - hole[0, 0]) / 360) for hole in holes)
        return shapely.Polygon(
            shell, [hole + np.array([360 * n, 0]) for hole, n in zip(holes, turns, strict=True)]
        )
    if isinstance(shape, shapely.Point):
        return shape
    return type(shape)([_redrawn(part) for part in shape.geoms if not part.is_empty])


def _arcs(line: shapely.LineString) -> Floats:
    """Vertices along each edge. A line that crosses 180° goes on to 190°, and so on."""
    lon, lat = np.radians(shapely.get_coordinates(line)).T
    ends = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    angles = 2 * np.arcsin(np.minimum(np.linalg.norm(np.diff(ends, axis=0), axis=1) / 2, 1))
    steps = np.maximum(np.ceil(np.degrees(angles) / STEP_DEGREES), 1).astype(np.intp)
    edge = np.repeat(np.arange(len(steps)), steps)
    share = (np.arange(len(edge)) - (np.cumsum(steps) - steps)[edge]) / steps[edge]
    angle = np.maximum(angles[edge], 1e-12)
    between = (
        np.sin((1 - share) * angle)[:, None] * ends[edge] + np.sin(share * angle)[:, None] * ends[edge + 1]
    )
    x, y, z = np.vstack([between, ends[-1:]]).T
    lon = np.unwrap(np.degrees(np.arctan2(y, x)), period=360)
    return np.column_stack([lon + 360 * (lon.min() < -180.000001), np.degrees(np.arctan2(z, np.hypot(x, y)))])


def _closed(ring: Floats) -> Floats:
    """A ring around a pole ends 360° from its start, and is closed along the pole."""
    if abs(ring[-1, 0] - ring[0, 0]) < 180:
        return np.vstack([ring[:-1], ring[:1]])
    pole = np.copysign(90, ring[:, 1].mean())
    closed = np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole], ring[0]])
    return closed - [360 * (closed[:, 0].max() > 360), 0]
