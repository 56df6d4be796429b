"""Streets as segments between shared vertices, and the edits that mending makes to them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.network.nearby import SegmentIndex
from kdeheat.points import Floats, Integers


@dataclass(frozen=True, eq=False)
class Mesh:
    """The segments stay in the order, and the direction, in which they were drawn."""

    xy: Floats
    """Each vertex, as n x 2. Some may be unused."""
    ends: Integers
    """Each segment's two vertices."""
    streets: Integers
    """The input street that each segment came from."""

    def __getitem__(self, chosen: NDArray[np.bool_] | Integers) -> Mesh:
        return replace(self, ends=self.ends[chosen], streets=self.streets[chosen])

    def steps(self, segments: Integers | slice = slice(None)) -> Floats:
        """From the start of each of these segments to its end, in x and y."""
        return self.xy[self.ends[segments, 1]] - self.xy[self.ends[segments, 0]]

    def at(self, segments: Integers, shares: Floats) -> Floats:
        """The places at these shares of the way along these segments."""
        return self.xy[self.ends[segments, 0]] + shares[:, None] * self.steps(segments)

    @cached_property
    def lengths_m(self) -> Floats:
        return np.hypot(*self.steps().T)

    @cached_property
    def degrees(self) -> Integers:
        """How many segments meet at each vertex."""
        return np.bincount(self.ends.ravel(), minlength=len(self.xy))

    @cached_property
    def index(self) -> SegmentIndex:
        return SegmentIndex(self.xy, self.ends)

    def is_first(self) -> NDArray[np.bool_]:
        """Whether each segment has a length, and is the first between its two vertices."""
        low, high = np.minimum(*self.ends.T), np.maximum(*self.ends.T)
        is_first = np.zeros(len(low), bool)
        is_first[np.unique(low * len(self.xy) + high, return_index=True)[1]] = True
        return is_first & (self.lengths_m > 0)

    def joined(self, vertices: Integers, segments: Integers, shares: Floats, slack_m: Floats) -> Mesh:
        """Each of these vertices made one with the place at that share of the way along that segment.

        A segment is cut there, unless the place is within `slack_m` of the cut before. A loose end is the
        one that moves. Segments may then lie twice, or have no length.
        """
        order = np.lexsort((shares, segments))
        vertices = vertices[order]
        segments = segments[order]
        shares = shares[order]
        slack_m = slack_m[order]
        # Each vertex has a foot on its segment: one of the two ends, or a new vertex where it is cut.
        is_cut = (shares > 0) & (shares < 1)
        feet = self.ends[segments, (shares >= 1).astype(np.int64)]
        feet[is_cut] = len(self.xy) + np.arange(is_cut.sum())
        cut_segments = segments[is_cut]
        cut_vertices = feet[is_cut]
        shares = shares[is_cut]
        slack_m = slack_m[is_cut]
        xy = np.concatenate([self.xy, self.at(cut_segments, shares)])
        gaps_m = np.diff(shares) * self.lengths_m[cut_segments[1:]]
        is_same = (np.diff(cut_segments) == 0) & (gaps_m <= np.minimum(slack_m[1:], slack_m[:-1]))
        links = np.hstack([[vertices, feet], [cut_vertices[1:][is_same], cut_vertices[:-1][is_same]]]).T

        # Of the vertices that are linked, the first stays. Loose ends are ranked last, so that they move.
        is_loose = np.concatenate([self.degrees == 1, np.zeros(len(cut_vertices), bool)])
        by_rank = np.argsort(is_loose, kind="stable")
        ranks = np.argsort(by_rank)
        merged = by_rank[connected(len(xy), ranks[links])][ranks]
        ends = np.column_stack(
            [
                np.insert(self.ends[:, 0], cut_segments + 1, cut_vertices),
                np.insert(self.ends[:, 1], cut_segments, cut_vertices),
            ]
        )
        return Mesh(xy, merged[ends], np.insert(self.streets, cut_segments, self.streets[cut_segments]))


def connected(count: int, links: Integers) -> Integers:
    """For each of `count` items, the first item that these pairs link it to, however indirectly."""
    firsts = np.arange(count)
    while len(links):
        np.minimum.at(firsts, np.maximum(*links.T), np.minimum(*links.T))
        while not np.array_equal(further := firsts[firsts], firsts):
            firsts = further
        links = firsts[links]
        links = links[links[:, 0] != links[:, 1]]
    return firsts


def distinct_places(xy: Floats) -> tuple[Floats, Integers]:
    """The different rows of `xy`, in the order that they first appear, and which of them each row is."""
    order = np.lexsort(xy.T)
    is_new = np.ones(len(xy), bool)
    is_new[1:] = (np.diff(xy[order, 0]) != 0) | (np.diff(xy[order, 1]) != 0)
    firsts = np.empty(len(xy), np.int64)
    firsts[order] = order[is_new][np.cumsum(is_new) - 1]
    is_first = firsts == np.arange(len(xy))
    return xy[is_first], (np.cumsum(is_first) - 1)[firsts]
