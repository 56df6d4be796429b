"""From a surface to its files: the GeoTIFF with its pictures."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack

from kdeheat.analysis.highest import BandPeak, band_peaks
from kdeheat.machine.threads import Progress, thread_count
from kdeheat.maps.classes import Colouring, colouring_of
from kdeheat.maps.options import MapOptions
from kdeheat.maps.pictures import PictureFiles, Pictures, band_pngs
from kdeheat.maps.significance import significance_paths, stage_outline_style, stage_significance
from kdeheat.options.output import RasterFileKeywords
from kdeheat.paths import FilePath
from kdeheat.surface import Surface
from kdeheat.writers.atomic import Staging, check_writable, named
from kdeheat.writers.geotiff import GeoTiff
from kdeheat.writers.storage import Storage, placed_strips
from kdeheat.writers.tags import to_tags

_SIDE_FILES = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk")
"""What a GIS leaves beside a raster, and would go on believing of the next one with that name."""


@dataclass(frozen=True)
class Written:
    """What `write_raster` wrote."""

    paths: list[Path]
    pngs: dict[int, Path]
    """By band, from 0."""
    bands: list[BandPeak]
    png_reduction: int
    """Cells along the side of one pixel."""
    notes: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class RasterFiles:
    """A GeoTIFF and the pictures that go with it."""

    tif: Path | None
    """None if only the finished maps are wanted."""
    png: Path | None
    """With several bands, the name that each one's is made from."""
    has_style: bool
    overwrite: bool
    storage: Storage
    colouring: Colouring
    maps: MapOptions
    is_tested: bool = False
    """Whether the files of a test go with it."""
    figure_has_png_name: bool = False
    """As with `--out x.tif --figure x.png`. The figure is then written in place of a lone plain PNG."""

    @classmethod
    def parse(
        cls,
        path: FilePath,
        storage: Storage,
        colouring: Colouring,
        maps: MapOptions,
        /,
        **keywords: Unpack[RasterFileKeywords],
    ) -> RasterFiles:
        png = keywords["png"]
        tif = named(path, "--out", ".tif", ".tiff", advice="It is a GeoTIFF; the PNG is written beside it.")
        if isinstance(png, bool):
            picture = tif.with_suffix(".png") if png else None
        else:
            picture = named(png, "--png", ".png")
        if storage.co:
            from kdeheat.writers.creation_options import check_creation_options

            check_creation_options(storage)
        is_taken = png is True and tif.with_suffix(".png").resolve() in map(Path.resolve, maps.figures)
        return cls(
            tif,
            picture,
            keywords["qml"],
            keywords["overwrite"],
            storage,
            colouring,
            maps,
            figure_has_png_name=is_taken,
        )

    def pictures(self, band_names: Sequence[str]) -> PictureFiles:
        pngs = {}
        if self.png and band_names:
            pngs = band_pngs(self.png, band_names)
        elif self.png and not self.figure_has_png_name:
            pngs = {0: self.png}
        qml = self.tif.with_suffix(".qml") if self.tif and self.has_style else None
        return PictureFiles.plan(pngs, qml, self.maps)

    def check(self, inputs: Iterable[Path], band_names: Sequence[str]) -> list[Path]:
        """Refuse now what `write_raster` would, and return the paths that it would write."""
        self.maps.check_bands(bool(band_names))
        paths = self.pictures(band_names).paths
        if self.tif:
            paths = [self.tif, *paths, *(significance_paths(self.tif) if self.is_tested else ())]
        check_writable(paths, inputs=[*inputs, *self.maps.inputs], overwrite=self.overwrite)
        return paths

    def check_early(self, inputs: Iterable[Path], *, has_bands: bool) -> None:
        """Before the points are read. A name that no band has stands in for those that they will give."""
        self.check(inputs, [os.urandom(4).hex()] if has_bands else [])

    def absolute(self) -> RasterFiles:
        """For a process that has another working folder."""
        png = self.png.absolute() if self.png else None
        tif = self.tif.absolute() if self.tif else None
        return replace(self, tif=tif, png=png, maps=self.maps.absolute())


def write_raster(
    surface: Surface, files: RasterFiles, threads: int | None = None, progress: Progress | None = None
) -> Written:
    """Write the GeoTIFF and its pictures: all of them or none.

    Each strip is asked for once, and only a few are held at a time.
    """
    paths = files.check(surface.report.paths, surface.band_names)
    colouring = colouring_of(surface, files.colouring)
    bands = range(surface.band_count)
    planned = files.pictures(surface.band_names)
    pictures = Pictures(surface, planned, colouring, bands, thread_count(threads))
    # The pictures get the cells as they are stored, so that `render` finds the same classes.
    strips = files.storage.as_stored(placed_strips(surface, bands, progress))
    with Staging(overwrite=files.overwrite) as staging:
        if files.tif is None:
            for placed in strips:
                pictures.add(*placed)
            warnings = pictures.draw(staging, surface.strips)
        else:
            tags = to_tags(surface.recipe, colouring.given())
            with (
                staging.file(files.tif) as staged,
                GeoTiff(staged, surface, files.storage, tags, thread_count(threads)) as tiff,
            ):
                for placed in strips:
                    tiff.write(*placed)
                    pictures.add(*placed)
                tiff.finish(list(pictures.values.statistics.values()))
                warnings = pictures.draw(staging, lambda band: _read(tiff.finished()).strips(band))
                warnings += _stage_files_beside(surface, files.tif, files, staging)
            warnings = [*tiff.warnings, *warnings, *_leftover_warnings(files.tif, files, paths)]
    notes = pictures.notes
    if files.figure_has_png_name and not surface.band_names:
        notes.append(f"{files.png} is the figure. For the plain picture too, give --png another name.")
    peaks = band_peaks(surface, pictures.values.statistics, pictures.values.supported)
    return Written(paths, planned.pngs, peaks, pictures.reduction, notes, warnings)


def _stage_files_beside(surface: Surface, tif: Path, files: RasterFiles, staging: Staging) -> list[str]:
    """Write the files of a test, and remove what a GIS noted of earlier rasters. Returns warnings."""
    rasters = [tif]
    warnings = []
    if surface.significance:
        stage_significance(surface.significance, tif, files.storage, staging)
        rasters.append(significance_paths(tif)[0])
        if files.has_style:
            warnings = stage_outline_style(tif, files.overwrite, staging)
    for place in {name(each) for each in rasters for name in (str, os.path.realpath)}:
        for ending in _SIDE_FILES:
            staging.remove(Path(place + ending))
    return warnings


def _leftover_warnings(tif: Path, files: RasterFiles, written: list[Path]) -> Iterator[str]:
    """Of files and options that seem to belong to this raster, and do nothing or mislead."""
    if not files.has_style and (style := tif.with_suffix(".qml")).exists():
        yield f"{style} was not made for this raster, but QGIS will apply it. Delete it if unwanted."
    if (names := list(files.colouring.given())) and written == [tif]:
        yield f"--{names[0]} has no effect on a GeoTIFF alone. It is kept in the tags, for render."
    if not files.is_tested and (outlines := significance_paths(tif)[1]).exists():
        yield f"{outlines} is from a test of an earlier raster. Delete it, with the p beside it."


def _read(path: FilePath) -> Surface:
    from kdeheat.readers.raster import read_surface

    return read_surface(path)
