"""The options that make bands, checked before any work."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Unpack

import numpy as np

from kdeheat.errors import UsageError, not_supported, one_of
from kdeheat.estimate.periods import DAY_MS, HOUR_MS, PERIODS, Period
from kdeheat.options.bands import BandKeywords
from kdeheat.options.kinds import ColumnName
from kdeheat.readers.options import ReadOptions

MAX_CATEGORIES = 50
BOTH_KINDS = ("Giving both --by and --every", "Pick a category with --where, and run it for each.")

_DURATIONS_MS = {"h": HOUR_MS, "d": DAY_MS, "w": 7 * DAY_MS}


@dataclass(frozen=True)
class Banding:
    """With nothing set, the bands are the categories that the points bring, if any."""

    by: ColumnName | None = None
    top: int | None = None
    time: tuple[ColumnName, ...] = ()
    period: Period | None = None
    time_bandwidth_ms: float | None = None

    @classmethod
    def parse(cls, **keywords: Unpack[BandKeywords]) -> Banding:
        by = keywords["by"]
        top = keywords["top"]
        time = keywords["time"]
        every = keywords["every"]
        time_bandwidth = keywords["time_bandwidth"]
        if top is not None and not (isinstance(top, int | np.integer) and 1 <= top <= MAX_CATEGORIES):
            raise UsageError(f"--top must be a whole number from 1 to {MAX_CATEGORIES}, not {top}.")
        if by is not None and every is not None:
            raise not_supported(*BOTH_KINDS)
        if every is None:
            if time_bandwidth is not None:
                raise UsageError(
                    "--time-bandwidth smooths between periods. Give --every too, as in --every week."
                )
            if time is not None:
                raise UsageError("--time needs the length of a band. Add --every month, or another period.")
            return cls(by, top)
        period = PERIODS[one_of("--every", every, PERIODS)]
        bandwidth_ms = None if time_bandwidth is None else _duration_ms(time_bandwidth)
        if bandwidth_ms and period.cycle and bandwidth_ms > period.cycle_ms:
            raise UsageError(
                f"--time-bandwidth {time_bandwidth} is longer than the {period.cycle_ms // HOUR_MS} hours "
                f"after which --every {period.name} repeats, so all bands would be alike. Give a shorter one."
            )
        if time is None:  # Points may bring their own times
            time = ()
        columns = (time,) if isinstance(time, str | int) else tuple(time)
        return cls(by, top, columns, period, bandwidth_ms)

    @property
    def has_bands(self) -> bool:
        return self.by is not None or self.period is not None

    def reading(self, options: ReadOptions) -> ReadOptions:
        """`options`, with the columns that the bands need, and how fine their times must be."""
        every = self.period.name if self.period and self.time else None
        return replace(options, by=self.by, time=self.time, every=every)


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
