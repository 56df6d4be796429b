"""Finding the few dates that lie far from all the others, from a count of the rows in each month."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

_LEAST_GAP = 10  # months, so that a year which is one out shows beside a few weeks of data
_FEW = 0.05
_LIFETIME = 600  # months; so far away, a date is a stand-in such as 1900-01-01 even in many rows


def main_months(counts: Mapping[int, int]) -> range:
    """The span of all but the strays, in months since 1970.

    It grows from the middle half of the rows, up to a gap of twice its length with few rows beyond.
    """
    months = sorted(counts)
    up_to = np.cumsum([counts[month] for month in months])
    total = int(up_to[-1])
    first, last = np.searchsorted(up_to, [total // 4 + 1, total - total // 4])

    def joins(gap: int, beyond: int) -> bool:
        is_wide = gap > max(_LEAST_GAP, 2 * (months[last] - months[first] + 1))
        return not is_wide or (beyond > max(1, _FEW * total) and gap < _LIFETIME)

    while True:
        if first > 0 and joins(months[first] - months[first - 1], up_to[first - 1]):
            first -= 1
        elif last + 1 < len(months) and joins(months[last + 1] - months[last], total - up_to[last]):
            last += 1
        else:
            return range(months[first], months[last] + 1)
