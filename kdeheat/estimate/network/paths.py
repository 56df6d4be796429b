"""Kernels by the shortest path: Dijkstra's search from each point, as far as the kernel reaches.

A point costs what lies within its reach, whatever the size of the network.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from kdeheat.estimate.kernels import Kernel, shape
from kdeheat.estimate.network.graph import Network, Positions
from kdeheat.estimate.network.sites import KernelShape, Sites, add_along
from kdeheat.machine.native import inlined, native
from kdeheat.points import Floats, Integers

_STEPS = 2048


class PathSum:
    """One thread's means to add kernels to `out`. If `normalized`, each integrates to its weight."""

    def __init__(
        self,
        out: Floats,
        network: Network,
        sites: Sites,
        kernel: Kernel,
        bandwidth_m: float,
        normalized: bool,
    ) -> None:
        nodes = len(network.degrees)
        queued = len(network.exits) + 2
        self._arguments = (
            *(out, sites.firsts, sites.offsets_m),
            *(network.nodes, network.lengths_m, network.first_exits, network.exits),
            *(kernel.form, bandwidth_m, kernel.reach * bandwidth_m, kernel.area * bandwidth_m),
            _integrals(kernel) * bandwidth_m if normalized else np.empty((0, 2)),
            *(
                np.full(nodes, np.inf),
                np.empty(nodes, np.int64),
                np.empty(queued),
                np.empty(queued, np.int64),
            ),
        )

    def add(self, points: Positions, weights: Floats) -> None:
        _add_kernels(points.edges, points.offsets_m, weights, *self._arguments)


@cache
def _integrals(kernel: Kernel) -> Floats:
    """At even steps from 0 to the reach: the integral of the shape so far, and its slope for one step."""
    step = kernel.reach / _STEPS
    u = np.arange(_STEPS + 1) * step
    nodes, shares = np.polynomial.legendre.leggauss(4)
    parts = shape(kernel.form, (u[:-1, None] + (nodes + 1) * step / 2) ** 2) @ shares * step / 2
    return np.column_stack([np.concatenate([[0.0], np.cumsum(parts)]), shape(kernel.form, u * u) * step])


@inlined
def _integral(table: Floats, distance: float, reach: float) -> float:
    """Of the kernel's shape from 0 to this distance. Hermite's cubic between the steps is good to 1e-12."""
    if distance >= reach:
        return table[_STEPS, 0]
    position = distance / reach * _STEPS
    k = min(int(position), _STEPS - 1)
    t = position - k
    rise = table[k + 1, 0] - table[k, 0]
    before = table[k, 1]
    after = table[k + 1, 1]
    return table[k, 0] + t * (before + t * (3 * rise - 2 * before - after + t * (before + after - 2 * rise)))


@inlined
def _push(keys: Floats, items: Integers, size: int, key: float, item: int) -> None:
    """On to a binary heap that has `size` entries so far."""
    at = size
    while at > 0 and keys[(at - 1) >> 1] > key:
        parent = (at - 1) >> 1
        keys[at], items[at] = keys[parent], items[parent]
        at = parent
    keys[at], items[at] = key, item


@inlined
def _drop_least(keys: Floats, items: Integers, size: int) -> None:
    """From a binary heap that has `size` entries afterwards."""
    at = 0
    child = 1
    while child < size:
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= keys[size]:
            break
        keys[at], items[at] = keys[child], items[child]
        at = child
        child = 2 * child + 1
    keys[at], items[at] = keys[size], items[size]


@native
def _add_kernels(
    edges: Integers,
    offsets: Floats,
    weights: Floats,
    out: Floats,
    first_sites: Integers,
    sites: Floats,
    nodes: Integers,
    lengths: Floats,
    first_exits: Integers,
    exits: Integers,
    form: int,
    bandwidth: float,
    reach: float,
    area: float,
    table: Floats,
    distances: Floats,
    reached: Integers,
    keys: Floats,
    queue: Integers,
) -> None:
    """`distances` is infinite at every node, before and after. An empty `table` leaves kernels unscaled."""
    curve: KernelShape = (form, bandwidth, reach)
    for i in range(len(edges)):
        home = edges[i]
        offset = offsets[i]
        # Dijkstra's search, from both ends of the point's own edge.
        size = count = 0
        for side in range(2):
            node = nodes[home, side]
            distance = lengths[home] - offset if side else offset
            if distance < min(reach, distances[node]):
                distances[node] = distance
                _push(keys, queue, size, distance, node)
                size += 1
        while size:
            distance = keys[0]
            node = queue[0]
            size -= 1
            _drop_least(keys, queue, size)
            if distance > distances[node]:
                continue
            reached[count] = node
            count += 1
            for k in range(first_exits[node], first_exits[node + 1]):
                edge, side = exits[k] >> 1, exits[k] & 1
                beyond = nodes[edge, 1 - side]
                further = distance + lengths[edge]
                if further < min(reach, distances[beyond]):
                    distances[beyond] = further
                    _push(keys, queue, size, further, beyond)
                    size += 1

        # Along its own edge, the direct way is the shortest as far as it meets the ways from the two ends.
        start = (offset - distances[nodes[home, 0]]) / 2
        stop = (offset + lengths[home] + distances[nodes[home, 1]]) / 2
        # The kernel's integral over all that it reaches. On each edge, the ways from its two ends meet.
        mass = area
        if len(table):
            mass = _integral(table, offset - max(start, 0.0), reach)
            mass += _integral(table, min(stop, lengths[home]) - offset, reach)
            for n in range(count):
                node = reached[n]
                distance = distances[node]
                before = _integral(table, distance, reach)
                for k in range(first_exits[node], first_exits[node + 1]):
                    edge, side = exits[k] >> 1, exits[k] & 1
                    if edge == home:
                        share = lengths[home] - stop if side else start
                    else:
                        share = (distances[nodes[edge, 1 - side]] + lengths[edge] - distance) / 2
                    mass += _integral(table, distance + min(max(share, 0.0), lengths[edge]), reach) - before

        height = weights[i] / mass
        add_along(out, first_sites, sites, home, start, stop, offset, height, curve)
        for n in range(count):
            node = reached[n]
            for k in range(first_exits[node], first_exits[node + 1]):
                edge = exits[k] >> 1
                behind, ahead = -distances[nodes[edge, 0]], lengths[edge] + distances[nodes[edge, 1]]
                meeting = (behind + ahead) / 2
                if exits[k] & 1:
                    low = stop if edge == home else meeting
                    high = np.inf
                    centre = ahead
                else:
                    low = -np.inf
                    high = start if edge == home else meeting
                    centre = behind
                add_along(out, first_sites, sites, edge, low, high, centre, height, curve)
        for n in range(count):
            distances[reached[n]] = np.inf
