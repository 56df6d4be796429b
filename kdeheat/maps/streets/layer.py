"""The pieces as features: each with its street's attributes, its length and its densities."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyproj

from kdeheat.estimate.network.pieces import RUN_PIECES, PieceRun
from kdeheat.geo.globe import period
from kdeheat.machine.threads import tell_progress
from kdeheat.pipeline.network.density import StreetValues
from kdeheat.pipeline.network.plan import StreetPlan
from kdeheat.points import Floats, Integers
from kdeheat.writers.lines import LineLayer, LineRun, writable_attributes
from kdeheat.writers.text import density_columns
from kdeheat.writers.vectors import json_text

LAYER_NAME = "street_density"

_RUN_CELLS = 20 * RUN_PIECES


def band_fields(plan: StreetPlan) -> list[str]:
    """The attribute that holds each band."""
    return density_columns(plan.band_names) or ["density"]


def street_layer(values: StreetValues) -> tuple[LineLayer, list[str]]:
    """The layer, and warnings."""
    names = ["length_m", "density", *density_columns(values.band_names)]
    attributes, warnings = writable_attributes(values.streets.attributes, names)

    def runs(crs: pyproj.CRS) -> Iterator[LineRun]:
        for run in values.shown_runs(min(RUN_PIECES, _RUN_CELLS // (attributes.num_columns + len(names)))):
            tell_progress(run.numbers[0] / len(values.pieces))
            bands = values.bands[:, run.numbers] if values.band_names else ()
            numbers = [run.lengths_m, values.total[run.numbers], *bands]
            yield LineRun(*placed(values, run, crs), run.streets, numbers)

    return LineLayer(LAYER_NAME, values.crs, attributes, names, runs), warnings


def band_metadata(plan: StreetPlan) -> dict[str, str]:
    """Which band each column holds, and in what unit, since a column's name cannot spell every band's."""
    if not plan.band_names:
        return {}
    columns = dict(zip(band_fields(plan), plan.band_names, strict=True))
    return {"KDEHEAT_BANDS": json_text(columns), "KDEHEAT_BAND_UNIT": plan.recipe.unit}


def placed(values: StreetValues, run: PieceRun, crs: pyproj.CRS) -> tuple[Floats, Integers]:
    """The pieces' vertices in `crs`, and how many each has. One that crosses 180° runs on past it."""
    xy, counts = run.vertices()
    x, y = values.streets.space.xy(tuple(xy.T), crs)
    if turn := period(crs):
        x = x - turn * np.round((x - x[np.cumsum(counts) - counts].repeat(counts)) / turn)
    return np.column_stack([x, y]), counts
