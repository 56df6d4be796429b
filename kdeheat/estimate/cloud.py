"""A batch of points on its way through the pipeline."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kdeheat.points import Floats


@dataclass(frozen=True, eq=False)
class Cloud:
    """At least one point, with weights above 0."""

    coords: tuple[Floats, ...]
    """x and y as read; once placed, metres on a flat map, or Earth-centred x, y and z."""
    weights: Floats
    bandwidths_m: Floats | None = None
    codes: NDArray[np.int32] | None = None
    """Each point's category, as a position in `names`."""
    names: tuple[str, ...] = ()
    is_sorted: bool = False
    """By the last coordinate, which runs from south to north."""

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, chosen: Any) -> Cloud:
        return self.changed(lambda column: column[chosen])

    @property
    def xy(self) -> tuple[Floats, Floats]:
        return self.coords[0], self.coords[1]

    def changed(self, change: Callable[[Any], Any]) -> Cloud:
        """With `change` applied to each column."""
        return replace(
            self,
            coords=tuple(map(change, self.coords)),
            weights=change(self.weights),
            bandwidths_m=None if self.bandwidths_m is None else change(self.bandwidths_m),
            codes=None if self.codes is None else change(self.codes),
        )

    def sorted(self) -> Cloud:
        return replace(self[np.argsort(self.coords[-1])], is_sorted=True)

    def between(self, south: float, north: float) -> Cloud:
        """If sorted, only the points whose last coordinate is in this range."""
        return self[slice(*np.searchsorted(self.coords[-1], [south, north]))] if self.is_sorted else self

    def category(self, name: str | None) -> Cloud:
        """The points of one category, or all of them for None."""
        if name is None:
            return self
        return self[self.codes == self.names.index(name) if name in self.names else slice(0)]


def joined(clouds: list[Cloud]) -> Cloud:
    """As one, without their categories."""
    if len(clouds) == 1:
        return clouds[0]
    coords = tuple(np.concatenate(axis) for axis in zip(*(cloud.coords for cloud in clouds), strict=True))
    own = [cloud.bandwidths_m for cloud in clouds if cloud.bandwidths_m is not None]
    return Cloud(
        coords, np.concatenate([cloud.weights for cloud in clouds]), np.concatenate(own) if own else None
    )


def batches(clouds: Iterable[Cloud], points: int = 1_500_000) -> Iterator[Cloud]:
    """The clouds joined into batches of about this many points."""
    waiting: list[Cloud] = []
    count = 0
    for cloud in filter(len, clouds):
        waiting.append(cloud.changed(np.array) if isinstance(cloud.weights, np.memmap) else cloud)
        count += len(cloud)
        if count >= points:
            batch, waiting, count = joined(waiting), [], 0
            yield batch
    if waiting:
        yield joined(waiting)
