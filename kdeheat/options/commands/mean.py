"""The options of `kdeheat mean`."""

from dataclasses import replace
from typing import Annotated

from kdeheat.options import reading
from kdeheat.options.bands import BandKeywords
from kdeheat.options.barriers import BarrierKeywords
from kdeheat.options.grid import GridKeywords
from kdeheat.options.kinds import COLUMN
from kdeheat.options.option import Options, options_in
from kdeheat.options.reading import INPUT, ReadingKeywords
from kdeheat.options.run import JobKeywords
from kdeheat.options.smoothing import MIN_POINTS, SmoothingKeywords


class MeanKeywords(
    ReadingKeywords, SmoothingKeywords, BarrierKeywords, GridKeywords, BandKeywords, JobKeywords, total=False
):
    min_points: Annotated[int, MIN_POINTS]


MEAN = Options(
    MeanKeywords,
    command="mean",
    dialog="Local mean of a field",
    main=("column", "out", "bandwidth", "min_points"),
    points=INPUT,
    time_bandwidth=replace(
        options_in(BandKeywords)["time_bandwidth"], help="Average over time too, as in 6h, 14d or 2w."
    ),
    column=reading.option(
        "Field to average",
        COLUMN,
        "The numbers to average.",
        required=True,
        python_help="Points bring their own `values`.",
    ),
)
