"""From a model to a density surface: choose the bands and the grid."""

from __future__ import annotations

from dataclasses import replace

from kdeheat.geo.extent import GridRequest
from kdeheat.pipeline.bands import category_bands
from kdeheat.pipeline.cells import DensityCells
from kdeheat.pipeline.layout import lay_out
from kdeheat.pipeline.model import Model
from kdeheat.pipeline.settings import Run
from kdeheat.pipeline.timing import Timing, period_bands
from kdeheat.surface import Surface


def plan_density(
    model: Model,
    request: GridRequest,
    run: Run,
    *,
    top: int | None = None,
    timing: Timing | None = None,
    tolerance: float | None = None,
) -> Surface:
    """With everything settled, and no cell computed yet."""
    bands = category_bands(model.dataset.totals.names, top)
    if timing:
        model, bands = period_bands(model, timing)
    grid, warnings = lay_out(model, request, len(bands) or 1)
    cells = DensityCells(model, grid, bands, run, tolerance=tolerance, is_cropped=request.has_extent)
    report = model.dataset.report.extended(notes=cells.merging.notes, warnings=warnings)
    report = replace(report, paths=(*report.paths, *request.paths))
    recipe = replace(model.recipe, max_error=cells.merging.max_error)
    return Surface(grid, cells, recipe, tuple(band.name for band in bands), report)
