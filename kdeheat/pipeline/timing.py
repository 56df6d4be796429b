"""A band for each period of time."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from typing import TypedDict

import numpy as np

from kdeheat.errors import InputError, UsageError, one_of
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.periods import DAY_MS, HOUR_MS, PERIODS, Numbers, Period, TimeKernel
from kdeheat.pipeline.bands import BandRule
from kdeheat.pipeline.load import Dataset
from kdeheat.pipeline.model import Model
from kdeheat.points import Floats

MAX_PERIODS = 1500

_DURATIONS_MS = {"h": HOUR_MS, "d": DAY_MS, "w": 7 * DAY_MS}
_TOO_FINE = {
    "day": ("hour",),
    "month": ("hour", "weekday", "day", "week"),
    "year": ("hour", "weekday", "day", "week", "month", "quarter"),
}
"""For times that name only a day, a month or a year: the periods that they cannot tell apart."""


class TimeKeywords(TypedDict, total=False):
    every: str | None
    time_bandwidth: str | timedelta | None


@dataclass(frozen=True)
class Timing:
    period: Period
    bandwidth_ms: float | None


def timing_of(*, every: str | None = None, time_bandwidth: str | timedelta | None = None) -> Timing | None:
    if every is None:
        if time_bandwidth is not None:
            raise UsageError(
                "--time-bandwidth smooths between periods. Give --every too, as in --every week."
            )
        return None
    period = PERIODS[one_of("--every", every, PERIODS)]
    bandwidth_ms = None if time_bandwidth is None else _duration_ms(time_bandwidth)
    if bandwidth_ms and period.cycle and bandwidth_ms > (cycle_ms := period.cycle * period.length_ms):
        raise UsageError(
            f"--time-bandwidth {time_bandwidth} is longer than the {cycle_ms // HOUR_MS} hours that "
            f"--every {period.name} goes round, so all bands would be alike. Give a shorter one."
        )
    return Timing(period, bandwidth_ms)


def _duration_ms(duration: str | timedelta) -> float:
    length = 0.0
    if isinstance(duration, timedelta):
        length = duration.total_seconds() * 1000
    elif match := re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([hdw])", str(duration).strip().lower()):
        length = float(match[1]) * _DURATIONS_MS[match[2]]
    if not 1 <= length < 1e15:
        raise UsageError(
            f'--time-bandwidth takes hours, days or weeks, as in 6h, 14d or 2w, not "{duration}".'
        )
    return length


def period_bands(model: Model, timing: Timing) -> tuple[Model, list[BandRule]]:
    """The bands, and the model with its points made ready for them."""
    dataset, period = model.dataset, timing.period
    if dataset.totals.names:
        raise UsageError("--by and --every each make the bands. Give one, and pick a category with --where.")
    lacks_day = dataset.report.times_lack_day and period.name != "hour"
    precision = PERIODS["month"] if lacks_day else _precision(dataset)
    if period.name in _TOO_FINE.get(precision.name if precision else "", ()):
        assert precision
        raise InputError(
            f"The times name only the {precision.name}, so --every {period.name} cannot tell them apart. "
            f"Use --every {precision.name}, or add the finer column to --time, as in --time date,hour."
        )
    first, last = span = dataset.totals.time_span_ms
    numbers = np.arange(period.cycle) if period.cycle else _calendar(dataset, period)
    names = tuple(map(period.label, numbers.tolist()))
    if precision:  # each stands for its whole day, month or year
        span = first, float(precision.starts_ms(precision.numbers(np.array([last])) + 1)[0])
    recipe = replace(model.recipe, by=", ".join(dataset.report.time_columns) or "time", every=period.name)
    if timing.bandwidth_ms is None:
        store = dataset.store.changed(partial(_coded, period, int(numbers[0]), names))
        bands = [BandRule(name, partial(Batch.category, name=name)) for name in names]
        report = dataset.report.extended(warnings=_partly_covered(period, numbers, span, recipe.points))
    else:
        if recipe.values == "relative":
            raise UsageError("--values relative shares out one whole, which --time-bandwidth does not have.")
        kernel = TimeKernel(model.estimator.kernel, timing.bandwidth_ms)
        store = dataset.store.changed(partial(_centred, precision)) if precision else dataset.store
        weightings, notes = _weightings(kernel, period, numbers, span)
        bands = [
            BandRule(name, partial(_weighted, each)) for name, each in zip(names, weightings, strict=True)
        ]
        if precision:
            notes.append(f"The times name only the {precision.name}, so each is counted at its middle.")
        report = dataset.report.extended(notes=notes, warnings=_gaps(kernel, period, numbers))
        recipe = replace(
            recipe, time_bandwidth_days=timing.bandwidth_ms / DAY_MS, unit=f"{recipe.unit} per day"
        )
    return replace(model, dataset=replace(dataset, store=store, report=report), recipe=recipe), bands


def _times(batch: Batch) -> Floats:
    assert batch.times_ms is not None
    return batch.times_ms


def _precision(dataset: Dataset) -> Period | None:
    """The day, month or year that the times name, if they name no more than that."""
    if math.isinf(dataset.totals.time_span_ms[0]):
        raise UsageError("--every needs each point's time. Name its column with --time.")
    if dataset.report.time_precision:
        return PERIODS.get(dataset.report.time_precision)
    return None if dataset.store.total(_count_past_midnight) else PERIODS["day"]


def _count_past_midnight(batch: Batch) -> float:
    return float(np.count_nonzero(_times(batch) % DAY_MS))


def _calendar(dataset: Dataset, period: Period) -> Numbers:
    """Every period from the first time to the last, unless a mistyped date would make most of them."""
    first, last = period.numbers(np.array(dataset.totals.time_span_ms)).tolist()
    count = last - first + 1
    between = f"{count:,} bands, from {period.label(first)} to {period.label(last)}"
    if strays := dataset.report.stray_times:
        filled = len(np.unique(np.concatenate(dataset.store.map(partial(_periods_in, period)))))
        if count - filled > max(filled, 12) or count > MAX_PERIODS:
            raise InputError(f"There would be {between}, and {count - filled:,} of them empty. {strays}")
    if count > MAX_PERIODS:
        raise InputError(
            f"--every {period.name} makes {between}; the limit is {MAX_PERIODS:,}. "
            'Choose a longer period, or fewer dates, as in --where "date>=2020".'
        )
    return np.arange(first, last + 1)


def _periods_in(period: Period, batch: Batch) -> Numbers:
    return np.unique(period.numbers(_times(batch)))


def _coded(period: Period, first: int, names: tuple[str, ...], batch: Batch) -> Batch:
    codes = (period.numbers(_times(batch)) - first).astype(np.int32)
    return replace(batch, codes=codes, names=names, times_ms=None)


def _centred(precision: Period, batch: Batch) -> Batch:
    return replace(batch, times_ms=precision.middles_ms(precision.numbers(_times(batch))))


def _weighted(weighting: Callable[[Floats], Floats], batch: Batch) -> Batch:
    weights = batch.weights * weighting(_times(batch))
    return replace(batch, weights=weights)[weights > 0]


def _weightings(
    kernel: TimeKernel, period: Period, numbers: Numbers, span: tuple[float, float]
) -> tuple[list[Callable[[Floats], Floats]], list[str]]:
    """For each band, what it multiplies the weights at given times by; and notes."""
    middles = period.middles_ms(numbers)
    if period.cycle:
        cycle_ms = period.cycle * period.length_ms
        return [partial(kernel.in_cycle, middle_ms=middle, cycle_ms=cycle_ms) for middle in middles], []
    if span[0] == span[1]:
        raise InputError("All the points have one time, so there is no rate. Leave out --time-bandwidth.")
    inside = middles.clip(*span)
    notes = [
        f"The middle of {period.label(number)} lies outside the times, so it shows {_written(shown)}."
        for number, middle, shown in zip(numbers.tolist(), middles, inside, strict=True)
        if middle != shown
    ]
    return [partial(kernel.in_span, middle_ms=middle, span_ms=span) for middle in inside], notes


def _gaps(kernel: TimeKernel, period: Period, numbers: Numbers) -> Iterator[str]:
    step_ms = np.diff(period.middles_ms(numbers)).max(initial=0)
    if kernel.bandwidth_ms * min(kernel.kernel.reach, 3) < 0.4 * step_ms:
        yield (
            f"--time-bandwidth is well under half a {period.name.removeprefix('week') or 'week'}, so the "
            "points far from a period's middle count in no band. Give a longer one, or leave it out."
        )


def _partly_covered(
    period: Period, numbers: Numbers, span: tuple[float, float], points: int
) -> Iterator[str]:
    """Of the first and the last period, where chance does not explain that a good part has no points."""
    if period.cycle or len(numbers) < 2:
        return
    ends = zip(numbers[[0, -1]].tolist(), span, ("begin", "end"), strict=True)
    for side, (number, time_ms, verb) in enumerate(ends):
        limits = period.starts_ms(np.array([number, number + 1]))
        gap_ms = abs(time_ms - limits[side])
        if gap_ms > 0.2 * (limits[1] - limits[0]) and points * gap_ms > 10 * (span[1] - span[0]):
            yield (
                f"The times {verb} at {_written(time_ms)}, so {period.label(number)} is only partly covered, "
                "and looks quieter than it was."
            )


def _written(time_ms: float) -> str:
    return str(np.datetime64(int(time_ms), "ms").astype("datetime64[m]")).replace("T", " ")
