"""The places on a network where the estimate is wanted, and adding a kernel to those along one edge."""

from __future__ import annotations

from dataclasses import dataclass

from kdeheat.estimate.kernels import RIM, shape
from kdeheat.machine.lanes import lane, same
from kdeheat.machine.native import inlined
from kdeheat.points import Floats, Integers

KernelShape = tuple[int, float, float]
"""A kernel's form, its bandwidth, and its reach, in metres."""


@dataclass(frozen=True, eq=False)
class Sites:
    """In order of edge, and then of the way along it."""

    firsts: Integers
    """Edge e has the sites from firsts[e] up to firsts[e + 1]."""
    offsets_m: Floats

    def __len__(self) -> int:
        return len(self.offsets_m)


@inlined
def add_along(
    out: Floats,
    firsts: Integers,
    offsets: Floats,
    edge: int,
    start: float,
    stop: float,
    centre: float,
    height: float,
    curve: KernelShape,
) -> None:
    """Add a kernel to an edge's sites, from offset `start` up to but not including `stop`.

    A kernel from another edge has its centre at an offset before this one's start, or past its end.
    """
    form, bandwidth, reach = curve
    start, stop = max(start, centre - reach), min(stop, centre + reach)
    low = firsts[edge]
    high = firsts[edge + 1]
    end = firsts[edge + 1]
    while low < high and offsets[low] < start:
        middle = (low + high) >> 1
        if offsets[middle] < start:
            low = middle + 1
        else:
            high = middle
    scale = 1.0 / (bandwidth * bandwidth)
    rim = reach * reach * RIM
    while low < end and offsets[low] < stop:
        d2 = (offsets[low] - centre) * (offsets[low] - centre)
        if d2 < rim:
            # In lanes, exp needs nothing from the C library.
            out[low] += height * lane(shape(form, same(d2 * scale)), 0)
        low += 1
