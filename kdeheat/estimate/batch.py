"""A batch of points on its way through the pipeline."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kdeheat.points import Floats

_OPTIONAL_COLUMNS = (
    "bandwidths_m",
    "categories",
    "periods",
    "is_case",
    "values",
    "times_ms",
    "edges",
    "offsets_m",
    "zones",
)


@dataclass(frozen=True, eq=False)
class Batch:
    """Columns with an entry for each point. A stored batch has at least one point, and weights above 0."""

    coords: tuple[Floats, ...]
    """x and y as read; once placed, metres on a flat map, or Earth-centred x, y and z."""
    weights: Floats
    bandwidths_m: Floats | None = None
    _: KW_ONLY
    categories: NDArray[np.int32] | None = None
    """Each point's category, as a position in `category_names`."""
    category_names: tuple[str, ...] = ()
    times_ms: Floats | None = None
    """From the start of 1970."""
    periods: NDArray[np.int32] | None = None
    """The number of each point's period, as `Period.numbers` gives it."""
    is_case: NDArray[np.bool_] | None = None
    """In a ratio, True for a case and False for a control."""
    values: Floats | None = None
    """Numbers to average, of either sign."""
    edges: NDArray[np.int64] | None = None
    """On a street network, the edge that each point was moved to."""
    offsets_m: Floats | None = None
    """How far along its edge."""
    zones: NDArray[np.int32] | None = None
    """Each point's zone, or -1 for none."""
    is_sorted: bool = False
    """By the last coordinate, which runs from south to north."""

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, chosen: slice | np.ndarray) -> Batch:
        return self.changed(lambda column: column[chosen])

    @property
    def xy(self) -> tuple[Floats, Floats]:
        return self.coords[0], self.coords[1]

    def xy_weights(self) -> tuple[Floats, Floats, Floats]:
        """Each contiguous, as a compiled loop needs them."""
        x, y, weights = map(np.ascontiguousarray, (*self.xy, self.weights))
        return x, y, weights

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in (*self.coords, self.weights, *self._optional().values()))

    def changed(self, change: Callable[[np.ndarray], np.ndarray]) -> Batch:
        """With `change` applied to each column."""
        optional: dict[str, Any] = {name: change(column) for name, column in self._optional().items()}
        return replace(self, coords=tuple(map(change, self.coords)), weights=change(self.weights), **optional)

    def _optional(self) -> dict[str, np.ndarray]:
        """Those of the optional columns that it has, by name."""
        return {name: column for name in _OPTIONAL_COLUMNS if (column := getattr(self, name)) is not None}

    def sorted(self) -> Batch:
        return replace(self[np.argsort(self.coords[-1])], is_sorted=True)

    def between(self, south: float, north: float) -> Batch:
        """Only the points whose last coordinate is in this range. If sorted, the others are not even read."""
        last = self.coords[-1]
        if self.is_sorted:
            return self[slice(*np.searchsorted(last, [south, north]))]
        chosen = (south <= last) & (last < north)
        return self if chosen.all() else self[np.flatnonzero(chosen)]

    def is_in(self, *names: str) -> NDArray[np.bool_]:
        """Whether each point is of one of these categories."""
        assert self.categories is not None
        codes = [self.category_names.index(name) for name in names if name in self.category_names]
        return np.equal(self.categories, codes[0]) if len(codes) == 1 else np.isin(self.categories, codes)

    def category_counts(self) -> dict[str, int]:
        if self.categories is None:
            return {}
        return dict(zip(self.category_names, np.bincount(self.categories).tolist(), strict=False))

    def as_cases(self, is_case: bool | NDArray[np.bool_]) -> Batch:
        """As one of the two sets of a ratio, or both, which have no categories or values."""
        return replace(
            self, is_case=np.full(len(self), is_case), categories=None, category_names=(), values=None
        )

    def cases(self) -> Batch:
        assert self.is_case is not None
        return self[np.flatnonzero(self.is_case)]

    def controls(self) -> Batch:
        assert self.is_case is not None
        return self[np.flatnonzero(~self.is_case)]


def joined(batches: list[Batch]) -> Batch:
    """As one, with only their places, weights and bandwidths."""
    if len(batches) == 1:
        return batches[0]
    coords = tuple(np.concatenate(axis) for axis in zip(*(batch.coords for batch in batches), strict=True))
    own = [batch.bandwidths_m for batch in batches if batch.bandwidths_m is not None]
    return Batch(
        coords, np.concatenate([batch.weights for batch in batches]), np.concatenate(own) if own else None
    )


def grouped(batches: Iterable[Batch], points: int) -> Iterator[list[Batch]]:
    """In lists of about this many points. Those on disk are copied, since each would hold a file open."""
    waiting: list[Batch] = []
    count = 0
    for batch in filter(len, batches):
        waiting.append(batch.changed(np.array) if isinstance(batch.weights, np.memmap) else batch)
        count += len(batch)
        if count >= points:
            yield waiting
            waiting = []
            count = 0
    if waiting:
        yield waiting


def regrouped(batches: Iterable[Batch], points: int = 1_500_000) -> Iterator[Batch]:
    """The batches joined into batches of about this many points."""
    for group in grouped(batches, points):
        full = joined(group)
        group.clear()
        yield full
