"""kdeheat mean: the local mean of a column."""

from typing import Any

from kdeheat.cli.command import command
from kdeheat.cli.console import Console
from kdeheat.options.commands.mean import MEAN


@command(
    MEAN,
    "kdeheat mean sales.csv --column price --out price.tif",
    "kdeheat mean sales.csv --column price --bandwidth 2km --min-points 20 --figure map.pdf -o price.tif",
)
def mean(console: Console, **given: Any) -> None:
    """Map the local mean of a column, such as a price.

    Each cell holds the mean of the values around it, with the nearer points counting for more.
    """
    from kdeheat import mean
    from kdeheat.cli.describe import raster_lines

    summary = mean(progress=console.progress, **given).summary()
    console.finish(summary, raster_lines(summary))
