"""Shores as they lie on a view: the line of the coast, and which pixels are water."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from kdeheat.geo.transform import wrap_longitude
from kdeheat.maps.coasts import Shore
from kdeheat.maps.figure.view import Vertices, View
from kdeheat.points import Floats


def coast_lines(view: View, rings: list[Shore]) -> Vertices:
    lonlat = np.concatenate([np.empty((0, 2)), *(ring.lonlat for ring in rings)])
    run = np.repeat(np.arange(len(rings)), [len(ring.lonlat) for ring in rings])
    # No shore runs along the sides of the box, or the prime meridian, where Antarctica's halves meet.
    west, south, east, north = view.degrees
    along = np.column_stack([lonlat[:, :1] == [west, east, 0, 360], lonlat[:, 1:] == [south, north]])
    run[1:] += np.cumsum((along[1:] & along[:-1]).any(axis=1))
    return view.trace(lonlat, run)


def is_water(view: View, rings: list[Shore], lon: Floats, lat: Floats) -> NDArray[np.bool_]:
    """For each of these pixels. The land is filled in degrees, where no projection can tear it."""
    west, south, east, north = view.degrees
    height, width = 2 * lon.shape[0], 2 * lon.shape[1]
    per_degree = np.array([width / (east - west), height / (south - north)])
    water = Image.new("1", (width, height), 1)
    pen = ImageDraw.Draw(water)
    for ring in rings:
        outline = (ring.lonlat - [west, north]) * per_degree
        pen.polygon(outline.ravel().tolist(), fill=int(not ring.is_land))
    columns = np.nan_to_num((wrap_longitude(lon, (west + east) / 2) - west) * per_degree[0]).astype(int)
    rows = np.nan_to_num((lat - north) * per_degree[1]).astype(int)
    return np.asarray(water)[rows.clip(0, height - 1), columns.clip(0, width - 1)] & ~np.isnan(lon)
