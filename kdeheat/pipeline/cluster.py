"""The store and the writing of results on a Dask cluster. Only statistics come back to the client."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from operator import add, itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from kdeheat import __version__
from kdeheat.errors import KdeheatError, OutputError, UsageError, require
from kdeheat.estimate.batch import Batch
from kdeheat.machine.threads import slices, tell_progress
from kdeheat.maps.raster_files import Written, check_outputs, write_raster
from kdeheat.pipeline.store import Keep, Result, Store, Work
from kdeheat.points import Floats
from kdeheat.surface import Raster
from kdeheat.writers.atomic import staging_under

if TYPE_CHECKING:
    from kdeheat.pipeline.cells import CellSource

_PATIENCE_S = 5
_WORKER_PATIENCE_S = 30
_PARTS_PER_TASK = 8
_FAN_IN = 4


@contextlib.contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`."""
    distributed = require("distributed", "cluster", "--scheduler")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)

    async def greet() -> None:
        async with distributed.rpc(address) as scheduler:
            await scheduler.identity()

    try:
        asyncio.run(asyncio.wait_for(greet(), _PATIENCE_S))  # a Client waits for ever on a silent server
        client = distributed.Client(address, timeout=_PATIENCE_S, set_as_default=False)
    except (ValueError, TypeError, OverflowError):
        raise UsageError(f'--scheduler: "{address}" is not an address such as tcp://host:8786.') from None
    except OSError:
        raise KdeheatError(
            f"No Dask scheduler answers at {address}. Check the address, and that it is running."
        ) from None
    with client:
        yield client


class ClusterStore:
    """A Store whose batches stay on the workers, in groups. Dask makes a lost group again from the input."""

    def __init__(self, client: Any, groups: Sequence[Any] = ()) -> None:
        self.client, self._groups = client, groups

    def filled(self, read: Callable[[Any, Keep], Result], parts: Sequence[Any]) -> tuple[Store, list[Result]]:
        size = min(max(len(parts) // (2 * self._ready_threads()), 1), _PARTS_PER_TASK)
        both = [self.submit(partial(_fill, read, parts[run])) for run in slices(len(parts), size)]
        groups, results = ([self.submit(itemgetter(i), each) for each in both] for i in (0, 1))
        return ClusterStore(self.client, groups), [each for run in self.gather(results) for each in run]

    def map(self, function: Callable[[Batch], Result]) -> list[Result]:
        return [each for group in self.gather(self._each(partial(_mapped, function))) for each in group]

    def total(self, function: Callable[[Batch], Any]) -> Any:
        return self.summed(lambda batches, _: sum(map(function, batches)), lambda total: total)

    def changed(self, function: Callable[[Batch], Batch]) -> Store:
        return ClusterStore(self.client, self._each(partial(_mapped, function)))

    def summed(self, work: Work[Any], then: Callable[[Any], Result]) -> Result:
        sums = self._each(lambda batches: work(batches, 1))
        while len(sums) > 1:
            sums = [
                self.submit(lambda *some: reduce(add, some), *sums[run]) for run in slices(len(sums), _FAN_IN)
            ]
        return self.gather([self.submit(then, sums.pop())])[0]  # type: ignore[no-any-return]

    def whole(self, work: Work[Result]) -> Result:
        return self.gather([self._together(work)])[0]  # type: ignore[no-any-return]

    def rebuilt(self, work: Work[list[Batch]]) -> Store:
        return ClusterStore(self.client, [self._together(work)])

    def submit(self, function: Callable[..., Any], *futures: Any) -> Any:
        if self.client.status == "closed":
            raise UsageError("The Dask client is closed. Keep it open until the raster is written.")
        return self.client.submit(_Task(function), *futures, pure=False)

    def gather(self, futures: list[Any]) -> list[Any]:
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

    def _each(self, function: Callable[[list[Batch]], Any]) -> list[Any]:
        return [self.submit(function, group) for group in self._groups]

    def _together(self, work: Work[Any]) -> Any:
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

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._version = function, __version__

    def __call__(self, *arguments: Any) -> Any:
        if self._version != __version__:
            raise KdeheatError(
                f"A worker has kdeheat {__version__}, not {self._version}. Install the same one."
            )
        return self._function(*arguments)


def _fill(read: Callable[[Any, Keep], Any], parts: Sequence[Any]) -> tuple[list[Batch], list[Any]]:
    batches: list[Batch] = []
    return batches, [read(part, batches.append) for part in parts]


def _mapped(function: Callable[[Batch], Any], batches: list[Batch]) -> list[Any]:
    return [function(batch) for batch in batches]


def write_on_cluster(raster: Raster, cells: CellSource, path: Path, options: dict[str, Any]) -> Written:
    """Workers save the strips in a hidden folder beside `path`, and one of them then writes the files."""
    store = cells.store
    assert isinstance(store, ClusterStore)
    options = {name: value for name, value in options.items() if name not in ("progress", "threads")}
    paths = check_outputs(path, inputs=raster.report.paths, band_names=raster.band_names, **options)
    for name in ("png", "figure"):
        if isinstance(options.get(name), str | Path):
            options[name] = Path(options[name]).absolute()
    scratch = Path(tempfile.mkdtemp(prefix=".kdeheat-", dir=path.absolute().parent))
    try:
        scratch.chmod(scratch.parent.stat().st_mode & 0o7777)  # the workers may be another user
        files = [list(cells.strips(band, partial(_save, scratch))) for band in range(raster.band_count)]
        report = replace(raster.report, paths=())
        saved = replace(raster, source=partial(_saved, files), report=report)
        written = store.gather(
            [store.submit(partial(_write, scratch.name, saved, path.absolute(), options))]
        )[0]
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        for folder in {each.resolve().parent for each in paths}:  # a killed worker cannot tidy up
            for leftover in folder.glob(f"{scratch.name}*"):
                leftover.unlink(missing_ok=True)
    given = {each.absolute(): each for each in paths}
    return replace(written, paths=[given.get(each, each) for each in written.paths])


def _save(folder: Path, strip: Floats) -> tuple[Path, tuple[int, ...]]:
    file = folder / os.urandom(8).hex()
    try:
        file.write_bytes(pa.compress(np.ascontiguousarray(strip).data.cast("B"), "lz4"))
    except OSError as error:
        raise OutputError(
            f"A worker cannot write in {folder.parent}: {error.strerror}. Choose a folder on shared storage."
        ) from None
    return file, strip.shape


def _saved(files: list[list[tuple[Path, tuple[int, ...]]]], band: int) -> Iterator[Floats]:
    for file, shape in files[band]:
        yield np.frombuffer(pa.decompress(file.read_bytes(), 8 * shape[0] * shape[1], "lz4")).reshape(shape)


def _write(prefix: str, raster: Raster, path: Path, options: dict[str, Any]) -> Written:
    with staging_under(prefix):
        return write_raster(raster, path, **options)
