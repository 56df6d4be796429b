"""The stretch of time that the points cover, and how fairly a set of periods shares it out."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from kdeheat.errors import InputError, UsageError
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.periods import DAY_MS, HOUR_MS, PERIODS, Period
from kdeheat.pipeline.load import Dataset
from kdeheat.points import Floats, Integers, Report

_NOTICEABLE = 0.05  # a smaller difference between periods is lost in that of the lengths of months
_LEAST_MISSED = 5  # points that a steady rate would put in a gap; chance leaves it empty once in 150 times
_STAMPS = {
    "year": "1 January",
    "quarter": "the first day of a quarter",
    "month": "the 1st of a month",
    "week": "a Monday",
}
"""From the coarsest: what a file may write for a whole period."""


@dataclass(frozen=True)
class Span:
    """From the first time to the last. A time that names a whole day or month covers all of it."""

    start_ms: float
    end_ms: float
    precision: Period | None
    """What each time stands for; None for a moment."""

    @property
    def length_ms(self) -> float:
        return self.end_ms - self.start_ms

    @property
    def _last_ms(self) -> float:
        return self.end_ms - 1 if self.precision else self.end_ms

    def __str__(self) -> str:
        unit = "D" if self.precision else "m"
        ends = np.array([int(self.start_ms), int(self._last_ms)], "datetime64[ms]")
        first, last = ends.astype(f"datetime64[{unit}]")
        return f"{first} to {last}".replace("T", " ")

    def shares_covered(self, period: Period, numbers: Integers, points: int) -> dict[str, float]:
        """By name, the periods that reach further beyond the span than chance explains."""
        shares = {}
        for number in dict.fromkeys(numbers[[0, -1]].tolist()):
            start_ms, end_ms = period.starts_ms(np.array([number, number + 1])).tolist()
            gap_ms = max(self.start_ms - start_ms, 0) + max(end_ms - self.end_ms, 0)
            share = 1 - gap_ms / (end_ms - start_ms)
            if share < 1 - _NOTICEABLE and points * gap_ms > _LEAST_MISSED * self.length_ms:
                shares[period.label(number)] = share
        return shares

    def unequal_periods(self, period: Period, has_points: NDArray[np.bool_]) -> Report:
        """Says so if some weekdays or hours come once more than others: a warning, if that would show."""
        first, last = replace(period, cycle=0).numbers(np.array([self.start_ms, self._last_ms])).tolist()
        cycles, extra = divmod(last - first + 1, period.cycle)
        favoured = (first + np.arange(extra)) % period.cycle
        if has_points[favoured].sum() in (0, has_points.sum()):  # all those with points come equally often
            return Report()
        names = period.label(int(favoured[0]))
        if extra > 1:
            names = f"each of {names} to {period.label(int(favoured[-1]))}"
        text = (
            f"The times run from {self}, which has {cycles + 1:,} of {names} and "
            f"{cycles:,} of each other {period.name}. That alone gives "
            f"{'those bands' if extra > 1 else 'that band'} {1 / cycles:.0%} more points."
        )
        if 1 / cycles >= _NOTICEABLE:
            return Report(warnings=(f"{text} --where can cut the times to whole {period.cycle_name}s.",))
        # Where the first and the last day begin and end is mostly chance.
        return Report(notes=(text,) if period.name == "weekday" and cycles < 100 else ())


def span_of(dataset: Dataset, period: Period) -> tuple[Span, Report]:
    """The span, and the dataset's report with what was assumed. Refuses a period finer than the times."""
    report = dataset.report
    first_ms, last_ms = dataset.totals.time_span_ms
    if math.isinf(first_ms):
        raise UsageError("--every needs each point's time. Name its column with --time.")
    days = _bare_days_ms(dataset)
    written = PERIODS.get(report.time_precision or ("time" if days is None else "day"))
    if report.times_lack_day:
        written = PERIODS["month"]
    has_hours = report.times_lack_day and period.name == "hour"
    if written and period.is_shorter(written) and not has_hours:
        raise InputError(
            f"The times name only the {written.name}, so --every {period.name} cannot tell them apart. "
            f"Use --every {written.name}, or add the finer column to --time, as in --time date,hour."
        )
    if written is None:
        return Span(first_ms, last_ms, None), report

    precision = written
    if days is not None and (stamped := _stamped(days, period)) and written.is_shorter(stamped):
        precision = stamped
        text = f"Every date is {_STAMPS[stamped.name]}, so each was taken to stand for its {stamped.name}."
        if period.is_shorter(stamped):
            remedy = f"--every {period.name} cannot tell when in it: use --every {stamped.name}."
            report = report.extended(warnings=[f"{text} {remedy}"])
        else:
            report = report.extended(notes=[text])
    first, last = precision.numbers(np.array([first_ms, last_ms]))
    start_ms, end_ms = precision.starts_ms(np.array([first, last + 1])).tolist()
    if has_hours:  # the hours are exact, and must not move to the middle of the month
        return Span(start_ms, end_ms - 1, None), report
    return Span(start_ms, end_ms, precision), report


def _stamped(days_ms: Floats, asked: Period) -> Period | None:
    """The longest period of which every day is the first. One day alone can stand only for its band."""
    for period in map(PERIODS.__getitem__, _STAMPS):
        if (len(days_ms) > 1 or period == asked) and np.array_equal(
            period.starts_ms(period.numbers(days_ms)), days_ms
        ):
            return period
    return None


def _bare_days_ms(dataset: Dataset) -> Floats | None:
    """The distinct times, if each is a midnight."""
    if dataset.report.time_precision == "time":
        return None
    found = dataset.countable.map(_midnights_ms)
    if any(each is None for each in found):
        return None
    return np.unique(np.concatenate([each for each in found if each is not None]))


def _midnights_ms(batch: Batch) -> Floats | None:
    return None if (times_of(batch) % DAY_MS).any() else np.unique(times_of(batch))


def midnight_warnings(dataset: Dataset, in_first_hour: int) -> Iterator[str]:
    """Databases save an unknown time as midnight, which then has far more points than any other full hour."""
    midnight, *others = dataset.countable.total(_counts_on_the_hour).tolist()
    if midnight > 3 * max(*others, 3) and midnight > 0.2 * in_first_hour:
        columns = dataset.report.time_columns
        remedy = f' --where "{columns[0]}>00:00:00" leaves them out.' if len(columns) == 1 else ""
        yield (
            f"{midnight:,.0f} of the {in_first_hour:,} times in the 00:00 band are exactly midnight, which "
            f"often means that the time is not known.{remedy}"
        )


def _counts_on_the_hour(batch: Batch) -> Floats:
    hours, rest = np.divmod(times_of(batch).astype(np.int64), HOUR_MS)
    return np.bincount(hours[rest == 0] % 24, minlength=24).astype(float)


def times_of(batch: Batch) -> Floats:
    assert batch.times_ms is not None
    return batch.times_ms
