"""The GeoTIFF, written strip by strip on a thread of its own while the caller makes the next strip."""

from __future__ import annotations

import contextlib
import math
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import rasterio
import rasterio.shutil
from rasterio._err import CPLE_BaseError
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetWriter
from rasterio.windows import Window

from kdeheat.statistics import Statistics
from kdeheat.surface import Cells, Surface
from kdeheat.writers.attachments import ATTACHMENTS, attachment_tags
from kdeheat.writers.gdal_files import DRAFT, FINAL, WatchedFiles
from kdeheat.writers.storage import Storage, crs_options
from kdeheat.writers.tags import PREFIX
from kdeheat.writers.text import printable

_CACHE_BYTES = 64 << 20
"""GDAL's own limit is a twentieth of the machine's memory, and it fills it."""

_FIRST_PROCESS = os.getpid()
"""GDAL keeps one pool of compressing threads. A forked process inherits the pool but not its threads, and
would wait for them for ever. With one thread, GDAL does not use the pool."""


class GeoTiff:
    """Each call starts its work and returns. A failure is raised later, as an OSError.

    with GeoTiff(path, surface, storage, tags, threads) as tiff:
        tiff.write(band, top, strip) ...
        tiff.finish(statistics)
    """

    def __init__(
        self, path: Path, surface: Surface, storage: Storage, tags: Mapping[str, str], threads: int
    ) -> None:
        self.warnings: list[str] = []
        self._surface = surface
        self._storage = storage
        self._tags = dict(tags)
        self._threads = threads if os.getpid() == _FIRST_PROCESS else 1
        self._files = WatchedFiles(path)
        self._is_copied = storage.is_copied(surface.band_count)
        self._opened = contextlib.ExitStack()
        self._worker = ThreadPoolExecutor(1)
        self._tasks: list[Future[None]] = []

    def __enter__(self) -> GeoTiff:
        self._tasks.append(self._worker.submit(self._open))
        return self

    def write(self, band: int, top: int, strip: Cells) -> None:
        """`band` is from 0. `strip` must not change afterwards."""
        window = Window(0, top, strip.shape[1], len(strip))
        self._wait()  # so that strips do not pile up
        self._start(lambda: self._dataset.write(strip[None], [band + 1], window=window))

    def finish(self, statistics: Sequence[Statistics]) -> None:
        self._start(lambda: self._close(statistics))

    def finished(self) -> Path:
        """Where to read the bands back, each at its own cost: a copy's tiles hold all of them together."""
        self._wait()
        return self._files.local(DRAFT if self._is_copied else FINAL)

    def _wait(self) -> None:
        try:
            while self._tasks:
                self._tasks.pop(0).result()
        except (RasterioError, CPLE_BaseError, SystemError) as error:  # the last is "unknown GDAL error"
            self._files.check()
            raise OSError(gdal_message(error)) from error
        self._files.check()

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self._wait()
        finally:
            self._files.cancel()
            self._worker.submit(self._opened.close)
            self._worker.shutdown()
        self._files.rm(DRAFT)
        self._files.rm(f"{FINAL}.ovr.tmp")  # GDAL cannot delete its own scratch file through an opener

    def _start(self, work: Callable[[], None]) -> None:
        self._tasks.append(self._worker.submit(work))
        if self._threads == 1:
            self._wait()

    def _open(self) -> None:
        surface = self._surface
        grid = surface.grid
        bands = surface.band_count
        self._opened.enter_context(rasterio.Env(GDAL_PAM_ENABLED=False, GDAL_CACHEMAX=_CACHE_BYTES))
        wkt = grid.crs.to_wkt() if grid.crs else None
        keys = crs_options(grid, cog=self._storage.cog)
        if wkt and keys is None:
            self._tags[f"{PREFIX}CRS"] = wkt
            wkt = None
            kind = "A COG" if self._storage.cog else "GeoTIFF"
            self.warnings.append(
                f"{kind} has no keys for this CRS, so it is in the tag {PREFIX}CRS, where only kdeheat "
                "looks. Set the layer's CRS in your GIS, or choose another --dst-crs."
            )
        common = {"NUM_THREADS": str(self._threads)} | (keys or {})
        self._options = common | self._storage.options(grid, bands)
        draft = common | Storage(self._storage.dtype).options(grid, bands)
        self._dataset = self._dataset_in(
            "w",
            width=grid.width,
            height=grid.height,
            count=bands,
            dtype=self._storage.dtype,
            crs=rasterio.CRS.from_wkt(wkt) if wkt else None,
            transform=grid.transform,
            nodata=math.nan if surface.recipe and surface.recipe.edge else None,
            **(draft if self._is_copied else self._options),
        )

    def _dataset_in(self, mode: str, **settings: object) -> DatasetWriter:
        name = DRAFT if self._is_copied else FINAL
        # rasterio suspects unit cells at the origin. Warning filters are shared by all threads, so they
        # are touched for that alone.
        quiet = warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning)
        with quiet if self._surface.transform[:6] == (1, 0, 0, 0, -1, 0) else contextlib.nullcontext():
            dataset = rasterio.open(name, mode, driver="GTiff", opener=self._files, **settings)
        self._opened.callback(dataset.close)
        return dataset

    def _close(self, statistics: Sequence[Statistics]) -> None:
        # New tags free memory that GDAL's compressing threads still use, and only closing waits for those.
        self._dataset.close()
        surface = self._surface
        dataset = self._dataset_in("r+")
        if any(band.count < band.cells for band in statistics):  # another tool's NoData
            dataset.nodata = math.nan
        dataset.update_tags(**{name: printable(text) for name, text in self._tags.items()})
        if attached := attachment_tags(surface):
            dataset.update_tags(ns=ATTACHMENTS, **attached)
        for number, band in enumerate(statistics, 1):
            dataset.update_tags(number, **_statistics_tags(band))
            if surface.band_names:
                dataset.set_band_description(number, printable(surface.band_names[number - 1]))
            if surface.unit:
                dataset.set_band_unit(number, printable(surface.unit))
        dataset.close()
        if self._is_copied:
            # The draft's name leads to the same opener for as long as the draft is open.
            draft = self._dataset_in("r", NUM_THREADS=str(self._threads))
            final = draft.name.replace(DRAFT, FINAL)
            domains = {"COPY_SRC_MDD": "YES"} if attached else {}  # or the copy would lack them
            rasterio.shutil.copy(draft, final, driver=self._storage.driver, **domains | self._options)
        self._opened.close()


def _statistics_tags(band: Statistics) -> dict[str, str]:
    """As GDAL itself would store them, so that a GIS neither samples the cells nor writes an .aux.xml."""
    figures = {"VALID_PERCENT": 100 * band.count / band.cells}
    if band.count:
        figures |= {"MINIMUM": band.min, "MAXIMUM": band.max, "MEAN": band.mean, "STDDEV": band.sd}
    return {f"STATISTICS_{name}": repr(value) for name, value in figures.items()}


def gdal_message(error: BaseException) -> str:
    """GDAL's own words, which rasterio puts at the end of a chain of causes."""
    while error.__cause__:
        error = error.__cause__
    return " ".join(word for word in str(error).split() if FINAL not in word).rstrip(".")
