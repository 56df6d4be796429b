"""The options that lay out a raster's cells."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated, TypedDict

from kdeheat.options.kinds import CRS, EXTENT, INTEGER, LENGTH, LONLAT_EXTENT, RASTER, Length
from kdeheat.options.option import Option
from kdeheat.paths import FilePath

if TYPE_CHECKING:
    from kdeheat import Raster

option = partial(Option, "Grid")

BBOX = option("Extent, in degrees", LONLAT_EXTENT, "Extent, in degrees.")
DST_CRS = option(
    "Output CRS", CRS, "CRS to measure and draw in.", otherwise="a metric one that suits the data"
)


class GridKeywords(TypedDict, total=False):
    res: Annotated[
        Length | None,
        option(
            "Cell size", LENGTH, "Cell size, such as 20m or 0.05deg.", unit="m", otherwise="about 1,000 cells"
        ),
    ]
    size: Annotated[
        int | None,
        option("Cells along the longer side", INTEGER, "Cells along the longer side.", metavar="CELLS"),
    ]
    bounds: Annotated[Sequence[float] | None, option("Extent", EXTENT, "Extent, in the output CRS.")]
    bbox: Annotated[Sequence[float] | None, BBOX]
    like: Annotated[
        "Raster | FilePath | None",
        option("Same grid as", RASTER, "Take CRS, extent and cells from a raster."),
    ]
    dst_crs: Annotated[object, DST_CRS]
