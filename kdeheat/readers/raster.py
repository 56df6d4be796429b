"""Reading a raster: one of ours, with its settings, or another tool's."""

from __future__ import annotations

import contextlib
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from numpy.typing import NDArray
from rasterio._err import CPLE_BaseError
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from kdeheat.errors import InputError
from kdeheat.grid import Grid
from kdeheat.points import Report
from kdeheat.readers.local import local_path
from kdeheat.surface import Cells, Surface
from kdeheat.writers.attachments import ATTACHMENTS, with_attachments
from kdeheat.writers.tags import PREFIX, from_tags

_DRIVERS = ["GTiff", "AAIGrid", "HFA", "SAGA", "EHdr", "ENVI", "GSAG", "GSBG", "GS7BG", "RST", "PNG"]
"""Formats that hold their own cells. A VRT or a WMS file can name a URL, which GDAL would fetch."""

_ENDINGS = (".tif", ".tiff", ".asc", ".img", ".bil", ".sdat", ".grd", ".rst")

_CACHE_BYTES = 64 << 20


def is_raster_name(path: Path) -> bool:
    return path.suffix.lower() in _ENDINGS


_USUAL_NODATA = (-999, -9999, -99999, -999999, -32767, -32768, -2147483647, -2147483648)


def read_surface(path: str | PathLike[str], nodata: float | None = None) -> Surface:
    """The raster in a local file, north-up and with NoData as NaN. Cells are read when they are needed."""
    local = local_path(path)
    with _opened(local) as dataset:
        grid = _grid(dataset, local)
        if any(kind.startswith("complex") for kind in dataset.dtypes):
            raise InputError(f"{local} holds complex numbers. Give a raster of real values.")
        recipe, colours, problems = from_tags(dataset.tags())
        attached = dataset.tags(ns=ATTACHMENTS) if recipe else {}
        names = tuple(name or str(number) for number, name in enumerate(dataset.descriptions, 1))
        is_named = dataset.count > 1 or bool(recipe and dataset.descriptions[0])
        # Other tools put anything in a band's unit, so only ours is believed.
        own_unit = (
            dataset.units[0] if f"{PREFIX}FORMAT" in dataset.tags() and not (recipe or problems) else None
        )
        cells = _FileCells(
            local.absolute(),
            _stamp(local),
            grid,
            dataset.driver == "GTiff",
            (-1 if dataset.transform.e > 0 else 1, -1 if dataset.transform.a < 0 else 1),
            tuple(zip(dataset.nodatavals, dataset.scales, dataset.offsets, strict=True)),
            nodata,
            is_foreign=f"{PREFIX}FORMAT" not in dataset.tags(),
        )
    if local.with_name(f"{local.name}.msk").exists():
        problems.append("has a .msk file, which is not read. Give it a NoData value instead.")
    report = Report(paths=(local,), warnings=tuple(f"{local} {problem}" for problem in problems))
    surface = Surface(grid, cells, recipe, names if is_named else (), report, colours, own_unit)
    return with_attachments(surface, attached)


def read_grid(path: str | PathLike[str]) -> Grid:
    """Where the cells of a local raster lie."""
    local = local_path(path)
    with _opened(local) as dataset:
        return _grid(dataset, local)


def window_reader(surface: Surface, band: int, rows: range, columns: range) -> Callable[[], Cells]:
    """Gives some of a band's cells. It can be sent to another process, without the others."""
    if isinstance(surface.source, _FileCells):
        return partial(surface.source.window, band, rows, columns)
    return partial(
        np.asarray, surface.all_cells()[band, rows.start : rows.stop, columns.start : columns.stop]
    )


@contextlib.contextmanager
def _opened(path: Path, *, side_files: bool = True) -> Iterator[DatasetReader]:
    """Never ask this for overviews or, with side files, masks: GDAL opens those with any driver."""
    try:
        with (
            rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="FALSE" if side_files else "EMPTY_DIR"),
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
        ):
            dataset = DatasetReader(path.absolute(), driver=_DRIVERS)
    except (RasterioError, CPLE_BaseError, UnicodeError):
        raise InputError(
            f"{path} is not a raster that kdeheat reads. Give a GeoTIFF: "
            "`kdeheat grid` makes one from points, and gdal_translate from a VRT or another format."
        ) from None
    with dataset:
        yield dataset


