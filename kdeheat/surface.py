"""A surface on a grid, with what its values mean."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from affine import Affine
from numpy.typing import NDArray

from kdeheat.errors import InputError, UsageError
from kdeheat.grid import Grid
from kdeheat.points import Report

Cells = NDArray[np.floating[Any]]
Strips = Callable[[int], Iterator[Cells]]
"""Gives one band (from 0) as runs of whole rows from north to south, computed or read on demand."""


@dataclass(frozen=True)
class Recipe:
    """The settings that made a raster. A GeoTIFF stores them in its tags."""

    points: int
    total_weight: float
    weight_column: str | None
    method: str
    """planar or geodesic."""
    kernel: str
    bandwidth_m: float
    """With per-point bandwidths, their weighted geometric mean; with `adaptive`, the pilot's."""
    bandwidth_rule: str
    """A rule's name, "given", or "field" for per-point bandwidths."""
    adaptive: bool
    edge: str | None
    """None without a boundary."""
    values: str
    """density, probability, count or relative."""
    area_unit: str | None
    """For density and probability."""
    unit: str
    """In words, such as "points per km²"."""
    by: str | None = None
    """The column whose categories are the bands."""
    input_datum: str | None = None
    """gcj02 or bd09, if the points were converted from it."""


@dataclass(frozen=True, eq=False, repr=False)
class Raster:
    """Values at cell centres, north-up. Empty cells are 0; NaN is NoData.

    Made by `density` and `read_raster`. A large one holds no cells: they are computed or read strip by
    strip when it is written, and all at once only if `values` is asked for.
    """

    grid: Grid
    source: Cells | Strips
    """An array of bands x rows x columns, or the means to get it in strips."""
    recipe: Recipe | None = None
    """None for another tool's raster."""
    band_names: tuple[str, ...] = ()
    """One for each category; empty for a single unnamed band."""
    report: Report = field(default_factory=Report)
    """The files that it came from, the rows skipped and the warnings."""

    @property
    def transform(self) -> Affine:
        return self.grid.transform

    @property
    def crs(self) -> pyproj.CRS | None:
        return self.grid.crs

    @property
    def unit(self) -> str | None:
        return self.recipe.unit if self.recipe else None

    @property
    def warnings(self) -> list[str]:
        return list(self.report.warnings)

    @property
    def band_count(self) -> int:
        return len(self.band_names) or 1

    @cached_property
    def values(self) -> Cells:
        """Rows x columns; bands x rows x columns if the bands are categories."""
        bands = self.loaded().source
        assert isinstance(bands, np.ndarray)
        return bands if self.band_names and (self.band_count > 1 or self._by) else bands[0]

    @property
    def _by(self) -> str | None:
        return self.recipe.by if self.recipe else None

    def strips(self, band: int = 0) -> Iterator[Cells]:
        """One band (from 0) as runs of whole rows, from north to south."""
        if isinstance(self.source, np.ndarray):
            return (self.source[band, rows.start : rows.stop] for rows in self.grid.strips())
        return self.source(band)

    def loaded(self) -> Raster:
        """The same raster, with all its cells in memory."""
        if isinstance(self.source, np.ndarray):
            return self
        bands = None
        for band in range(self.band_count):
            top = 0
            for strip in self.source(band):
                if self.band_count == 1 and len(strip) == self.grid.height:
                    return replace(self, source=strip[None])
                if bands is None:
                    bands = np.empty((self.band_count, self.grid.height, self.grid.width), strip.dtype)
                bands[band, top : top + len(strip)] = strip
                top += len(strip)
        assert bands is not None
        return replace(self, source=bands)

    def band_name(self, index: int) -> str | None:
        return self.band_names[index] if self.band_names else None

    def band_index(self, band: int | str | None) -> int:
        """The index (from 0) of the band with this name or, failing that, this number (from 1)."""
        listed = ", ".join(self.band_names) or "1"
        if band is None:
            if self.band_count > 1:
                raise UsageError(f"The raster has {self.band_count} bands. Choose with --band: {listed}.")
            return 0
        if isinstance(band, str) and band in self.band_names:
            return self.band_names.index(band)
        if str(band).isdecimal() and 1 <= int(band) <= self.band_count:
            return int(band) - 1
        for index, name in enumerate(self.band_names):
            if name.removesuffix(".0") == str(band):  # a year, as a number or as pandas wrote it
                return index
        raise InputError(f'The raster has no band "{band}". Its bands are {listed}.')

    def band_warnings(self, band: int | str | None) -> list[str]:
        """The raster's warnings, and one if `band` is one band's name and another's number."""
        if str(band).isdecimal() and 1 <= (number := int(str(band))) <= self.band_count:
            index = self.band_index(band)
            if index != number - 1:
                return [*self.warnings, f'Took "{band}" as the name of band {index + 1}, not as a number.']
        return self.warnings

    def write(self, path: str | PathLike[str], **options: Any) -> list[Path]:
        """Write the GeoTIFF, with the PNG and the QGIS style beside it, and return the paths written."""
        from kdeheat.api.density import write  # the one import that points up, for this convenience

        return write(self, path, **options).paths

    def __repr__(self) -> str:
        return f"<Raster: {self.grid.width} x {self.grid.height} cells, {self.unit or 'unit unknown'}>"
