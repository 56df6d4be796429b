"""From points to a density raster."""

from __future__ import annotations

from typing import Unpack

from kdeheat.api.jobs import JOB, JobKeywords, make_raster
from kdeheat.api.keywords import parsed, spelled_out
from kdeheat.api.results.raster import Raster
from kdeheat.paths import input_paths
from kdeheat.pipeline.density import plan_density
from kdeheat.pipeline.layout import GridKeywords, grid_request
from kdeheat.pipeline.load import open_source
from kdeheat.pipeline.settings import Run, Smoothing, SmoothingKeywords, UnitKeywords, Units
from kdeheat.readers.options import ReadingKeywords, ReadOptions
from kdeheat.surface import Surface


class DensityKeywords(
    SmoothingKeywords, UnitKeywords, GridKeywords, ReadingKeywords, JobKeywords, total=False
):
    pass


@spelled_out(Smoothing.parse, Units.parse, grid_request, ReadOptions.parse, *JOB)
def density(points: object, **keywords: Unpack[DensityKeywords]) -> Raster:
    """The kernel density of `points`: a path, a table, Points, or what `open_points` gives.

    The keywords are the flags of `kdeheat grid`. With `out`, the files are written too, as by `Raster.write`.
    `progress(stage, share_done)` is called during long work, and `client` is a `distributed.Client` to
    compute on.

    >>> from kdeheat import Points
    >>> point = Points([500_000], [0], crs="EPSG:32631")
    >>> round(float(density(point, bandwidth="1km", res=20, values="count").values.sum()), 4)
    1.0
    """
    reading, smoothing = parsed(ReadOptions.parse, keywords), parsed(Smoothing.parse, keywords)
    units, request = parsed(Units.parse, keywords), parsed(grid_request, keywords)

    def plan(run: Run) -> Surface:
        return plan_density(open_source(points, reading, smoothing, run), smoothing, units, request, run)

    return make_raster(plan, keywords, input_paths(points), has_bands=reading.by is not None)
