"""The count of what happened to the rows of one part of an input, and what such counts show."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from kdeheat.errors import InputError
from kdeheat.points import Floats
from kdeheat.readers.table import Doubts

FIRST_LINES = 5


@dataclass
class Rows:
    """Rows that have something in common."""

    count: int = 0
    lines: list[int] = field(default_factory=list)  # the first few
    example: str = ""  # the cells of the first

    def add(self, other: Rows, offset: int) -> None:
        self.example = self.example if self.count else other.example
        self.count += other.count
        self.lines = list(dict.fromkeys(self.lines + [line + offset for line in other.lines]))[:FIRST_LINES]

    def where(self, unit: str) -> str:
        """Such as "lines 4, 9"."""
        more = ", …" if self.count > FIRST_LINES else ""
        return f"{unit}{'s' * (len(self.lines) > 1)} {', '.join(map(str, self.lines))}{more}"


@dataclass
class Tally:
    """Line numbers count from the start of the part, since it cannot know how many came before."""

    span: int = 0  # lines read
    used: int = 0  # points, or values
    skipped: dict[str, Rows] = field(default_factory=dict)  # by reason
    remarks: dict[str, Rows] = field(default_factory=dict)  # rows that are not skipped, but must be mentioned
    filtered: int = 0  # rows that --where left out
    seen: list[str] = field(default_factory=list)  # a few of the values that it compared
    ranges: Counter[str] = field(default_factory=Counter)  # rows by the order in which they fit on the globe
    sample: list[Floats] = field(default_factory=list)  # x and y of a few points from each block
    remotest: list[tuple[float, float, int]] = field(default_factory=list)  # x, y and line, from each block
    doubts: Doubts = field(default_factory=Doubts)
    error: InputError | None = None  # kept for later, as a wrong guess may have caused it

    @classmethod
    def total(cls, tallies: Iterable[Tally]) -> Tally:
        """Of consecutive parts."""
        total = cls()
        for tally in tallies:
            for mine, theirs in ((total.skipped, tally.skipped), (total.remarks, tally.remarks)):
                for key, rows in theirs.items():
                    mine.setdefault(key, Rows()).add(rows, total.span)
            total.remotest += [(x, y, line + total.span) for x, y, line in tally.remotest]
            total.span += tally.span
            total.used += tally.used
            total.filtered += tally.filtered
            total.seen = total.seen or tally.seen
            total.ranges.update(tally.ranges)
            total.sample += tally.sample
            total.doubts.odd_bytes = total.doubts.odd_bytes or tally.doubts.odd_bytes
            total.error = total.error or tally.error
        return total

    def count_ranges(self, x: Floats, y: Floats) -> None:
        """Note in which order each pair of numbers could be a longitude and a latitude."""
        x, y = np.abs(x), np.abs(y)
        x_small, y_small = x <= 90, y <= 90
        either = x_small & y_small
        fits = {
            "either": either & (x + y > 0),
            "as read": y_small & ~x_small & (x <= 360),
            "swapped": x_small & ~y_small & (y <= 360),
            "polar as read": either & (y > 72),
            "polar swapped": either & (x > 72),
        }
        self.ranges.update({key: int(np.count_nonzero(mask)) for key, mask in fits.items()})

    def order(self, *, cautious: bool = False) -> str | None:
        """ "as read" or "swapped", if the ranges prove it. A few impossible rows prove nothing.

        Data that spans 90° east or west has only some rows that are impossible in the wrong order, and the
        others then crowd towards a pole. That counts as proof too, unless `cautious`.
        """
        ranges = self.ranges
        rows = ranges["either"] + ranges["as read"] + ranges["swapped"]
        for order, other in (("as read", "swapped"), ("swapped", "as read")):
            proof = ranges[order]
            some = proof >= 3 and proof >= rows * (0.02 if ranges[f"polar {other}"] >= proof else 0.2)
            if proof > 4 * ranges[other] and (proof > rows / 2 or (some and not cautious)):
                return order
        return None

    def note_extent(self, x: Floats, y: Floats, lines: np.ndarray, *, degrees: bool) -> None:
        """Keep enough of a block of points to tell later whether one of them is a stray."""
        step = -(-len(x) // 256)
        sample = np.array([x[::step], y[::step]])
        self.sample.append(sample)
        distances = _distances(x, y, _middle(sample), degrees)
        for index in {0, int(distances.argmax())}:  # the first, in case the whole block is astray
            self.remotest.append((float(x[index]), float(y[index]), int(lines[index]) + self.span))


def find_stray(tallies: list[Tally], *, degrees: bool) -> tuple[int, tuple[float, float, int]] | None:
    """Which tally has a point ten times as far from the middle as nearly all others are, and that point."""
    sample = np.concatenate([sample for tally in tallies for sample in tally.sample], axis=1)
    count = sample.shape[1]
    if count < 5:
        return None
    middle = _middle(sample)
    reach = np.sort(_distances(sample[0], sample[1], middle, degrees))[-1 - min(count // 5, 3 + count // 100)]
    candidates = [(index, point) for index, tally in enumerate(tallies) for point in tally.remotest]
    x, y, _ = np.array([point for _, point in candidates]).T
    distances = _distances(x, y, middle, degrees)
    return candidates[distances.argmax()] if distances.max() > 10 * reach > 0 else None


def _middle(sample: Floats) -> Floats:
    """A median that is always one of the values, and so is near the data on either side of 180°."""
    return np.sort(sample, axis=1)[:, sample.shape[1] // 2]


def _distances(x: Floats, y: Floats, middle: Floats, degrees: bool) -> Floats:
    """Along the farther axis, which is what sets the extent."""
    across = np.abs(x - middle[0])
    if degrees:
        across = np.minimum(across, 360 - across) * np.cos(np.radians(middle[1]))
    return np.maximum(across, np.abs(y - middle[1]))
