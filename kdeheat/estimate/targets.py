"""The places where the estimate is wanted: a grid's cell centres, or scattered sites."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kdeheat.estimate.tree import Cuboid, neighbourly_order
from kdeheat.grid import Grid
from kdeheat.machine.inlining import inlined
from kdeheat.machine.lanes import WIDTH, lane, least, load, most, same, store
from kdeheat.machine.threads import slices
from kdeheat.points import Floats

PATCH = WIDTH * WIDTH
"""The loops take places in patches of 8 x 8."""


@dataclass(frozen=True, eq=False)
class Targets:
    """Places in rows and columns, where neighbours in the array are near each other."""

    height: int
    width: int
    at: Callable[[slice], Sequence[Floats]]
    """The coordinates in metres for these rows, as arrays that broadcast. NaN where there is no place."""
    geodesic: bool
    """Whether they are Earth-centred, with distances measured on the ellipsoid, or on a flat map."""
    lattice: Grid | None = None
    """The flat grid, in metres, if these are its centres."""
    inside: NDArray[np.bool_] | None = None
    """With a boundary, the places within it."""

    @classmethod
    def of_lattice(cls, lattice: Grid) -> Targets:
        x, y = lattice.centres()
        return cls(lattice.height, lattice.width, lambda rows: (x, y[rows, None]), False, lattice)

    def tasks(self) -> list[slice]:
        """Runs of rows to hand to the threads."""
        return slices(self.height, WIDTH * max(1, min(4096 // self.width, 32)))

    def places(self, rows: slice, *more: Floats) -> Floats:
        """x, y, z and any more layers for these rows, padded with NaN to whole patches."""
        height = rows.stop - rows.start
        places = np.empty((3 + len(more), height + (-height % WIDTH), self.width + (-self.width % WIDTH)))
        places[:, height:] = places[:, :, self.width :] = np.nan
        xyz = [*self.at(rows), 0.0, 0.0][:3]  # a flat map has no z, and a line no y
        for target, axis in zip(places, [*xyz, *more], strict=True):
            target[:height, : self.width] = axis
        if self.inside is not None:
            np.copyto(places[0, :height, : self.width], np.nan, where=~self.inside[rows])
        return places


class Scatter:
    """Scattered sites, arranged as targets. Their coordinates must be finite, and there must be some."""

    def __init__(self, coords: Sequence[Floats], geodesic: bool) -> None:
        self._order = neighbourly_order(coords)
        arranged = [self.arranged(axis) for axis in coords]
        self.targets = Targets(
            len(arranged[0]), WIDTH, lambda rows: [axis[rows] for axis in arranged], geodesic
        )

    def arranged(self, values: Floats) -> Floats:
        """One value a site, laid out like the targets."""
        return np.concatenate([values[self._order], [np.nan] * (-len(values) % WIDTH)]).reshape(-1, WIDTH)

    def restored(self, values: Floats) -> Floats:
        """Values on the targets, in the order that the sites were given."""
        restored = np.empty(len(self._order))
        restored[self._order] = values.ravel()[: len(restored)]
        return restored


@inlined
def take_patch(places: Floats, top: int, left: int, patch: Floats) -> Cuboid:
    """Copy a patch of places into the first 3 rows of `patch`, and give the box of those not NaN."""
    x0, x1 = take_layer(places, 0, top, left, patch)
    y0, y1 = take_layer(places, 1, top, left, patch)
    z0, z1 = take_layer(places, 2, top, left, patch)
    return x0, y0, z0, x1, y1, z1


@inlined
def take_layer(layers: Floats, layer: int, top: int, left: int, patch: Floats) -> tuple[float, float]:
    """Copy one layer of a patch into that row of `patch`, and give its lowest and highest value."""
    _, height, width = layers.shape
    lows, highs = same(np.inf), same(-np.inf)
    for k in range(WIDTH):
        values = load(layers, (layer * height + top + k) * width + left)
        store(patch, layer * PATCH + k * WIDTH, values)
        lows, highs = least(values, lows), most(values, highs)
    low, high = np.inf, -np.inf
    for k in range(WIDTH):
        low, high = min(low, lane(lows, k)), max(high, lane(highs, k))
    return low, high
