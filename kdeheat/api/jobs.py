"""What the functions that make a raster from points share: where it is computed, and where it goes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from kdeheat.api.keywords import given
from kdeheat.api.results.raster import Raster, raster_files
from kdeheat.errors import UsageError, at_most_one
from kdeheat.grid import STRIP_CELLS
from kdeheat.maps.raster_files import RasterFiles
from kdeheat.options.output import RasterFileKeywords
from kdeheat.options.run import JobKeywords
from kdeheat.pipeline.settings import Run
from kdeheat.surface import Surface


@contextmanager
def running(keywords: Mapping[str, Any]) -> Iterator[Run]:
    """Where the work runs. A connection to a scheduler lasts as long as the block."""
    scheduler = keywords["scheduler"]
    at_most_one({"--threads": keywords["threads"], "--scheduler": scheduler})
    at_most_one({"client": keywords["client"], "scheduler": scheduler})
    run = Run(keywords["threads"], keywords["progress"], keywords["client"])
    if scheduler is None:
        yield run
        return
    from kdeheat.pipeline.scheduler import connected

    with connected(scheduler) as client:
        yield replace(run, client=client)


def make_raster(
    plan: Callable[[Run], Surface],
    keywords: JobKeywords,
    inputs: Iterable[Path],
    *,
    has_bands: bool,
    is_tested: bool = False,
    files: RasterFiles | None = None,
) -> Raster:
    """Check the outputs, `plan` the surface, and then write it, hold it, or leave it to be computed later.

    The outputs are `files`, if the caller has chosen them, and otherwise those of the keyword `out`.
    """
    scheduler = keywords["scheduler"]
    if files is None and keywords["out"] is not None:
        files = raster_files(keywords["out"], keywords, is_tested)
    if files is None and (names := given(RasterFileKeywords, keywords)):
        raise UsageError(f'{names[0]} is for writing the raster. Add out="map.tif", or pass it to write().')
    if files:
        files.check_early(inputs, has_bands=has_bands)
    with running(keywords) as run:
        raster = Raster.of(plan(run))
        if keywords["dry_run"]:
            raster.history.planned = files.check(raster.report.paths, raster.band_names) if files else []
        elif files:
            raster.write_files(files, run.threads)
            if scheduler is not None and files.tif:  # the cluster will not be there to compute it again
                raster.take_cells_from(files.tif)
            elif scheduler is not None:
                raster.loaded()
        elif scheduler is not None or raster.grid.cells * raster.band_count <= STRIP_CELLS:
            raster.loaded()
    return raster
