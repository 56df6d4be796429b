"""The options of the functions and methods that have no command."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

from kdeheat.options import output, reading
from kdeheat.options.bands import BY, TIME
from kdeheat.options.colours import ColourKeywords
from kdeheat.options.kinds import OUTPUT, PYTHON_ONLY, RASTER, ColumnName
from kdeheat.options.option import Options, options_in
from kdeheat.options.reading import INPUT, NoDataKeywords, RasterReadingKeywords, ReadingKeywords
from kdeheat.options.run import RasterWriteKeywords
from kdeheat.options.smoothing import BANDWIDTH_FIELD


class PointKeywords(ReadingKeywords, total=False):
    """With the columns that the estimate or the bands will need."""

    bandwidth_field: Annotated[ColumnName | None, BANDWIDTH_FIELD]
    by: Annotated[ColumnName | None, replace(BY, help="Each point's category.")]
    time: Annotated[ColumnName | Sequence[ColumnName] | None, TIME]


READ_POINTS = Options(
    PointKeywords,
    inputs=replace(
        INPUT,
        python_type="path, DataFrame, GeoDataFrame or Arrow table",
        python_help='Several in a list are one set of points, and "-" is stdin.',
    ),
)
READ_RASTER = Options(
    NoDataKeywords, path=reading.option("Raster", RASTER, "A local file.", python_type="path")
)
WRITE_RASTER = Options(RasterWriteKeywords, path=output.option("Raster", OUTPUT, "The GeoTIFF to write."))
PLOT_RASTER = Options(
    ColourKeywords,
    ax=output.option(
        "Axes", PYTHON_ONLY, "Where to draw.", otherwise="a new figure", python_type="matplotlib.axes.Axes"
    ),
    band=options_in(RasterReadingKeywords)["band"],
)
