"""The store on a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import add, itemgetter
from typing import TYPE_CHECKING, Any

from kdeheat import __version__
from kdeheat.errors import KdeheatError, UsageError
from kdeheat.estimate.batch import Batch
from kdeheat.machine.threads import slices, tell_progress
from kdeheat.pipeline.store import Amount, Keep, Part, Result, Store, Work
from kdeheat.points import Floats

if TYPE_CHECKING:
    from distributed import Client, Future

_PATIENCE_S = 5
_WORKER_PATIENCE_S = 30
_PARTS_PER_TASK = 8
_FAN_IN = 4


class ClusterStore:
    """A Store whose batches stay on the workers, in groups. Dask makes a lost group again from the input."""

    def __init__(self, client: Client, groups: Sequence[Future] = ()) -> None:
        self.client = client
        self._groups = groups

    def filled(
        self, read: Callable[[Part, Keep], Result], parts: Sequence[Part]
    ) -> tuple[Store, list[Result]]:
        size = min(max(len(parts) // (2 * self._ready_threads()), 1), _PARTS_PER_TASK)
        both = [self.submit(partial(_fill, read, parts[run])) for run in slices(len(parts), size)]
        groups = [self.submit(itemgetter(0), each) for each in both]
        results = [self.submit(itemgetter(1), each) for each in both]
        return ClusterStore(self.client, groups), [each for run in self.gather(results) for each in run]

    def map(self, function: Callable[[Batch], Result]) -> list[Result]:
        return [each for group in self.gather(self._each(partial(_mapped, function))) for each in group]

    def total(self, function: Callable[[Batch], Amount]) -> Amount:
        return self._added(lambda batches: sum(map(function, batches)), lambda total: total)

    def changed(self, function: Callable[[Batch], Batch]) -> Store:
        return ClusterStore(self.client, self._each(partial(_mapped, function)))

    def joined(self, other: Store) -> Store:
        assert isinstance(other, ClusterStore)
        return ClusterStore(self.client, [*self._groups, *other._groups])

    def summed(self, work: Work[Floats], consume: Callable[[Floats], Result]) -> Result:
        return self._added(lambda batches: work(batches, 1), consume)

    def _added(self, part: Callable[[list[Batch]], object], consume: Callable[..., Result]) -> Result:
        sums = self._each(part)
        while len(sums) > 1:
            sums = [
                self.submit(lambda *some: reduce(add, some), *sums[run]) for run in slices(len(sums), _FAN_IN)
            ]
        return self.gather([self.submit(consume, sums.pop())])[0]

    def whole(self, work: Work[Result]) -> Result:
        return self.gather([self._together(work)])[0]

    def rebuilt(self, work: Work[list[Batch]]) -> Store:
        return ClusterStore(self.client, [self._together(work)])

    def submit(self, function: Callable[..., object], *futures: Future) -> Future:
        if self.client.status == "closed":
            raise UsageError("The Dask client is closed. Keep it open until the raster is written.")
        return self.client.submit(_Task(function), *futures, pure=False)

    def gather(self, futures: list[Future]) -> list[Any]:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        results: list[Any] = []
        try:
            while len(results) < len(futures):
                try:
                    results.append(futures[len(results)].result(timeout=_PATIENCE_S))
                    tell_progress(len(results) / len(futures))
                except TimeoutError:
                    self._ready_threads()
        except KilledWorker:
            raise KdeheatError(
                "Workers keep dying on this job. Give them more memory, or fewer threads."
            ) from None
        except (FutureCancelledError, OSError) as error:
            raise KdeheatError(f"The cluster failed: {error}. See its logs, and run again.") from error
        return results

    def _each(self, function: Callable[[list[Batch]], object]) -> list[Future]:
        return [self.submit(function, group) for group in self._groups]

    def _together(self, work: Work[object]) -> Future:
        return self.submit(
            lambda *groups: work([batch for group in groups for batch in group], None), *self._groups
        )

    def _ready_threads(self) -> int:
        try:
            self.client.wait_for_workers(1, timeout=_WORKER_PATIENCE_S)
        except TimeoutError:
            address = self.client.scheduler.address
            raise KdeheatError(
                f"The cluster has no workers. Start some with `dask worker {address}`."
            ) from None
        return max(1, sum(self.client.nthreads().values()))


class _Task:
    """Hides a function's captured data from Dask, which would search it for keys, and checks the version."""

    __name__ = "kdeheat"

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function
        self._version = __version__

    def __call__(self, *arguments: object) -> object:
        if self._version != __version__:
            raise KdeheatError(
                f"A worker has kdeheat {__version__}, not {self._version}. Install the same one."
            )
        return self._function(*arguments)


def _fill(read: Callable[[Part, Keep], Result], parts: Sequence[Part]) -> tuple[list[Batch], list[Result]]:
    batches: list[Batch] = []
    return batches, [read(part, batches.append) for part in parts]


def _mapped(function: Callable[[Batch], Result], batches: list[Batch]) -> list[Result]:
    return [function(batch) for batch in batches]
