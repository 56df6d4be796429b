"""Periods of time, and the weight that a kernel in time gives to a point. Times are in ms from 1970."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from kdeheat.estimate.kernels import Kernel
from kdeheat.points import Floats, Integers

HOUR_MS = 3_600_000
DAY_MS = 24 * HOUR_MS

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_A_MONDAY_MS = -3 * DAY_MS


@dataclass(frozen=True)
class Period:
    """A way to cut time. Its periods are numbered, with 0 for the one that holds the start of 1970."""

    name: str
    length_ms: int = 0
    months: int = 0
    """The length of a period that has no fixed one."""
    origin_ms: int = 0
    cycle: int = 0
    """After how many the periods repeat, if they are pooled."""
    cycle_name: str = ""

    @property
    def cycle_ms(self) -> int:
        return self.cycle * self.length_ms

    def is_shorter(self, other: Period) -> bool:
        return (self.months, self.length_ms) < (other.months, other.length_ms)

    def numbers(self, times_ms: Floats) -> Integers:
        whole = np.asarray(times_ms).astype(np.int64)
        if self.months:
            return whole.view("datetime64[ms]").astype("datetime64[M]").view(np.int64) // self.months
        numbers = (whole - self.origin_ms) // self.length_ms
        return numbers % self.cycle if self.cycle else numbers

    def starts_ms(self, numbers: Integers) -> Floats:
        if self.months:
            return (numbers * self.months).astype("datetime64[M]").astype("datetime64[ms]").astype(np.float64)
        return (numbers * self.length_ms + self.origin_ms).astype(np.float64)

    def middles_ms(self, numbers: Integers) -> Floats:
        return (self.starts_ms(numbers) + self.starts_ms(numbers + 1)) / 2

    def label(self, number: int) -> str:
        """Such as 2023-03-14, 2023-W11, 2023-03, 2023-Q1, 2023, Tuesday or 08:00."""
        if self.cycle:
            return _WEEKDAYS[number] if self.name == "weekday" else f"{number:02}:00"
        start: date = np.datetime64(int(self.starts_ms(np.array([number]))[0]), "ms").item().date()
        if self.name == "week":
            return "{:04}-W{:02}".format(*start.isocalendar())
        if self.name == "quarter":
            return f"{start.year:04}-Q{start.month // 3 + 1}"
        return start.isoformat()[: {"year": 4, "month": 7, "day": 10}[self.name]]

    def start_of(self, label: str) -> np.datetime64:
        """The reverse of `label`, for periods that are not pooled."""
        if self.name == "week":
            return np.datetime64(datetime.strptime(f"{label}-1", "%G-W%V-%u"), "ms")
        if self.name == "quarter":
            label = f"{label[:4]}-{3 * int(label[-1]) - 2:02}"
        return np.datetime64(label, "ms")


PERIODS = {
    period.name: period
    for period in (
        Period("day", DAY_MS),
        Period("week", 7 * DAY_MS, origin_ms=_A_MONDAY_MS),
        Period("month", months=1),
        Period("quarter", months=3),
        Period("year", months=12),
        Period("weekday", DAY_MS, origin_ms=_A_MONDAY_MS, cycle=7, cycle_name="week"),
        Period("hour", HOUR_MS, cycle=24, cycle_name="day"),
    )
}


@dataclass(frozen=True)
class TimeKernel:
    """The one-dimensional form of a kernel, per day: shape((t - middle) / h) / (area h)."""

    kernel: Kernel
    bandwidth_ms: float

    @property
    def _height(self) -> float:
        return DAY_MS / (self.kernel.area * self.bandwidth_ms)

    def in_span(self, times_ms: Floats, middle_ms: float, span_ms: tuple[float, float]) -> Floats:
        """Divided by the share of the kernel that lies inside the span."""
        low, high = ((end - middle_ms) / self.bandwidth_ms for end in span_ms)
        share = self._share_to(high) - self._share_to(low)
        return self.kernel(((times_ms - middle_ms) / self.bandwidth_ms) ** 2) * (self._height / share)

    def in_cycle(self, times_ms: Floats, middle_ms: float, cycle_ms: float) -> Floats:
        """Wrapped around the cycle, as many times as it reaches."""
        offsets = (times_ms - middle_ms + cycle_ms / 2) % cycle_ms - cycle_ms / 2
        turns = math.floor(self.kernel.reach * self.bandwidth_ms / cycle_ms + 0.5)
        total = np.zeros(len(offsets))
        for turn in range(-turns, turns + 1):
            total += self.kernel(((offsets + turn * cycle_ms) / self.bandwidth_ms) ** 2)
        return total * self._height

    def _share_to(self, u: float) -> float:
        """Of the kernel, from its middle to `u` bandwidths; below 0 on the early side."""
        nodes, weights = np.polynomial.legendre.leggauss(32)
        half = np.clip(u, -self.kernel.reach, self.kernel.reach) / 2
        return float(half * weights @ self.kernel(((nodes + 1) * half) ** 2)) / self.kernel.area
