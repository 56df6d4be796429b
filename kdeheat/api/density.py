"""From points to a density raster."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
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
from kdeheat.pipeline.empty import given_extent, plan_zeros
from kdeheat.pipeline.layout import grid_request
from kdeheat.pipeline.load import load, open_source
from kdeheat.pipeline.model import Model, fit_loaded
from kdeheat.pipeline.settings import Run, Smoothing, Units
from kdeheat.pipeline.tolerance import parse_tolerance
from kdeheat.points import Report
from kdeheat.readers.options import ReadOptions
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
    at_most_one({"--lines": keywords["lines"], "--areas": keywords["areas"]})
    if keywords["lines"] and tolerance is not None:
        raise not_supported("--tolerance with --lines", "Leave it out, for the exact sum.")
    if keywords["allow_empty"]:
        given_extent(request, reading, smoothing)
    fit = _fit_for(keywords, banding)

    def plan(run: Run) -> Surface:
        try:
            model = fit(points, reading, smoothing, units, request, run, framing.choose if framing else None)
        except NoRowsError as error:
            if not keywords["allow_empty"]:
                raise
            report = Report(tuple(input_paths(points)), warnings=(f"{error} The raster is all zeros.",))
            shapes = {"of_lines": keywords["lines"], "of_areas": keywords["areas"]}
            return plan_zeros(report, reading, smoothing, units, request, banding, run, **shapes)
        if framing is None:
            return plan_density(model, request, run, banding=banding, tolerance=tolerance)
        model, framed = framing.finish(model)
        return plan_density(model, framed, run, banding=framing.banding(banding, model), tolerance=tolerance)

    return plan


def _fit_for(keywords: DensityKeywords, banding: Banding) -> Callable[..., Model]:
    """Points, lines and polygons each have their way to a model, with the arguments of `_fit_points`."""
    if keywords["lines"]:
        from kdeheat.pipeline.lines.model import fit_lines

        return partial(fit_lines, banding=banding)
    if keywords["areas"]:
        from kdeheat.pipeline.areas.model import fit_areas

        return fit_areas
    return _fit_points


def _fit_points(
    points: object,
    reading: ReadOptions,
    smoothing: Smoothing,
    units: Units,
    request: GridRequest,
    run: Run,
    choose: Choose | None,
) -> Model:
    source = open_source(points, reading, smoothing, run)
    with watched(run.progress, "Reading"):
        dataset = load(source, smoothing.boundary, run, smoothing.barriers)
    if choose:
        dataset, smoothing, request = choose(dataset, smoothing, request)
    return fit_loaded(dataset, smoothing, units, request.crs, run, has_extent=request.has_extent)
