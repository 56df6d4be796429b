"""kdeheat map: points to a finished map."""

from typing import Any

from kdeheat.cli.command import command
from kdeheat.cli.console import Console
from kdeheat.errors import UsageError
from kdeheat.options.commands.map import MAP


@command(
    MAP,
    "kdeheat map pois.csv --out map.png",
    'kdeheat map pois.csv --weight visits --title "Visits in 2024" --out map.pdf --out map.html',
    "kdeheat map crimes.csv --time date --every month --out months.png",
    "kdeheat map pois.csv --bandwidth 0.5x --width 85mm --dpi 600 --out figure.pdf",
)
def map(console: Console, **given: Any) -> None:
    """Turn points into a finished map, with the frame, the bandwidth and the colours chosen for a reader.

    It is grid with other defaults, and takes all its options. One that you give overrules the choice.
    """
    from kdeheat import heatmap
    from kdeheat.cli.describe import raster_lines

    if not given.keys() & {"out", "figure", "html", "animate"}:
        raise UsageError("There is nothing to write. Give --out map.png, or a .pdf, .svg, .html or .tif.")
    summary = heatmap(progress=console.progress, **given).summary()
    console.finish(summary, raster_lines(summary))
