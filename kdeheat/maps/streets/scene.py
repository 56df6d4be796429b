"""What the figure and the web page show of a density along streets."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely

from kdeheat.estimate.network.pieces import Pieces
from kdeheat.geo.globe import metres_per_unit
from kdeheat.geo.transform import LONLAT
from kdeheat.geo.units import format_length
from kdeheat.grid import Grid
from kdeheat.maps.caption import crs_name, estimate_caption
from kdeheat.maps.classes import Colouring, classes_of
from kdeheat.maps.distribution import Distribution
from kdeheat.maps.scene import Classes, Marks, Scene
from kdeheat.maps.streets.layer import placed
from kdeheat.pipeline.network.density import StreetValues
from kdeheat.surface import Surface

MOST_DRAWN = 200_000
"""With more pieces than this, a map joins neighbours along each street section, and shows their highest."""

_MARGIN = 0.03
_FRAME_CELLS = 1000


def frame_of(values: StreetValues) -> Surface:
    """A surface with no cells: the unit, the bands, and a grid over the streets that have any density."""
    network, space = values.pieces.network, values.streets.space
    has_density = np.maximum.reduceat(values.total(), values.pieces.firsts[:-1]) > 0
    segments = (has_density | ~has_density.any()).repeat(np.diff(network.first_segments))
    xy = network.mesh.xy[network.mesh.ends[segments].ravel()] / metres_per_unit(space.crs)
    margin = _MARGIN * np.ptp(xy, axis=0).max()
    (west, south), (east, north) = (xy.min(axis=0) - margin).tolist(), (xy.max(axis=0) + margin).tolist()
    res = max(east - west, north - south) / _FRAME_CELLS
    width, height = math.ceil((east - west) / res), math.ceil((north - south) / res)
    cells = np.broadcast_to(0.0, (len(values.bands), height, width))
    grid = Grid(west, north, res, res, width, height, space.crs)
    return Surface(grid, cells, values.recipe, values.band_names, values.report)


def street_classes(
    values: StreetValues, frame: Surface, colouring: Colouring, methods: Sequence[str]
) -> list[Classes]:
    """Those of `colouring`, and then those of the other `methods`. All the bands share them."""
    distribution, lengths_m = Distribution(frame, [colouring.classify, *methods]), values.lengths_m()
    for index, band in enumerate(values.bands):
        distribution.add_values(index, band, lengths_m)
    return classes_of(frame, distribution, colouring, methods, "length")


def street_scene(values: StreetValues, frame: Surface, classes: list[Classes]) -> tuple[Scene, list[str]]:
    """The scene, and notes."""
    pieces, bands, piece_m = values.pieces, values.bands, values.options.piece_m
    notes = []
    if (factor := math.ceil(len(pieces) / MOST_DRAWN)) > 1:
        longer = Pieces(pieces.network, piece_m * factor)
        starts = longer[:].at(0.0)
        shares = starts.offsets_m / pieces.network.lengths_m[starts.edges]
        within = np.round(shares * np.diff(pieces.firsts)[starts.edges]).astype(np.int64)
        bands, pieces = np.maximum.reduceat(bands, pieces.firsts[starts.edges] + within, axis=1), longer
        notes.append(f"The maps are reduced: each {format_length(piece_m * factor)} shows its highest piece.")
    xy, counts = placed(values, pieces[:], LONLAT)
    lines = shapely.linestrings(xy, indices=np.arange(len(counts)).repeat(counts))
    names = values.streets.street_names(pieces[:].streets)
    marks = Marks("streets", "Streets", lines, names if any(names) else (), bands)
    caption = (
        f"{estimate_caption(frame, values.recipe, len(bands))}\n"
        f"Along streets, by the {values.smoothing.junctions} rule at junctions. "
        f"Pieces of up to {format_length(piece_m)}; {crs_name(values.streets.space.crs)}."
    )
    return Scene(frame, range(len(bands)), None, classes, caption, [marks]), notes
