"""How much of a kernel lies inside a boundary, and where: the moments that edge corrections need.

Green's theorem turns each integral over the inside into one along the boundary, of the kernel's `tails`
T and T2. They are 0 beyond its reach, so only the nearby boundary counts, and no grid is involved. With
(x, y) from the kernel's centre in bandwidths, a the angle around it, and V the kernel's volume:

    1: 1 - ∮ T da / V          x: -∮ T dy / V                       y: ∮ T dx / V
    xy: -∮ T y dy / V          xx: sd² - ∮ (T x dy + T2 da) / V     yy: sd² + ∮ (T y dx - T2 da) / V

The cost is the number of boundary pieces times the places within reach of each.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.edge_terms import (
    CLOSE_LENGTHS,
    SUMS,
    Vector,
    along,
    begin_sums,
    cut_segment,
    piece_terms,
)
from kdeheat.estimate.kernels import Kernel
from kdeheat.estimate.targets import PATCH, Targets, take_layer, take_patch
from kdeheat.estimate.tree import LEAF_ITEMS, box_tree, gap2, next_leaf
from kdeheat.machine.inlining import inlined
from kdeheat.machine.lanes import WIDTH, add_to, load, square_root, store
from kdeheat.machine.native import can_compile, native
from kdeheat.machine.threads import in_threads, slices
from kdeheat.points import Floats

EDGES = ("none", "renormalize", "diggle", "linear")
LEAST_SHARE = 1e-9  # that a kernel is taken to keep, since weights are divided by it

_PIECES_PER_SD = 4
_PAIRS_AT_ONCE = 256


class Outline:
    """A boundary's straight segments, in metres, each with the inside on its left."""

    def __init__(self, starts: Sequence[Floats], ends: Sequence[Floats]) -> None:
        self.segments = np.zeros((2, 3, len(starts[0])))
        self.segments[:, : len(starts)] = starts, ends
        lows, highs = self.segments.min(axis=0), self.segments.max(axis=0)
        self.nodes = box_tree(lows, highs, np.zeros(len(starts[0])))


class Moments(NamedTuple):
    """For the places whose kernel the boundary cuts."""

    cut: NDArray[np.intp]
    """Their positions in the flattened targets."""
    places: Floats
    """Their x, y and z."""
    values: Floats
    """The kernel's integral over the inside and, if asked for, that of it times x, y, xx, xy and yy."""


def inside_moments(
    targets: Targets,
    outline: Outline,
    kernel: Kernel,
    bandwidths: Floats | float,
    count: int,
    threads: int | None,
) -> Moments:
    """The first `count` (1 or 6) moments. `bandwidths` is one length, or one for each place."""
    each = np.broadcast_to(bandwidths, (targets.height, targets.width))

    def integrate(rows: slice) -> Moments:
        places = targets.places(rows, each[rows])
        sums = np.zeros((count, *places.shape[1:]))
        geometry = (kernel.form, kernel.reach, kernel.sd_2d / _PIECES_PER_SD, int(targets.geodesic))
        if can_compile():
            _integrate(sums, places, outline.segments, outline.nodes, *geometry, np.empty((SUMS + 6, PATCH)))
        else:
            with np.errstate(all="ignore"):
                _integrate_in_numpy(sums, places, outline.segments, kernel, int(targets.geodesic))
        row, column = np.nonzero(np.abs(sums[0]) > 0)
        return Moments(
            (row + rows.start) * targets.width + column, places[:3, row, column], sums[:, row, column]
        )

    parts = in_threads(integrate, targets.tasks(), threads)
    cut, places, values = (np.concatenate(field, axis=-1) for field in zip(*parts, strict=True))
    values /= kernel.volume
    inside = values[0] < 0.01  # a place on the line may have been rounded to the outside
    values += np.array([1, 0, 0, kernel.sd_2d**2, 0, kernel.sd_2d**2])[:count, None] * inside
    np.clip(values[0], LEAST_SHARE, 1, out=values[0])
    return Moments(cut, places, values)


@native
def _integrate(
    sums: Floats,
    places: Floats,
    segments: Floats,
    nodes: Floats,
    form: int,
    reach: float,
    piece_bandwidths: float,
    geodesic: int,
    patch: Floats,
) -> None:
    count, height, width = sums.shape
    for top in range(0, height, WIDTH):
        for left in range(0, width, WIDTH):
            box = take_patch(places, top, left, patch)
            narrowest, widest = take_layer(places, 3, top, left, patch)
            radius = reach * widest
            leaf = next_leaf(nodes, -1, box, radius)
            if leaf < 0:
                continue
            for k in range(0, PATCH, WIDTH):
                begin_sums(patch, k, geodesic)
            while leaf >= 0:
                for i in range(leaf * LEAF_ITEMS, min((leaf + 1) * LEAF_ITEMS, segments.shape[2])):
                    start = (segments[0, 0, i], segments[0, 1, i], segments[0, 2, i])
                    end = (segments[1, 0, i], segments[1, 1, i], segments[1, 2, i])
                    step, length, pieces = cut_segment(start, end, narrowest * piece_bandwidths, box, radius)
                    for piece in pieces:
                        middle = along(start, step, piece + 0.5)
                        distance = square_root(gap2(middle + middle, box))  # a box with two equal corners
                        if distance < radius + length / 2:
                            close = distance < 2 * CLOSE_LENGTHS * length
                            _add_piece(patch, middle, step, close, form, reach, geodesic, count)
                leaf = next_leaf(nodes, leaf, box, radius)
            for moment in range(count):
                for k in range(WIDTH):
                    total = load(patch, (SUMS + moment) * PATCH + k * WIDTH)
                    store(sums, (moment * height + top + k) * width + left, total)


