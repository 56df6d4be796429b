"""From points with values to a raster of their local mean."""

from __future__ import annotations

from dataclasses import replace
from typing import Unpack

from kdeheat.api.jobs import JOB, JobKeywords, make_raster
from kdeheat.api.keywords import parsed, spelled_out
from kdeheat.api.results.raster import Raster
from kdeheat.paths import input_paths
from kdeheat.pipeline.bands import check_top
from kdeheat.pipeline.contrast.mean import plan_mean
from kdeheat.pipeline.contrast.settings import MIN_POINTS, parse_min_points, refuse_linear_edge
from kdeheat.pipeline.layout import GridKeywords, grid_request
from kdeheat.pipeline.load import open_source
from kdeheat.pipeline.settings import Run, Smoothing, SmoothingKeywords
from kdeheat.readers.options import ReadingKeywords, ReadOptions
from kdeheat.surface import Surface


class MeanKeywords(SmoothingKeywords, GridKeywords, ReadingKeywords, JobKeywords, total=False):
    pass


@spelled_out(Smoothing.parse, grid_request, ReadOptions.parse, *JOB, but=("time",))
def mean(
    points: object,
    column: str | int | None = None,
    *,
    min_points: int = MIN_POINTS,
    top: int | None = None,
    **keywords: Unpack[MeanKeywords],
) -> Raster:
    """The mean of `column` round each cell, weighted by the kernel. Points bring their own `values`.

    A cell with fewer than `min_points` points within the radius is NaN. The other keywords mean what they
    do for `density`.

    >>> from kdeheat import Points
    >>> sales = Points([499_900, 500_100], [0, 0], crs="EPSG:32631", values=[-10, 30])
    >>> mean(sales, bandwidth=500, min_points=2, bounds=(499_995, -5, 500_005, 5), res=10).values.round(6)
    array([[10.]])
    """
    reading, smoothing = (
        replace(parsed(ReadOptions.parse, keywords), column=column),
        parsed(Smoothing.parse, keywords),
    )
    request, least = parsed(grid_request, keywords), parse_min_points(min_points)
    check_top(top)
    refuse_linear_edge(smoothing, "a mean")

    def plan(run: Run) -> Surface:
        return plan_mean(
            open_source(points, reading, smoothing, run), smoothing, least, request, run, top=top
        )

    return make_raster(plan, keywords, input_paths(points), has_bands=reading.by is not None)
