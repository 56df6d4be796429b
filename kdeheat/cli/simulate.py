"""kdeheat simulate: new points drawn from the estimate."""

from pathlib import Path
from typing import Any

from kdeheat.cli import options
from kdeheat.cli.command import command, option
from kdeheat.cli.console import Console


@command("kdeheat simulate pois.csv -n 1000 --seed 1 --out new.csv")
@options.inputs
@options.reading
@options.smoothing
@option("Draws", "estimate", "-n", type=int, metavar="N", required=True, help="How many points to draw.")
@option("Draws", "estimate", "--seed", type=int, metavar="S", help="The same seed gives the same points.")
@options.out("CSV to write: lon,lat, or x,y for projected input.")
@options.no_clobber
@options.console
@options.threads
def simulate(
    console: Console, inputs: tuple[str, ...], out: str, threads: int | None, **given: dict[str, Any]
) -> None:
    """Draw new points from the density, in the input's CRS."""
    from kdeheat.api import simulate as simulation
    from kdeheat.api.read_points import open_points
    from kdeheat.cli.describe import estimate_lines
    from kdeheat.writers.table import check_csv

    options.check_bandwidths(given["reading"], given["estimate"])
    check_csv(out, inputs=map(Path, inputs), **given["output"])
    source = open_points(inputs, **given["reading"])
    result = simulation.simulate(source, threads=threads, progress=console.progress, **given["estimate"])
    summary = result.summary() | {"outputs": list(map(str, result.write(out, **given["output"])))}
    lines = [("Drawn", f"{summary['n']:,} points, with seed {result.seed}"), ("Wrote", out)]
    console.finish(summary, [*estimate_lines(summary), *lines])
