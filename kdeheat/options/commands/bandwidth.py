"""The options of `kdeheat bandwidth` and `bandwidths`."""

from typing import Annotated

from kdeheat.options.option import Options
from kdeheat.options.reading import INPUT, ReadingKeywords
from kdeheat.options.run import RunKeywords
from kdeheat.options.smoothing import BOUNDARY, KERNEL, METHOD


class BandwidthsKeywords(ReadingKeywords, RunKeywords, total=False):
    kernel: Annotated[str, KERNEL]
    boundary: Annotated[object, BOUNDARY]
    method: Annotated[str, METHOD]


BANDWIDTHS = Options(
    BandwidthsKeywords,
    command="bandwidth",
    dialog="Compare rules for the radius",
    main=("weight", "kernel"),
    ignored=("by", "bandwidth_field"),
    points=INPUT,
)
