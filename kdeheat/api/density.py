"""From points to a density raster."""

from __future__ import annotations

from typing import Unpack

from kdeheat.api.jobs import JOB, JobKeywords, make_raster
from kdeheat.api.keywords import parsed, spelled_out
from kdeheat.api.results.raster import Raster
from kdeheat.errors import UsageError, at_most_one
from kdeheat.paths import input_paths
from kdeheat.pipeline.bands import check_top
from kdeheat.pipeline.density import plan_density
from kdeheat.pipeline.layout import GridKeywords, grid_request
from kdeheat.pipeline.load import open_source
from kdeheat.pipeline.model import fit
from kdeheat.pipeline.settings import Run, Smoothing, SmoothingKeywords, UnitKeywords, Units
from kdeheat.pipeline.timing import TimeKeywords, timing_of
from kdeheat.pipeline.tolerance import parse_tolerance
from kdeheat.readers.options import ReadOptions, TimedReadingKeywords
from kdeheat.surface import Surface


class DensityKeywords(
    SmoothingKeywords,
    UnitKeywords,
    GridKeywords,
    TimedReadingKeywords,
    TimeKeywords,
    JobKeywords,
    total=False,
):
    tolerance: float | None


@spelled_out(Smoothing.parse, Units.parse, grid_request, ReadOptions.parse, timing_of, parse_tolerance, *JOB)
def density(
    points: object, *, lines: bool = False, top: int | None = None, **keywords: Unpack[DensityKeywords]
) -> Raster:
    """The kernel density of `points`: a path, a table, Points, or what `open_points` gives.

    The keywords are the flags of `kdeheat grid`. With `out`, the files are written too, as by `Raster.write`.
    `progress(stage, share_done)` is called during long work, and `client` is a `distributed.Client` to
    compute on. With `lines`, the input is a file, a GeoDataFrame or shapely lines, and their length counts.

    >>> from kdeheat import Points
    >>> point = Points([500_000], [0], crs="EPSG:32631")
    >>> round(float(density(point, bandwidth="1km", res=20, values="count").values.sum()), 4)
    1.0
    """
    reading, smoothing = parsed(ReadOptions.parse, keywords), parsed(Smoothing.parse, keywords)
    units, request = parsed(Units.parse, keywords), parsed(grid_request, keywords)
    timing, tolerance = parsed(timing_of, keywords), parsed(parse_tolerance, keywords)
    check_top(top)
    at_most_one({"--by": reading.by, "--every": timing})
    at_most_one({"--lines": lines, "--tolerance": tolerance})
    at_most_one({"--lines": lines, "--time": reading.time or None})
    if reading.time and not timing:
        raise UsageError("--time needs the length of a band. Add --every month, or another period.")

    def plan(run: Run) -> Surface:
        if lines:
            from kdeheat.pipeline.lines.model import fit_lines

            model = fit_lines(points, reading, smoothing, units, request, run)
        else:
            source = open_source(points, reading, smoothing, run)
            model = fit(source, smoothing, units, request.crs, run, has_extent=request.has_extent)
        return plan_density(model, request, run, top=top, timing=timing, tolerance=tolerance)

    return make_raster(plan, keywords, input_paths(points), has_bands=reading.by is not None or bool(timing))
