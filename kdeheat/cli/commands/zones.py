"""kdeheat zones: points to a table by district, by hexagon or by square."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from kdeheat.cli.command import command
from kdeheat.cli.console import Console, SummaryLine, figures_table, listed, wrote
from kdeheat.options.commands.zones import ZONES

if TYPE_CHECKING:
    from kdeheat.api.results.zone_summary import ZoneSummary


@command(
    ZONES,
    "kdeheat zones crimes.csv --zones wards.gpkg --per population --out by_ward.csv",
    "kdeheat zones crimes.csv --hexagons 500m --test --figure map.png --out hexagons.gpkg",
)
def zones(console: Console, **given: Any) -> None:
    """Count points by district, by hexagon or by square, and test for hot and cold spots.

    Give one of --zones, --hexagons and --squares. Each zone keeps its own columns, and gets points, weight,
    area_km2 and density. The ten highest are listed.
    """
    from kdeheat import zones

    summary = zones(progress=console.progress, **given).summary()
    hidden = {"lon", "lat", "place"} if given.get("zones") else set()
    hidden |= {"weight"} if summary["weight_column"] is None else set()
    rows = [{name: cell for name, cell in row.items() if name not in hidden} for row in summary["ranking"]]
    console.finish(summary, _lines(summary), figures_table(rows, z=".2f", p=".3f", lon=".5f", lat=".5f"))


def _lines(summary: ZoneSummary) -> Iterator[SummaryLine]:
    from kdeheat.cli.describe import input_lines
    from kdeheat.geo.units import format_length

    yield from input_lines(summary, has_distances=summary["bandwidth_m"] is not None)
    yield "Zones", f"{summary['zones']:,} in all, {summary['empty_zones']:,} with no point"
    yield "Bands", listed([band["column"] for band in summary["bands"]])
    if bandwidth_m := summary["bandwidth_m"]:
        yield "Smoothed", f"{summary['kernel']} kernel, bandwidth {format_length(bandwidth_m)}"
    measure = "density" if summary["per"] is None else "rate"
    if summary["bands"]:
        measure += " of all bands together"
    yield "Ranked by", f"{measure}, in {summary['unit']}"
    yield "Finding", summary["finding"]
    yield wrote(summary["outputs"])
