"""How a GeoTIFF is stored: the type of its cells, GDAL's creation options, and the keys of its CRS."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np
import pyproj
import rasterio
from rasterio.io import MemoryFile

from kdeheat.errors import OutputError, UsageError, one_of
from kdeheat.geo.transform import transform
from kdeheat.grid import TILE, Grid
from kdeheat.machine.threads import Progress
from kdeheat.options.output import CreationOptions, StorageKeywords
from kdeheat.surface import Cells, Surface

_CLASSIC_TIFF_BYTES = 2**31
"""Half of what a classic TIFF holds, which leaves room for overviews and for cells that do not compress."""

_PREDICTED = ("DEFLATE", "LZW", "ZSTD")

_LEAST_FLOAT32_PEAK = 1e-30
"""With a lower peak, cells that matter would lose digits or become 0."""

PlacedStrip = tuple[int, int, Cells]
"""A band (from 0), a strip's first row, and its cells."""


@dataclass(frozen=True)
class Storage:
    dtype: str = "float32"
    cog: bool = False
    co: dict[str, str] = field(default_factory=dict)
    """The user's creation options: the COG driver's with `cog`, and otherwise the GTiff driver's."""

    @classmethod
    def parse(cls, **keywords: Unpack[StorageKeywords]) -> Storage:
        dtype = keywords["dtype"]
        name = dtype.__name__ if isinstance(dtype, type) else str(dtype)
        return cls(
            one_of("--dtype", name, ("float32", "float64")), keywords["cog"], _parse_options(keywords["co"])
        )

    @property
    def driver(self) -> str:
        return "COG" if self.cog else "GTiff"

    def is_copied(self, bands: int) -> bool:
        """Whether the file cannot be written band after band, and so is copied from a draft that can."""
        return self.cog or (bands > 1 and self.co.get("INTERLEAVE", "").upper() == "PIXEL")

    def as_stored(self, strips: Iterator[PlacedStrip]) -> Iterator[PlacedStrip]:
        """The strips in the file's type, or an error if it cannot hold their values."""
        largest = 0.0
        for band, top, strip in strips:
            try:
                with np.errstate(over="raise", under="ignore"):
                    stored = np.ascontiguousarray(strip, self.dtype)
            except FloatingPointError:
                raise OutputError("Values above 3e38 do not fit in float32. Add --dtype float64.") from None
            for cells in (strip[::64], strip):  # a few rows usually settle it, which saves a pass
                if largest < _LEAST_FLOAT32_PEAK and stored.itemsize < strip.itemsize:
                    largest = max(largest, np.fmax.reduce(cells, None), -np.fmin.reduce(cells, None))
            yield band, top, stored
        if 0 < largest < _LEAST_FLOAT32_PEAK:
            raise OutputError(f"The peak, {largest:.1e}, is too small for float32. Add --dtype float64.")

    def options(self, grid: Grid, bands: int) -> dict[str, str]:
        """All the creation options."""
        is_big = grid.cells * bands * np.dtype(self.dtype).itemsize > _CLASSIC_TIFF_BYTES
        options = {
            "COMPRESS": self.co.get("COMPRESS", "DEFLATE").upper(),
            "BIGTIFF": "YES" if is_big else "NO",
        }
        # On densities, the floating-point predictor saves a third of the file and some time too.
        # Deflate's usual level 6 takes twice as long as level 1, for 4% less.
        if options["COMPRESS"] in _PREDICTED:
            options["PREDICTOR"] = "FLOATING_POINT" if self.cog else "3"
        if options["COMPRESS"] == "DEFLATE":
            options["LEVEL" if self.cog else "ZLEVEL"] = "1"
        if self.cog:
            options |= {"BLOCKSIZE": str(TILE), "OVERVIEW_RESAMPLING": "AVERAGE"}
            if 1 < max(grid.width, grid.height) <= TILE:  # GDAL would give it none
                options["OVERVIEW_COUNT"] = "1"
        else:
            options |= {"INTERLEAVE": "BAND", "TILED": "YES"}
            if self.co.get("TILED", "YES").upper() not in ("NO", "FALSE", "OFF", "0"):
                # A very wide grid comes in low strips, and tiles that one strip fills need no cache.
                strips = grid.strips()
                rows = min(TILE, max(16, len(strips[0]))) if len(strips) > 1 else TILE
                options |= {"BLOCKXSIZE": str(TILE), "BLOCKYSIZE": str(rows)}
        return options | self.co


def _parse_options(co: CreationOptions) -> dict[str, str]:
    if isinstance(co, Mapping):
        co = [f"{name}={_as_gdal_spells(value)}" for name, value in co.items()]
    elif isinstance(co, str):
        co = [co]
    options: dict[str, str] = {}
    for item in co:
        if not (match := re.fullmatch(r"\s*(\w+)\s*=\s*([\w.+-]+)\s*", item, re.ASCII)):
            raise UsageError(f'--co takes NAME=VALUE, as in COMPRESS=ZSTD, not "{item}".')
        name, value = match[1].upper(), match[2].upper()
        if options.setdefault(name, value) != value:
            raise UsageError(f"--co {name}={options[name]} and {name}={value} contradict each other.")
    return options


def _as_gdal_spells(value: object) -> str:
    if isinstance(value, bool):
        return "YES" if value else "NO"
    return str(value)


def crs_options(grid: Grid, *, cog: bool) -> dict[str, str] | None:
    """The creation options with which a GeoTIFF's own keys hold the grid's CRS; None if none do."""
    if grid.crs is None or re.fullmatch(r"EPSG:\d+", grid.crs.srs, re.IGNORECASE):
        return {}
    choices: list[dict[str, str]] = [{}]
    if not cog:  # Esri's keys hold more projections, but the COG driver cannot write them
        choices.append({"GEOTIFF_KEYS_FLAVOR": "ESRI_PE"})
    for options in choices:
        with rasterio.Env(GDAL_PAM_ENABLED=False), MemoryFile() as memory:
            shape = {"width": 1, "height": 1, "count": 1, "dtype": "uint8"}
            memory.open(
                driver="GTiff", crs=grid.crs.to_wkt(), transform=grid.transform, **shape, **options
            ).close()
            with memory.open() as trial:
                if trial.crs and _places_alike(grid, pyproj.CRS(trial.crs.to_wkt(version="WKT2_2019"))):
                    return options
    return None


def _places_alike(grid: Grid, crs: pyproj.CRS) -> bool:
    """Whether `crs` puts the grid where its own does. Equal CRSs often come back with other names or axes."""
    assert grid.crs is not None
    if crs.equals(grid.crs, ignore_axis_order=True):
        return True
    if not (crs.is_geographic or crs.is_projected):
        return False
    west, south, east, north = grid.bounds
    x = west + (east - west) * np.array([0.5, 0.4, 0.6])
    y = south + (north - south) * np.array([0.5, 0.4, 0.7])
    moved_x, moved_y = transform(x, y, crs, grid.crs)
    return bool(np.hypot((moved_x - x) / grid.res_x, (moved_y - y) / grid.res_y).max() < 0.01)


def placed_strips(surface: Surface, bands: Sequence[int], progress: Progress | None) -> Iterator[PlacedStrip]:
    for done, band in enumerate(bands):
        top = 0
        for strip in surface.strips(band):
            yield band, top, strip
            top += len(strip)
            if progress:
                progress("Writing", (done + top / surface.grid.height) / len(bands))
