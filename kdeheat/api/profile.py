"""The density of one attribute, and the clusters that its peaks make."""

from __future__ import annotations

import math
from dataclasses import replace
from os import PathLike
from typing import Any, Unpack

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kdeheat.analysis.clusters import find_clusters
from kdeheat.analysis.peaks import check_prominence
from kdeheat.api.keywords import parsed, takes
from kdeheat.api.results.labels import Labels
from kdeheat.api.results.profile import Profile, check_outputs
from kdeheat.errors import InputError, UsageError, one_of
from kdeheat.estimate.curve.density import Curve
from kdeheat.estimate.curve.rules import RULES, rule_sd
from kdeheat.estimate.curve.steps import AREA_SLACK, area_under, sample, with_unit_area
from kdeheat.estimate.edges import EDGES
from kdeheat.estimate.kernels import kernel_named
from kdeheat.maps.options import MapOptions
from kdeheat.options.commands.profile import PROFILE, ProfileKeywords
from kdeheat.options.maps import FigureKeywords
from kdeheat.options.option import options_in
from kdeheat.paths import input_paths
from kdeheat.points import Floats, Report
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.rows import Column, read_column

MAX_STEPS = 1_000_000

_LARGEST = 1e100
"""Beyond this a number is a code for no data, and sums of such would overflow."""


@takes(PROFILE)
def profile(input: object, **keywords: Unpack[ProfileKeywords]) -> Profile:
    """The probability density of one column, or of an array of values, and its clusters.

    Returns
    -------
    Profile
        A curve with an area of 1, cut into `clusters` at the lowest point between peaks.

    Examples
    --------
    >>> prices = [9, 10, 10, 11, 29, 30, 31]
    >>> [cluster["count"] for cluster in profile(prices, bandwidth=2).clusters]
    [4, 3]
    """
    shape = kernel_named(keywords["kernel"])
    choice = _parse_bandwidth(keywords["bandwidth"])
    low, high, edge = _parse_bounds(keywords["min"], keywords["max"], keywords["edge"])
    steps = keywords["steps"]
    prominence = keywords["prominence"]
    labels = keywords["labels"]
    out = keywords["out"]
    overwrite = keywords["overwrite"]
    check_prominence(prominence)
    if not (isinstance(steps, int | np.integer) and 2 <= steps <= MAX_STEPS):
        raise UsageError(f"--steps must be a whole number from 2 to {MAX_STEPS:,}, not {steps}.")

    labels_file = labels if isinstance(labels, str | PathLike) else None
    check_outputs(out, labels_file, parsed(MapOptions.parse, keywords), input_paths(input), overwrite)

    data = _read(input, keywords["column"], bool(labels), keywords)
    inside = (data.values >= low) & (data.values <= high)
    values, shares = _sorted(data, inside)
    report = _with_outsiders(data.report, inside)
    warnings = list(report.warnings)

    rule = "given"
    width = choice
    if isinstance(width, str):
        rule = width
        sd, at_limit = rule_sd(rule, values, shares)
        width = sd / shape.sd_1d
        if at_limit:
            warnings.append(f"{rule} stopped at the end of its search range. Try another --bandwidth.")
    curve, traced = with_unit_area(Curve(values, shares, shape, width, low, high, edge))
    samples = sample(curve, traced, steps)
    warnings += _area_warnings(area_under(traced), area_under(samples))
    warnings += _pile_warnings(values, shares, low, high, edge)

    clusters, numbers = find_clusters(curve, traced, prominence, data.values[inside])
    labelled = None
    if data.table is not None:
        labelled = Labels.of(data.table, data.index[inside], {"cluster": numbers}, data.decimal)
        warnings += labelled.warnings
    result = Profile(
        value=samples[0],
        density=samples[1],
        clusters=clusters,
        column=data.name,
        bandwidth_rule=rule,
        warnings=warnings,
        _curve=curve,
        _traced=traced,
        _report=report,
        _labels=labelled,
        _inputs=report.paths,
    )
    of_figure: Any = {name: value for name, value in keywords.items() if name in options_in(FigureKeywords)}
    result.write(out, labels=labels_file, overwrite=overwrite, **of_figure)
    return result


