"""kdeheat evaluate: the density at given places."""

from functools import partial
from typing import Any

from kdeheat.cli import options
from kdeheat.cli.command import command, option
from kdeheat.cli.console import Console, wrote

sites_option = partial(option, "Sites")


@command(
    "kdeheat evaluate pois.csv --at sites.csv --out scored.csv",
    "kdeheat evaluate pois.csv --at sites.csv --at-x east --at-y north --at-crs EPSG:3067 -o scored.csv",
)
@options.inputs
@options.reading
@option("Sites", "--at", type=options.FILE, metavar="FILE", required=True, help="The places to score.")
@sites_option("--at-x", metavar="COL", help="Like --x, for that file.")
@sites_option("--at-y", metavar="COL", help="Like --y, for that file.")
@sites_option("--at-xy", metavar="COL", help="Like --xy, for that file.")
@sites_option("--at-crs", "at_src_crs", metavar="CRS", help="Its CRS. [default: its own, else the input's]")
@sites_option("--at-layer", metavar="NAME", help="Like --layer, for that file.")
@sites_option("--at-encoding", metavar="NAME", help="Like --encoding, for that file.")
@options.smoothing
@options.units
@options.dst_crs("Estimate")
@options.out("CSV to write: the rows and columns of the sites, and density.")
@options.no_clobber
@options.console
@options.threads
def evaluate(console: Console, inputs: tuple[str, ...], at: str, **given: Any) -> None:
    """Give the exact density at each row of a second file.

    No row is dropped: one without a place, or outside the boundary, gets a blank.
    """
    from kdeheat import evaluate
    from kdeheat.cli.describe import estimate_lines

    given["at_options"] = {
        name.removeprefix("at_"): given.pop(name) for name in [*given] if name.startswith("at_")
    }
    summary = evaluate(inputs, at, progress=console.progress, **given).summary()
    blank = f", {summary['blank']:,} left blank" if summary["blank"] else ""
    lines = [("Sites", f"{summary['sites']:,}{blank}"), ("Unit", summary["unit"]), wrote(summary["outputs"])]
    console.finish(summary, [*estimate_lines(summary), *lines])
