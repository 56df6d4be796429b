"""kdeheat evaluate: the density at given places."""

from typing import Any

from kdeheat.cli.command import command
from kdeheat.cli.console import Console, wrote
from kdeheat.options.commands.evaluate import EVALUATE


@command(
    EVALUATE,
    "kdeheat evaluate pois.csv --at sites.csv --out scored.csv",
    "kdeheat evaluate pois.csv --at sites.csv --at-x east --at-y north --at-crs EPSG:3067 -o scored.csv",
    "kdeheat evaluate pois.csv --by category --top 5 --at sites.csv --out scored.csv",
)
def evaluate(console: Console, **given: Any) -> None:
    """Give the exact density at each row of a second file.

    No row is dropped: one without a place, or outside the boundary, gets a blank.
    """
    from kdeheat import evaluate
    from kdeheat.cli.describe import bands_line, estimate_lines

    summary = evaluate(progress=console.progress, **given).summary()
    blank = f", {summary['blank']:,} left blank" if summary["blank"] else ""
    lines = [("Sites", f"{summary['sites']:,}{blank}"), bands_line(summary), ("Unit", summary["unit"])]
    if summary.get("time_bandwidth_days"):
        lines.append(("", f"The bands are in {summary['band_unit']}."))
    console.finish(summary, [*estimate_lines(summary), *lines, wrote(summary["outputs"])])
