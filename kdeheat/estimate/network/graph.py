"""The streets as a graph: nodes at junctions and ends, and an edge for each street section between two."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kdeheat.estimate.network.mend import Mending, mended
from kdeheat.estimate.network.mesh import Mesh, connected
from kdeheat.estimate.network.nearby import ROUNDING_M, SegmentIndex
from kdeheat.points import Floats, Integers

FRAGMENT_M = 30.0
"""A connected part shorter than this is what is left of a street, as at the edge of an extract."""

_LOOK_AHEAD_M = 300.0  # further than across a block, so that a dead end within a town has streets ahead


@dataclass(frozen=True, eq=False)
class Positions:
    """Places on a network."""

    edges: Integers
    offsets_m: Floats
    """Along the edge, from its start. At a node it is exactly 0, or the edge's length."""

    def __len__(self) -> int:
        return len(self.edges)

    def __getitem__(self, chosen: slice | Integers | NDArray[np.bool_]) -> Positions:
        return Positions(self.edges[chosen], self.offsets_m[chosen])


@dataclass(frozen=True, eq=False)
class Snapped:
    is_near: NDArray[np.bool_]
    """For each point, whether it has a street within reach."""
    places: Positions
    """For each point that has, the nearest place."""
    distances_m: Floats
    """How far each of those moved."""
    passed_fragments: int
    """How many passed over a nearer fragment."""


class Network:
    """Edge e runs from nodes[e, 0] to nodes[e, 1]. Exit 2e leads along it, and exit 2e + 1 back.

    So `exit >> 1` is an exit's edge, `exit & 1` the end that it leaves from, and `exit ^ 1` the way back.
    """

    def __init__(self, mesh: Mesh, mending: Mending) -> None:
        self.mesh = mesh
        self.mending = mending
        starts, stops = mesh.ends.T
        # An edge goes on while one street passes a vertex that no other touches.
        goes_on = (starts[1:] == stops[:-1]) & (mesh.degrees[starts[1:]] == 2) & (np.diff(mesh.streets) == 0)
        self.first_segments = np.flatnonzero(np.concatenate([[True], ~goes_on, [True]]))
        """Edge e is made of the segments from first_segments[e] up to first_segments[e + 1]."""
        firsts, lasts = self.first_segments[:-1], self.first_segments[1:] - 1
        self.streets: Integers = mesh.streets[firsts]
        """For each edge, the position of its street among the geometries given."""
        self.lengths_m: Floats = np.add.reduceat(mesh.lengths_m, firsts)
        self._chainage_m = np.concatenate([[0.0], np.cumsum(mesh.lengths_m)])

        vertices, origins = np.unique(np.column_stack([starts[firsts], stops[lasts]]), return_inverse=True)
        self.nodes: Integers = origins.reshape(-1, 2)
        self.degrees: Integers = mesh.degrees[vertices]
        self.exits: Integers = np.argsort(self.nodes.ravel(), kind="stable")
        self.first_exits: Integers = np.concatenate([[0], np.cumsum(self.degrees)])
        """The exits from node n are exits[first_exits[n] : first_exits[n + 1]]."""
        roots, parts = np.unique(connected(len(vertices), self.nodes), return_inverse=True)
        self.parts = len(roots)
        """The number of connected parts."""
        edge_parts = parts[self.nodes[:, 0]]
        self.part_lengths_m: Floats = np.bincount(edge_parts, self.lengths_m).astype(float)[edge_parts]
        """For each edge, the whole length of the part that it is in."""
        self._is_fragment = (self.part_lengths_m < FRAGMENT_M).repeat(np.diff(self.first_segments))

    def snap(self, x: Floats, y: Floats, snap_m: float, threads: int | None = None) -> Snapped:
        """Move each point to its nearest street, if that is within `snap_m`.

        A fragment is the last resort, since a kernel packed into a few metres would outshine the whole map.
        """
        x, y = np.asarray(x, float), np.asarray(y, float)
        is_near = np.isfinite(x) & np.isfinite(y)
        segments, shares = self.mesh.index.nearest(x[is_near], y[is_near], snap_m, threads)
        again = np.flatnonzero((segments >= 0) & self._is_fragment[segments] & ~self._is_fragment.all())
        if len(again):
            others, index = self._without_fragments
            found, along = index.nearest(x[is_near][again], y[is_near][again], snap_m, threads)
            again = again[found >= 0]
            segments[again] = others[found[found >= 0]]
            shares[again] = along[found >= 0]
        is_near[is_near] = segments >= 0
        segments, shares = segments[segments >= 0], shares[segments >= 0]
        edges = np.searchsorted(self.first_segments, segments, side="right") - 1
        offsets = self._chainage_m[segments] - self._chainage_m[self.first_segments[edges]]
        offsets += shares * self.mesh.lengths_m[segments]
        lengths = self.lengths_m[edges]
        offsets = np.where(
            offsets < ROUNDING_M, 0.0, np.where(offsets > lengths - ROUNDING_M, lengths, offsets)
        )
        to_x, to_y = self.mesh.at(segments, shares).T
        moves_m = np.hypot(to_x - x[is_near], to_y - y[is_near])
        return Snapped(is_near, Positions(edges, offsets), moves_m, len(again))

    @cached_property
    def _without_fragments(self) -> tuple[Integers, SegmentIndex]:
        segments = np.flatnonzero(~self._is_fragment)
        return segments, self.mesh[segments].index

    def is_at_outer_end(self, places: Positions) -> NDArray[np.bool_]:
        """Whether each is at a dead end that has no streets ahead of it, as at the edge of an extract."""
        at_stop = places.offsets_m == self.lengths_m[places.edges]
        nodes = self.nodes[places.edges, at_stop.astype(np.int64)]
        is_outer = (at_stop | (places.offsets_m == 0)) & (self.degrees[nodes] == 1)
        segments, xy = self.locate(places[is_outer])
        outward = np.where(at_stop[is_outer], 1.0, -1.0) / self.mesh.lengths_m[segments]
        x, y = (xy + _LOOK_AHEAD_M * outward[:, None] * self.mesh.steps(segments)).T
        is_outer[is_outer] = self.mesh.index.nearest(x, y, _LOOK_AHEAD_M / 2, 1)[0] < 0
        return is_outer

    def locate(self, places: Positions, lean_m: float = 0.0) -> tuple[Integers, Floats]:
        """The segment that each place is on, and its x and y (n x 2).

        Of the two segments at a vertex, it is the one that lies `lean_m` further on.
        """
        firsts, lasts = self.first_segments[places.edges], self.first_segments[places.edges + 1] - 1
        chainage = self._chainage_m[firsts] + places.offsets_m
        segments = (np.searchsorted(self._chainage_m, chainage + lean_m, side="right") - 1).clip(
            firsts, lasts
        )
        shares = (chainage - self._chainage_m[segments]) / self.mesh.lengths_m[segments]
        xy = self.mesh.at(segments, shares.clip(0, 1))
        at_end = places.offsets_m == self.lengths_m[places.edges]
        xy[at_end] = self.mesh.xy[self.mesh.ends[lasts[at_end], 1]]  # to the last digit, so that edges meet
        return segments, xy


def build_network(
    geometries: ArrayLike,
    layers: Integers | None = None,
    *,
    join_crossings: bool = False,
    threads: int | None = None,
) -> Network:
    """The network of these shapely lines, in metres. Where a street is drawn twice, the first one stays."""
    return Network(*mended(geometries, layers, join_crossings, threads))
