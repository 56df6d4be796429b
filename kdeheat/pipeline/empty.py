"""A density of no points at all, for scripts that need a raster even on a day when nothing happened."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyproj

from kdeheat.errors import UsageError
from kdeheat.estimate.batch import Batch
from kdeheat.geo.extent import GridRequest
from kdeheat.geo.transform import LONLAT
from kdeheat.grid import Box
from kdeheat.pipeline.bands.settings import Banding
from kdeheat.pipeline.density import plan_density
from kdeheat.pipeline.load import is_hull, load, read_region
from kdeheat.pipeline.model import fit_loaded
from kdeheat.pipeline.settings import Run, Smoothing, Units
from kdeheat.points import Points, Report
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.report import conditions_in_words
from kdeheat.readers.source import MemorySource
from kdeheat.surface import Surface


def given_extent(request: GridRequest, reading: ReadOptions, smoothing: Smoothing) -> tuple[Box, pyproj.CRS]:
    """Refuses options that leave the grid or the bandwidth to the points, whether or not there are any."""
    if not isinstance(smoothing.bandwidth, float):
        raise UsageError("--allow-empty needs a bandwidth that does not depend on the points. Give a length.")
    if request.bbox:
        return request.bbox, LONLAT
    box = request.like.bounds if request.like else request.bounds
    crs = request.crs or (reading.crs if reading.crs and reading.crs.is_projected else None)
    if box is None or crs is None:
        raise UsageError(
            "--allow-empty needs a grid that does not depend on the points. "
            "Give --like, --bbox, or --bounds with --dst-crs."
        )
    return box, crs


def plan_zeros(
    report: Report,
    reading: ReadOptions,
    smoothing: Smoothing,
    units: Units,
    request: GridRequest,
    banding: Banding,
    run: Run,
    *,
    of_lines: bool,
    of_areas: bool,
) -> Surface:
    """A point in the middle of the extent settles the CRS, and then loses its weight."""
    (west, south, east, north), crs = given_extent(request, reading, smoothing)
    boundary = None if is_hull(smoothing.boundary) else smoothing.boundary
    region, of_boundary = read_region(boundary, crs)
    if smoothing.barriers:  # if it is their file that has no rows, this fails again, as it should
        report = report.joined(smoothing.barriers.read(crs).report)
    report = replace(
        report.joined(of_boundary),
        weight_column=reading.weight if isinstance(reading.weight, str) else None,
        time_precision="time",
        where=conditions_in_words(reading.where),
    )
    times = np.zeros(1, "datetime64[ms]")
    middle = Points([(west + east) / 2], [(south + north) / 2], crs=crs, times=times, report=report)
    dataset = replace(load(MemorySource(middle), None, run), region=region)
    plain = replace(smoothing, adaptive=False, barriers=None, edge="none" if region else None)
    model = fit_loaded(dataset, plain, units, request.crs, run, has_extent=True)
    store = model.dataset.store
    dataset = replace(
        model.dataset, store=store.changed(_weightless), features=store.changed(_emptied), report=report
    )
    recipe = replace(model.recipe, points=0, total_weight=0.0)
    if of_lines:
        from kdeheat.pipeline.lines.model import as_lines

        recipe = as_lines(recipe, units, 0.0)
    if of_areas:
        from kdeheat.pipeline.areas.model import as_areas

        recipe = as_areas(recipe, units, 0.0)
    # Weekdays and hours have their bands without any point. Other periods and categories have none.
    banding = banding if banding.period and banding.period.cycle else Banding()
    return plan_density(replace(model, dataset=dataset, recipe=recipe), request, run, banding=banding)


def _weightless(batch: Batch) -> Batch:
    return replace(batch, weights=np.zeros(len(batch)))


def _emptied(batch: Batch) -> Batch:
    return batch[:0]
