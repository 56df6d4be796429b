"""From a Raster to its files: the GeoTIFF with its pictures."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from kdeheat.errors import InputError
from kdeheat.geo.transform import to_lonlat, wrap_longitude
from kdeheat.grid import Grid
from kdeheat.machine.threads import Progress, thread_count
from kdeheat.maps.classes import Colouring, colouring_of
from kdeheat.maps.pictures import Pictures, Targets, category_pngs
from kdeheat.statistics import Statistics
from kdeheat.surface import Raster
from kdeheat.writers.atomic import Name, Staging, check_writable, named
from kdeheat.writers.geotiff import GeoTiff
from kdeheat.writers.storage import Storage, placed_strips
from kdeheat.writers.tags import to_tags

_SIDE_FILES = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk")
"""What a GIS leaves beside a raster, and would go on believing of the next one with that name."""


@dataclass(frozen=True)
class Band:
    name: str | None
    max: float | None
    """The highest cell, as stored. None if all are NoData."""
    peak: tuple[float, float] | None
    """Its longitude and latitude. None for an empty band."""


@dataclass(frozen=True)
class Written:
    """What `write_raster` wrote. `max` and `peak` are those of the highest band."""

    paths: list[Path]
    max: float | None
    peak: tuple[float, float] | None
    bands: list[Band]
    png_reduction: int
    """Cells along the side of one pixel."""
    notes: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class _Plan:
    """The options of `write_raster`, checked."""

    tif: Path
    storage: Storage
    colouring: Colouring
    targets: Targets
    overwrite: bool

    @classmethod
    def parse(
        cls,
        path: Name,
        categories: Sequence[str],
        *,
        png: bool | Name = True,
        qml: bool = True,
        dtype: str = "float32",
        cog: bool = False,
        co: str | Iterable[str] | Mapping[str, object] = (),
        overwrite: bool = True,
        figure: Name | None = None,
        title: str | None = None,
        **colour: Any,
    ) -> _Plan:
        tif = named(path, "--out", ".tif", ".tiff", advice="It is a GeoTIFF; the PNG is written beside it.")
        pngs = {}
        if png is not False:
            png = tif.with_suffix(".png") if png is True else named(png, "--png", ".png")
            pngs = category_pngs(png, categories) if categories else {0: png}
        targets = Targets.plan(
            pngs=pngs, qml=tif.with_suffix(".qml") if qml else None, figure=figure, title=title
        )
        storage = Storage.parse(dtype=dtype, cog=cog, co=co)
        if storage.co:
            from kdeheat.writers.creation_options import check_creation_options

            check_creation_options(storage)
        return cls(tif, storage, Colouring.parse(**colour), targets, overwrite)

    @property
    def paths(self) -> list[Path]:
        return [self.tif, *self.targets.paths]


def check_outputs(
    path: Name,
    *,
    inputs: Iterable[Path],
    by: bool = False,
    band_names: Sequence[str] | None = None,
    **options: Any,
) -> list[Path]:
    """Refuse now what `write_raster` would, and return the paths that it would write.

    With `by`, the PNGs are listed only once `band_names` are known.
    """
    is_pending = by and not band_names
    plan = _Plan.parse(path, [os.urandom(4).hex()] if is_pending else band_names or (), **options)
    check_writable(plan.paths, inputs=inputs, overwrite=plan.overwrite)
    return [path for path in plan.paths if not (is_pending and path in plan.targets.pngs.values())]


def write_raster(
    raster: Raster,
    path: Name,
    *,
    progress: Progress | None = None,
    threads: int | None = None,
    **options: Any,
) -> Written:
    """Write the GeoTIFF and its pictures: all of them or none. `_Plan.parse` lists the options.

    Each strip is asked for once, and only a few are held at a time.
    """
    plan = _Plan.parse(path, raster.band_names, **options)
    check_writable(plan.paths, inputs=raster.report.paths, overwrite=plan.overwrite)
    colouring, bands = colouring_of(raster, plan.colouring), range(raster.band_count)
    pictures = Pictures(raster, plan.targets, colouring, bands, bands)
    tags = to_tags(raster.recipe, colouring)
    with (
        Staging() as staging,
        staging.file(plan.tif) as staged,
        GeoTiff(staged, raster, plan.storage, tags, thread_count(threads)) as tiff,
    ):
        for band, top, strip in plan.storage.as_stored(placed_strips(raster, bands, progress)):
            tiff.write(band, top, strip)
            pictures.add(band, strip)  # as stored, so that `render` finds the same classes
        tiff.finish(list(pictures.statistics.values()))
        warnings = pictures.draw(staging, lambda band: _read(tiff.finished()).strips(band))
        found = [_band(raster, band, statistics) for band, statistics in pictures.statistics.items()]
        for place in {str(plan.tif), os.path.realpath(plan.tif)}:
            for ending in _SIDE_FILES:
                staging.remove(Path(place + ending))
    if not options.get("qml", True) and (style := plan.tif.with_suffix(".qml")).exists():
        warnings.append(
            f"{style} was not made for this raster, but QGIS will apply it. Delete it if unwanted."
        )
    best = max(found, key=lambda band: -math.inf if band.max is None else band.max)
    return Written(
        plan.paths, best.max, best.peak, found, pictures.reduction, pictures.notes, tiff.warnings + warnings
    )


def _band(raster: Raster, band: int, statistics: Statistics) -> Band:
    return Band(
        raster.band_name(band),
        statistics.max if statistics.count else None,
        None if statistics.is_empty else _lonlat(raster.grid, statistics.peak_cell),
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


def _read(path: Name) -> Raster:
    from kdeheat.readers.raster import read_raster

    return read_raster(path)
