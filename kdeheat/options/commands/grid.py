"""The options of `kdeheat grid` and `density`."""

from typing import Annotated

from kdeheat.options import reading, smoothing
from kdeheat.options.bands import BandKeywords
from kdeheat.options.barriers import BarrierKeywords
from kdeheat.options.grid import GridKeywords
from kdeheat.options.kinds import NUMBER, SWITCH
from kdeheat.options.option import Options
from kdeheat.options.reading import INPUT, ReadingKeywords
from kdeheat.options.run import JobKeywords
from kdeheat.options.smoothing import SmoothingKeywords, UnitKeywords


class DensityKeywords(
    ReadingKeywords,
    SmoothingKeywords,
    BarrierKeywords,
    UnitKeywords,
    GridKeywords,
    BandKeywords,
    JobKeywords,
    total=False,
):
    lines: Annotated[
        bool,
        reading.option(
            "The input is lines, and their length counts",
            SWITCH,
            "The density of lines, such as roads, in km per km².",
            python_help="The input is then a file, a GeoDataFrame or shapely lines.",
        ),
    ]
    areas: Annotated[
        bool,
        reading.option(
            "Spread each polygon's weight over its area",
            SWITCH,
            "Spread each polygon's weight evenly over its area, instead of taking its centroid.",
        ),
    ]
    allow_empty: Annotated[
        bool,
        reading.option(
            "Write zeros if no row matches",
            SWITCH,
            "If no row matches, write zeros instead of failing. Needs a bandwidth, and an extent or --like.",
        ),
    ]
    tolerance: Annotated[
        float | None,
        smoothing.option(
            "Error allowed, as a share of the peak",
            NUMBER,
            "For speed, let cells be out by up to this share of the peak, such as 1e-5.",
            otherwise="exact",
            metavar="SHARE",
        ),
    ]


GRID = Options(
    DensityKeywords,
    command="grid",
    dialog="Density raster",
    main=("out", "bandwidth", "weight", "where", "classify", "figure", "html"),
    points=INPUT,
)
