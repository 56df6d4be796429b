"""kdeheat contours: a raster's colour classes, or shares of its weight, as polygons."""

from pathlib import Path
from typing import Any

from kdeheat.cli import options
from kdeheat.cli.command import command, option
from kdeheat.cli.console import Console, figures_table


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
    None,
    "--volume",
    metavar="P,P,...",
    help="In place of classes, the smallest area that holds each percentage of the weight.",
)
@options.out("The polygons: .geojson or .gpkg.")
@options.no_clobber
@options.console
def contours(
    console: Console,
    raster: str,
    band: str | None,
    volume: str | None,
    out: str,
    colour: dict[str, Any],
    output: dict[str, Any],
) -> None:
    """Trace a raster's colour classes as smooth polygons.

    With no colour option, the classes are those that the raster was written with.
    """
    from kdeheat.api import contours as analysis

    analysis.check_outputs(out, inputs=(Path(raster),), **output)
    result = analysis.contours(raster, band=band, volume=volume, progress=console.progress, **colour)
    summary = {**result.summary(), "outputs": list(map(str, result.write(out, **output)))}
    lines = [("Unit", result.unit or "not known"), ("Wrote", out)]
    if result.band:
        lines.insert(0, ("Band", result.band))
    console.finish(summary, lines, figures_table(result.properties))
