"""The span of time that a band's name stands for."""

from __future__ import annotations

from datetime import datetime, timedelta

_MONTHS = {"month": 1, "quarter": 3, "year": 12}


def span_of(name: str, every: str) -> tuple[datetime, datetime] | None:
    """Its first moment, and that of the next period. None for weekdays and hours, which are no one span."""
    if every == "day":
        start = datetime.fromisoformat(name)
        return start, start + timedelta(days=1)
    year, _, part = name.partition("-")
    if every == "week":  # 2023-W11
        start = datetime.fromisocalendar(int(year), int(part[1:]), 1)
        return start, start + timedelta(weeks=1)
    if every not in _MONTHS:
        return None
    number = int(part.lstrip("Q") or 1)  # 2023-03, 2023-Q1 or 2023
    months = _MONTHS[every]
    return _month(int(year), (number - 1) * months), _month(int(year), number * months)


def _month(year: int, months_on: int) -> datetime:
    return datetime(year + months_on // 12, months_on % 12 + 1, 1)
