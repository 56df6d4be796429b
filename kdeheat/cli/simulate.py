"""kdeheat simulate: new points drawn from the estimate."""

from typing import Any

from kdeheat.cli import options
from kdeheat.cli.command import command, option
from kdeheat.cli.console import Console, wrote


@command("kdeheat simulate pois.csv -n 1000 --seed 1 --out new.csv")
@options.inputs
@options.reading
@options.smoothing
@option("Draws", "-n", type=int, metavar="N", required=True, help="How many points to draw.")
@option("Draws", "--seed", type=int, metavar="S", help="The same seed gives the same points.")
@options.out("CSV to write: lon,lat, or x,y for projected input.")
@options.no_clobber
@options.console
@options.threads
def simulate(console: Console, inputs: tuple[str, ...], **given: Any) -> None:
    """Draw new points from the density, in the input's CRS."""
    from kdeheat import simulate
    from kdeheat.cli.describe import estimate_lines

    summary = simulate(inputs, progress=console.progress, **given).summary()
    lines = [("Drawn", f"{summary['n']:,} points, with seed {summary['seed']}"), wrote(summary["outputs"])]
    console.finish(summary, [*estimate_lines(summary), *lines])
