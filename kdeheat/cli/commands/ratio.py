"""kdeheat ratio: one set of points against another, or against a population."""

from typing import Any

from kdeheat.cli.command import command
from kdeheat.cli.console import Console
from kdeheat.options.commands.ratio import RATIO


@command(
    RATIO,
    "kdeheat ratio pois.csv --cases category=cafe --out risk.tif",
    "kdeheat ratio burglaries.csv --over population.tif --boundary city.gpkg --values ratio --out rate.tif",
    "kdeheat ratio cases.csv --over controls.csv --test permutation --figure risk.pdf --out risk.tif",
)
def ratio(console: Console, **given: Any) -> None:
    """Map where cases are more common than controls, or than the population, would suggest.

    Give either --cases or --over. With --test, the p of each cell and the outlines of what is significant
    are written beside the output.
    """
    from kdeheat import ratio
    from kdeheat.cli.describe import raster_lines

    summary = ratio(progress=console.progress, **given).summary()
    console.finish(summary, raster_lines(summary))
