"""Warnings about a bandwidth that gives a map which looks right and is not."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.bandwidth.spread import NO_DISTANCE_M
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.kernels import QUARTIC, Kernel
from kdeheat.geo.units import format_length, format_number, significant
from kdeheat.pipeline.load import Dataset
from kdeheat.pipeline.place import Space
from kdeheat.points import Floats, Report

_DEGREE_M = 111_195
_SAMPLED = 300
_MOST_GROUPS = 8


def bandwidth_warnings(
    dataset: Dataset, space: Space, kernel: Kernel, bandwidth_m: float, rule: str
) -> Iterator[str]:
    if rule in ("given", "field"):
        yield from _like_degrees(dataset, space, bandwidth_m, rule)
        yield from _one_blob(dataset, space, bandwidth_m)
    elif not rule.startswith("cv"):
        yield from _set_by_gaps(dataset, bandwidth_m, _radius_m(kernel, bandwidth_m))
    yield from large_shape_warnings(dataset.report, kernel, bandwidth_m)


def large_shape_warnings(report: Report, kernel: Kernel, bandwidth_m: float, flag: str = "") -> Iterator[str]:
    """`flag` names the input, if it is not the main one."""
    if not (report.shape_size_m and report.shape_size_m > 3 * _radius_m(kernel, bandwidth_m)):
        return
    if flag:
        remedy = "Raise --bandwidth."
    elif report.shapes_are_lines:
        remedy = "For their density, use grid --lines."
    else:
        remedy = "To spread their weights over them, use grid --areas; or raise --bandwidth."
    kind = "lines" if report.shapes_are_lines else "shapes"
    whose = f" of {flag}" if flag else ""
    yield (
        f"The {kind}{whose} are typically {format_length(report.shape_size_m)} across, far more than the "
        f"bandwidth, and each counts only at its centroid. {remedy}"
    )


def _radius_m(kernel: Kernel, bandwidth_m: float) -> float:
    """Of the quartic kernel that smooths as much."""
    return bandwidth_m * kernel.sd_2d / QUARTIC.sd_2d


def _width_m(dataset: Dataset, space: Space) -> float:
    """The diagonal of the box around the points."""
    x, y = np.hstack(dataset.totals.marks)
    return float(np.linalg.norm(np.ptp(space.coords(x, y, dataset.crs), axis=1)))


def _one_blob(dataset: Dataset, space: Space, bandwidth_m: float) -> Iterator[str]:
    width_m = _width_m(dataset, space)
    if NO_DISTANCE_M < width_m < bandwidth_m / 10:
        yield (
            f"The bandwidth, {format_length(bandwidth_m)}, is {format_number(bandwidth_m / width_m, 2)} "
            f"times the width of the data ({format_length(significant(width_m, 2))}), so the map is one "
            "blob that shows the kernel and not the points. Check its unit, or leave --bandwidth out."
        )


def _like_degrees(dataset: Dataset, space: Space, bandwidth_m: float, rule: str) -> Iterator[str]:
    """Too short for any map, or a speck on this one that would suit it in degrees."""
    if bandwidth_m > 20:
        return
    if bandwidth_m < 0.1 or bandwidth_m * _DEGREE_M < _width_m(dataset, space):
        meant = significant(bandwidth_m * _DEGREE_M, 2)
        remedy = "convert the column" if rule == "field" else f"give --bandwidth {meant:.0f}m"
        yield (
            f"The bandwidth is in metres, and {format_number(bandwidth_m)} m looks like degrees. "
            f"If it is, {remedy}."
        )


def _set_by_gaps(dataset: Dataset, bandwidth_m: float, radius_m: float) -> Iterator[str]:
    """When a few groups lie so far apart that the rule has measured the gaps, and blurs each group."""
    step = max(1, dataset.totals.points // _SAMPLED)
    places = np.hstack(dataset.store.map(partial(_sampled, step)))
    places = places[:, :: max(1, places.shape[1] // _SAMPLED)]  # every batch gives at least one
    labels = _linked(places, 2 * radius_m)
    groups = [places[:, labels == label] for label in np.flatnonzero(np.bincount(labels) >= 3)]
    if not 2 <= len(groups) <= _MOST_GROUPS or sum(group.shape[1] for group in groups) < 0.9 * len(labels):
        return
    largest = max(groups, key=lambda group: group.shape[1])
    if 0 < (spread_m := _standard_distance(largest)) < radius_m / 2:
        alone_m = (
            bandwidth_m * spread_m / _standard_distance(places) * (len(labels) / largest.shape[1]) ** 0.2
        )
        yield (
            f"The points lie in {len(groups)} groups far apart, and the rule has measured the gap: "
            f"{format_length(bandwidth_m)} blurs each into one blob. Give --bandwidth "
            f"{format_length(significant(alone_m, 1)).replace(' ', '')} or so, or map one group with --where."
        )


def _sampled(step: int, batch: Batch) -> Floats:
    """About one point in `step`. They are drawn by lot, since the rows may take turns between the groups."""
    chosen = random.Random(0).sample(range(len(batch)), math.ceil(len(batch) / step))
    return np.array([axis[chosen] for axis in batch.coords])


def _linked(places: Floats, distance_m: float) -> NDArray[np.intp]:
    """For each place, the first that it can be reached from in steps no longer than the distance."""
    near = sum((axis[:, None] - axis) ** 2 for axis in places) <= distance_m**2
    labels = np.arange(places.shape[1])
    while not np.array_equal(lower := np.where(near, labels, len(labels)).min(axis=1), labels):
        labels = lower[lower]
    return labels


def _standard_distance(places: Floats) -> float:
    return float(np.sqrt(places.var(axis=1).sum()))
