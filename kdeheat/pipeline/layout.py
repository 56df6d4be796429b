"""Choosing the grid for a model, and saying when it does not suit it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pyproj

from kdeheat.estimate.batch import Batch
from kdeheat.estimate.estimator import Estimator
from kdeheat.estimate.kernels import GAUSSIAN, QUARTIC
from kdeheat.geo.choice import crs_label, landmarks
from kdeheat.geo.extent import GridRequest
from kdeheat.geo.globe import box_around, metres_per_unit, period
from kdeheat.geo.transform import LONLAT, to_lonlat
from kdeheat.geo.units import format_length
from kdeheat.grid import Box, Grid
from kdeheat.options.grid import GridKeywords
from kdeheat.pipeline.model import Model
from kdeheat.pipeline.place import Space
from kdeheat.points import Floats
from kdeheat.surface import Surface

if TYPE_CHECKING:
    from kdeheat.geo.region import Region

_FEWEST_CELLS_PER_RADIUS = 2


def grid_request(**keywords: Unpack[GridKeywords]) -> GridRequest:
    like = keywords["like"]
    parse = partial(
        GridRequest.parse,
        res=keywords["res"],
        size=keywords["size"],
        bounds=keywords["bounds"],
        bbox=keywords["bbox"],
        dst_crs=keywords["dst_crs"],
    )
    if like is None or isinstance(like, Surface):
        return parse(like=None if like is None else like.grid)
    from kdeheat.readers.raster import read_grid

    return replace(parse(like=read_grid(like)), paths=(Path(like),))


def lay_out(model: Model, request: GridRequest, bands: int) -> tuple[Grid, list[str]]:
    """The grid, and warnings about it."""
    space = model.space
    estimator = model.estimator
    # A Gaussian has no radius. That of the quartic kernel which smooths as much stands in.
    radius_m = model.narrowest_m / (QUARTIC.sd_2d if estimator.kernel.form == GAUSSIAN else 1)
    extent = _extent(model)
    grid = request.grid(space.crs, extent, radius_m, bands)

    warnings = []
    cell_m = max(grid.res_x, grid.res_y) * metres_per_unit(space.crs)
    if radius_m < _FEWEST_CELLS_PER_RADIUS * cell_m * (1 - 1e-9):
        which = "The radius" if model.narrowest_m == model.widest_m else "The smallest radius"
        warnings.append(
            f"{which}, {format_length(radius_m)}, is under 2 cells of {format_length(cell_m)}, so "
            "detail can fall between the cell centres. Give a larger --bandwidth or a smaller --res."
        )
    if request.has_extent and not (extent and _overlap(extent, grid.bounds, period(space.crs))):
        hint = f" --bounds is in {crs_label(space.crs)}; for degrees, use --bbox." if request.bounds else ""
        warnings.append(f"The area asked for lies away from all the points, so the raster is empty.{hint}")
    if (
        space.region
        and (slight := space.region.narrower_than(cell_m))
        and (count := model.dataset.store.total(partial(_count_inside, space, slight)))
    ):
        warnings.append(
            f"{count:,} of the points lie in parts of the boundary too narrow for cells of "
            f"{format_length(cell_m)}. Such a part may get no cell, or cells larger than itself, so sums "
            "over cells are off. Give a smaller --res."
        )
    if estimator.edge == "linear" and bands > 1:
        warnings.append(
            "--edge linear sets negative values to 0 in each band, so near the boundary the bands may add up "
            "to more than the whole. The other methods add up exactly."
        )
    return grid, warnings


def _extent(model: Model) -> Box | None:
    """The boundary's box or, without one, the box that holds every point and its kernel."""
    space = model.space
    store = model.dataset.store
    if region := space.region:
        return box_around(region.lonlat(), 0, space.crs) if space.geodesic else region.polygons.bounds
    x, y = np.hstack(model.dataset.totals.marks)
    coords = space.coords(x, y, model.dataset.crs)
    ones = np.ones(len(coords[0]))
    marks = Batch(coords, ones, ones * model.narrowest_m)
    if space.geodesic:
        outermost = partial(_outermost, space, LONLAT if period(space.crs) else space.crs)
        return box_around(np.hstack([outermost(marks), *store.map(outermost)]), model.reach_m, space.crs)
    box = partial(_flat_box, model.estimator)
    boxes = np.array([box(marks), *store.map(box)]) / metres_per_unit(space.crs)
    return (*boxes[:, :2].min(axis=0).tolist(), *boxes[:, 2:].max(axis=0).tolist())


def _count_inside(space: Space, region: Region, batch: Batch) -> int:
    return int(region.contains(*space.xy(batch.coords, region.crs), region.crs).sum())


def _outermost(space: Space, crs: pyproj.CRS, batch: Batch) -> Floats:
    """In lon/lat, the landmarks of the points on the map `crs`."""
    x, y = space.xy(batch.coords, crs)
    shown = np.isfinite(x) & np.isfinite(y)
    if not shown.any():
        return np.empty((2, 0))
    x, y = landmarks((x[shown], y[shown]), crs.is_geographic)
    return np.array(to_lonlat(x, y, crs))


def _flat_box(estimator: Estimator, batch: Batch) -> Floats:
    reaches = estimator.kernel.reach * estimator.bandwidths(batch)
    return np.array([(x - reaches).min() for x in batch.coords] + [(x + reaches).max() for x in batch.coords])


def _overlap(a: Box, b: Box, turn: float | None) -> bool:
    shifts = (-turn, 0, turn) if turn else (0,)
    return (
        a[1] < b[3] and b[1] < a[3] and any(a[0] + shift < b[2] and b[0] < a[2] + shift for shift in shifts)
    )
