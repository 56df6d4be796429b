"""Closing the gaps where barriers miss each other by centimetres. A kernel would pour through them."""

from __future__ import annotations

import heapq
import math

import numpy as np
import shapely

from kdeheat.machine.threads import slices
from kdeheat.points import Floats, Integers

GAP_M = 0.5
"""A wider opening is a bridge or a gate."""

_DETOUR_M = 4 * GAP_M  # places that are joined by a shorter way along the barriers have no gap between them
_VERTICES_AT_ONCE = 4096  # where they lie millimetres apart, each is near hundreds of segments


def gap_closers(lines: shapely.Geometry, polygons: shapely.Geometry | None) -> list[shapely.LineString]:
    """A short line across each gap. `lines` meet only at their ends, and include the polygons' edges."""
    xy, chains = shapely.get_coordinates(shapely.get_parts(shapely.line_merge(lines)), return_index=True)
    vertices, segments, feet = _near_misses(xy, chains)
    if polygons is not None:  # across a thin polygon there is no gap
        is_open = ~shapely.contains_xy(polygons, *((xy[vertices] + feet) / 2).T)
        vertices, segments, feet = vertices[is_open], segments[is_open], feet[is_open]
    graph = _Graph(xy, chains)
    closers = []
    for vertex, segment, foot in zip(vertices.tolist(), segments.tolist(), feet.tolist(), strict=True):
        width = math.dist(xy[vertex], foot)
        ends = {graph.nodes[end]: math.dist(foot, xy[end]) for end in (segment, segment + 1)}
        if not graph.joins(graph.nodes[vertex], ends):
            closers.append(shapely.LineString([xy[vertex], foot]))
            for end, length in ends.items():  # so that the same gap is not closed again
                graph.link(graph.nodes[vertex], end, width + length)
    return closers


def _near_misses(xy: Floats, chains: Integers) -> tuple[Integers, Integers, Floats]:
    """Each vertex with each segment near it, and the nearest place on that; the nearest first.

    Segment i runs from vertex i to the next. Those just along a vertex's own chain are left out.
    """
    starts = np.flatnonzero(chains[1:] == chains[:-1])
    index = shapely.STRtree(shapely.linestrings(np.stack([xy[starts], xy[starts + 1]], axis=1)))
    along = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
    misses = []
    for run in slices(len(xy), _VERTICES_AT_ONCE):
        vertices, found = index.query(shapely.box(*(xy[run] - GAP_M).T, *(xy[run] + GAP_M).T))
        vertices += run.start
        segments = starts[found]
        steps = xy[segments + 1] - xy[segments]
        lengths = np.hypot(*steps.T)
        into = np.clip(((xy[vertices] - xy[segments]) * steps).sum(axis=1) / lengths, 0, lengths)
        feet = xy[segments] + steps * (into / lengths)[:, None]
        widths = np.hypot(*(feet - xy[vertices]).T)
        apart = np.abs(along[segments] + into - along[vertices])
        is_beside = (chains[vertices] == chains[segments]) & (apart <= _DETOUR_M)
        chosen = (widths > 1e-7) & (widths <= GAP_M) & ~is_beside
        misses.append((vertices[chosen], segments[chosen], feet[chosen], widths[chosen]))
    vertices, segments, feet, widths = map(np.concatenate, zip(*misses, strict=True))
    order = np.argsort(widths, kind="stable")
    return vertices[order], segments[order], feet[order]


class _Graph:
    """The ways along the barriers. Vertices at one place are one node."""

    def __init__(self, xy: Floats, chains: Integers) -> None:
        self._xy = xy
        self._chains = chains
        self.nodes = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)[1]
        self._by_node = np.argsort(self.nodes)
        self._firsts = np.append(0, np.cumsum(np.bincount(self.nodes)))
        self._links: dict[int, list[tuple[int, float]]] = {}

    def link(self, first: int, second: int, length: float) -> None:
        self._neighbours(first).append((second, length))
        self._neighbours(second).append((first, length))

    def joins(self, start: int, ends: dict[int, float]) -> bool:
        """Whether a short way leads from `start` to one of the `ends`, and on by the length given for it."""
        waiting = [(0.0, start)]
        seen = set()
        while waiting and waiting[0][0] <= _DETOUR_M:
            way, node = heapq.heappop(waiting)
            if way + ends.get(node, math.inf) <= _DETOUR_M:
                return True
            if node not in seen:
                seen.add(node)
                for other, length in self._neighbours(node):
                    heapq.heappush(waiting, (way + length, other))
        return False

    def _neighbours(self, node: int) -> list[tuple[int, float]]:
        """They are listed when first asked for, since few nodes are near a gap."""
        if node not in self._links:
            self._links[node] = [
                (self.nodes[other], math.dist(self._xy[vertex], self._xy[other]))
                for vertex in self._by_node[self._firsts[node] : self._firsts[node + 1]]
                for other in (vertex - 1, vertex + 1)
                if 0 <= other < len(self._xy) and self._chains[other] == self._chains[vertex]
            ]
        return self._links[node]
