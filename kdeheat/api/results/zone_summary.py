"""What is said of a table of zones: `zones --json` prints it."""

from __future__ import annotations

import math
from typing import TypedDict

import numpy as np

from kdeheat.api.results.summaries import InputSummary, describe_input
from kdeheat.geo.towns import place_in_words
from kdeheat.maps.zones.layer import added_columns, band_columns
from kdeheat.maps.zones.scene import unit_of
from kdeheat.options.record import RecordSummary, RunRecord
from kdeheat.pipeline.zones.table import ZoneTable
from kdeheat.points import Report


class RankedZone(TypedDict):
    """What does not apply is None."""

    rank: int
    name: str
    points: int
    weight: float
    density: float
    rate: float | None
    z: float | None
    p: float | None
    spot: str | None
    lon: float
    lat: float
    place: str
    """In words, by the nearest town."""


class ZoneBandSummary(TypedDict):
    name: str
    column: str
    points: int


class ZoneSummary(InputSummary, RecordSummary):
    """What does not apply is None. `points` and `total_weight` include those in no zone."""

    zones: int
    empty_zones: int
    outside: int
    outside_weight: float
    per: str | None
    unit: str
    """Of the rate if there is one, and else of the density. The ranking and the test are of that."""
    ranking: list[RankedZone]
    bands: list[ZoneBandSummary]
    every: str | None
    kernel: str | None
    bandwidth_m: float | None
    bandwidth_rule: str | None
    edge: str | None
    alpha: float | None
    permutations: int | None
    seed: int | None
    hot_zones: int | None
    cold_zones: int | None
    finding: str | None
    outputs: list[str]


def describe_zones(table: ZoneTable, report: Report, record: RunRecord, outputs: list[str]) -> ZoneSummary:
    zoning = table.zoning
    bands = table.bands
    recipe = table.smoothing
    spots = table.spots
    points = int(table.points.sum()) + table.outside
    weight = float(table.weights.sum()) + table.outside_weight
    # Without a kernel, all that is measured is areas, and those on the globe.
    method = recipe.method if recipe else "geodesic"
    return {
        **describe_input(points, weight, report, table.crs, method),
        **record.summary(),
        "zones": len(zoning),
        "empty_zones": int(np.count_nonzero(table.points == 0)),
        "outside": table.outside,
        "outside_weight": table.outside_weight,
        "per": zoning.population_column,
        "unit": unit_of(table),
        "ranking": _ranking(table),
        "bands": [
            {"name": name, "column": column, "points": count}
            for name, column, count in zip(bands.names, band_columns(table), bands.points, strict=True)
        ],
        "every": bands.every,
        "kernel": recipe.kernel if recipe else None,
        "bandwidth_m": recipe.bandwidth_m if recipe else None,
        "bandwidth_rule": recipe.bandwidth_rule if recipe else None,
        "edge": recipe.edge if recipe else None,
        "alpha": spots.test.alpha if spots else None,
        "permutations": spots.test.permutations if spots else None,
        "seed": spots.test.seed if spots else None,
        "hot_zones": int(spots.is_hot.sum()) if spots else None,
        "cold_zones": int(spots.is_cold.sum()) if spots else None,
        "finding": spots.finding if spots else None,
        "outputs": outputs,
    }


def _ranking(table: ZoneTable) -> list[RankedZone]:
    zoning = table.zoning
    columns = added_columns(table)

    def number(name: str, index: int) -> float | None:
        value = float(columns[name][index]) if name in columns else math.nan
        return None if math.isnan(value) else value

    ranking: list[RankedZone] = []
    for rank, index in enumerate(zoning.ranked(table.values(table.weights)), 1):
        lon, lat = zoning.lonlat(index)
        ranking.append(
            {
                "rank": rank,
                "name": zoning.names[index],
                "points": int(table.points[index]),
                "weight": float(table.weights[index]),
                "density": float(columns["density"][index]),
                "rate": number("rate", index),
                "z": number("z", index),
                "p": number("p", index),
                "spot": columns["spot"][index] if "spot" in columns else None,
                "lon": lon,
                "lat": lat,
                "place": place_in_words(lon, lat),
            }
        )
    return ranking
