"""kdeheat simulate: new points drawn from the estimate."""

from typing import Any

from kdeheat.cli.command import command
from kdeheat.cli.console import Console, wrote
from kdeheat.options.commands.simulate import SIMULATE


@command(SIMULATE, "kdeheat simulate pois.csv -n 1000 --seed 1 --out new.csv")
def simulate(console: Console, **given: Any) -> None:
    """Draw new points from the density, in the input's CRS."""
    from kdeheat import simulate
    from kdeheat.cli.describe import estimate_lines

    summary = simulate(progress=console.progress, **given).summary()
    lines = [("Drawn", f"{summary['n']:,} points, with seed {summary['seed']}"), wrote(summary["outputs"])]
    console.finish(summary, [*estimate_lines(summary), *lines])
