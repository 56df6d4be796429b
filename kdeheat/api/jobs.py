"""What the functions that make a raster from points share: where it is computed, and where it goes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from kdeheat.api.keywords import given, parsed
from kdeheat.api.results.raster import WRITING, Raster, WriteKeywords, raster_files
from kdeheat.errors import UsageError, at_most_one
from kdeheat.grid import STRIP_CELLS
from kdeheat.machine.threads import Progress
from kdeheat.pipeline.settings import Run
from kdeheat.surface import Surface
from kdeheat.writers.atomic import Name

if TYPE_CHECKING:
    from distributed import Client


class JobKeywords(WriteKeywords, total=False):
    out: Name | None
    dry_run: bool
    threads: int | None
    progress: Progress | None
    client: Client | None
    scheduler: str | None


@dataclass(frozen=True)
class Job:
    out: Name | None
    dry_run: bool
    run: Run
    scheduler: str | None

    @classmethod
    def parse(
        cls,
        *,
        out: Name | None = None,
        dry_run: bool = False,
        threads: int | None = None,
        progress: Progress | None = None,
        client: Client | None = None,
        scheduler: str | None = None,
    ) -> Job:
        at_most_one({"--threads": threads, "--scheduler": scheduler})
        at_most_one({"client": client, "scheduler": scheduler})
        return cls(out, dry_run, Run(threads, progress, client), scheduler)


JOB = (Job.parse, *WRITING)


def make_raster(
    plan: Callable[[Run], Surface],
    keywords: Mapping[str, object],
    inputs: Iterable[Path],
    *,
    has_bands: bool,
    is_tested: bool = False,
) -> Raster:
    """Check the outputs, `plan` the surface, and then write it, hold it, or leave it to be computed later."""
    job = parsed(Job.parse, keywords)
    if job.out is None and (names := given(WRITING, keywords)):
        raise UsageError(f'{names[0]} is for writing the raster. Add out="map.tif", or pass it to write().')
    files = None if job.out is None else raster_files(job.out, keywords, is_tested)
    if files:
        files.check_early(inputs, has_bands=has_bands)
    with ExitStack() as connection:
        run = job.run
        if job.scheduler is not None:
            from kdeheat.pipeline.scheduler import connected

            run = replace(run, client=connection.enter_context(connected(job.scheduler)))
        raster = Raster.of(plan(run))
        if job.dry_run:
            raster.history.planned = files.check(raster.report.paths, raster.band_names) if files else []
        elif files:
            raster.write_files(files, run.threads)
            if job.scheduler is not None:  # the cluster will not be there to compute it again
                raster.take_cells_from(files.tif)
        elif job.scheduler is not None or raster.grid.cells * raster.band_count <= STRIP_CELLS:
            raster.loaded()
    return raster
