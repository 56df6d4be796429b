"""kdeheat contours: a raster's colour classes, or shares of its weight, as polygons."""

from typing import Any

from kdeheat.cli.command import command
from kdeheat.cli.console import Console, figures_table, wrote
from kdeheat.errors import UsageError
from kdeheat.options.commands.contours import CONTOURS


@command(
    CONTOURS,
    "kdeheat contours density.tif --out bands.geojson",
    "kdeheat contours density.tif --out bands.gpkg --breaks 100,500,1000 --palette heat",
    "kdeheat contours density.tif --out range.geojson --volume 50,90",
)
def contours(console: Console, **given: Any) -> None:
    """Trace a raster's colour classes as smooth polygons.

    With no colour option, the classes are those that the raster was written with.
    """
    if not given.keys() & {"out", "figure", "html"}:
        raise UsageError("There is nothing to write. Give --out bands.geojson, --figure or --html.")
    from kdeheat import contours

    result = contours(progress=console.progress, **given)
    summary = result.summary()
    lines = [
        ("Band", result.band),
        ("Unit", result._unit_in_words),
        wrote(summary["outputs"], summary["style"]),
    ]
    console.finish(summary, lines, figures_table(result.properties))
