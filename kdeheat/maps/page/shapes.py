"""Marks as the page holds them: runs of vertices in Web Mercator. A point is a run of one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypedDict

import numpy as np
import shapely
from numpy.typing import NDArray

from kdeheat.errors import InputError
from kdeheat.grid import Box
from kdeheat.maps.page.mercator import narrowest_span, to_mercator
from kdeheat.maps.page.packing import Levels, packed_codes, packed_integers
from kdeheat.maps.scene import Marks

UNITS = 1 << 29
"""The finest steps around the world: 7 cm at the equator."""
MOST_VERTICES = 400_000
"""Lines with more than this are simplified."""

_LONGEST_DEGREES = 1.0
"""A straight edge in lon/lat is a curve on the map, so it is split until it is this short."""


class PackedRuns(TypedDict):
    units: int
    """Steps around the world."""
    x: str
    y: str
    ends: str
    """For each run, the count of vertices up to its last."""
    owners: str
    """For each run, its shape."""


class PackedMarks(PackedRuns):
    kind: str
    name: str
    names: list[str]
    labels: str | None
    """For each shape, the index of its name."""
    details: list[str]
    codes: list[str] | None
    """For each band, each shape's value."""


def extent_of(marks: Sequence[Marks]) -> Box:
    """Left, top, right and bottom in Web Mercator, of the marks that have values, or else of all."""
    chosen = [each for each in marks if each.values is not None] or marks
    boxes = np.concatenate([np.empty((0, 4)), *(shapely.bounds(_array(each)) for each in chosen)])
    x, y = to_mercator(*boxes[np.isfinite(boxes).all(axis=1)].reshape(-1, 2).T)
    if not len(x):
        raise InputError("There is nothing for --html to show.")
    left, right = narrowest_span(x)
    return left, float(y.min()), right, float(y.max())


def layer_of(marks: Marks, bands: Sequence[int], levels: Levels, middle: float) -> PackedMarks:
    names = {name: index for index, name in enumerate(dict.fromkeys(marks.labels))}
    values = marks.values
    return {
        **packed_runs(_array(marks), middle),
        "kind": marks.kind,
        "name": marks.name,
        "names": list(names),
        "labels": packed_integers([names[label] for label in marks.labels]) if names else None,
        "details": list(marks.details),
        "codes": None if values is None else [packed_codes(levels.codes(values[[band]])) for band in bands],
    }


def packed_runs(shapes: NDArray[np.object_], middle: float, precision: float = 0.0) -> PackedRuns:
    """Each run is put in the copy of the world that is nearest to the x of `middle`.

    Vertices are rounded to no more than `precision`, in Web Mercator, which makes them pack smaller.
    """
    runs, owners = _runs(shapes)
    places, run_of = shapely.get_coordinates(runs, return_index=True)
    x, y = to_mercator(*places.T)
    counts = shapely.get_num_coordinates(runs)
    ends = np.cumsum(counts)
    x += np.round(middle - x[ends - counts])[run_of]
    units = min(UNITS, 2 ** math.ceil(-math.log2(precision))) if precision else UNITS
    return {
        "units": units,
        "x": packed_integers(np.round(x * units)),
        "y": packed_integers(np.round(y * units)),
        "ends": packed_integers(ends),
        "owners": packed_integers(owners),
    }


def _array(marks: Marks) -> NDArray[np.object_]:
    return np.fromiter(marks.geometries, object, len(marks.geometries))


def _runs(shapes: NDArray[np.object_]) -> tuple[NDArray[np.object_], NDArray[np.intp]]:
    """The points, lines and rings that the shapes are made of, and the shape of each."""
    owners = np.arange(len(shapes))
    while True:
        is_polygon = shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON
        shapes[is_polygon] = shapely.boundary(shapes[is_polygon])
        if (shapely.get_type_id(shapes) < shapely.GeometryType.POLYGON).all():
            break
        shapes, parents = shapely.get_parts(shapes, return_index=True)
        owners = owners[parents]
    boxes = shapely.bounds(shapes)
    is_placed = np.isfinite(boxes).all(axis=1)
    shapes = shapes[is_placed]
    owners = owners[is_placed]
    boxes = boxes[is_placed]

    tolerance = 1e-6
    least = 5 * len(shapes)
    while shapely.get_num_coordinates(shapes).sum() > max(MOST_VERTICES, least):
        shapes = shapely.simplify(shapes, tolerance, preserve_topology=False)
        tolerance *= 2
    for wide in np.flatnonzero(boxes[:, 2] - boxes[:, 0] > 180):
        shapes[wide] = shapely.LineString(_the_short_way(shapely.get_coordinates(shapes[wide])))
    is_long = shapely.length(shapes) > _LONGEST_DEGREES
    shapes[is_long] = shapely.segmentize(shapes[is_long], _LONGEST_DEGREES)
    return shapes, owners


def _the_short_way(places: NDArray[np.float64]) -> NDArray[np.float64]:
    """A line that jumps from 179° to -179° crosses 180°. One from -180° to 180° goes around the world."""
    steps = np.diff(places[:, 0], prepend=places[0, 0])
    turns = np.cumsum(np.where(np.abs(steps) < 360, np.round(steps / 360), 0))
    return np.column_stack((places[:, 0] - 360 * turns, places[:, 1]))
