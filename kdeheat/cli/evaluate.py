"""kdeheat evaluate: the density at given places."""

from functools import partial
from pathlib import Path
from typing import Any

from kdeheat.cli import options
from kdeheat.cli.command import command, option
from kdeheat.cli.console import Console
from kdeheat.errors import UsageError

sites_option = partial(option, "Sites", "sites")


@command(
    "kdeheat evaluate pois.csv --at sites.csv --out scored.csv",
    "kdeheat evaluate pois.csv --at sites.csv --at-x east --at-y north --at-crs EPSG:3067 -o scored.csv",
)
@options.inputs
@options.reading
@option("Sites", None, "--at", type=options.FILE, metavar="FILE", required=True, help="The places to score.")
@sites_option("--at-x", metavar="COL", help="Like --x, for that file.")
@sites_option("--at-y", metavar="COL", help="Like --y, for that file.")
@sites_option("--at-xy", metavar="COL", help="Like --xy, for that file.")
@sites_option("--at-crs", "at_src_crs", metavar="CRS", help="Its CRS. [default: its own, else the input's]")
@sites_option("--at-layer", metavar="NAME", help="Like --layer, for that file.")
@sites_option("--at-encoding", metavar="NAME", help="Like --encoding, for that file.")
@options.smoothing
@options.units
@options.dst_crs("Estimate", "estimate")
@options.out("CSV to write: the rows and columns of the sites, and density.")
@options.no_clobber
@options.console
@options.threads
def evaluate(
    console: Console, inputs: tuple[str, ...], at: str, out: str, threads: int | None, **given: dict[str, Any]
) -> None:
    """Give the exact density at each row of a second file.

    No row is dropped: one without a place, or outside the boundary, gets a blank.
    """
    from kdeheat.api import evaluate as sites
    from kdeheat.api.read_points import open_points
    from kdeheat.cli.describe import estimate_lines
    from kdeheat.writers.table import check_csv

    options.check_bandwidths(given["reading"], given["estimate"])
    if at == "-" and "-" in inputs:
        raise UsageError("The points and the sites cannot both come from stdin. Give one as a file.")
    check_csv(out, inputs=map(Path, (*inputs, at)), **given["output"])
    at_options = {name.removeprefix("at_"): value for name, value in given["sites"].items()}
    if "src_crs" in given["reading"] and "src_crs" not in at_options:
        at_options.update(src_crs=given["reading"]["src_crs"], alone=False)
    result = sites.evaluate(
        open_points(inputs, **given["reading"]),
        at,
        at_options=at_options,
        threads=threads,
        progress=console.progress,
        **given["estimate"],
    )
    summary = result.summary() | {"outputs": list(map(str, result.write(out, **given["output"])))}
    blank = f", {summary['blank']:,} left blank" if summary["blank"] else ""
    lines = [("Sites", f"{summary['sites']:,}{blank}"), ("Unit", result.unit), ("Wrote", out)]
    console.finish(summary, [*estimate_lines(summary), *lines])
