"""kdeheat network: points to a density along streets."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from kdeheat.cli import options
from kdeheat.cli.command import command, offering, option
from kdeheat.cli.console import Console, figures_table, wrote

if TYPE_CHECKING:
    from kdeheat.api.results.street_summary import StreetSummary
    from kdeheat.cli.describe import Lines

street_option = partial(option, "Streets")


@command(
    "kdeheat network crashes.csv --streets roads.gpkg --out density.gpkg",
    "kdeheat network pois.csv --streets city.osm.pbf --streets-where highway!=footway --out density.gpkg",
    "kdeheat network pois.csv --streets roads.shp --bandwidth 200m --figure map.pdf --out density.geojson",
)
@options.inputs
@options.reading
@street_option(
    "--streets",
    type=options.FILE,
    metavar="FILE",
    required=True,
    help="Lines in any vector format, or OpenStreetMap XML or PBF.",
)
@street_option("--streets-layer", metavar="NAME", help="Layer, in a file that has several.")
@street_option("--streets-crs", metavar="CRS", help="CRS of the streets, if their file names none.")
@street_option("--streets-where", metavar="COL=VALUE", multiple=True, help="Use only these. Repeatable.")
@street_option("--join-crossings", is_flag=True, help="Join streets that cross with no shared vertex.")
@street_option("--snap", metavar="LENGTH", help="Farthest that a point moves to a street. [default: 100m]")
@street_option("--piece", metavar="LENGTH", help="Longest piece that gets one value. [default: 10m]")
@options.dst_crs("Streets")
@options.estimate_option(
    "--bandwidth",
    "--radius",
    "bandwidth",
    metavar="LENGTH",
    help="Measured along the streets, such as 200m. [default: 30m to 500m, by the points' spread]",
)
@options.kernel
@options.estimate_option(
    "--junctions",
    shell_complete=offering("estimate.network.density", "JUNCTIONS"),
    metavar="RULE",
    help="The kernel beyond a junction: normalized, shortest, split or continuous. [default: normalized]",
)
@option("Bands", "--by", metavar="COL", help="Also a density for each category in this column.")
@options.top
@options.colours
@options.out("The pieces, as .gpkg or .geojson. The QGIS style goes beside them.")
@options.no_qml
@options.maps
@options.animate
@options.no_clobber
@options.console
@options.threads
def network(console: Console, inputs: tuple[str, ...], streets: str, **given: Any) -> None:
    """Turn points into a density along streets, per km of street.

    Each point moves to its nearest street, and its weight spreads only where the streets lead.
    """
    from kdeheat import network

    summary = network(inputs, streets, progress=console.progress, **given).summary()
    table = figures_table(summary["stretches"], length_m=",.0f", peak_lon=".5f", peak_lat=".5f")
    console.finish(summary, _lines(summary), table)


def _lines(summary: StreetSummary) -> Lines:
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
