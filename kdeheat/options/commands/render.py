"""The options of `kdeheat render`."""

from typing import Annotated

from kdeheat.options import output
from kdeheat.options.colours import ColourKeywords
from kdeheat.options.kinds import OUTPUT
from kdeheat.options.maps import MapKeywords
from kdeheat.options.option import Options
from kdeheat.options.output import OverwriteKeywords, out
from kdeheat.options.reading import INPUT_RASTER, RasterReadingKeywords
from kdeheat.options.run import ProgressKeywords
from kdeheat.paths import FilePath


class RenderKeywords(
    RasterReadingKeywords, ColourKeywords, OverwriteKeywords, MapKeywords, ProgressKeywords, total=False
):
    qml: Annotated[
        FilePath | None, output.option("QGIS style", OUTPUT, "Also write a QGIS style.", choices=("qml",))
    ]


RENDER = Options(
    RenderKeywords,
    command="render",
    dialog="Recolour a raster",
    main=("out", "palette", "classify", "band", "figure", "html"),
    raster=INPUT_RASTER,
    out=out("Picture", "The PNG, with one pixel a cell.", "png", required=False),
)
