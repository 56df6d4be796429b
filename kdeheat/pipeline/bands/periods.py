"""A band for each period of time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from kdeheat.errors import InputError
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.periods import HOUR_MS, Period, TimeKernel
from kdeheat.pipeline.bands.bands import Bands
from kdeheat.pipeline.bands.span import Span, midnight_warnings, span_of, times_of
from kdeheat.pipeline.load import Dataset
from kdeheat.points import Floats, Integers

MAX_PERIODS = 1500


def period_bands(dataset: Dataset, period: Period) -> Bands:
    """Each point counts in the period that holds its time."""
    bands, numbers, span = _named_bands(dataset, period)
    shares = {} if period.cycle else span.shares_covered(period, numbers, sum(bands.points))
    warnings = [
        f"The times run from {span}, so {name} is only partly covered ({share:.0%} of it), and has "
        f"fewer points than a whole {period.name} would."
        for name, share in shares.items()
        if len(numbers) > 1  # one band alone is compared with nothing
    ]
    store = dataset.store.changed(partial(_numbered, period))
    return replace(
        bands,
        dataset=replace(dataset, store=store, report=bands.dataset.report.extended(warnings=warnings)),
        selections=tuple(partial(_in_period, number) for number in numbers.tolist()),
        partly_covered=tuple(shares),
    )


def smoothed_bands(dataset: Dataset, period: Period, kernel: TimeKernel) -> Bands:
    """Each point counts in every band near its time, with its weight times the kernel's height, per day."""
    bands, numbers, span = _named_bands(dataset, period)
    middles_ms = period.middles_ms(numbers)
    notes = []
    suffix = " per day"
    if period.cycle:
        factors = [partial(kernel.in_cycle, middle_ms=ms, cycle_ms=period.cycle_ms) for ms in middles_ms]
        if (cycles := span.length_ms / period.cycle_ms) >= 1.05:
            count = f"{cycles:,.0f}" if cycles >= 10 else f"{cycles:.2g}"
            suffix += f", summed over {count} {period.cycle_name}s"
    elif not span.length_ms:
        raise InputError("All the points have one time, so there is no rate. Leave out --time-bandwidth.")
    else:
        limits_ms = (span.start_ms, span.end_ms)
        factors = [
            partial(kernel.in_span, middle_ms=ms, span_ms=limits_ms) for ms in middles_ms.clip(*limits_ms)
        ]
        notes += [
            f"The middle of {name} lies outside the times, {span}, so it shows the nearer end of them."
            for name, ms in zip(bands.names, middles_ms, strict=True)
            if not span.start_ms <= ms <= span.end_ms
        ]

    store = dataset.store
    if span.precision:
        store = store.changed(partial(_centred, span.precision))
        notes.append(f"The times name only the {span.precision.name}, so each is counted at its middle.")
    report = bands.dataset.report.extended(notes=notes, warnings=_gap_warnings(kernel, period, middles_ms))
    return replace(
        bands,
        dataset=replace(dataset, store=store, report=report),
        selections=tuple(partial(_weighted, each) for each in factors),
        time_bandwidth_ms=kernel.bandwidth_ms,
        unit_suffix=suffix,
    )


def _named_bands(dataset: Dataset, period: Period) -> tuple[Bands, Integers, Span]:
    """Bands that still lack their selections, the number of each one's period, and the span of the times."""
    span, report = span_of(dataset, period)
    numbers = np.arange(period.cycle) if period.cycle else _calendar(dataset, period)
    counts = dataset.countable.total(partial(_counts, period, numbers))
    weightless = dataset.totals.weightless_hours
    starts_ms = np.array(list(weightless), float) * HOUR_MS
    counts += np.bincount(period.numbers(starts_ms) - numbers[0], list(weightless.values()), len(numbers))
    if period.cycle:
        report = report.joined(span.unequal_periods(period, counts > 0))
    if period.name == "hour":
        report = report.extended(warnings=midnight_warnings(dataset, int(counts[0])))
    bands = Bands(
        replace(dataset, report=report),
        names=tuple(map(period.label, numbers.tolist())),
        points=tuple(map(int, counts)),
        by=", ".join(report.time_columns) or "time",
        every=period.name,
    )
    return bands, numbers, span


def _calendar(dataset: Dataset, period: Period) -> Integers:
    """Every period from the first time to the last, unless a mistyped date would make most of them."""
    first, last = period.numbers(np.array(dataset.totals.time_span_ms)).tolist()
    count = last - first + 1
    between = f"{count:,} bands, from {period.label(first)} to {period.label(last)}"
    if strays := dataset.report.stray_times:
        filled = len(np.unique(np.concatenate(dataset.countable.map(partial(_periods_in, period)))))
        if count - filled > max(filled, 12) or count > MAX_PERIODS:
            raise InputError(f"There would be {between}, and {count - filled:,} of them empty. {strays}")
    if count > MAX_PERIODS:
        raise InputError(
            f"--every {period.name} makes {between}; the limit is {MAX_PERIODS:,}. "
            'Choose a longer period, or fewer dates, as in --where "date>=2020".'
        )
    return np.arange(first, last + 1)


def _gap_warnings(kernel: TimeKernel, period: Period, middles_ms: Floats) -> Iterator[str]:
    step_ms = np.diff(middles_ms).max(initial=0)
    if kernel.bandwidth_ms * min(kernel.kernel.reach, 3) < 0.4 * step_ms:
        step = {"hour": "an hour", "weekday": "a day"}.get(period.name, f"a {period.name}")
        yield (
            f"--time-bandwidth is well under half {step}, so the points far from a period's middle count in "
            "no band. Give a longer one, or leave it out."
        )


def _periods_in(period: Period, batch: Batch) -> Integers:
    return np.unique(period.numbers(times_of(batch)))


def _counts(period: Period, numbers: Integers, batch: Batch) -> Floats:
    return np.bincount(period.numbers(times_of(batch)) - numbers[0], minlength=len(numbers)).astype(float)


def _numbered(period: Period, batch: Batch) -> Batch:
    return replace(batch, periods=period.numbers(times_of(batch)).astype(np.int32), times_ms=None)


def _in_period(number: int, batch: Batch) -> Batch:
    return batch[np.flatnonzero(batch.periods == number)]


def _centred(precision: Period, batch: Batch) -> Batch:
    return replace(batch, times_ms=precision.middles_ms(precision.numbers(times_of(batch))))


def _weighted(factors_at: Callable[[Floats], Floats], batch: Batch) -> Batch:
    weights = batch.weights * factors_at(times_of(batch))
    return replace(batch, weights=weights)[weights > 0]
