"""kdeheat contours: a raster's colour classes, or shares of its weight, as polygons."""

from typing import Any

from kdeheat.cli import options
from kdeheat.cli.command import command, option
from kdeheat.cli.console import Console, figures_table, wrote
from kdeheat.errors import UsageError


@command(
    "kdeheat contours density.tif --out bands.geojson",
    "kdeheat contours density.tif --out bands.gpkg --breaks 100,500,1000 --palette heat",
    "kdeheat contours density.tif --out range.geojson --volume 50,90",
)
@options.raster
@options.band
@options.nodata
@options.colours
@option(
    "Volume",
    "--volume",
    metavar="P,P,...",
    help="In place of classes, the smallest area that holds each percentage of the weight.",
)
@options.out("The polygons: .geojson or .gpkg.", required=False)
@options.no_qml
@options.maps
@options.no_clobber
@options.console
def contours(console: Console, raster: str, **given: Any) -> None:
    """Trace a raster's colour classes as smooth polygons.

    With no colour option, the classes are those that the raster was written with.
    """
    if not given.keys() & {"out", "figure", "html"}:
        raise UsageError("There is nothing to write. Give --out bands.geojson, --figure or --html.")
    from kdeheat import contours

    result = contours(raster, progress=console.progress, **given)
    summary = result.summary()
    lines = [
        ("Band", result.band),
        ("Unit", result.unit or "not known"),
        wrote(summary["outputs"], summary["style"]),
    ]
    console.finish(summary, lines, figures_table(result.properties))
