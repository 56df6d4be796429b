"""Natural breaks: the classes with the least variance within them (Fisher's exact form of Jenks's rule)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from kdeheat.points import Floats

_MOST_STEPS = 2_000_000
"""Values times classes. Beyond this, close values are taken together."""


def natural_starts(values: Floats, counts: Floats, classes: int) -> NDArray[np.intp]:
    """The index at which each class but the first starts. `values` rise, and each occurs `counts` times.

    The best start of the last class never moves left as values are added, so each class is settled by
    halving, in O(n log n).
    """
    scaled = values / np.abs(values).max()
    scaled = scaled - scaled.mean()
    firsts = np.arange(len(values))
    if len(values) > (most := min(_MOST_STEPS // classes, 100_000)):
        steps = ((scaled - scaled[0]) * (most / np.ptp(scaled))).astype(np.intp)
        firsts = np.flatnonzero(np.diff(steps, prepend=-1))
    sizes, sums = (
        np.append(0, np.cumsum(np.add.reduceat(each, firsts))) for each in (counts, counts * scaled)
    )
    # The least variance within the classes is the greatest sum of (sum of a class)² / its size.
    best = np.append(-np.inf, sums[1:] ** 2 / sizes[1:])
    choices = []
    for done in range(1, min(classes, len(firsts))):
        best, choice = _one_more_class(best, sizes, sums, done)
        choices.append(choice)
    starts = [len(firsts)]
    for choice in reversed(choices):
        starts.append(choice[starts[-1]])
    return firsts[np.array(starts[:0:-1], np.intp)]


def _one_more_class(best: Floats, sizes: Floats, sums: Floats, done: int) -> tuple[Floats, NDArray[np.intp]]:
    """For each end, the best score with one class more than `done`, and where that class starts."""
    scores = np.full(len(best), -np.inf)
    choice = np.zeros(len(best), np.intp)
    # Each column is a range of ends, and the range in which their starts lie.
    first, last, left, right = np.array([[done + 1], [len(best) - 1], [done], [len(best) - 2]])
    while len(first):
        end = (first + last) // 2
        tried = np.minimum(right, end - 1) - left + 1
        offsets = np.cumsum(tried) - tried
        owner = np.repeat(np.arange(len(end)), tried)
        start = np.arange(len(owner)) - offsets[owner] + left[owner]
        score = best[start] + (sums[end[owner]] - sums[start]) ** 2 / (sizes[end[owner]] - sizes[start])
        scores[end] = np.maximum.reduceat(score, offsets)
        choice[end] = np.minimum.reduceat(np.where(score == scores[end][owner], start, len(best)), offsets)
        halves = np.hstack([[first, end - 1, left, choice[end]], [end + 1, last, choice[end], right]])
        first, last, left, right = halves[:, halves[0] <= halves[1]]
    return scores, choice
