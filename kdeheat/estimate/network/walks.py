"""Okabe's equal-split kernels, summed over every walk from each point that is shorter than the reach.

At a node of degree n, `split` goes on with 1 / (n - 1) of the kernel and never turns back. `continuous` goes
on with 2 / n, and back with 2 / n - 1. The number of walks grows exponentially with the reach.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from kdeheat.estimate.kernels import Kernel
from kdeheat.estimate.network.graph import Network, Positions
from kdeheat.estimate.network.sites import KernelShape, Sites, add_along
from kdeheat.geo.coverage import numbered
from kdeheat.machine.native import native
from kdeheat.points import Floats, Integers

SITE_STEPS = 0.15
"""The work of adding a kernel to a site, where a step along one edge is 1."""

_STEPS_AT_ONCE = 2_000_000
_FOLLOWED = 8192


class WalkSum:
    """One thread's means to add kernels to `out`. It tells `spend` of its steps often, which may raise."""

    def __init__(
        self,
        out: Floats,
        network: Network,
        sites: Sites,
        kernel: Kernel,
        bandwidth_m: float,
        turns_back: bool,
        spend: Callable[[float], None],
    ) -> None:
        self._arguments = (
            *(out, sites.firsts, sites.offsets_m),
            *(network.nodes, network.lengths_m, network.first_exits, network.exits),
            *(
                kernel.form,
                bandwidth_m,
                kernel.reach * bandwidth_m,
                kernel.area * bandwidth_m,
                int(turns_back),
            ),
        )
        self._spend = spend
        self._room = int(network.degrees.max()) + 2
        self._stack = np.empty((2 * self._room, 3))

    def add(self, points: Positions, weights: Floats) -> None:
        state = np.zeros(3, np.int64)
        while state[0] < len(points) or state[1]:
            if state[1] + self._room >= len(self._stack):
                self._stack = np.concatenate([self._stack, self._stack])
            _walk(state, self._stack, self._room, points.edges, points.offsets_m, weights, *self._arguments)
            self._spend(float(state[2]))


@native
def _walk(
    state: Integers,
    stack: Floats,
    room: int,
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
    turns_back: int,
) -> None:
    """Walk on for a while. `state` is the next point, the size of the stack, and the steps just taken.

    The stack holds walks that have come to a node: the exit that leads back (or -1 - the node, for one that
    starts there), the distance so far, and the kernel's height.
    """
    curve: KernelShape = (form, bandwidth, reach)
    i = state[0]
    size = state[1]
    steps = 0
    while (size or i < len(edges)) and size + room < len(stack) and steps < _STEPS_AT_ONCE:
        if size == 0:
            edge = edges[i]
            offset = offsets[i]
            height = weights[i] / area
            i += 1
            if offset == 0 or offset == lengths[edge]:
                stack[0, 0], stack[0, 1], stack[0, 2] = -1 - nodes[edge, 1 if offset else 0], 0.0, height
                size = 1
            else:
                add_along(out, first_sites, sites, edge, -np.inf, np.inf, offset, height, curve)
                stack[0, 0], stack[0, 1], stack[0, 2] = 2 * edge, offset, height
                stack[1, 0], stack[1, 1], stack[1, 2] = 2 * edge + 1, lengths[edge] - offset, height
                size = 2
        size -= 1
        back = int(stack[size, 0])
        distance = stack[size, 1]
        height = stack[size, 2]
        if distance >= reach:
            continue
        node = -1 - back if back < 0 else nodes[back >> 1, back & 1]
        degree = first_exits[node + 1] - first_exits[node]
        if turns_back:
            onward, backward = 2 / degree, 2 / degree - 1
        elif back < 0:  # the mean of what a point just beside the node would give, over the node's edges
            onward, backward = 2 / max(degree, 2), 0.0
        else:
            onward, backward = 1 / max(degree - 1, 1), 0.0
        for k in range(first_exits[node], first_exits[node + 1]):
            share = backward if exits[k] == back else onward
            if share == 0:
                continue
            steps += 1
            edge = exits[k] >> 1
            further = distance + lengths[edge]
            centre = further if exits[k] & 1 else -distance
            add_along(out, first_sites, sites, edge, -np.inf, np.inf, centre, height * share, curve)
            if further < reach:
                stack[size, 0], stack[size, 1], stack[size, 2] = exits[k] ^ 1, further, height * share
                size += 1
    state[0], state[1], state[2] = i, size, steps


def estimated_steps(
    network: Network, sites: Sites, points: Positions, reach_m: float, turns_back: bool, enough: float
) -> float:
    """About how many steps the walks from these points take. Counting stops once it is past `enough`.

    All the walks go on together, an edge at a time. When there are too many to follow, a sample stands for
    the rest. It favours those with far to go, since most of the later walks descend from them.
    """
    rng = np.random.default_rng(0)
    origins = network.nodes.ravel()
    backs = np.concatenate([2 * points.edges, 2 * points.edges + 1])
    left_m = reach_m - np.concatenate([points.offsets_m, network.lengths_m[points.edges] - points.offsets_m])
    counts = np.ones(len(backs))
    total = float(len(points))
    while total <= enough and (goes_on := left_m > 0).any():
        if goes_on.sum() > _FOLLOWED:
            promise = np.where(goes_on, counts * np.exp(8 * np.maximum(left_m / reach_m, 0)), 0.0)
            chances = np.minimum(promise * (_FOLLOWED / promise.sum()), 1.0)
            goes_on = rng.random(len(chances)) < chances
            counts[goes_on] /= chances[goes_on]
        backs = backs[goes_on]
        left_m = left_m[goes_on]
        counts = counts[goes_on]
        degrees = network.degrees[origins[backs]]
        walks, nth = numbered(degrees)
        exits = network.exits[network.first_exits[origins[backs]][walks] + nth]
        is_taken = (exits != backs[walks]) | (turns_back & (degrees[walks] != 2))
        walks = walks[is_taken]
        exits = exits[is_taken]
        edges = exits >> 1
        left_m = left_m[walks]
        counts = counts[walks]
        lengths = network.lengths_m[edges]
        passed = (sites.firsts[edges + 1] - sites.firsts[edges]) * np.minimum(left_m / lengths, 1.0)
        total += float((counts * (1 + SITE_STEPS * passed)).sum())
        backs = exits ^ 1
        left_m = left_m - lengths
    return total
