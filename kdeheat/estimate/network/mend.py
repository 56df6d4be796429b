"""From lines as they were drawn to streets that meet where they should, and are each there once."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kdeheat.errors import InputError
from kdeheat.estimate.lines import segments_of
from kdeheat.estimate.network.mesh import Mesh, connected, distinct_places
from kdeheat.estimate.network.nearby import ROUNDING_M
from kdeheat.points import Floats, Integers

JOIN_M = 0.1
"""A street that ends this near another is joined to it."""

_PARALLEL = 0.1  # the steepest slope between two drawings of one street
_FINE_CURVE_M = 0.5
"""A longer chain of segments that are each within JOIN_M is a curve, not a slip of the hand."""


@dataclass(frozen=True)
class Mending:
    """What was found in the lines, and done about it."""

    not_lines: int
    """Geometries left out because they hold no line."""
    zero_length: int
    """Streets left out because they have no length."""
    repeated_vertices: int
    joined_ends: int
    """Places where a street ended within 10 cm of another's end or side, with no vertex in common."""
    duplicate_streets: int
    """Streets of which some or all was left out, because it had been drawn before."""
    duplicate_m: float
    """The length left out for that reason."""
    shared_crossings: int
    """Places where four or more ways meet at a vertex, not counting `joined_crossings`."""
    unshared_crossings: int
    """Places where streets cross with no vertex in common, as a bridge does."""
    layered_crossings: int
    """How many of those are between different layers, and are never joined."""
    joined_crossings: int
    """How many of the others were joined: all or none."""

    @property
    def doubtful_crossings(self) -> int:
        """Those that are left unjoined, though nothing says that they are bridges."""
        return self.unshared_crossings - self.layered_crossings - self.joined_crossings

    @property
    def lacks_junctions(self) -> bool:
        """Whether most crossings are left unjoined, so that they can hardly all be bridges."""
        return self.doubtful_crossings > self.shared_crossings


def mended(
    geometries: ArrayLike, layers: Integers | None, join_crossings: bool, threads: int | None
) -> tuple[Mesh, Mending]:
    """Streets on different `layers` meet only where one ends at a vertex of the other, as a bridge does."""
    geometries = np.asarray(geometries, dtype=object)
    layers = np.zeros(len(geometries), np.int64) if layers is None else layers
    drawn, is_end = _as_drawn(geometries, layers)
    has_length = drawn.lengths_m > 0
    mesh, doubles = _once(drawn)
    pairs = mesh.index.close_pairs(JOIN_M, threads)
    vertices, segments, shares, of_end = _contacts(mesh, pairs, is_end, layers)
    joined_ends = _count_joins(mesh, vertices[of_end], segments[of_end], shares[of_end])
    if len(vertices):
        mesh, more = _once(mesh.joined(vertices, segments, shares, np.where(of_end, JOIN_M, ROUNDING_M)))
        doubles = np.hstack([doubles, more])
        pairs = mesh.index.close_pairs(ROUNDING_M, threads)

    shared = int((mesh.degrees >= 4).sum())
    pairs, shares = _crossings(mesh, pairs)
    places = mesh.at(pairs[:, 0], shares[:, 0])
    unshared = len(distinct_places(places.round(3))[0])
    is_level = np.equal(*layers[mesh.streets[pairs]].T)
    places = places[is_level]
    level = len(distinct_places(places.round(3))[0])
    if join_crossings and level:
        vertices = len(mesh.xy) + np.arange(len(places)).repeat(2)
        segments = pairs[is_level].ravel()
        shares = _drawn_to_ends(shares[is_level].ravel(), mesh.lengths_m[segments])
        mesh = replace(mesh, xy=np.concatenate([mesh.xy, places]))
        mesh, _ = _once(mesh.joined(vertices, segments, shares, np.full(len(shares), JOIN_M)))

    def count(*streets: Integers) -> int:
        return int(np.count_nonzero(np.bincount(np.concatenate(streets))))

    doubled = doubles[0].astype(np.int64)
    return mesh, Mending(
        not_lines=len(geometries) - count(drawn.streets),
        zero_length=count(drawn.streets) - count(mesh.streets, doubled),
        repeated_vertices=int(np.isin(drawn.streets[~has_length], drawn.streets[has_length]).sum()),
        joined_ends=joined_ends,
        duplicate_streets=count(doubled),
        duplicate_m=float(doubles[1].sum()),
        shared_crossings=shared,
        unshared_crossings=unshared,
        layered_crossings=unshared - level,
        joined_crossings=level if join_crossings else 0,
    )


def _as_drawn(geometries: ArrayLike, layers: Integers) -> tuple[Mesh, NDArray[np.bool_]]:
    """The segments, joined where they share a vertex, and the vertices at which a line ends."""
    segments = segments_of(geometries)
    corners = np.hstack([segments.starts, segments.ends])
    if len(bad := segments.geometries[~np.isfinite(corners).all(axis=1)]):
        raise InputError(
            f"Street {bad[0] + 1:,} has a vertex with no place on the map. Check the streets' CRS."
        )
    xy, vertices = distinct_places(corners.reshape(-1, 2))
    ends = vertices.reshape(-1, 2)
    firsts = ends[np.diff(segments.lines, prepend=-1) != 0, 0]
    lasts = ends[np.diff(segments.lines, append=-1) != 0, 1]
    is_end = np.zeros(len(xy), bool)
    is_end[firsts[firsts != lasts]] = is_end[lasts[firsts != lasts]] = True  # a ring has no end
    if layers.any():  # where no line ends, each layer has a vertex of its own
        own_layers = np.where(is_end[ends], 0, layers[segments.geometries, None])
        distinct, vertices = distinct_places(np.column_stack([ends.ravel(), own_layers.ravel()]))
        originals = distinct[:, 0].astype(np.int64)
        xy = xy[originals]
        is_end = is_end[originals]
        ends = vertices.reshape(-1, 2)
    return Mesh(xy, ends, segments.geometries), is_end


