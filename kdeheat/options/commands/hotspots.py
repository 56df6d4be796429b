"""The options of `kdeheat hotspots`."""

from functools import partial
from typing import Annotated

from kdeheat.options import output, reading
from kdeheat.options.colours import ColourKeywords
from kdeheat.options.kinds import INTEGER, NUMBER, OUTPUT, TABLE
from kdeheat.options.maps import StillMapKeywords
from kdeheat.options.option import Option, Options
from kdeheat.options.output import StyledFileKeywords, out
from kdeheat.options.peaks import PeakKeywords
from kdeheat.options.reading import INPUT_RASTER, RasterReadingKeywords, ReadingKeywords
from kdeheat.options.run import ProgressKeywords
from kdeheat.paths import FilePath

option = partial(Option, "Peaks")


class HotspotsKeywords(
    RasterReadingKeywords,
    ReadingKeywords,
    PeakKeywords,
    StyledFileKeywords,
    StillMapKeywords,
    ColourKeywords,
    ProgressKeywords,
    total=False,
):
    points: Annotated[
        object, reading.option("Points to label", TABLE, "Points to label with their hotspot, for --labels.")
    ]
    core: Annotated[
        float,
        option(
            "Edge of a core, as a share of its peak",
            NUMBER,
            "A core is the cells at this share of their own peak, or more.",
            default=0.5,
            metavar="SHARE",
        ),
    ]
    top: Annotated[
        int | None, option("Hotspots to keep", INTEGER, "Keep only the N highest.", otherwise="all")
    ]
    out: Annotated[
        FilePath | None,
        out("Hotspots", "The cores as polygons: .geojson or .gpkg.", "gpkg", "geojson", required=False),
    ]
    labels: Annotated[
        FilePath | None,
        output.option(
            "Labelled points",
            OUTPUT,
            "CSV of the rows of --points, with hotspot and in_core.",
            choices=("csv",),
        ),
    ]


HOTSPOTS = Options(
    HotspotsKeywords,
    command="hotspots",
    dialog="Hotspots",
    main=("out", "top", "prominence", "band", "points", "labels"),
    ignored=("by", "bandwidth_field"),
    unsupported={"animate": "Animate the raster with render()."},
    raster=INPUT_RASTER,
)
