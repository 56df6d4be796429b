"""What is said of a density along streets: `network --json` prints it."""

from __future__ import annotations

from typing import TypedDict

import numpy as np

from kdeheat.api.results.raster_summary import BandSummary, Place
from kdeheat.api.results.summaries import EstimateSummary, describe_estimate
from kdeheat.estimate.network.stretches import Stretch, densest_stretches
from kdeheat.geo.transform import LONLAT
from kdeheat.pipeline.network.density import StreetValues
from kdeheat.points import Floats, Report


class MendingSummary(TypedDict):
    joined_ends: int
    duplicate_streets: int
    zero_length_streets: int
    repeated_vertices: int
    unshared_crossings: int
    joined_crossings: int


class StretchSummary(TypedDict):
    rank: int
    street: str | None
    peak: float
    length_m: float
    weight: float
    peak_lon: float
    peak_lat: float


class StreetSummary(EstimateSummary):
    junctions: str
    snap_m: float
    mean_snap_m: float
    streets: int
    length_km: float
    parts: int
    mended: MendingSummary
    pieces: int
    piece_m: float
    unit: str
    weight_on_streets: float
    max: float
    peak: Place | None
    bands: list[BandSummary]
    stretches: list[StretchSummary]
    outputs: list[str]


def describe_streets(values: StreetValues, report: Report, outputs: list[str]) -> StreetSummary:
    network, total = values.pieces.network, values.total()
    mending, stretches = network.mending, densest_stretches(values.pieces, total)
    return {
        **describe_estimate(values.recipe, report, values.crs),
        "junctions": values.smoothing.junctions,
        "snap_m": values.smoothing.snap_m,
        "mean_snap_m": values.mean_snap_m,
        "streets": values.streets.count,
        "length_km": float(network.lengths_m.sum()) / 1000,
        "parts": network.parts,
        "mended": {
            "joined_ends": mending.joined_ends,
            "duplicate_streets": mending.duplicate_streets,
            "zero_length_streets": mending.zero_length,
            "repeated_vertices": mending.repeated_vertices,
            "unshared_crossings": mending.unshared_crossings,
            "joined_crossings": mending.joined_crossings,
        },
        "pieces": len(values.pieces),
        "piece_m": values.options.piece_m,
        "unit": values.recipe.unit,
        "weight_on_streets": float(total @ values.lengths_m()) / 1000,
        "max": float(total.max()),
        "peak": _peak(values, total),
        "bands": [
            {"name": name, "max": float(band.max()), "peak": _peak(values, band)}
            for name, band in zip(values.band_names, values.bands, strict=False)
        ],
        "stretches": [_stretch(values, total, rank, each) for rank, each in enumerate(stretches, 1)],
        "outputs": outputs,
    }


def _peak(values: StreetValues, density: Floats) -> Place | None:
    x, y = values.pieces[np.array([density.argmax()])].middles()[0]
    return _place(values, x, y) if density.any() else None


def _place(values: StreetValues, x: float, y: float) -> Place:
    lon, lat = values.streets.space.xy((np.array([x]), np.array([y])), LONLAT)
    return {"lon": float(lon[0]), "lat": float(lat[0])}


def _stretch(values: StreetValues, density: Floats, rank: int, stretch: Stretch) -> StretchSummary:
    """It takes the name of its densest piece that has one."""
    by_density = stretch.pieces[np.argsort(-density[stretch.pieces], kind="stable")]
    place = _place(values, stretch.x, stretch.y)
    return {
        "rank": rank,
        "street": next(filter(None, values.streets.street_names(values.pieces[by_density].streets)), None),
        "peak": stretch.peak,
        "length_m": stretch.length_m,
        "weight": stretch.weight,
        "peak_lon": place["lon"],
        "peak_lat": place["lat"],
    }
