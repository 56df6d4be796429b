"""Choosing the grid for a model, and saying when it does not suit it."""

from kdeheat.estimate.kernels import GAUSSIAN, QUARTIC
from kdeheat.geo.choice import crs_label
from kdeheat.geo.extent import GridRequest
from kdeheat.geo.globe import metres_per_unit, period
from kdeheat.geo.units import format_length
from kdeheat.grid import Box, Grid
from kdeheat.steps.model import Model

_FEWEST_CELLS_PER_RADIUS = 2


def lay_out(model: Model, request: GridRequest) -> tuple[Grid, list[str]]:
    space, estimator, census = model.space, model.estimator, model.loaded.census
    # A Gaussian has no radius. That of the quartic kernel which smooths as much stands in.
    radius_m = model.narrowest_m / (QUARTIC.sd_2d if estimator.kernel.form == GAUSSIAN else 1)
    extent = space.extent(model.loaded.store, estimator, model.reach_m)
    grid = request.grid(space.crs, extent, radius_m, len(census.names) or 1)

    warnings = []
    cell_m = max(grid.res_x, grid.res_y) * metres_per_unit(space.crs)
    if radius_m < _FEWEST_CELLS_PER_RADIUS * cell_m * (1 - 1e-9):
        which = "The radius" if model.narrowest_m == model.widest_m else "The smallest radius"
        warnings.append(
            f"{which}, {format_length(radius_m)}, is under 2 cells of {format_length(cell_m)}, so points can fall "
            "between the cell centres. Give a larger --bandwidth, or a smaller --res and, if need be, --bbox."
        )
    if request.has_extent and not (extent and _overlap(extent, grid.bounds, period(space.crs))):
        hint = f" --bounds is in {crs_label(space.crs)}; for degrees, use --bbox." if request.bounds else ""
        warnings.append(f"The area asked for lies away from all the points, so the raster is empty.{hint}")
    if estimator.edge == "linear" and len(census.names) > 1:
        warnings.append(
            "--edge linear sets negative values to 0 in each band, so near the boundary the bands may add up "
            "to more than the whole. The other methods add up exactly."
        )
    return grid, warnings


def _overlap(a: Box, b: Box, turn: float | None) -> bool:
    shifts = (-turn, 0, turn) if turn else (0,)
    return (
        a[1] < b[3] and b[1] < a[3] and any(a[0] + shift < b[2] and b[0] < a[2] + shift for shift in shifts)
    )
