"""The time of each row."""

from __future__ import annotations

import numpy as np

from kdeheat.points import Times
from kdeheat.readers.columns.times import TOO_COARSE, TimeColumns
from kdeheat.readers.extract.filter import RowFilter
from kdeheat.readers.values.calendar import DAY_MS, Unit, in_calendar

NO_DATE = "no date"
UNREADABLE_DATE = "unreadable date"
NO_TIME_OF_DAY = "no time of day"
STRAY_DATE = "stray date"
COARSE_DATES = {Unit.YEAR: "only a year", Unit.MONTH: "only a month"}


def read_times(rows: RowFilter, columns: TimeColumns) -> Times:
    """It tallies the months of the rows that are left, so it is the last step to skip any."""
    tally = rows.tally
    shown = columns.columns
    limits = rows.layout.limits
    dates = columns.read(rows.block, tally)
    ms = dates.ms[rows.rows]
    units = dates.units[rows.rows]
    ms = np.where(np.isnan(ms), ms, in_calendar(ms))  # 24:00 can lead out of it
    rows.skip_unreadable(ms, NO_DATE, UNREADABLE_DATE, shown)
    if columns.skips_coarser:
        for unit, reason in (COARSE_DATES | {Unit.DAY: NO_TIME_OF_DAY}).items():
            rows.skip(reason, (units == unit) & (unit < columns.needed), shown)
    rows.remark(TOO_COARSE, units < columns.needed)
    whole_ms = np.where(rows.keep, ms, 0).astype(np.int64)
    times = whole_ms.view("datetime64[ms]")
    months = times.astype("datetime64[M]").view(np.int64)
    if limits is not None and limits.months is not None:
        rows.skip(STRAY_DATE, (months < limits.months.start) | (months >= limits.months.stop), shown)
    if not len(items := np.flatnonzero(rows.keep)):
        return times
    for unit, key in COARSE_DATES.items():
        rows.remark(key, units == unit, shown)
    finest = Unit.SECONDS if (whole_ms[items] % DAY_MS).any() else min(int(units[items].max()), Unit.DAY)
    tally.see_times(ms[items].min(), ms[items].max(), finest)
    items = items[np.argsort(months[items], kind="stable")]
    for same in np.split(items, np.flatnonzero(np.diff(months[items])) + 1):
        rows.record(tally.months, int(months[same[0]]), same, shown)
    return times
