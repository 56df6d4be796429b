"""The options of `kdeheat bandwidth` and `bandwidths`."""

from dataclasses import replace
from typing import Annotated

from kdeheat.options.maps import FigureKeywords, WhereaboutsKeywords
from kdeheat.options.option import Options, options_in
from kdeheat.options.output import OverwriteKeywords
from kdeheat.options.reading import INPUT, ReadingKeywords
from kdeheat.options.run import RunKeywords
from kdeheat.options.smoothing import BOUNDARY, KERNEL, METHOD


class BandwidthsKeywords(
    ReadingKeywords, RunKeywords, FigureKeywords, WhereaboutsKeywords, OverwriteKeywords, total=False
):
    kernel: Annotated[str, KERNEL]
    boundary: Annotated[object, BOUNDARY]
    method: Annotated[str, METHOD]


BANDWIDTHS = Options(
    BandwidthsKeywords,
    command="bandwidth",
    dialog="Compare rules for the radius",
    main=("weight", "kernel", "figure"),
    ignored=("by", "bandwidth_field"),
    points=INPUT,
    figure=replace(
        options_in(FigureKeywords)["figure"],
        help="Draw the same map at several bandwidths: .png, .svg, .pdf or .tif.",
    ),
)
