"""kdeheat bandwidth: what each rule would choose."""

from typing import Any

from kdeheat.cli.command import command
from kdeheat.cli.console import Console, format_table, wrote
from kdeheat.options.commands.bandwidth import BANDWIDTHS


@command(
    BANDWIDTHS,
    "kdeheat bandwidth pois.csv --figure bandwidths.png",
    "kdeheat bandwidth pois.csv --kernel gaussian --json",
)
def bandwidth(console: Console, **given: Any) -> None:
    """Compare what each bandwidth rule would choose.

    The held-out log-likelihood tells how well each predicts a point from the others. Higher is better.
    --figure shows the map that each would give.
    """
    from kdeheat import bandwidths
    from kdeheat.cli.describe import input_lines
    from kdeheat.geo.units import format_length

    summary = bandwidths(progress=console.progress, **given).summary()
    rows = [
        [
            rule["rule"],
            format_length(rule["bandwidth_m"]),
            format_length(rule["sd_m"]),
            "" if rule["log_likelihood"] is None else f"{rule['log_likelihood']:.4f}",
        ]
        for rule in summary["rules"]
    ]
    table = format_table(["rule", "bandwidth", "sd", "log-likelihood"], rows)
    console.finish(
        summary, [*input_lines(summary), ("Kernel", summary["kernel"]), wrote(summary["outputs"])], table
    )
