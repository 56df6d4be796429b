"""The streets cut into short pieces, each of which gets one value."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kdeheat.errors import UsageError
from kdeheat.estimate.network.graph import Network, Positions
from kdeheat.estimate.network.nearby import ROUNDING_M
from kdeheat.estimate.network.sites import Sites
from kdeheat.geo.coverage import numbered
from kdeheat.machine.threads import slices
from kdeheat.points import Floats, Integers

MAX_PIECES = 100_000_000
RUN_PIECES = 100_000


class Pieces:
    """Each edge in equal pieces of at most `piece_m`, numbered along the edges in their order."""

    def __init__(self, network: Network, piece_m: float) -> None:
        counts = np.ceil((network.lengths_m - ROUNDING_M) / piece_m).clip(1)
        if not counts.sum() <= MAX_PIECES:
            raise UsageError(
                f"Pieces of {piece_m:g} m would cut {network.lengths_m.sum() / 1000:,.0f} km of streets into "
                f"more than {MAX_PIECES:,}. Give a longer --piece, or fewer streets."
            )
        self.network = network
        self.firsts: Integers = np.concatenate([[0], np.cumsum(counts.astype(np.int64))])
        """Edge e has the pieces from firsts[e] up to firsts[e + 1]."""

    def __len__(self) -> int:
        return int(self.firsts[-1])

    def __getitem__(self, chosen: slice | Integers) -> PieceRun:
        numbers = np.arange(*chosen.indices(len(self))) if isinstance(chosen, slice) else chosen
        edges = np.searchsorted(self.firsts, numbers, side="right") - 1
        firsts = self.firsts[edges]
        return PieceRun(self.network, numbers, edges, numbers - firsts, self.firsts[edges + 1] - firsts)

    def runs(self, size: int = RUN_PIECES) -> Iterator[PieceRun]:
        """All the pieces, at most `size` at a time."""
        return (self[run] for run in slices(len(self), size))

    @cached_property
    def sites(self) -> Sites:
        """The middles, as the places at which to estimate."""
        offsets = np.empty(len(self))
        for run in self.runs():
            offsets[run.numbers] = run.at(0.5).offsets_m
        return Sites(self.firsts, offsets)


@dataclass(frozen=True, eq=False)
class PieceRun:
    """Some of the pieces. Nothing about them is worked out until it is asked for."""

    network: Network
    numbers: Integers
    """Their positions among all the pieces."""
    edges: Integers
    positions: Integers
    """Along the edge, from 0."""
    counts: Integers
    """How many pieces the edge has."""

    @property
    def streets(self) -> Integers:
        return self.network.streets[self.edges]

    @property
    def lengths_m(self) -> Floats:
        return self.network.lengths_m[self.edges] / self.counts

    def at(self, share: float) -> Positions:
        """The place at this share of the way along each."""
        return Positions(
            self.edges, (self.positions + share) / self.counts * self.network.lengths_m[self.edges]
        )

    def middles(self) -> Floats:
        """x and y, as n x 2."""
        return self.network.locate(self.at(0.5))[1]

    def vertices(self) -> tuple[Floats, Integers]:
        """Those of all the pieces (n x 2), which follow the bends of their streets, and how many each has."""
        firsts, starts = self.network.locate(self.at(0.0), ROUNDING_M)
        lasts, stops = self.network.locate(self.at(1.0), -ROUNDING_M)
        counts = np.maximum(lasts - firsts, 0) + 2
        owners, steps = numbered(counts)
        segments = firsts[owners] + steps
        mesh = self.network.mesh
        bounds = np.cumsum(counts)
        xy = mesh.xy[mesh.ends[segments.clip(max=len(mesh.ends) - 1), 0]]
        xy[bounds - counts], xy[bounds - 1] = starts, stops
        return xy, counts
