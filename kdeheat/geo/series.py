"""A projection as a polynomial over one box, which gives PROJ's places in a tenth of its time.

A projection's formulas are smooth, so over a city or a small country a low degree matches them down to their
own rounding. That is checked at many more places than the polynomial has terms, the box's edges among them.
Conversions that go by a grid of shifts, or by one of several operations, are not smooth and are never fitted.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyproj

from kdeheat.geo.globe import metres_per_unit
from kdeheat.geo.transform import transform, transformer
from kdeheat.machine.lanes import WIDTH, load, same, store
from kdeheat.machine.native import can_compile, native
from kdeheat.points import Floats

MISS_M = 1e-8
"""A few times the rounding of a coordinate in float64."""

_DEGREES = (4, 6, 9, 12)
_NODES = np.cos(np.linspace(0, np.pi, 27))


@dataclass(frozen=True, eq=False)
class Series:
    """From a CRS to metres on a flat map, for places within the box that it was fitted to."""

    box: Floats
    """The middle's x and y, then half the width and half the height."""
    origin: Floats
    terms: Floats
    """For each axis of the map, the factor of uⁱ vʲ, where u and v run from -1 to 1 across the box."""

    @classmethod
    def fitted(cls, x: Floats, y: Floats, source: pyproj.CRS, target: pyproj.CRS) -> Series | None:
        """To the box of these places. None if no polynomial will do."""
        if source.srs == target.srs or not (_is_formula(source, target) and can_compile()):
            return None
        lows, highs = np.min([x, y], axis=1), np.max([x, y], axis=1)
        box = np.concatenate([highs + lows, highs - lows]) / 2
        u, v = (axis.ravel() for axis in np.meshgrid(_NODES, _NODES))
        exact = np.array(transform(box[0] + u * box[2], box[1] + v * box[3], source, target))
        if not (box[2:].all() and np.isfinite(exact).all()):
            return None
        exact *= metres_per_unit(target)
        origin = exact[:, len(u) // 2].copy()
        exact -= origin[:, None]
        for degree in _DEGREES:
            i, j = np.nonzero(np.add.outer(*[range(degree + 1)] * 2) <= degree)
            powers = u[:, None] ** i * v[:, None] ** j
            terms = np.zeros((2, degree + 1, degree + 1))
            terms[:, i, j] = np.linalg.lstsq(powers, exact.T)[0].T
            if np.abs(terms[:, i, j] @ powers.T - exact).max() < MISS_M:
                return cls(box, origin, terms)
        return None

    def covers(self, x: Floats, y: Floats) -> bool:
        corners = np.array([[x.min(), y.min()], [x.max(), y.max()]])
        return bool((np.abs(corners - self.box[:2]) <= self.box[2:] * (1 + 1e-6)).all())

    def __call__(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        places = np.zeros((2, -(-len(x) // WIDTH) * WIDTH))
        places[0, : len(x)], places[1, : len(x)] = x, y
        _evaluate(places, self.box, self.origin, self.terms)
        return places[0, : len(x)], places[1, : len(x)]


def _is_formula(source: pyproj.CRS, target: pyproj.CRS) -> bool:
    steps = transformer(source.srs, target.srs).definition
    return steps.startswith("proj=") and not any(word in steps for word in ("grid", "file=", "model="))


@native
def _evaluate(places: Floats, box: Floats, origin: Floats, terms: Floats) -> None:
    """In place, by Horner's rule."""
    count = places.shape[1]
    degree = terms.shape[1] - 1
    for k in range(0, count, WIDTH):
        u, v = (load(places, k) - box[0]) / box[2], (load(places, count + k) - box[1]) / box[3]
        x = y = same(0.0)
        for i in range(degree, -1, -1):
            x_factor = y_factor = same(0.0)
            for j in range(degree - i, -1, -1):
                x_factor, y_factor = x_factor * v + terms[0, i, j], y_factor * v + terms[1, i, j]
            x, y = x * u + x_factor, y * u + y_factor
        store(places, k, x + origin[0])
        store(places, count + k, y + origin[1])
