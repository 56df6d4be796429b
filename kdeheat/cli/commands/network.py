"""kdeheat network: points to a density along streets."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from kdeheat.cli.command import command
from kdeheat.cli.console import Console, Line, figures_table, wrote
from kdeheat.options.commands.network import NETWORK

if TYPE_CHECKING:
    from kdeheat.api.results.street_summary import StreetSummary


@command(
    NETWORK,
    "kdeheat network crashes.csv --streets roads.gpkg --out density.gpkg",
    "kdeheat network pois.csv --streets city.osm.pbf --streets-where highway!=footway --out density.gpkg",
    "kdeheat network pois.csv --streets roads.shp --bandwidth 200m --figure map.pdf --out density.geojson",
)
def network(console: Console, **given: Any) -> None:
    """Turn points into a density along streets, per km of street.

    Each point moves to its nearest street, and its weight spreads only where the streets lead.
    """
    from kdeheat import network

    summary = network(progress=console.progress, **given).summary()
    table = figures_table(summary["stretches"], length_m=",.0f", peak_lon=".5f", peak_lat=".5f")
    console.finish(summary, _lines(summary), table)


def _lines(summary: StreetSummary) -> Iterator[Line]:
    from kdeheat.cli.describe import estimate_lines
    from kdeheat.geo.units import counted, format_length, format_number

    yield from estimate_lines(summary)
    length, parts = format_length(summary["length_km"] * 1000), counted(summary["parts"], "connected part")
    yield "Streets", f"{summary['streets']:,}, {length} in all, in {parts}"
    yield "Snapped", f"by {format_length(round(summary['mean_snap_m'], 1))} on average"
    kept, total = (
        format_number(weight) for weight in (summary["weight_on_streets"], summary["total_weight"])
    )
    yield "Junctions", f"{summary['junctions']}; the pieces hold {kept} of a weight of {total}"
    yield "Pieces", f"{summary['pieces']:,} of up to {format_length(summary['piece_m'])}"
    yield "Categories", ", ".join(band["name"] for band in summary["bands"])
    yield "Unit", summary["unit"]
    yield wrote(summary["outputs"])
