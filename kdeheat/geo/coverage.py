"""Which part of each cell of a grid a polygon covers: its area and its centroid, exactly.

By Green's theorem, these are integrals along the polygon's rings. The rings are cut where they cross the
lines of the grid, and each stretch adds to the cell that it lies in and to the cells beside it in that row.
The cells that no ring touches are then covered wholly or not at all, and are found as runs between the
others. The cost is that of the vertices and the covered cells, however large the grid is.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from kdeheat.grid import Grid
from kdeheat.points import Floats, Integers

Geometries = NDArray[np.object_]

_AT_ONCE = 2**17
"""About how many stretches of rings, or whole cells, are worked on together."""
_LEAST_SHARE = 1e-9
"""Less of a cell than this is only rounding."""


@dataclass(frozen=True)
class CellPieces:
    """Each is what one polygon covers of one cell."""

    polygons: Integers
    """Positions among the polygons that were given."""
    rows: Integers
    columns: Integers
    shares: Floats
    """Of the cell's area."""
    x: Floats
    y: Floats
    """The centroid, in the grid's CRS."""
    is_whole: bool
    """Whether these are all cells that no ring passes through."""


def cover(polygons: Geometries, grid: Grid) -> Iterator[CellPieces]:
    """The pieces of valid polygons in the grid's CRS, in lots of bounded size. Only those on the grid."""
    for group in groups(polygons, grid):
        yield from _cover_group(polygons, group, grid)


def groups(polygons: Geometries, grid: Grid) -> list[Integers]:
    """The positions of the polygons that may touch the grid, in groups that are about equal work."""
    west, south, east, north = shapely.bounds(polygons).T
    left, bottom, right, top = grid.bounds
    near = np.flatnonzero((west < right) & (east > left) & (south < top) & (north > bottom))
    crossed_cells = shapely.length(polygons[near]) / min(grid.res_x, grid.res_y)
    lots = np.cumsum(shapely.get_num_coordinates(polygons[near]) + crossed_cells) // _AT_ONCE
    return [group for group in np.split(near, np.flatnonzero(np.diff(lots)) + 1) if len(group)]


def _cover_group(polygons: Geometries, group: Integers, grid: Grid) -> Iterator[CellPieces]:
    owners, starts, ends = _edges(polygons[group], grid)
    # An edge beyond the grid is pressed onto its rim, which leaves what is covered of each cell the same.
    for axis, size in enumerate((grid.width, grid.height)):
        owners, starts, ends = _cut(owners, starts, ends, axis, size)
        for places in (starts, ends):
            places[axis] = places[axis].clip(0, size)
    cells, sums = _integrals(owners, starts, ends, grid)
    area, moment_x, moment_y, rise, rise_moment = sums

    # The stretches that lie further east in the row cover the cell's whole width. A row's add up to 0.
    beyond = -np.cumsum(rise)
    beyond_moment = -np.cumsum(rise_moment)
    shares = area + beyond
    kept = shares > _LEAST_SHARE
    across = (moment_x + beyond / 2)[kept] / shares[kept]
    down = (moment_y + beyond_moment)[kept] / shares[kept]
    if kept.any():
        yield _pieces(group, cells[kept], shares[kept], across.clip(0, 1), down.clip(0, 1), grid)

    is_covered = beyond[:-1] > 0.5
    firsts = cells[:-1][is_covered] + 1
    counts = cells[1:][is_covered] - firsts
    lots = np.cumsum(counts) // _AT_ONCE
    for runs in np.split(np.arange(len(counts)), np.flatnonzero(np.diff(lots)) + 1):
        run, step = numbered(counts[runs])
        if len(run):
            yield _pieces(group, firsts[runs][run] + step, np.ones(len(run)), 0.5, 0.5, grid)


def _edges(polygons: Geometries, grid: Grid) -> tuple[Integers, Floats, Floats]:
    """Each edge's polygon, and its start and end (2 x n) in columns and rows from the north-west corner."""
    # Rows run south, so this turns the outer rings anticlockwise in columns and rows.
    parts, part_owners = shapely.get_parts(
        shapely.orient_polygons(polygons, exterior_cw=True), return_index=True
    )
    rings, ring_parts = shapely.get_rings(parts, return_index=True)
    vertices, vertex_rings = shapely.get_coordinates(rings, return_index=True)
    places = np.array([(vertices[:, 0] - grid.west) / grid.res_x, (grid.north - vertices[:, 1]) / grid.res_y])
    firsts = np.flatnonzero(vertex_rings[1:] == vertex_rings[:-1])
    return part_owners[ring_parts[vertex_rings[firsts]]], places[:, firsts], places[:, firsts + 1]


def _cut(
    owners: Integers, starts: Floats, ends: Floats, axis: int, size: int
) -> tuple[Integers, Floats, Floats]:
    """The edges, cut wherever their coordinate on this axis passes a whole number from 0 to `size`."""
    first = np.maximum(np.floor(np.minimum(starts[axis], ends[axis])) + 1, 0)
    last = np.minimum(np.ceil(np.maximum(starts[axis], ends[axis])) - 1, size)
    cuts = np.maximum(last - first + 1, 0).astype(np.intp)
    edge, step = numbered(cuts + 1)
    new_starts, new_ends = starts[:, edge], ends[:, edge]

    after = np.flatnonzero(step)  # the stretches that start at a cut
    start, end = new_starts[:, after], new_ends[:, after]
    passed = step[after] - 1
    line = np.where(end[axis] > start[axis], first[edge[after]] + passed, last[edge[after]] - passed)
    crossing = start + (end - start) * ((line - start[axis]) / (end[axis] - start[axis]))
    crossing[axis] = line
    new_starts[:, after] = crossing
    new_ends[:, after - 1] = crossing
    return owners[edge], new_starts, new_ends


def _integrals(owners: Integers, starts: Floats, ends: Floats, grid: Grid) -> tuple[Integers, Floats]:
    """The cells that the stretches lie in, numbered by polygon, row and column; and five sums for each.

    With x and y from the cell's corner, these are the integrals over y of x, x²/2, xy, 1 and y.
    """
    corners = np.minimum(np.floor((starts + ends) / 2), [[grid.width - 1], [grid.height - 1]])
    (x0, y0), (x1, y1) = starts - corners, ends - corners
    rise = y1 - y0
    terms = (
        rise * (x0 + x1) / 2,
        rise * (x0 * x0 + x0 * x1 + x1 * x1) / 6,
        rise * (x0 * (2 * y0 + y1) + x1 * (y0 + 2 * y1)) / 6,
        rise,
        rise * (y0 + y1) / 2,
    )
    columns, rows = corners.astype(np.intp)
    cells, which = np.unique((owners * grid.height + rows) * grid.width + columns, return_inverse=True)
    return cells, np.array([np.bincount(which, term) for term in terms], np.float64)


def _pieces(
    group: Integers, cells: Integers, shares: Floats, across: Floats | float, down: Floats | float, grid: Grid
) -> CellPieces:
    owners, rows, columns = np.unravel_index(cells, (len(group), grid.height, grid.width))
    x = grid.west + (columns + across) * grid.res_x
    y = grid.north - (rows + down) * grid.res_y
    return CellPieces(group[owners], rows, columns, shares, x, y, is_whole=isinstance(across, float))


def numbered(counts: Integers) -> tuple[Integers, Integers]:
    """For runs of these lengths, end to end: which run each item is in, and its position in that run."""
    runs = np.arange(len(counts)).repeat(counts)
    return runs, np.arange(len(runs)) - (np.cumsum(counts) - counts)[runs]
