"""From points to a density raster."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

from kdeheat.api.jobs import make_raster
from kdeheat.api.keywords import parsed, takes
from kdeheat.api.results.raster import Raster
from kdeheat.errors import NoRowsError, at_most_one, not_supported
from kdeheat.geo.extent import GridRequest
from kdeheat.machine.threads import watched
from kdeheat.options.commands.grid import GRID, DensityKeywords
from kdeheat.paths import input_paths
from kdeheat.pipeline.bands.settings import Banding
from kdeheat.pipeline.density import plan_density
from kdeheat.pipeline.empty import bands_of_nothing, fit_nothing, given_extent
from kdeheat.pipeline.layout import grid_request
from kdeheat.pipeline.load import load, open_source
from kdeheat.pipeline.model import Model, fit_loaded
from kdeheat.pipeline.settings import Run, Smoothing, Units
from kdeheat.pipeline.tolerance import parse_tolerance
from kdeheat.points import Report
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.source import PointSource
from kdeheat.surface import Surface

if TYPE_CHECKING:
    from kdeheat.pipeline.framing import Choose, Framing


@takes(GRID)
def density(points: object, **keywords: Unpack[DensityKeywords]) -> Raster:
    """The kernel density of points, as a raster. This is `kdeheat grid`.

    With `out`, the files are written too, as by `Raster.write`.

    Returns
    -------
    Raster
        By default in weight per km², which is points per km² if there are no weights.

    Examples
    --------
    >>> from kdeheat import Points
    >>> point = Points([500_000], [0], crs="EPSG:32631")
    >>> round(float(density(point, bandwidth="1km", res=20, values="count").values.sum()), 4)
    1.0
    """
    has_bands = parsed(Banding.parse, keywords).has_bands
    return make_raster(density_plan(points, keywords), keywords, input_paths(points), has_bands=has_bands)


def density_plan(
    points: object, keywords: DensityKeywords, framing: Framing | None = None
) -> Callable[[Run], Surface]:
    """Check the keywords, and return the step that reads the points. `framing` makes `map`'s choices."""
    banding = parsed(Banding.parse, keywords)
    reading = banding.reading(parsed(ReadOptions.parse, keywords))
    smoothing = parsed(Smoothing.parse, keywords)
    units = parsed(Units.parse, keywords)
    request = parsed(grid_request, keywords)
    tolerance = parsed(parse_tolerance, keywords)
    lines = keywords["lines"]
    at_most_one({"--lines": lines, "--areas": keywords["areas"]})
    if lines and tolerance is not None:
        raise not_supported("--tolerance with --lines", "Leave it out, for the exact sum.")

    if keywords["allow_empty"]:
        given_extent(request, reading, smoothing)
    choose = framing.choose if framing else None

    def fitted(run: Run) -> Model:
        if lines:
            from kdeheat.pipeline.lines.model import fit_lines

            return fit_lines(points, reading, smoothing, units, request, banding, run, choose)
        if keywords["areas"]:
            from kdeheat.pipeline.areas.model import fit_areas

            return fit_areas(points, reading, smoothing, units, request, run, choose)
        source = open_source(points, reading, smoothing, run)
        return _fit_points(source, smoothing, units, request, run, choose)

    def plan_zeros(cause: NoRowsError, run: Run) -> Surface:
        report = Report(tuple(input_paths(points)), warnings=(f"{cause} The raster is all zeros.",))
        model = fit_nothing(report, reading, smoothing, units, request, run)
        if lines:
            from kdeheat.pipeline.lines.model import as_lines

            model = replace(model, recipe=as_lines(model.recipe, units, 0.0, model.recipe.weight_column))
        return plan_density(model, request, run, banding=bands_of_nothing(banding))

    def plan(run: Run) -> Surface:
        try:
            model = fitted(run)
        except NoRowsError as error:
            if not keywords["allow_empty"]:
                raise
            return plan_zeros(error, run)
        model, settled = framing.finish(model) if framing else (model, request)
        bands = framing.banding(banding, model) if framing else banding
        return plan_density(model, settled, run, banding=bands, tolerance=tolerance)

    return plan


def _fit_points(
    source: PointSource,
    smoothing: Smoothing,
    units: Units,
    request: GridRequest,
    run: Run,
    choose: Choose | None,
) -> Model:
    with watched(run.progress, "Reading"):
        dataset = load(source, smoothing.boundary, run, smoothing.barriers)
    if choose:
        dataset, smoothing, request = choose(dataset, smoothing, request)
    return fit_loaded(dataset, smoothing, units, request.crs, run, has_extent=request.has_extent)
