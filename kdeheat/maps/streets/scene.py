"""What the figure and the web page show of a density along streets."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely

from kdeheat.estimate.network.pieces import PieceRun, Pieces
from kdeheat.geo.globe import metres_per_unit
from kdeheat.geo.transform import LONLAT
from kdeheat.geo.units import format_length
from kdeheat.grid import Grid
from kdeheat.maps.caption import crs_name, estimate_caption
from kdeheat.maps.classes import Colouring, classes_of
from kdeheat.maps.distribution import Distribution
from kdeheat.maps.scene import Classes, Marks, RankedPlace, Scene
from kdeheat.maps.streets.layer import placed
from kdeheat.pipeline.network.density import StreetValues
from kdeheat.points import Floats
from kdeheat.surface import Surface

MOST_DRAWN = 200_000
"""With more pieces than this, a map joins neighbours along each street section, and shows their highest."""

_RANKED = 10
_MARGIN = 0.03
_FRAME_CELLS = 1000


def frame_of(values: StreetValues) -> Surface:
    """A surface with no cells: the unit, the bands, and a grid over the streets that have any density."""
    space = values.streets.space
    firsts = values.pieces.firsts
    has_density = np.maximum.reduceat(values.total, firsts[:-1]) > 0
    is_framed = (has_density | ~has_density.any()).repeat(np.diff(firsts))
    corners = []
    for run in values.shown_runs():
        xy, _ = values.pieces[run.numbers[is_framed[run.numbers]]].vertices()
        corners += [xy.min(axis=0), xy.max(axis=0)] if len(xy) else []
    xy = np.array(corners) / metres_per_unit(space.crs)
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
    distribution = Distribution(frame, [colouring.classify, *methods])
    lengths_m = values.lengths_m()[values.is_shown]
    for index, band in enumerate(values.bands):
        distribution.add_values(index, band[values.is_shown], lengths_m)
    return classes_of(frame, distribution, colouring, methods, "length")


def street_scene(values: StreetValues, frame: Surface, classes: list[Classes]) -> tuple[Scene, list[str]]:
    """The scene, and notes."""
    piece_m = values.options.piece_m
    factor = math.ceil(np.count_nonzero(values.is_shown) / MOST_DRAWN)
    run, bands = _drawn(values, factor)
    note = f"The maps are reduced: each {format_length(piece_m * factor)} shows its highest piece."
    xy, counts = placed(values, run, LONLAT)
    lines = shapely.linestrings(xy, indices=np.arange(len(counts)).repeat(counts))
    names = values.streets.street_names(run.streets)
    marks = Marks("streets", "Streets", lines, names if any(names) else (), bands)
    crop = "" if values.is_shown.all() else " The map shows only a part of the streets and the points."
    caption = (
        f"{estimate_caption(frame, values.recipe, len(bands))}{crop}\n"
        f"Along streets, by the {values.smoothing.junctions} rule at junctions. "
        f"Pieces of up to {format_length(piece_m)}; {crs_name(values.streets.space.crs)}."
    )
    ranking = [
        [
            RankedPlace(each.lon, each.lat, each.stretch.peak, each.street)
            for each in values.ranking(band, _RANKED)
        ]
        for band in values.bands
    ]
    scene = Scene(frame, range(len(bands)), None, classes, caption, [marks], ranking)
    return scene, [note] if factor > 1 else []


def _drawn(values: StreetValues, factor: int) -> tuple[PieceRun, Floats]:
    """Pieces that are `factor` times as long, and for each band the highest value in each."""
    pieces = values.pieces
    longer = Pieces(pieces.network, values.options.piece_m * factor)
    starts = longer[:].at(0.0)
    shares = starts.offsets_m / pieces.network.lengths_m[starts.edges]
    within = np.round(shares * np.diff(pieces.firsts)[starts.edges]).astype(np.int64)
    firsts = pieces.firsts[starts.edges] + within
    shown = np.flatnonzero(np.logical_or.reduceat(values.is_shown, firsts))
    return longer[shown], np.maximum.reduceat(values.bands, firsts, axis=1)[:, shown]