def _parse_bandwidth(bandwidth: str | float) -> str | float:
    try:
        width = float(bandwidth)
    except (TypeError, ValueError):
        if str(bandwidth).strip().lower() in RULES:
            return str(bandwidth).strip().lower()
        raise UsageError(
            f'Unknown bandwidth "{bandwidth}". Give a plain number, in the column\'s own unit, '
            f"or choose from {', '.join(RULES)}."
        ) from None
    if not 0 < width < _LARGEST:
        raise UsageError(f"--bandwidth must be a number above 0, in the column's unit, not {bandwidth}.")
    return width


def _parse_bounds(low: float | None, high: float | None, edge: str | None) -> tuple[float, float, str | None]:
    for flag, bound in (("--min", low), ("--max", high)):
        if bound is not None and not abs(bound) < _LARGEST:
            raise UsageError(f"{flag} must be an ordinary number, not {bound}. Leave it out for no bound.")
    if low is None and high is None:
        if edge is not None:
            raise UsageError("--edge corrects the curve at a bound. Give --min or --max, or leave it out.")
        return -math.inf, math.inf, None
    low = -math.inf if low is None else float(low)
    high = math.inf if high is None else float(high)
    if low >= high:
        raise UsageError(f"--min {low:g} must be below --max {high:g}.")
    return low, high, one_of("--edge", "linear" if edge is None else edge, EDGES)


def _read(input: object, column: str | int | None, keep_rows: bool, reading: ProfileKeywords) -> Column:
    if column is None:
        arrays = {"value": input, "weight": reading.pop("weight", None)}
        try:
            floats = {
                k: np.ma.asarray(v, np.float64).filled(np.nan) for k, v in arrays.items() if v is not None
            }
            input = pa.table(floats)
            column = "value"
        except (TypeError, ValueError, NotImplementedError):
            raise UsageError(
                "Give a file or table with column=, or one array of numbers and as many weights."
            ) from None
    return read_column(input, column, parsed(ReadOptions.parse, reading), keep_rows=keep_rows)


def _with_outsiders(report: Report, inside: NDArray[np.bool_]) -> Report:
    """The reader's report, and the values beyond the bounds."""
    if not (outside := int(np.count_nonzero(~inside))):
        return report
    warning = f"Left out {outside:,} of {len(inside):,} values, which lie beyond --min or --max."
    skipped = {**report.skipped, "outside the bounds": outside}
    return replace(report, skipped=skipped, warnings=(*report.warnings, warning))


def _sorted(data: Column, inside: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """The values that have weight, in ascending order, and each one's share of it."""
    if not inside.any():
        span = f"{data.values.min():g} to {data.values.max():g}"
        raise InputError(f'No value of "{data.name}" is within --min and --max. They run from {span}.')
    used = inside & (data.weights > 0)
    values, weights = data.values[used], data.weights[used]
    if not len(values):
        raise InputError(f'Every value of "{data.name}" has a weight of 0. Try --no-weight.')
    if weights.min() == weights.max():
        values.sort()
    else:
        order = np.argsort(values)
        values, weights = values[order], weights[order]
    if values[0] == values[-1]:
        raise InputError(
            f'"{data.name}" is constant: every value used is {values[0]:g}, so it has no density. '
            "Choose a column whose values differ."
        )
    if (far := np.abs(values[[0, -1]]).max()) >= _LARGEST:
        raise InputError(
            f'"{data.name}" holds values as large as {far:g}. Leave them out with --min and --max.'
        )
    weights /= weights.max()
    return values, weights / weights.sum()


def _pile_warnings(values: Floats, shares: Floats, low: float, high: float, edge: str | None) -> list[str]:
    """Ratings and counts pile up on their bounds, where a correction multiplies them."""
    piled = shares[: values.searchsorted(low, "right")], shares[values.searchsorted(high) :]
    share = sum(float(pile.sum()) for pile in piled if len(pile) > 2)
    if edge in (None, "none") or share < 0.05:
        return []
    return [
        f"{share:.0%} of the weight lies exactly on a bound, where the edge correction inflates it. For "
        "ratings or counts, put the bounds half a step further out, as in --min 0.5 --max 5.5."
    ]


def _area_warnings(exact: float, sampled: float) -> list[str]:
    warnings = []
    if exact < 1 - AREA_SLACK:
        warnings.append(f"With --edge none, {1 - exact:.1%} of the curve's area is lost beyond the bounds.")
    if abs(sampled - exact) > 0.01:
        warnings.append(f"So few steps cannot follow the curve: their area is {sampled:.3g}. Raise --steps.")
    return warnings
