"""Points of any number, as the pipeline takes them: in parts that are read independently."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

import pyproj

from kdeheat.machine.threads import slices
from kdeheat.points import Points, Report
from kdeheat.readers.tally import Tally

PART_POINTS = 2**17


class SourcePart(Protocol):
    """A stretch of a source. It can be pickled, and read on any thread or in any process."""

    def read(self, consume: Callable[[Points], None]) -> Tally:
        """Give `consume` the usable rows, in order, in batches of bounded size."""


class Revisable(Protocol):
    def revised(self, tallies: Sequence[Tally]) -> Self | None:
        """What to read instead, if the whole data showed that a guess from its first rows was wrong."""


class PointSource(Revisable, Protocol):
    """One set of points in one CRS. Read it with `read_until_settled`, and then ask for its `report`."""

    @property
    def crs(self) -> pyproj.CRS: ...

    @property
    def datum(self) -> str | None:
        """gcj02 or bd09, if the points are converted from it."""

    @property
    def is_shared(self) -> bool:
        """Can another process read the parts?"""

    @property
    def parts(self) -> Sequence[SourcePart]: ...

    def report(self, tallies: Sequence[Tally]) -> Report:
        """What was read. Raises an InputError if the points must not be used."""


Guessed = TypeVar("Guessed", bound=Revisable)
Gathered = TypeVar("Gathered")


def read_until_settled(
    source: Guessed, read: Callable[[Guessed], tuple[Gathered, Sequence[Tally]]]
) -> tuple[Guessed, Gathered, Sequence[Tally]]:
    """`read` the source, and again each time that the tallies of its parts revise a guess about it."""
    while True:
        result, tallies = read(source)
        if (revised := source.revised(tallies)) is None:
            return source, result, tallies
        source = revised
        del result  # before the next is made


@dataclass(frozen=True)
class MemorySource:
    """Points that are in memory already. Its parts are runs of them, and travel with their points."""

    points: Points
    datum: str | None = None
    is_shared = True

    @property
    def crs(self) -> pyproj.CRS:
        return self.points.crs

    @property
    def parts(self) -> list[MemorySource]:
        return [MemorySource(self.points.part(run)) for run in slices(len(self.points), PART_POINTS)]

    def read(self, consume: Callable[[Points], None]) -> Tally:
        consume(self.points)
        return Tally()

    def revised(self, tallies: Sequence[Tally]) -> None:
        return None

    def report(self, tallies: Sequence[Tally]) -> Report:
        return self.points.report
