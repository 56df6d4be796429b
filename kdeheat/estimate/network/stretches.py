"""The densest stretches of street."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kdeheat.estimate.network.graph import Network
from kdeheat.estimate.network.pieces import Pieces
from kdeheat.points import Floats, Integers

LEVEL = 0.5
"""A stretch goes on while the density is at least this share of its peak."""

_STRAIGHT_ON = math.cos(math.radians(45))
_SLACK = 1e-9  # values that differ by a smaller share are level: the rest is rounding


@dataclass(frozen=True, eq=False)
class Stretch:
    length_m: float
    peak: float
    """The highest density."""
    peak_piece: int
    weight: float
    """Density times length in km, over the whole stretch."""
    pieces: Integers
    """From one end to the other."""


def densest_stretches(pieces: Pieces, density: Floats, count: int = 5) -> list[Stretch]:
    """The stretches around the `count` highest local peaks, highest first. No piece is in two.

    From its peak a stretch runs both ways, and straight on at junctions, until the density falls below half
    the peak's. If it comes to a denser stretch before that, it ends at the lowest piece between the two.
    """
    stretches: list[Stretch] = []
    taken: set[int] = set()
    for peak in map(int, _peaks(pieces, density)):
        if len(stretches) >= count:
            break
        if peak in taken:
            continue
        own = {peak}
        back, is_back_lower = _slope(pieces, density, peak, 1, own, taken)
        ahead, is_ahead_lower = _slope(pieces, density, peak, 0, own, taken)
        taken |= own
        if is_back_lower and is_ahead_lower:  # otherwise it is a level step on the way up to another peak
            run = pieces[np.array([*back[::-1], peak, *ahead])]
            weight = float(run.lengths_m @ density[run.numbers]) / 1000
            stretches.append(
                Stretch(float(run.lengths_m.sum()), float(density[peak]), peak, weight, run.numbers)
            )
    return stretches


def _peaks(pieces: Pieces, density: Floats) -> Integers:
    """The pieces above 0 that touch no denser one, densest first."""
    network = pieces.network
    tips = np.column_stack([pieces.firsts[:-1], pieces.firsts[1:] - 1])
    at_nodes = np.maximum.reduceat(density[tips.ravel()[network.exits]], network.first_exits[:-1])
    is_peak = density > 0
    for side, shift in enumerate((1, -1)):
        beside = np.roll(density, shift)
        beside[tips[:, side]] = at_nodes[network.nodes[:, side]]
        beside *= 1 - _SLACK
        is_peak &= density >= beside
    peaks = np.flatnonzero(is_peak)
    return peaks[np.argsort(-np.log(density[peaks]).round(9), kind="stable")]


def _slope(
    pieces: Pieces, density: Floats, peak: int, side: int, own: set[int], taken: set[int]
) -> tuple[list[int], bool]:
    """The pieces on one side of a peak, which join `own`, and whether they dip before any denser stretch."""
    run: list[int] = []
    for piece in _onward(pieces, peak, side):
        if density[piece] < LEVEL * density[peak] or piece in own:
            break
        if piece in taken or density[piece] > density[peak] * (1 + _SLACK):
            passed = density[[peak, *run, piece]]
            if passed.min() >= density[peak] * (1 - _SLACK):
                return run, False
            lowest = int(passed.argmin())
            own.difference_update(run[lowest:])
            return run[:lowest], True
        run.append(piece)
        own.add(piece)
    return run, True


def _onward(pieces: Pieces, piece: int, side: int) -> Iterator[int]:
    """The pieces after this one: in its edge's direction for side 0, and against it for 1."""
    edge = int(np.searchsorted(pieces.firsts, piece, side="right")) - 1
    yield from (
        range(piece - 1, pieces.firsts[edge] - 1, -1) if side else range(piece + 1, pieces.firsts[edge + 1])
    )
    way = 2 * edge + side
    while (way := _straight_on(pieces.network, way ^ 1)) >= 0:
        along = range(pieces.firsts[way >> 1], pieces.firsts[(way >> 1) + 1])
        yield from reversed(along) if way & 1 else along


def _straight_on(network: Network, back: int) -> int:
    """The exit opposite to this one, or the only other one; -1 if there is neither."""
    node = network.nodes[back >> 1, back & 1]
    exits = network.exits[network.first_exits[node] : network.first_exits[node + 1]]
    if len(exits) == 2:
        return int(exits[exits != back][0])
    sides = exits & 1
    segments = network.first_segments[(exits >> 1) + sides] - sides
    headings = network.mesh.steps(segments) * ((1 - 2 * sides) / network.mesh.lengths_m[segments])[:, None]
    straightness = -headings @ headings[exits == back][0]
    return int(exits[straightness.argmax()]) if straightness.max() >= _STRAIGHT_ON else -1
