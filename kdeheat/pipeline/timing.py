"""The keywords of periods."""

from __future__ import annotations

from datetime import timedelta
from typing import TypedDict

from kdeheat.pipeline.bands.settings import Banding


class TimeKeywords(TypedDict, total=False):
    every: str | None
    time_bandwidth: str | timedelta | None


def timing_of(*, every: str | None = None, time_bandwidth: str | timedelta | None = None) -> Banding | None:
    banding = Banding.parse(every=every, time_bandwidth=time_bandwidth)
    return banding if banding.period else None
