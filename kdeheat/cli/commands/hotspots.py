"""kdeheat hotspots: the ranked peaks of a raster, and the points in each."""

from typing import Any

from kdeheat.cli.command import command
from kdeheat.cli.console import Console, figures_table, wrote
from kdeheat.errors import UsageError
from kdeheat.options.commands.hotspots import HOTSPOTS


@command(
    HOTSPOTS,
    "kdeheat hotspots density.tif --out hotspots.geojson",
    "kdeheat hotspots density.tif --out top.gpkg --top 5 --prominence 0.1 --core 0.7",
    "kdeheat hotspots density.tif --points pois.csv --labels labelled.csv",
)
def hotspots(console: Console, **given: Any) -> None:
    """Rank the peaks of a raster, and outline their cores.

    The surface is split between the peaks along its valleys, which also clusters the points.
    """
    if ("points" in given) != ("labels" in given):
        raise UsageError("--points and --labels go together: the rows to label, and the CSV to write.")
    from kdeheat import hotspots

    result = hotspots(progress=console.progress, **given)
    summary = result.summary()
    lines = [
        ("Hotspots", f"{len(result):,}" + (f" of {result.found:,}" if result.found > len(result) else "")),
        ("Band", result.band),
        ("Unit", result._unit_in_words),
    ]
    if "rows" in summary:
        lines.append(("Labelled", f"{summary['labelled']:,} of {summary['rows']:,} rows are in a hotspot"))
    table = figures_table(result.properties, peak_lon=".5f", peak_lat=".5f")
    console.finish(summary, [*lines, wrote(summary["outputs"], summary["style"])], table)
