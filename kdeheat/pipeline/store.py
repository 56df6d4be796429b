"""Where the points wait between steps: in memory while they fit, and then in a temporary file."""

from __future__ import annotations

import contextlib
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import IO, Protocol, TypeVar, cast

import numpy as np

from kdeheat.errors import OutputError
from kdeheat.estimate.batch import Batch
from kdeheat.machine.threads import in_threads, slices, thread_count
from kdeheat.points import Floats

Result = TypeVar("Result")
Part = TypeVar("Part")
Amount = TypeVar("Amount", float, Floats)
Keep = Callable[[Batch], None]
Work = Callable[[Iterable[Batch], int | None], Result]
"""Is given batches, and the number of threads that it may use."""

MEMORY_BYTES = 64 * 2**20
_READERS = 3  # each holds a part of the input in memory


class Store(Protocol):
    """Batches in a fixed order. Functions passed in may be run on another machine."""

    def filled(
        self, read: Callable[[Part, Keep], Result], parts: Sequence[Part]
    ) -> tuple[Store, list[Result]]:
        """A new store of what `read(part, keep)` keeps, and what it returned for each part."""

    def map(self, function: Callable[[Batch], Result]) -> list[Result]: ...

    def total(self, function: Callable[[Batch], Amount]) -> Amount:
        """The sum of `map`."""

    def changed(self, function: Callable[[Batch], Batch]) -> Store: ...

    def joined(self, other: Store) -> Store:
        """Its batches, and then those of another store of the same kind."""

    def summed(self, work: Work[Floats], consume: Callable[[Floats], Result]) -> Result:
        """`consume` of the sum of `work` over any split of the batches."""

    def whole(self, work: Work[Result]) -> Result:
        """`work` on all the batches at once."""

    def rebuilt(self, work: Work[list[Batch]]) -> Store:
        """A new store of what `whole` gives."""


class LocalStore:
    """A Store in this process. The file has no name, so nothing is left behind however the process ends."""

    def __init__(self, threads: int | None) -> None:
        self._threads = thread_count(threads)
        self._held: list[Batch] = []
        self._room = MEMORY_BYTES
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()
        self._parents: tuple[LocalStore, ...] = ()  # whose files hold its batches

    def filled(
        self, read: Callable[[Part, Keep], Result], parts: Sequence[Part]
    ) -> tuple[Store, list[Result]]:
        store = LocalStore(self._threads)

        def fill(part: Part) -> tuple[list[Batch], Result]:
            held: list[Batch] = []
            return held, read(part, lambda batch: held.append(store._hold(batch)))

        done = in_threads(fill, parts, min(self._threads, _READERS))
        store._held = [batch for held, _ in done for batch in held]
        return store, [result for _, result in done]

    def map(self, function: Callable[[Batch], Result]) -> list[Result]:
        return in_threads(lambda held: function(_opened(held)), self._held, self._threads)

    def total(self, function: Callable[[Batch], Amount]) -> Amount:
        runs = (self._held[run] for run in slices(len(self._held), 64))
        sums = (in_threads(lambda held: function(_opened(held)), run, self._threads) for run in runs)
        return reduce(add, (each for run in sums for each in run))

    def changed(self, function: Callable[[Batch], Batch]) -> Store:
        store = LocalStore(self._threads)
        store._held = self.map(lambda batch: store._hold(function(batch)))
        return store

    def joined(self, other: Store) -> Store:
        assert isinstance(other, LocalStore)
        store = LocalStore(self._threads)
        store._held = self._held + other._held
        store._parents = (self, other)
        return store

    def summed(self, work: Work[Floats], consume: Callable[[Floats], Result]) -> Result:
        return consume(self.whole(work))

    def whole(self, work: Work[Result]) -> Result:
        return work(map(_opened, self._held), self._threads)

    def rebuilt(self, work: Work[list[Batch]]) -> Store:
        store = LocalStore(self._threads)
        store._held = [store._hold(batch) for batch in self.whole(work)]
        return store

    def _hold(self, batch: Batch) -> Batch:
        with self._lock:
            self._room -= batch.nbytes
            if self._room >= 0 or not len(batch):  # an empty stretch of a file cannot be mapped
                return batch
            try:
                return batch.changed(self._spill)
            except OSError as error:
                raise OutputError(
                    f"Cannot keep the points in {tempfile.gettempdir()}: {error.strerror}. "
                    "Free some space, or set TMPDIR to another folder."
                ) from error

    def _spill(self, column: np.ndarray) -> np.ndarray:
        if self._file is None:
            self._file = tempfile.TemporaryFile(prefix="kdeheat-")  # noqa: SIM115  (open as long as the store)
            weakref.finalize(self, _close, self._file)
        offset = self._file.seek(0, 2)
        self._file.write(np.ascontiguousarray(column).data)
        self._file.write(bytes(-column.nbytes % 8))
        self._file.flush()
        return cast(np.ndarray, _Spilled(self._file, self._lock, column.dtype, offset, len(column)))


@dataclass(frozen=True)
class _Spilled:
    """Stands for a column of a held batch."""

    file: IO[bytes]
    lock: threading.Lock
    dtype: np.dtype
    offset: int
    length: int

    def opened(self) -> np.ndarray:
        with self.lock:  # mapping moves the file's position
            return np.memmap(self.file, self.dtype, "r", self.offset, self.length)


def _opened(held: Batch) -> Batch:
    """Only what is then read of a spilled batch takes memory, and only while it is in use."""
    return held.changed(lambda column: column.opened() if isinstance(column, _Spilled) else column)


def _close(file: IO[bytes]) -> None:
    with contextlib.suppress(OSError):  # a full disk has been reported already
        file.close()
