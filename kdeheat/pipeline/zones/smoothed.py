"""The integral of a density over each zone: its value in fine cells, times what the zone covers of each."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from kdeheat.errors import InputError
from kdeheat.geo.areas import cell_areas_m2
from kdeheat.geo.coverage import Geometries, cover
from kdeheat.geo.extent import GridRequest
from kdeheat.geo.globe import metres_per_unit
from kdeheat.geo.polygons import clipped, grid_over, moved_polygons, region_over
from kdeheat.geo.region import Region
from kdeheat.grid import Grid
from kdeheat.machine.threads import watched
from kdeheat.pipeline.areas.sampling import Sampling
from kdeheat.pipeline.layout import lay_out
from kdeheat.pipeline.model import Model
from kdeheat.pipeline.settings import Run
from kdeheat.pipeline.strips import StripSums, Term, every_point
from kdeheat.pipeline.zones.zoning import Zoning
from kdeheat.points import Floats

_ENOUGH_CELLS = 1_000_000
"""A small job gets this many, even if its kernel would do with fewer."""
_USUAL_CELLS = 16_000_000
_MOST_CELLS = 400_000_000


def smoothed_weights(model: Model, zoning: Zoning, run: Run) -> Floats:
    """In the unit of the weights."""
    polygons = _in_reach(model, zoning)
    weights = np.zeros(len(zoning))
    if shapely.is_empty(polygons).all():
        return weights
    if model.space.geodesic:  # distances are on the globe, so the cells can be on the zones' own map
        space = replace(model.space, crs=zoning.crs)
    else:
        space = model.space
        polygons = moved_polygons(polygons, zoning.crs, space.crs)
    # A cell that is centred beyond the boundary may still have a part inside it.
    model = replace(model, space=replace(space, region=None))
    grid = _fine_grid(model, polygons)
    sums = StripSums(model, grid, layers=2)
    for done, rows in enumerate(sums.runs):
        with watched(run.progress, "Smoothing", done, len(sums.runs)):
            strip = grid.rows(rows)
            cells = sums.summed(
                rows, [Term(every_point, sums.estimator)], partial(_counts, strip, space.geodesic)
            )
            for pieces in cover(polygons, strip):
                covered = cells[pieces.rows, pieces.columns] * pieces.shares
                weights += np.bincount(pieces.polygons, covered, len(weights))
    return weights / sums.estimator.scale


def _in_reach(model: Model, zoning: Zoning) -> Geometries:
    """The part of each zone that is inside the boundary or, with none, in the box that the kernels reach."""
    region = model.dataset.region
    if region is None:
        extent, _ = lay_out(model, GridRequest.parse(like=None, size=200), 1)
        region = Region(shapely.box(*extent.bounds), model.space.crs)
    return clipped(zoning.polygons, region_over(region, shapely.total_bounds(zoning.polygons), zoning.crs))[0]


def _fine_grid(model: Model, polygons: Geometries) -> Grid:
    west, south, east, north = box = shapely.total_bounds(polygons)
    unit_m = metres_per_unit(model.space.crs)
    side_m = math.sqrt((east - west) * (north - south)) * unit_m
    sampling = Sampling.for_model(model, None)
    step_m = min(sampling.step_m, max(sampling.step_m / 3, side_m / math.sqrt(_ENOUGH_CELLS)))
    step_m = max(step_m, min(sampling.coarsest_m, side_m / math.sqrt(_USUAL_CELLS)))
    if (side_m / step_m) ** 2 > _MOST_CELLS:
        raise InputError(
            "The bandwidth is too small to smooth over so large an area, and would hardly change the counts. "
            "Give a larger --bandwidth, or leave it out."
        )
    return grid_over(box, step_m / unit_m, step_m / unit_m, model.space.crs)


def _counts(grid: Grid, geodesic: bool, layers: Floats) -> Floats:
    """The linear edge can overshoot below 0."""
    return np.fmax(layers[0], 0.0) * cell_areas_m2(grid, geodesic)
