"""The options of `kdeheat mean`."""

from typing import Annotated

from kdeheat.options import reading
from kdeheat.options.bands import CategoryKeywords
from kdeheat.options.grid import GridKeywords
from kdeheat.options.kinds import COLUMN
from kdeheat.options.option import Options
from kdeheat.options.reading import INPUT, ReadingKeywords
from kdeheat.options.run import JobKeywords
from kdeheat.options.smoothing import MIN_POINTS, SmoothingKeywords


class MeanKeywords(
    ReadingKeywords, SmoothingKeywords, GridKeywords, CategoryKeywords, JobKeywords, total=False
):
    min_points: Annotated[int, MIN_POINTS]


MEAN = Options(
    MeanKeywords,
    command="mean",
    dialog="Local mean of a field",
    main=("column", "out", "bandwidth", "min_points"),
    points=INPUT,
    column=reading.option(
        "Field to average",
        COLUMN,
        "The numbers to average.",
        required=True,
        python_help="Points bring their own `values`.",
    ),
)
