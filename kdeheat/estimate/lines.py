"""Lines as weighted points, placed so that the sum of their kernels is the kernel's integral along the lines.

Each segment gets Gauss-Legendre points, about 20 for each radius of its length. Where those crowd, as on a
GPS track, the ones in a small cell give way to at most four with the same weight, mean and covariance.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely
from numpy.typing import ArrayLike

from kdeheat.errors import UsageError
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.ellipsoid import MEAN_RADIUS_M
from kdeheat.estimate.kernels import Kernel
from kdeheat.geo.globe import GEOD
from kdeheat.machine.threads import slices
from kdeheat.points import Floats, Integers

BATCH_POINTS = 250_000
MAX_POINTS = 10**10

_SPANS = {"gaussian": 3.0, "triweight": 1.5, "quartic": 1.0, "epanechnikov": 0.5, "triangular": 0.5}
"""The longest span that gets one set of points, in bandwidths. The smoother the kernel, the longer."""
_ROUGH_SPAN = 0.25
_SPAN_POINTS = 20
_CELL = 1 / 24  # in spans
_THIN = 1 / 400  # in spans: points with a smaller standard deviation are as good as one
_WIDEST_CELL_DEGREES = 2.0  # so that cells are nearly flat near the poles too
_DEGREE_M = math.radians(MEAN_RADIUS_M)


@dataclass(frozen=True, eq=False)
class Segments:
    """Straight segments, in the order of the lines that they make up."""

    starts: Floats
    """x and y of each, as n x 2."""
    ends: Floats
    lines: Integers
    """Which line each belongs to. The parts of a MultiLineString are separate lines."""
    geometries: Integers
    """Which geometry each came from."""


def segments_of(geometries: ArrayLike) -> Segments:
    """The segments of all the lines among these shapely geometries, without heights.

    Points, polygons, None and empty geometries have none.
    """
    parts = np.asarray(geometries, dtype=object)
    owners = np.arange(len(parts))
    kinds = shapely.GeometryType
    while (shapely.get_type_id(parts) >= kinds.MULTIPOINT).any():
        parts, whole = shapely.get_parts(parts, return_index=True)
        owners = owners[whole]
    is_line = np.isin(shapely.get_type_id(parts), (kinds.LINESTRING, kinds.LINEARRING))
    xy, lines = shapely.get_coordinates(parts[is_line], return_index=True)
    first = np.flatnonzero(lines[1:] == lines[:-1])
    return Segments(xy[first], xy[first + 1], lines[first], owners[is_line][lines[first]])


def lengths_m(starts: Floats, ends: Floats, geodesic: bool) -> Floats:
    """Of segments whose ends are metres on a flat map or, if `geodesic`, longitude and latitude."""
    return GEOD.inv(*starts.T, *ends.T)[2] if geodesic else np.hypot(*(ends - starts).T)


def quadrature_points(
    starts: Floats,
    ends: Floats,
    weights: Floats,
    kernel: Kernel,
    bandwidth_m: float,
    *,
    groups: Integers | None = None,
    geodesic: bool = False,
    batch_points: int = BATCH_POINTS,
) -> Iterator[tuple[Batch, Integers]]:
    """Batches of points that stand for these segments, and the group of each point.

    Their weights add up to weight times length in km. No point stands for segments of two `groups`.

    `starts` and `ends` are n x 2, and finite: metres on a flat map or, if `geodesic`, longitude and latitude
    on WGS 84, joined by the shortest way. The points are in the same coordinates. A segment with no length
    or no weight gives none. The points are only good for this kernel, and this bandwidth or a larger one.
    """
    groups = np.zeros(len(weights), np.int64) if groups is None else groups
    span_m = bandwidth_m * _SPANS.get(kernel.name, _ROUGH_SPAN)
    if geodesic:
        azimuths, _, lengths = GEOD.inv(*starts.T, *ends.T)
    else:
        lengths = lengths_m(starts, ends, geodesic)
    spans = np.ceil(lengths / span_m) * (weights > 0)
    if not spans.sum() * _SPAN_POINTS <= MAX_POINTS:
        raise UsageError(
            f"The lines are {lengths.sum() / 1000:,.0f} km long, which is too much for a bandwidth of "
            f"{bandwidth_m:g} m. Give a larger --bandwidth, or check the lines' CRS."
        )
    # Beside the span's own peak, the error at the quartic's rim grows as length² / points³.
    orders = np.ceil(_SPAN_POINTS * (lengths / span_m / np.maximum(spans, 1)) ** (2 / 3)).astype(np.int64)
    orders = orders.clip(1, _SPAN_POINTS)
    bounds = np.concatenate([[0], np.cumsum(spans.astype(np.int64) * orders)])
    nodes, shares = _gauss_legendre()
    for run in slices(int(bounds[-1]), batch_points):
        numbers = np.arange(run.start, run.stop)
        segment = np.searchsorted(bounds, numbers, side="right") - 1
        order = orders[segment]
        span, node = np.divmod(numbers - bounds[segment], order)
        along = (span + nodes[order, node]) / spans[segment]
        if geodesic:
            lon, lat = starts[segment].T
            x, y, _ = GEOD.fwd(lon, lat, azimuths[segment], along * lengths[segment])
        else:
            x, y = (starts[segment, k] + along * (ends[segment, k] - starts[segment, k]) for k in (0, 1))
        km = shares[order, node] * lengths[segment] / spans[segment] / 1000
        yield _thinned(x, y, km * weights[segment], groups[segment], span_m, geodesic)


@cache
def _gauss_legendre() -> tuple[Floats, Floats]:
    """Row n holds the n nodes between 0 and 1, and their weights."""
    nodes, shares = np.zeros((2, _SPAN_POINTS + 1, _SPAN_POINTS))
    for order in range(1, _SPAN_POINTS + 1):
        x, w = np.polynomial.legendre.leggauss(order)
        nodes[order, :order] = (x + 1) / 2
        shares[order, :order] = w / 2
    return nodes, shares


def _thinned(
    x: Floats, y: Floats, weights: Floats, groups: Integers, span_m: float, geodesic: bool
) -> tuple[Batch, Integers]:
    """Each cell's points as a Gauss rule along each of their two principal axes, where that makes fewer."""
    unit_y = _DEGREE_M if geodesic else 1.0
    height = _CELL * span_m / unit_y
    rows = np.floor(y / height)
    unit_x = np.full(len(x), unit_y)
    if geodesic:
        unit_x *= np.maximum(np.cos(np.radians((rows + 0.5) * height)), height / _WIDEST_CELL_DEGREES)
    columns = np.floor(x * unit_x / (_CELL * span_m))
    order = np.lexsort((columns, rows, groups))
    x, y, weights, rows, columns, unit_x = (
        values[order] for values in (x, y, weights, rows, columns, unit_x)
    )
    groups = groups[order]
    is_first = np.concatenate(
        [[True], (np.diff(rows) != 0) | (np.diff(columns) != 0) | (np.diff(groups) != 0)]
    )
    first = np.flatnonzero(is_first)
    cell = np.cumsum(is_first) - 1
    totals = np.add.reduceat(weights, first)
    shares = weights / totals[cell]

    def mean(values: Floats) -> Floats:
        return np.add.reduceat(shares * values, first)

    mean_x, mean_y = mean(x), mean(y)
    dx, dy = (x - mean_x[cell]) * unit_x / span_m, (y - mean_y[cell]) * unit_y / span_m
    angle = np.arctan2(2 * mean(dx * dy), mean(dx * dx - dy * dy)) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    along, across = dx * cos[cell] + dy * sin[cell], dy * cos[cell] - dx * sin[cell]
    u, u_shares = _two_points(mean(along * along), mean(along * along * along))
    v, v_shares = _two_points(mean(across * across), mean(across * across * across))
    new_weights = u_shares[:, None] * v_shares * totals
    new_x = mean_x + (u[:, None] * cos - v * sin) * span_m / unit_x[first]
    new_y = mean_y + (u[:, None] * sin + v * cos) * span_m / unit_y
    is_replaced = (new_weights > 0).sum(axis=(0, 1)) < np.bincount(cell)
    if geodesic:
        is_replaced &= ((np.abs(new_x) <= 180) & (np.abs(new_y) <= 90)).all(axis=(0, 1))
    new = (new_weights > 0) & is_replaced
    old = ~is_replaced[cell]
    x, y, weights = (
        np.concatenate([kept[old], made[new]])
        for kept, made in ((x, new_x), (y, new_y), (weights, new_weights))
    )
    new_groups = np.broadcast_to(groups[first], new.shape)
    return Batch((x, y), weights), np.concatenate([groups[old], new_groups[new]])


def _two_points(variance: Floats, third_moment: Floats) -> tuple[Floats, Floats]:
    """Two offsets from the mean with these moments, and their shares. If one will do, the other's is 0."""
    is_wide = variance > _THIN**2
    middle = third_moment / np.where(is_wide, 2 * variance, np.inf)
    half = np.sqrt(middle * middle + np.where(is_wide, variance, 1.0))
    share = np.where(is_wide, (half + middle) / (2 * half), 1.0)
    return np.array([middle - half, middle + half]) * is_wide, np.array([share, 1 - share])
