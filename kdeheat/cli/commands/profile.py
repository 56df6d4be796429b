"""kdeheat profile: the density of one attribute, and its clusters."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from kdeheat.cli.command import command
from kdeheat.cli.console import Console, SummaryLine, figures_table, wrote
from kdeheat.options.commands.profile import PROFILE

if TYPE_CHECKING:
    from kdeheat.api.results.profile import ProfileSummary


@command(
    PROFILE,
    "kdeheat profile pois.csv --column price --out curve.csv",
    "kdeheat profile pois.csv --column rating --min 1 --max 5 --figure rating.png",
    "kdeheat profile pois.csv --column price --bandwidth silverman --labels tiers.csv",
)
def profile(console: Console, **given: Any) -> None:
    """Estimate the density of one attribute, and cluster it.

    INPUT is any table, with or without coordinates. Clusters are cut at the lowest point between peaks.
    """
    from kdeheat import profile

    summary = profile(**given).summary()
    # Enough decimals to tell places apart, even for values such as years, which are large and close together.
    place = f",.{max(0, 1 - math.floor(math.log10(summary['bandwidth_sd'])))}f"
    table = figures_table(summary["clusters"], share=".1%", **dict.fromkeys(("peak", "from", "to"), place))
    console.finish(summary, _lines(summary), table)


def _lines(summary: ProfileSummary) -> list[SummaryLine]:
    from kdeheat.geo.units import format_number

    skipped = ", ".join(f"{count:,} {reason}" for reason, count in summary["skipped"].items())
    width = "standard deviation" if summary["kernel"] == "gaussian" else "half-width"
    rule = summary["bandwidth_rule"]
    spacing = "even" if summary["even_steps"] else "uneven"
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
