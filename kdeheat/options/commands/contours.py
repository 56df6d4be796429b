"""The options of `kdeheat contours`."""

from collections.abc import Sequence
from typing import Annotated

from kdeheat.options.colours import ColourKeywords
from kdeheat.options.kinds import NUMBERS
from kdeheat.options.maps import StillMapKeywords
from kdeheat.options.option import Option, Options
from kdeheat.options.output import StyledFileKeywords, out
from kdeheat.options.reading import INPUT_RASTER, RasterReadingKeywords
from kdeheat.options.run import ProgressKeywords
from kdeheat.paths import FilePath


class ContoursKeywords(
    RasterReadingKeywords, ColourKeywords, StyledFileKeywords, StillMapKeywords, ProgressKeywords, total=False
):
    volume: Annotated[
        str | float | Sequence[float] | None,
        Option(
            "Volume",
            "Percentages of the weight, such as 50,90",
            NUMBERS,
            "In place of classes, the smallest area that holds each percentage of the weight.",
            metavar="P,P,...",
        ),
    ]
    out: Annotated[
        FilePath | None,
        out("Contours", "The polygons: .geojson or .gpkg.", "gpkg", "geojson", required=False),
    ]


CONTOURS = Options(
    ContoursKeywords,
    command="contours",
    dialog="Contours",
    main=("out", "volume", "classify", "band"),
    unsupported={"animate": "Animate the raster with render()."},
    raster=INPUT_RASTER,
)