def _grid(dataset: DatasetReader, path: Path) -> Grid:
    res_x, skew_x, x, skew_y, res_y, y = terms = dataset.transform[:6]
    width, height = dataset.width, dataset.height
    if abs(skew_x) * height > abs(res_x) * 1e-6 or abs(skew_y) * width > abs(res_y) * 1e-6:
        raise InputError(f"{path} is rotated. Make it north-up first, with gdalwarp for instance.")
    if not (res_x and res_y and all(map(math.isfinite, terms))):
        raise InputError(f"{path} has no usable cell size. Georeference it first.")
    if dataset.transform.is_identity and not dataset.crs:  # a plain image: its first row is its top
        return Grid(0.0, float(height), 1.0, 1.0, width, height, None)
    wkt = dataset.crs.to_wkt(version="WKT2_2019") if dataset.crs else dataset.tags().get(f"{PREFIX}CRS")
    west, north = min(x, x + res_x * width), max(y, y + res_y * height)
    return Grid(west, north, abs(res_x), abs(res_y), width, height, _map_crs(wkt))


def _map_crs(wkt: str | None) -> pyproj.CRS | None:
    with contextlib.suppress(pyproj.exceptions.CRSError):
        if wkt and ((crs := pyproj.CRS.from_wkt(wkt)).is_geographic or crs.is_projected):
            return crs.to_2d() if len(crs.axis_info) > 2 else crs
    return None


def _stamp(path: Path) -> tuple[int, int] | None:
    with contextlib.suppress(OSError):
        return (status := path.stat()).st_size, status.st_mtime_ns
    return None


@dataclass(frozen=True)
class _FileCells:
    """A CellSource. It holds no file open between passes."""

    path: Path
    stamp: tuple[int, int] | None
    grid: Grid
    is_tiff: bool
    steps: tuple[int, int]
    """Along the rows and the columns: -1 where the file runs south to north, or east to west."""
    bands: tuple[tuple[float | None, float, float], ...]
    """NoData, scale and offset."""
    given_nodata: float | None
    is_foreign: bool
    _suspects: set[float] = field(default_factory=set)

    @property
    def warnings(self) -> list[str]:
        return [
            f"{self.path.name} holds {value:.10g}, which usually means NoData, but does not say so. "
            f"It was taken as a value. If it is NoData, add --nodata {value:.10g}."
            for value in sorted(self._suspects)
        ]

    def __call__(self, band: int) -> Iterator[Cells]:
        return self._windows(band, self.grid.strips(), range(self.grid.width))

    def window(self, band: int, rows: range, columns: range) -> Cells:
        (cells,) = self._windows(band, [rows], columns)
        return cells

    def _windows(self, band: int, runs: list[range], columns: range) -> Iterator[Cells]:
        left = columns.start if self.steps[1] == 1 else self.grid.width - columns.stop
        if _stamp(self.path) != self.stamp:
            raise InputError(f"{self.path} has changed since it was opened. Read it again.")
        with _opened(self.path, side_files=not self.is_tiff) as dataset:
            for rows in runs:
                top = rows.start if self.steps[0] == 1 else self.grid.height - rows.stop
                try:
                    cells = self._read(dataset, band, Window(left, top, len(columns), len(rows)))
                except (RasterioError, CPLE_BaseError):
                    raise InputError(f"{self.path} is damaged or cut short. Make or copy it again.") from None
                yield np.ascontiguousarray(cells[:: self.steps[0], :: self.steps[1]])

    def _read(self, dataset: DatasetReader, band: int, window: Window) -> Cells:
        nodata, scale, offset = self.bands[band]
        with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
            stored = dataset.read(band + 1, window=window)
            missing = np.isinf(stored)
            if self.is_tiff and MaskFlags.per_dataset in dataset.mask_flag_enums[band]:
                missing |= dataset.read_masks(band + 1, window=window) == 0
        for value in (nodata, self.given_nodata):
            if value is not None and not math.isnan(value):
                missing |= _matches(stored, value)
        if self.is_foreign and stored.dtype.kind != "u":
            lowest = float(np.fmin.reduce(stored, None, initial=0, where=~missing))
            if lowest in _USUAL_NODATA or lowest < -1e30:
                self._suspects.add(lowest)
        if (scale, offset) == (1, 0):
            cells = stored.astype(np.result_type(stored.dtype, np.float32), copy=False)
        else:
            cells = stored.astype(np.float64) * scale + offset
        cells[missing] = np.nan
        return cells


def _matches(stored: np.ndarray, nodata: float) -> NDArray[np.bool_]:
    """As in GDAL's mask, floats need agree only to single precision, since the tag is often rounded."""
    if stored.dtype.kind != "f":
        return np.equal(stored, nodata)
    with np.errstate(over="ignore", invalid="ignore"):
        value = stored.dtype.type(nodata)
        return (stored == value) | (np.abs(stored - value) < 2 * 2.0**-23 * np.abs(stored + value))
