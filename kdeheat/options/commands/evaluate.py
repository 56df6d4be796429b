"""The options of `kdeheat evaluate`."""

from dataclasses import replace
from functools import partial
from typing import Annotated, TypedDict

from kdeheat.options.bands import BY, BandKeywords
from kdeheat.options.barriers import BarrierKeywords
from kdeheat.options.grid import DST_CRS
from kdeheat.options.kinds import PYTHON_ONLY, TABLE, ColumnName
from kdeheat.options.option import Option, Options
from kdeheat.options.output import OverwriteKeywords, out
from kdeheat.options.reading import INPUT, ReadingKeywords, for_second_file
from kdeheat.options.run import RunKeywords
from kdeheat.options.smoothing import SmoothingKeywords, UnitKeywords
from kdeheat.paths import FilePath

option = partial(Option, "Sites")
for_sites = partial(for_second_file, "Sites", "at")


class SiteKeywords(TypedDict, total=False):
    at_x: Annotated[ColumnName | None, for_sites("x")]
    at_y: Annotated[ColumnName | None, for_sites("y")]
    at_xy: Annotated[ColumnName | None, for_sites("xy")]
    at_crs: Annotated[object, replace(for_sites("src_crs"), otherwise="its own, else the input's")]
    at_layer: Annotated[ColumnName | None, for_sites("layer")]
    at_encoding: Annotated[str | None, for_sites("encoding")]


class EvaluateKeywords(
    ReadingKeywords,
    SiteKeywords,
    SmoothingKeywords,
    BarrierKeywords,
    UnitKeywords,
    BandKeywords,
    OverwriteKeywords,
    RunKeywords,
    total=False,
):
    at_options: Annotated[
        ReadingKeywords | None,
        option("Options", PYTHON_ONLY, "Any keywords of `read_points`, for the sites.", python_type="dict"),
    ]
    dst_crs: Annotated[object, replace(DST_CRS, section="Estimate")]
    out: Annotated[
        FilePath | None,
        out(
            "Sites with their density", "CSV to write: the rows and columns of the sites, and density.", "csv"
        ),
    ]


EVALUATE = Options(
    EvaluateKeywords,
    command="evaluate",
    dialog="Density at sites",
    main=("at", "out", "bandwidth", "weight"),
    by=replace(BY, help="Also a density for each category in this column."),
    points=INPUT,
    at=option("Sites", TABLE, "The places to score.", required=True),
)
