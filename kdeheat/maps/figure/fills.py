"""Areas of colour on a panel: pictures, and polygons that are filled, as zones and barriers are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from numpy.typing import NDArray
from PIL import Image

from kdeheat.geo.globe import period
from kdeheat.grid import Box
from kdeheat.machine.threads import slices
from kdeheat.maps.figure.fonts import HATCH, HATCH_COLOUR
from kdeheat.maps.figure.view import View, simple_parts
from kdeheat.maps.palettes import hex_colour
from kdeheat.maps.scale import Scale
from kdeheat.points import Floats

_UNSEEN_INCHES = 1 / 1000
_METRES_PER_DEGREE = 111_000
_POLYGONS_AT_A_TIME = 5000
_MOST_VECTORS = 200_000
"""More vertices than this go into an SVG or a PDF as a picture."""
_LEAST_EDGED_INCHES = 0.05
"""Edges between smaller zones would wash their colours out."""
_PALE = 650
"""Red, green and blue that add up to more than this do not show a white edge."""


class PlacedPixels(Artist):
    """RGBA pixels over a box in map coordinates, as `imshow` would draw them.

    That resamples in floating point, which for a page at 600 dpi takes a gigabyte. This stays in bytes.
    """

    def __init__(self, pixels: NDArray[np.uint8], box: Box, zorder: float) -> None:
        super().__init__()
        self._picture = Image.fromarray(pixels)
        self._box = box
        self.set_zorder(zorder)

    def draw(self, renderer: RendererBase) -> None:
        magnification = renderer.get_image_magnification()
        corners = self.get_transform().transform(np.reshape(self._box, (2, 2)))
        (left, bottom), (right, top) = np.round(corners * magnification).astype(int).tolist()
        if right <= left or top <= bottom:
            return
        are_cells_large = right - left >= 3 * self._picture.width
        resampling = Image.Resampling.NEAREST if are_cells_large else Image.Resampling.HAMMING
        resized = self._picture.resize((right - left, top - bottom), resampling)
        context = renderer.new_gc()
        context.set_clip_rectangle(self.axes.bbox if self.axes else None)
        bottom_first = np.array(resized.transpose(Image.Transpose.FLIP_TOP_BOTTOM))
        renderer.draw_image(context, left / magnification, bottom / magnification, bottom_first)
        context.restore()


@dataclass(frozen=True, eq=False)
class Fills:
    """Closed rings in map coordinates, ready for any number of panels. Holes run the other way around."""

    xy: NDArray[np.float64]
    codes: NDArray[np.uint8]
    shape: NDArray[np.intp]
    """For each vertex, which of the given shapes it belongs to."""
    typical_inches: float
    """Across a polygon."""

    @classmethod
    def of(cls, geometries: Sequence[shapely.Geometry], view: View) -> Fills:
        """Of the polygons among these shapes, which are in longitude and latitude."""
        parts, shape = simple_parts(geometries)
        is_polygon = (shapely.get_dimensions(parts) == 2) & ~shapely.is_empty(parts)
        parts = parts[is_polygon]
        shape = shape[is_polygon]
        if not len(parts):
            return cls(np.empty((0, 2)), np.empty(0, np.uint8), shape, 0.0)
        inches_per_degree = _METRES_PER_DEGREE / view.metres_per_inch
        pieces = [
            _placed_rings(parts[run], shape[run], view, _UNSEEN_INCHES / inches_per_degree)
            for run in slices(len(parts), _POLYGONS_AT_A_TIME)
        ]
        xy, codes, shape = map(np.concatenate, zip(*pieces, strict=True))
        _, south, _, north = shapely.bounds(parts).T
        return cls(xy, codes, shape, float(np.median(north - south)) * inches_per_degree)

    def fill(self, axes: Axes, chosen: NDArray[np.bool_] | None = None, **style: object) -> None:
        """The shapes that are chosen, or with None all."""
        kept = np.arange(len(self.xy)) if chosen is None else np.flatnonzero(chosen[self.shape])
        # The renderer takes only so much in one path. A shape stays whole, or its holes would be filled.
        breaks = np.flatnonzero(np.diff(self.shape[kept] // _POLYGONS_AT_A_TIME)) + 1
        for run in filter(len, np.split(kept, breaks)):
            patch = PathPatch(Path(self.xy[run], self.codes[run]), snap=False, joinstyle="round")
            patch.update({"rasterized": len(self.xy) > _MOST_VECTORS, **style})
            axes.add_artist(patch)

    def fill_by_class(self, axes: Axes, scale: Scale, values: Floats) -> None:
        """A zone of 0 is only outlined, and one with no value is hatched."""
        classes = scale.classes(values)
        has_value = ~np.isnan(values)
        width = float(np.clip(3 * self.typical_inches, 0.15, 0.5))
        are_edged = self.typical_inches >= _LEAST_EDGED_INCHES
        if are_edged:
            self.fill(axes, (classes == 0) & has_value, fc="none", ec=HATCH_COLOUR, lw=width / 2, zorder=1)
        for index in np.unique(classes[classes > 0]).tolist():
            colour = scale.colours[index - 1]
            edge = HATCH_COLOUR if sum(colour) > _PALE else "white"
            if not are_edged:  # with no edge at all, hairlines of paper would show between the zones
                edge = hex_colour(colour)
            self.fill(axes, classes == index, fc=hex_colour(colour), ec=edge, lw=width, zorder=1)
        self.fill(axes, ~has_value, fc="white", ec=HATCH_COLOUR, lw=0.3, hatch=HATCH, zorder=1)


def _placed_rings(
    polygons: NDArray[np.object_], shape: NDArray[np.intp], view: View, tolerance_degrees: float
) -> tuple[NDArray[np.float64], NDArray[np.uint8], NDArray[np.intp]]:
    """The fields of Fills, for the rings that the map can show whole."""
    simple = shapely.simplify(polygons, tolerance_degrees, preserve_topology=False)
    simple, polygon = simple_parts(np.where(shapely.is_empty(simple), polygons, simple))
    rings, part = shapely.get_rings(shapely.orient_polygons(simple), return_index=True)
    lonlat, ring = shapely.get_coordinates(rings, return_index=True)
    lon = lonlat[:, 0]
    x, y = view.place(lon, lonlat[:, 1])
    starts = np.flatnonzero(np.diff(ring, prepend=-1))
    if view.crs and (turn := period(view.crs)):
        # Each vertex was put on the copy of the world nearest to the view. A ring must stay on one copy.
        first = starts[ring]
        x -= turn * np.round((x - x[first]) / turn - (lon - lon[first]) / 360)
        middles = (np.minimum.reduceat(x, starts) + np.maximum.reduceat(x, starts)) / 2
        x -= turn * np.round((middles - (view.box[0] + view.box[2]) / 2) / turn)[ring]
    codes = np.full(len(x), Path.LINETO, np.uint8)
    codes[starts] = Path.MOVETO
    codes[np.append(starts[1:], len(x)) - 1] = Path.CLOSEPOLY
    is_shown = np.logical_and.reduceat(np.isfinite(x), starts)[ring]
    return np.column_stack([x, y])[is_shown], codes[is_shown], shape[polygon[part[ring]]][is_shown]
