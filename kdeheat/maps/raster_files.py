"""From a surface to its files: the GeoTIFF with its pictures."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypedDict

import numpy as np

from kdeheat.errors import InputError
from kdeheat.geo.transform import to_lonlat, wrap_longitude
from kdeheat.grid import Grid
from kdeheat.machine.threads import Progress, thread_count
from kdeheat.maps.classes import Colouring, colouring_of
from kdeheat.maps.options import MapOptions
from kdeheat.maps.pictures import PictureFiles, Pictures, band_pngs
from kdeheat.maps.significance import significance_paths, stage_outline_style, stage_significance
from kdeheat.statistics import Statistics
from kdeheat.surface import Surface
from kdeheat.writers.atomic import Name, Staging, check_writable, named
from kdeheat.writers.geotiff import GeoTiff
from kdeheat.writers.storage import Storage, placed_strips
from kdeheat.writers.tags import to_tags

_SIDE_FILES = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk")
"""What a GIS leaves beside a raster, and would go on believing of the next one with that name."""


@dataclass(frozen=True)
class BandPeak:
    name: str | None
    max: float | None
    """The highest cell, as stored. None if all are NoData."""
    peak: tuple[float, float] | None
    """Its longitude and latitude. None for an empty band."""


@dataclass(frozen=True)
class Written:
    """What `write_raster` wrote."""

    paths: list[Path]
    bands: list[BandPeak]
    png_reduction: int
    """Cells along the side of one pixel."""
    notes: list[str]
    warnings: list[str]


class FileKeywords(TypedDict, total=False):
    png: bool | Name
    qml: bool
    overwrite: bool


@dataclass(frozen=True)
class RasterFiles:
    """A GeoTIFF and the pictures that go with it."""

    tif: Path
    png: Path | None
    """With several bands, the name that each one's is made from."""
    has_style: bool
    overwrite: bool
    storage: Storage
    colouring: Colouring
    maps: MapOptions
    is_tested: bool = False
    """Whether the files of a test go with it."""

    @classmethod
    def parse(
        cls,
        path: Name,
        storage: Storage,
        colouring: Colouring,
        maps: MapOptions,
        *,
        png: bool | Name = True,
        qml: bool = True,
        overwrite: bool = True,
    ) -> RasterFiles:
        tif = named(path, "--out", ".tif", ".tiff", advice="It is a GeoTIFF; the PNG is written beside it.")
        picture = (
            None if png is False else tif.with_suffix(".png") if png is True else named(png, "--png", ".png")
        )
        if storage.co:
            from kdeheat.writers.creation_options import check_creation_options

            check_creation_options(storage)
        return cls(tif, picture, qml, overwrite, storage, colouring, maps)

    def pictures(self, band_names: Sequence[str]) -> PictureFiles:
        pngs = {} if self.png is None else band_pngs(self.png, band_names) if band_names else {0: self.png}
        return PictureFiles.plan(pngs, self.tif.with_suffix(".qml") if self.has_style else None, self.maps)

    def check(self, inputs: Iterable[Path], band_names: Sequence[str]) -> list[Path]:
        """Refuse now what `write_raster` would, and return the paths that it would write."""
        self.maps.check_bands(bool(band_names))
        tests = significance_paths(self.tif) if self.is_tested else ()
        paths = [self.tif, *self.pictures(band_names).paths, *tests]
        check_writable(paths, inputs=[*inputs, *self.maps.inputs], overwrite=self.overwrite)
        return paths

    def check_early(self, inputs: Iterable[Path], *, has_bands: bool) -> None:
        """Before the points are read. A name that no band has stands in for those that they will give."""
        self.check(inputs, [os.urandom(4).hex()] if has_bands else [])

    def absolute(self) -> RasterFiles:
        """For a process that has another working folder."""
        png = self.png.absolute() if self.png else None
        return replace(self, tif=self.tif.absolute(), png=png, maps=self.maps.absolute())


def write_raster(
    surface: Surface, files: RasterFiles, threads: int | None = None, progress: Progress | None = None
) -> Written:
    """Write the GeoTIFF and its pictures: all of them or none.

    Each strip is asked for once, and only a few are held at a time.
    """
    paths = files.check(surface.report.paths, surface.band_names)
    colouring, bands = colouring_of(surface, files.colouring), range(surface.band_count)
    pictures = Pictures(surface, files.pictures(surface.band_names), colouring, bands)
    tags = to_tags(surface.recipe, colouring.given())
    with (
        Staging() as staging,
        staging.file(files.tif) as staged,
        GeoTiff(staged, surface, files.storage, tags, thread_count(threads)) as tiff,
    ):
        for band, top, strip in files.storage.as_stored(placed_strips(surface, bands, progress)):
            tiff.write(band, top, strip)
            pictures.add(band, top, strip)  # as stored, so that `render` finds the same classes
        tiff.finish(list(pictures.statistics.values()))
        warnings = pictures.draw(staging, lambda band: _read(tiff.finished()).strips(band))
        rasters = [files.tif]
        if surface.significance:
            stage_significance(surface.significance, files.tif, files.storage, staging)
            warnings += stage_outline_style(files.tif, files.overwrite, staging) if files.has_style else []
            rasters.append(significance_paths(files.tif)[0])
        for place in {name(each) for each in rasters for name in (str, os.path.realpath)}:
            for ending in _SIDE_FILES:
                staging.remove(Path(place + ending))
    if not files.has_style and (style := files.tif.with_suffix(".qml")).exists():
        warnings.append(
            f"{style} was not made for this raster, but QGIS will apply it. Delete it if unwanted."
        )
    if (names := list(files.colouring.given())) and paths == [files.tif]:
        warnings.append(f"--{names[0]} has no effect on a GeoTIFF alone. It is kept in the tags, for render.")
    if not files.is_tested and (outlines := significance_paths(files.tif)[1]).exists():
        warnings.append(f"{outlines} is from a test of an earlier raster. Delete it, with the p beside it.")
    peaks = [band_peak(surface, band, statistics) for band, statistics in pictures.statistics.items()]
    return Written(paths, peaks, pictures.reduction, pictures.notes, tiff.warnings + warnings)


def band_peak(surface: Surface, band: int, statistics: Statistics) -> BandPeak:
    return BandPeak(
        surface.band_name(band),
        statistics.max if statistics.count else None,
        None if statistics.is_empty else _lonlat(surface.grid, statistics.peak_cell),
    )


def _lonlat(grid: Grid, cell: int) -> tuple[float, float] | None:
    if grid.crs is None:
        return None
    row, column = divmod(cell, grid.width)
    try:
        lon, lat = to_lonlat(
            grid.west + (column + 0.5) * grid.res_x, grid.north - (row + 0.5) * grid.res_y, grid.crs
        )
    except InputError:  # not a place on Earth
        return None
    return (float(wrap_longitude(lon)), float(lat)) if np.isfinite([lon, lat]).all() else None


def _read(path: Name) -> Surface:
    from kdeheat.readers.raster import read_surface

    return read_surface(path)