@inlined
def _add_piece(
    patch: Floats,
    middle: Vector[float],
    step: Vector[float],
    close: bool,
    form: int,
    reach: float,
    geodesic: int,
    count: int,
) -> None:
    for k in range(0, PATCH, WIDTH):
        share, x, y, xx, xy, yy = piece_terms(patch, k, middle, step, close, form, reach, geodesic)
        at = SUMS * PATCH + k
        add_to(patch, at, share)
        if count > 1:
            add_to(patch, at + PATCH, x)
            add_to(patch, at + 2 * PATCH, y)
            add_to(patch, at + 3 * PATCH, xx)
            add_to(patch, at + 4 * PATCH, xy)
            add_to(patch, at + 5 * PATCH, yy)


def _integrate_in_numpy(
    sums: Floats, places: Floats, segments: Floats, kernel: Kernel, geodesic: int
) -> None:
    """What `_integrate` does, for many pairs of a patch and a piece at once."""
    count, height, width = sums.shape
    tiled = places.reshape(4, height // WIDTH, WIDTH, width // WIDTH, WIDTH).transpose(1, 3, 0, 2, 4)
    patches = np.zeros((tiled.size // (4 * PATCH), SUMS + 6, PATCH))
    patches[:, :4] = tiled.reshape(-1, 4, PATCH)
    lows, highs = np.fmin.reduce(patches[:, :4], axis=2), np.fmax.reduce(patches[:, :4], axis=2)
    if not len(used := np.flatnonzero(np.isfinite(lows).all(axis=1))):
        return
    lows, highs = lows[used], highs[used]
    starts = used[:, None, None] * patches[0].size + np.arange(0, PATCH, WIDTH)[:, None]
    begin_sums(patches, starts, geodesic)
    longest = lows[:, 3].min() * kernel.sd_2d / _PIECES_PER_SD
    radii = kernel.reach * highs[:, 3:]
    for middles, steps in _pieces_near(segments, lows[:, :3], highs[:, :3], radii, longest):
        lengths = np.linalg.norm(steps, axis=1)
        distances = _distances(lows[:, None, :3], highs[:, None, :3], middles, middles)
        is_near = distances < radii + lengths / 2
        is_close = distances < 2 * CLOSE_LENGTHS * lengths
        for close in (False, True):
            pairs = np.argwhere(is_near & (is_close == close))
            for patch, piece in (pairs[run].T for run in slices(len(pairs), _PAIRS_AT_ONCE)):
                middle, step = (tuple(each[piece].T[:, :, None, None]) for each in (middles, steps))
                terms = piece_terms(
                    patches, starts[patch], middle, step, close, kernel.form, kernel.reach, geodesic
                )
                for moment in range(count):
                    np.add.at(patches[:, SUMS + moment], used[patch], terms[moment].reshape(-1, PATCH))
    found = patches[:, SUMS : SUMS + count].reshape(height // WIDTH, width // WIDTH, count, WIDTH, WIDTH)
    sums[:] = found.transpose(2, 0, 3, 1, 4).reshape(sums.shape)


def _pieces_near(
    segments: Floats, lows: Floats, highs: Floats, radii: Floats, longest: float
) -> Iterator[tuple[Floats, Floats]]:
    """The middles and steps (n x 3) of the pieces that may be within reach of these boxes, some at a time."""
    low, high = lows.min(axis=0), highs.max(axis=0)
    radius = radii.max()
    is_near = _distances(low, high, segments.min(axis=0).T, segments.max(axis=0).T) <= radius
    pieces = []
    for start, end in segments[:, :, is_near].transpose(2, 0, 1):
        step, _, numbers = cut_segment(start, end, longest, (*low, *high), radius)
        pieces += [(along(start, step, number + 0.5), step) for number in numbers]
    for run in slices(len(pieces), _PAIRS_AT_ONCE):
        middles, steps = np.array(pieces[run]).transpose(1, 0, 2)
        yield middles, steps


def _distances(lows: Floats, highs: Floats, other_lows: Floats, other_highs: Floats) -> Floats:
    """Between boxes, whose corners' x, y and z are the last axis."""
    return np.linalg.norm(np.maximum(np.maximum(lows - other_highs, other_lows - highs), 0.0), axis=-1)
