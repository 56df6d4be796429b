"""kdeheat network: points to a density along streets."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from kdeheat.cli.command import command
from kdeheat.cli.console import Console, SummaryLine, figures_table, listed, wrote
from kdeheat.options.commands.network import NETWORK

if TYPE_CHECKING:
    from kdeheat.api.results.street_summary import StreetSummary


@command(
    NETWORK,
    "kdeheat network crashes.csv --streets roads.gpkg --out density.gpkg",
    "kdeheat network pois.csv --streets city.osm.pbf --streets-where highway!=footway --out density.gpkg",
    "kdeheat network pois.csv --streets roads.shp --bandwidth 200m --figure map.pdf --out density.geojson",
    "kdeheat network crashes.csv --streets roads.gpkg --time date --every hour --out hours.gpkg",
)
def network(console: Console, **given: Any) -> None:
    """Turn points into a density along streets, per km of street.

    Each point moves to its nearest street, and its weight spreads only where the streets lead.
    """
    from kdeheat import network

    summary = network(progress=console.progress, **given).summary()
    table = figures_table(summary["stretches"], length_m=",.0f", peak_lon=".5f", peak_lat=".5f")
    console.finish(summary, _lines(summary), table)


def _lines(summary: StreetSummary) -> Iterator[SummaryLine]:
    from kdeheat.cli.describe import bands_line, estimate_lines
    from kdeheat.geo.units import counted, format_length, format_number

    yield from estimate_lines(summary)
    length = format_length(summary["length_km"] * 1000)
    yield (
        "Streets",
        f"{summary['streets']:,}, {length} in all, in {counted(summary['parts'], 'connected part')}",
    )
    yield "Snapped", f"by {format_length(round(summary['mean_snap_m'], 1))} on average"
    junctions = summary["junctions"]
    if (kept := summary["weight_on_streets"]) is not None:
        total = format_number(summary["total_weight"])
        junctions += f"; the pieces hold {format_number(kept)} of a weight of {total}"
    yield "Junctions", junctions
    yield "Pieces", f"{summary['pieces']:,} of up to {format_length(summary['piece_m'])}"
    yield bands_line(summary)
    yield "Unit", summary["unit"]
    if summary.get("time_bandwidth_days"):
        yield "", f"The bands are in {summary['band_unit']}."
    if summary["dry_run"]:
        yield "Dry run", f"would write {listed(summary['planned_outputs'])}"
    else:
        yield wrote(summary["outputs"])
