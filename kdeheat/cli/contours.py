"""kdeheat contours: a raster's colour classes, or shares of its weight, as polygons."""

from typing import Any

from kdeheat.cli import options
from kdeheat.cli.command import command, option
from kdeheat.cli.console import Console, figures_table, wrote


@command(
    "kdeheat contours density.tif --out bands.geojson",
    "kdeheat contours density.tif --out bands.gpkg --breaks 100,500,1000 --palette heat",
    "kdeheat contours density.tif --out range.geojson --volume 50,90",
)
@options.raster
@options.band
@options.colours
@option(
    "Volume",
    "--volume",
    metavar="P,P,...",
    help="In place of classes, the smallest area that holds each percentage of the weight.",
)
@options.out("The polygons: .geojson or .gpkg.")
@options.no_clobber
@options.console
def contours(console: Console, raster: str, **given: Any) -> None:
    """Trace a raster's colour classes as smooth polygons.

    With no colour option, the classes are those that the raster was written with.
    """
    from kdeheat import contours

    result = contours(raster, progress=console.progress, **given)
    summary = result.summary()
    lines = [("Band", result.band), ("Unit", result.unit or "not known"), wrote(summary["outputs"])]
    console.finish(summary, lines, figures_table(result.properties))
