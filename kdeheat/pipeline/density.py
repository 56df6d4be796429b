"""From a model to a density surface: choose the bands and the grid."""

from __future__ import annotations

from dataclasses import replace

from kdeheat.geo.extent import GridRequest
from kdeheat.pipeline.bands.plan import with_bands
from kdeheat.pipeline.bands.settings import Banding
from kdeheat.pipeline.cells import DensityCells
from kdeheat.pipeline.layout import lay_out
from kdeheat.pipeline.model import Model
from kdeheat.pipeline.settings import Run
from kdeheat.surface import Surface


def plan_density(
    model: Model,
    request: GridRequest,
    run: Run,
    *,
    banding: Banding,
    tolerance: float | None = None,
) -> Surface:
    """With everything settled, and no cell computed yet."""
    model, bands = with_bands(model, banding)
    grid, warnings = lay_out(model, request, len(bands))
    cells = DensityCells(
        model, grid, bands.selections, run, tolerance=tolerance, is_cropped=request.has_extent
    )
    report = model.dataset.report.extended(notes=cells.merging.notes, warnings=warnings)
    report = replace(report, paths=(*report.paths, *request.paths))
    recipe = replace(model.recipe, max_error=cells.merging.max_error)
    return Surface(grid, cells, recipe, bands.names, report, barriers=model.barriers_on(grid))
