"""kdeheat mean: the local mean of a column."""

from typing import Any

from kdeheat.cli import options
from kdeheat.cli.command import command, option
from kdeheat.cli.console import Console


@command(
    "kdeheat mean sales.csv --column price --out price.tif",
    "kdeheat mean sales.csv --column price --bandwidth 2km --min-points 20 --figure map.pdf -o price.tif",
)
@options.inputs
@option("Input", "--column", metavar="COL", required=True, help="The numbers to average.")
@options.reading
@options.smoothing
@options.min_points
@options.grid
@options.by
@options.top
@options.raster_job
def mean(console: Console, inputs: tuple[str, ...], **given: Any) -> None:
    """Map the local mean of a column, such as a price.

    Each cell holds the mean of the values round it, with the nearer points counting for more.
    """
    from kdeheat import mean
    from kdeheat.cli.describe import raster_lines

    summary = mean(inputs, progress=console.progress, **given).summary()
    console.finish(summary, raster_lines(summary))