def _once(mesh: Mesh) -> tuple[Mesh, Floats]:
    """With each segment once, and the street and the length of each that was left out."""
    is_first = mesh.is_first()
    if not is_first.any():
        raise InputError("The streets hold no line with any length. Give a file, or a layer, of lines.")
    is_double = ~is_first & (mesh.lengths_m > 0)
    return mesh[is_first], np.array([mesh.streets[is_double], mesh.lengths_m[is_double]])


def _contacts(
    mesh: Mesh, pairs: Integers, is_end: NDArray[np.bool_], layers: Integers
) -> tuple[Integers, Integers, Floats, NDArray[np.bool_]]:
    """The vertices to join, each with a segment and the share of the way along it, and whether it is an end.

    Any other vertex is joined only to a segment that its own runs along, so a bridge stays a bridge.
    """
    segments, others = np.concatenate([pairs, pairs[:, ::-1]]).T
    vertices = mesh.ends[others].T
    lengths = mesh.lengths_m[segments]
    along, across = _beside(mesh, segments, vertices)
    inside = along.clip(0, lengths)
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = (across[1] - across[0]) / (along[1] - along[0])
        gaps_m = np.abs(across + slope * (inside - along))  # at both ends of the part alongside
        is_parallel = (np.abs(slope) < _PARALLEL) & (gaps_m <= JOIN_M).all(axis=0)
    runs_along = is_parallel & (np.abs(inside[1] - inside[0]) > ROUNDING_M)

    # Vertices with only tiny segments between them are near each other because they are joined already.
    is_tiny = mesh.lengths_m <= JOIN_M
    chains = connected(len(mesh.xy), mesh.ends[is_tiny])
    chain_m = np.bincount(chains[mesh.ends[is_tiny, 0]], mesh.lengths_m[is_tiny], len(mesh.xy))[chains]
    first, last = mesh.ends[segments].T
    is_chained = (chains[vertices] == chains[first]) | (chains[vertices] == chains[last])
    is_other = mesh.streets[segments] != mesh.streets[others]
    is_stub = is_other & (chain_m[vertices] <= _FINE_CURVE_M)
    of_end = (is_end & ((chain_m <= _FINE_CURVE_M) | (mesh.degrees == 1)))[vertices]

    chosen = (np.hypot(along - inside, across) <= JOIN_M) & (vertices != first) & (vertices != last)
    chosen &= np.where(
        of_end, ~is_chained | is_stub, (~is_chained | is_other) & runs_along & (along == inside)
    )
    shares = _drawn_to_ends(inside / lengths, lengths)
    meets_end = ((shares == 0) & is_end[first]) | ((shares == 1) & is_end[last])
    chosen &= (layers[mesh.streets[segments]] == layers[mesh.streets[others]]) | (of_end & meets_end)
    return vertices[chosen], np.array([segments, segments])[chosen], shares[chosen], of_end[chosen]


def _beside(mesh: Mesh, segments: Integers, vertices: Integers) -> tuple[Floats, Floats]:
    """How far these vertices are along these segments, and how far to their left, in metres."""
    cos, sin = mesh.steps(segments).T / mesh.lengths_m[segments]
    dx, dy = (axis[vertices] - axis[mesh.ends[segments, 0]] for axis in mesh.xy.T)
    return dx * cos + dy * sin, dy * cos - dx * sin


def _drawn_to_ends(shares: Floats, lengths_m: Floats) -> Floats:
    """A place near a segment's end becomes that end, so that no cut leaves a sliver."""
    return np.where(np.minimum(shares, 1 - shares) * lengths_m <= JOIN_M, shares.round(), shares)


def _count_joins(mesh: Mesh, vertices: Integers, segments: Integers, shares: Floats) -> int:
    """Ends that meet each other count as one place."""
    at_vertex = (shares == 0) | (shares == 1)
    met = mesh.ends[segments[at_vertex], shares[at_vertex].astype(np.int64)]
    return len(np.unique(connected(len(mesh.xy), np.column_stack([vertices[at_vertex], met]))[vertices]))


def _crossings(mesh: Mesh, pairs: Integers) -> tuple[Integers, Floats]:
    """The pairs of segments that meet with no vertex in common, and the share of the way along each."""
    pairs = pairs[(mesh.ends[pairs[:, 0], :, None] != mesh.ends[pairs[:, 1], None, :]).all(axis=(1, 2))]
    shares = np.empty(pairs.shape)
    with np.errstate(divide="ignore", invalid="ignore"):
        for k in (0, 1):
            _, across = _beside(mesh, pairs[:, 1 - k], mesh.ends[pairs[:, k]].T)
            shares[:, k] = across[0] / (across[0] - across[1])
    meet = ((np.abs(shares - 0.5) - 0.5) * mesh.lengths_m[pairs] <= ROUNDING_M).all(axis=1)
    return pairs[meet], shares[meet].clip(0, 1)
