"""Applying the bandwidth rules to stored points."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from kdeheat.errors import InputError
from kdeheat.estimate.bandwidth.spread import NO_DISTANCE_M, Spread
from kdeheat.estimate.batch import Batch, joined
from kdeheat.geo.units import format_number, significant
from kdeheat.pipeline.load import Dataset
from kdeheat.pipeline.settings import Smoothing, multiple_of
from kdeheat.points import Floats

if TYPE_CHECKING:
    from kdeheat.estimate.bandwidth.crossval import BandwidthSearch

WHOLE_POINTS = 10_000_000
"""The most points for a step that needs them all in memory."""
AT_ONE_PLACE = (
    "All the points are at one place, so no rule can choose a bandwidth. Give one, as in --bandwidth 500m."
)


def chosen_bandwidth(smoothing: Smoothing, dataset: Dataset, geodesic: bool) -> tuple[float, str, list[str]]:
    """The bandwidth in metres, the rule that gave it as a Recipe names it, and any warnings."""
    if dataset.totals.has_bandwidths:
        smoothing.refuse_own_bandwidths()
        return own_bandwidths(dataset)[1], "field", []
    if isinstance(smoothing.bandwidth, float):
        return smoothing.bandwidth, "given", []
    rule = smoothing.bandwidth or "arcgis"
    sd, warnings = rule_sd(rule, dataset, geodesic)
    return smoothing.multiple * sd / smoothing.kernel.sd_2d, multiple_of(rule, smoothing.multiple), warnings


def rule_sd(rule: str, dataset: Dataset, geodesic: bool) -> tuple[float, list[str]]:
    """The standard deviation in metres that a rule chooses, and any warning about it."""
    spread = spread_of(dataset, geodesic)
    if rule == "arcgis":
        return spread.arcgis_sd(), weight_warnings(dataset)
    if rule in ("scott", "silverman"):
        return spread.scott_sd(), []
    if rule == "oversmooth":
        return spread.oversmooth_sd(dataset.sample_size), []
    need_whole(dataset, "Cross-validation")
    choice = dataset.store.whole(lambda batches, threads: bandwidth_search(batches, threads).choices())[rule]
    return choice.sd, limit_warnings(rule, choice.at_limit)


def spread_of(dataset: Dataset, geodesic: bool) -> Spread:
    spread = Spread(dataset.store.total, dataset.totals.weight, geodesic)
    if spread.standard_distance < NO_DISTANCE_M:
        raise InputError(AT_ONE_PLACE)
    return spread


def bandwidth_search(batches: Iterable[Batch], threads: int | None) -> BandwidthSearch:
    from kdeheat.estimate.bandwidth.crossval import BandwidthSearch

    batch = joined(list(batches))
    return BandwidthSearch(batch.coords, batch.weights, threads)


def need_whole(
    dataset: Dataset, step: str, remedy: str = "Use a sample of them, or grid with a fixed --bandwidth."
) -> None:
    if dataset.totals.points > WHOLE_POINTS:
        raise InputError(
            f"{step} holds all the points in memory, and takes at most {WHOLE_POINTS:,}; there are "
            f"{dataset.totals.points:,}. {remedy}"
        )


def weight_warnings(dataset: Dataset) -> list[str]:
    mean = dataset.totals.weight / dataset.totals.points
    if 0.1 <= mean <= 10:
        return []
    effect = f"{'smaller' if mean > 1 else 'larger'} by a factor of {max(mean, 1 / mean) ** 0.2:.2g}"
    return [
        f"The mean weight is {format_number(mean)}. The arcgis rule counts each unit of weight as a point, "
        f"which makes the bandwidth {effect}. Consider --bandwidth scott, or a length."
    ]


def limit_warnings(rule: str, at_limit: bool) -> list[str]:
    warning = (
        f"The best bandwidth by {rule} lies at the end of the range searched, so it is not to be trusted. "
        "Look for near-duplicate points, or give --bandwidth a length."
    )
    return [warning] if at_limit else []


def own_bandwidths(dataset: Dataset) -> tuple[float, float, float]:
    """Of the points' own bandwidths: the smallest, the weighted geometric mean, and the largest."""
    lows, logs, highs = np.transpose(dataset.store.map(partial(_bandwidth_figures, dataset.totals.weight)))
    return float(lows.min()), significant(math.exp(logs.sum()), 13), float(highs.max())


def _bandwidth_figures(weight: float, batch: Batch) -> Floats:
    own = batch.bandwidths_m
    assert own is not None
    return np.array([own.min(), batch.weights @ np.log(own) / weight, own.max()])
