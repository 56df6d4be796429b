"""kdeheat profile: the density of one attribute, and its clusters."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from kdeheat.cli import options
from kdeheat.cli.command import command, option
from kdeheat.cli.console import Console, Line, figures_table, wrote
from kdeheat.cli.patterns import only_match

if TYPE_CHECKING:
    from kdeheat.api.profile import ProfileSummary

curve_option = partial(option, "Curve")


@command(
    "kdeheat profile pois.csv --column price --out curve.csv",
    "kdeheat profile pois.csv --column rating --min 1 --max 5 --figure rating.png",
    "kdeheat profile pois.csv --column price --bandwidth silverman --labels tiers.csv",
)
@click.argument("input", type=options.FILE, callback=only_match)
@options.input_option(
    "--column", metavar="COL", required=True, help="The attribute: a name, or a number from 1."
)
@options.table_reading
@curve_option(
    "--bandwidth",
    "--radius",
    metavar="NUMBER|RULE",
    help="In the column's unit; or scott, silverman, scipy-scott, scipy-silverman, statsmodels-scott, "
    "statsmodels-silverman, cv or cv-likelihood. [default: scott]",
)
@curve_option(
    "--kernel",
    metavar="NAME",
    help="gaussian, quartic, epanechnikov, triweight, uniform or triangular. [default: gaussian]",
)
@curve_option("--steps", type=int, metavar="N", help="Rows in the curve. [default: 512]")
@curve_option("--min", type=float, metavar="VALUE", help="Lowest value possible. The curve starts here.")
@curve_option("--max", type=float, metavar="VALUE", help="Highest value possible. The curve ends here.")
@curve_option(
    "--edge", metavar="METHOD", help="At a bound: linear, renormalize, diggle or none. [default: linear]"
)
@options.prominence
@options.out("The curve, as a CSV of value and density.", required=False)
@options.output_option(
    "--labels", type=options.FILE, metavar="FILE", help="CSV of the rows, with their cluster."
)
@options.figure
@options.no_clobber
@options.console
def profile(console: Console, input: str, **given: Any) -> None:
    """Estimate the density of one attribute, and cluster it.

    INPUT is any table, with or without coordinates. Clusters are cut at the lowest point between peaks.
    """
    from kdeheat import profile

    summary = profile(input, **given).summary()
    # Enough decimals to tell places apart, even for values such as years, which are large and close together.
    place = f",.{max(0, 1 - math.floor(math.log10(summary['bandwidth_sd'])))}f"
    table = figures_table(summary["clusters"], share=".1%", **dict.fromkeys(("peak", "from", "to"), place))
    console.finish(summary, _lines(summary), table)


def _lines(summary: ProfileSummary) -> list[Line]:
    from kdeheat.geo.units import format_number

    skipped = ", ".join(f"{count:,} {reason}" for reason, count in summary["skipped"].items())
    width = "standard deviation" if summary["kernel"] == "gaussian" else "half-width"
    rule, spacing = summary["bandwidth_rule"], "even" if summary["even_steps"] else "uneven"
    scaled = "" if summary["scale"] == 1 else f", times {summary['scale']:.3f} to keep the area"
    return [
        ("Values", f'{summary["values"]:,} of "{summary["column"]}"'),
        ("Skipped", skipped),
        ("Weights", summary["weight_column"]),
        ("Kernel", f"{summary['kernel']}, {width} {format_number(summary['bandwidth'])} ({rule})"),
        ("Edge", summary["edge"] + scaled if summary["edge"] else None),
        ("Curve", f"{summary['steps']:,} {spacing} steps, area {summary['area']:.3f}"),
        *(("Note", note) for note in summary["notes"]),
        wrote(summary["outputs"]),
    ]
