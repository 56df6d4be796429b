"""From points with values to a raster of their local mean."""

from __future__ import annotations

from dataclasses import replace
from typing import Unpack

from kdeheat.api.jobs import make_raster
from kdeheat.api.keywords import parsed, takes
from kdeheat.api.results.raster import Raster
from kdeheat.options.commands.mean import MEAN, MeanKeywords
from kdeheat.paths import input_paths
from kdeheat.pipeline.bands.settings import Banding
from kdeheat.pipeline.contrast.mean import plan_mean
from kdeheat.pipeline.contrast.settings import parse_min_points, refuse_linear_edge
from kdeheat.pipeline.layout import grid_request
from kdeheat.pipeline.load import open_source
from kdeheat.pipeline.settings import Run, Smoothing
from kdeheat.readers.options import ReadOptions
from kdeheat.surface import Surface


@takes(MEAN)
def mean(points: object, column: str | int | None = None, **keywords: Unpack[MeanKeywords]) -> Raster:
    """The mean of a column around each cell, weighted by the kernel.

    Returns
    -------
    Raster
        In the column's unit. A cell with fewer than `min_points` points within the radius is NaN.

    Examples
    --------
    >>> from kdeheat import Points
    >>> sales = Points([499_900, 500_100], [0, 0], crs="EPSG:32631", values=[-10, 30])
    >>> mean(sales, bandwidth=500, min_points=2, bounds=(499_995, -5, 500_005, 5), res=10).values.round(6)
    array([[10.]])
    """
    banding = parsed(Banding.parse, keywords)
    reading = banding.reading(replace(parsed(ReadOptions.parse, keywords), column=column))
    smoothing = parsed(Smoothing.parse, keywords)
    request = parsed(grid_request, keywords)
    min_points = parse_min_points(keywords["min_points"])
    refuse_linear_edge(smoothing, "a mean")

    def plan(run: Run) -> Surface:
        source = open_source(points, reading, smoothing, run)
        return plan_mean(source, smoothing, banding, min_points, request, run, dry_run=keywords["dry_run"])

    return make_raster(plan, keywords, input_paths(points), has_bands=banding.has_bands)
