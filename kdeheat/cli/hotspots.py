"""kdeheat hotspots: the ranked peaks of a raster, and the points in each."""

from typing import Any

from kdeheat.cli import options
from kdeheat.cli.command import command, option
from kdeheat.cli.console import Console, figures_table, wrote
from kdeheat.errors import UsageError


@command(
    "kdeheat hotspots density.tif --out hotspots.geojson",
    "kdeheat hotspots density.tif --out top.gpkg --top 5 --prominence 0.1 --core 0.7",
    "kdeheat hotspots density.tif --points pois.csv --labels labelled.csv",
)
@options.raster
@options.band
@options.nodata
@option("Input", "--points", type=options.FILE, metavar="FILE", help="Points to label, with --labels.")
@options.reading
@options.prominence
@option(
    "Peaks",
    "--core",
    type=float,
    metavar="SHARE",
    help="A core is the cells at this share of their own peak, or more. [default: 0.5]",
)
@option("Peaks", "--top", type=int, metavar="N", help="Keep only the N highest.")
@options.out("The cores as polygons: .geojson or .gpkg.", required=False)
@options.output_option(
    "--labels",
    type=options.FILE,
    metavar="FILE",
    help="CSV of the rows of --points, with hotspot and in_core.",
)
@options.no_qml
@options.maps
@options.colours
@options.no_clobber
@options.console
def hotspots(console: Console, raster: str, **given: Any) -> None:
    """Rank the peaks of a raster, and outline their cores.

    The surface is split between the peaks along its valleys, which also clusters the points.
    """
    if ("points" in given) != ("labels" in given):
        raise UsageError("--points and --labels go together: the rows to label, and the CSV to write.")
    from kdeheat import hotspots

    result = hotspots(raster, progress=console.progress, **given)
    summary = result.summary()
    lines = [
        ("Hotspots", f"{len(result):,}" + (f" of {result.found:,}" if result.found > len(result) else "")),
        ("Band", result.band),
        ("Unit", result.unit or "not known"),
    ]
    if "rows" in summary:
        lines.append(("Labelled", f"{summary['labelled']:,} of {summary['rows']:,} rows are in a hotspot"))
    table = figures_table(result.properties, peak_lon=".5f", peak_lat=".5f")
    console.finish(summary, [*lines, wrote(summary["outputs"], summary["style"])], table)
