"""A spatial index: items in an order that keeps neighbours together, under a binary tree of boxes."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from kdeheat.machine.inlining import inlined
from kdeheat.machine.threads import slices
from kdeheat.points import Floats

LEAF_ITEMS = 16
Cuboid = tuple[float, float, float, float, float, float]
"""The lowest x, y and z, then the highest."""

_DIGIT_BITS = 11
_TEN_BITS = 2**10 - 1
_CACHED = 2**14  # items, as many as stay in the processor's cache


def z_order(coords: Sequence[Floats]) -> tuple[NDArray[np.int64], float]:
    """Morton keys, and the side of the cube that one key stands for.

    With d coordinates, dropping d bits from the keys gives those of cubes twice as wide.
    """
    d = len(coords)
    bits = min(63 // d, 44)
    side = (max(float(np.ptp(axis)) for axis in coords) or 1.0) / (2**bits - 1)
    # A key has the coordinates' bits in turn. This table moves bit b of a digit to bit b d.
    digits = np.arange(2**_DIGIT_BITS)
    spread = np.sum([((digits >> bit) & 1) << (bit * d) for bit in range(_DIGIT_BITS)], axis=0)
    keys = np.zeros(len(coords[0]), np.int64)
    lows = [axis.min() for axis in coords]
    for run in slices(len(keys), _CACHED):
        for index, axis in enumerate(coords):
            steps = ((axis[run] - lows[index]) / side).astype(np.int64)
            for low in range(0, bits, _DIGIT_BITS):
                digit = (steps >> low) & (2**_DIGIT_BITS - 1)
                keys[run] |= (spread << (low * d + index)).take(digit)
    return keys, side


def neighbourly_order(coords: Sequence[Floats]) -> NDArray[np.intp]:
    """On a plane it is that of Hilbert's curve, which never jumps, so that any run of it has a small box."""
    keys = z_order(coords)[0]
    if len(coords) == 2:
        for run in slices(len(keys), _CACHED):
            keys[run] = _along_hilbert(keys[run])
    return np.argsort(keys)


def _along_hilbert(morton: NDArray[np.int64]) -> NDArray[np.int64]:
    """From the highest 60 of the keys' 62 bits, five levels of the curve at a time."""
    keys, turns = np.zeros((2, len(morton)), np.int64)
    for low in range(52, 0, -10):
        found = _hilbert_steps().take(turns | ((morton >> low) & _TEN_BITS))
        keys = (keys << 10) | (found & _TEN_BITS)
        turns = found & ~_TEN_BITS
    return keys


@cache
def _hilbert_steps() -> NDArray[np.int64]:
    """From how a square is turned (2 bits) and a Morton key in it (10 bits), to the same for the curve."""
    given = np.arange(2**12)
    mirrored = given >> 11
    swapped = (given >> 10) & 1
    keys = np.zeros_like(given)
    for low in range(8, -1, -2):
        # The quarter that the key lies in, as the turned square sees it.
        x = ((given >> (low + swapped)) & 1) ^ mirrored
        y = ((given >> (low + 1 - swapped)) & 1) ^ mirrored
        keys = (keys << 2) | ((3 * x) ^ y)  # the curve visits (0, 0), (0, 1), (1, 1) and (1, 0)
        # In the first quarter and the last it swaps x and y, and in the last it also mirrors them.
        swapped ^= 1 - y
        mirrored ^= x & (1 - y)
    return (mirrored << 11) | (swapped << 10) | keys


def box_tree(lows: Floats, highs: Floats, reaches: Floats) -> Floats:
    """For items with these corners (3 x n): each node's box and longest reach. Node k holds 2k and 2k + 1."""
    starts = np.arange(0, len(reaches), LEAF_ITEMS)
    leaves = 1 << (len(starts) - 1).bit_length()
    nodes = np.tile([np.inf] * 3 + [-np.inf] * 3 + [0.0], (2 * leaves, 1))
    filled = nodes[leaves : leaves + len(starts)]
    filled[:, :3] = np.minimum.reduceat(lows, starts, axis=1).T
    filled[:, 3:6] = np.maximum.reduceat(highs, starts, axis=1).T
    filled[:, 6] = np.maximum.reduceat(reaches, starts)
    while leaves > 1:
        first, second = nodes[leaves : 2 * leaves : 2], nodes[leaves + 1 : 2 * leaves : 2]
        nodes[leaves // 2 : leaves, :3] = np.minimum(first[:, :3], second[:, :3])
        nodes[leaves // 2 : leaves, 3:] = np.maximum(first[:, 3:], second[:, 3:])
        leaves //= 2
    return nodes


@inlined
def gap2(a: Cuboid, b: Cuboid) -> float:
    """The squared distance between two boxes."""
    dx = max(a[0] - b[3], b[0] - a[3], 0.0)
    dy = max(a[1] - b[4], b[1] - a[4], 0.0)
    dz = max(a[2] - b[5], b[2] - a[5], 0.0)
    return dx * dx + dy * dy + dz * dz


@inlined
def next_leaf(nodes: Floats, leaf: int, box: Cuboid, margin: float) -> int:
    """The next leaf that reaches within `margin` of `box`. Start from -1; -1 again means no more."""
    leaves = len(nodes) // 2
    passed = leaf >= 0
    node = leaves + leaf if passed else 1
    while True:
        if passed:  # go up to the nearest node that has a second child yet to be seen
            while node & 1:
                node >>= 1
            if node == 0:
                return -1
            node += 1
        n = nodes[node]
        passed = not gap2((n[0], n[1], n[2], n[3], n[4], n[5]), box) <= (n[6] + margin) ** 2
        if not passed:
            if node >= leaves:
                return node - leaves
            node *= 2
