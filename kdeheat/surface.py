"""Values on a grid, with what they mean: all that writers, maps and analyses know of a raster."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, Protocol, runtime_checkable

import numpy as np
import pyproj
from affine import Affine
from numpy.typing import NDArray

from kdeheat.errors import InputError, UsageError
from kdeheat.grid import Grid
from kdeheat.points import Report

if TYPE_CHECKING:
    import shapely

    from kdeheat.support import Support

Cells = NDArray[np.floating]


class CellSource(Protocol):
    def __call__(self, band: int, /) -> Iterator[Cells]:
        """One band (from 0) as runs of whole rows from north to south, computed or read on demand."""


@runtime_checkable
class CheckedSource(CellSource, Protocol):
    @property
    def warnings(self) -> Sequence[str]:
        """What the cells that it has given so far call for."""


@dataclass(frozen=True)
class Contrast:
    """What a ratio or a local mean compares, and what its test found."""

    baseline: float
    """The value that means no difference: 0, or else the ratio, the share or the mean of the whole."""
    subject: str
    """The cases, in words; or the column that is averaged."""
    against: str | None = None
    """The controls, in words."""
    cases: int | None = None
    controls: int | None = None
    """How many points each set has. A whole population is not counted in points."""
    case_weight: float | None = None
    control_weight: float | None = None
    control_weight_column: str | None = None
    min_points: int | None = None
    test: str | None = None
    alpha: float | None = None
    permutations: int | None = None
    seed: int | None = None
    p_global: float | None = None
    finding: str | None = None
    """In one sentence."""

    @property
    def is_census(self) -> bool:
        """Whether the controls are a whole population, so that a ratio is a rate."""
        return self.against is not None and self.controls is None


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
    """None without a boundary or barriers."""
    values: str
    """density, probability, count or relative; with a `contrast`, what that gives, such as log-risk."""
    area_unit: str | None
    """For density and probability."""
    unit: str
    """In words, such as "points per km²"."""
    by: str | None = None
    """The column whose categories or times are the bands."""
    input_datum: str | None = None
    """gcj02 or bd09, if the points were converted from it."""
    every: str | None = None
    """If the bands are periods, their kind: day, week, month, quarter, year, weekday or hour."""
    time_bandwidth_days: float | None = None
    """If the bands are smoothed over time. Their values are then per day."""
    contrast: Contrast | None = None
    """None for a density."""
    max_error: float = 0.0
    """The most that a cell can differ from the exact sum, as a share of its band's peak."""
    line_km: float | None = None
    """For a density of lines, their length. `points` is then their number, and weights are times km."""
    area_km2: float | None = None
    """If counts were spread over polygons, their area. `points` is then their number."""
    where: str | None = None
    """The conditions that chose the rows, in words."""
    skipped: int = 0
    """The rows that were skipped as unusable, strays or outside the boundary; not those that `where` left."""
    band_points: tuple[int, ...] = ()
    """How many points each band has."""
    partial_periods: tuple[str, ...] = ()
    """The names of the bands whose periods the times cover only in part."""
    barriers: str | None = None
    """What the distances go around, in words."""
    only_barriers: bool | None = None
    """With barriers, whether there is no boundary besides."""
    outside_frame: float | None = None
    """If kdeheat chose the frame, the share of the weight that lies outside it."""
    command: tuple[str, ...] | None = field(default=None, compare=False)
    """The arguments after `kdeheat` that repeat the run, with files named without their folders."""

    @property
    def has_boundary(self) -> bool:
        return self.edge is not None and not self.only_barriers


@dataclass(frozen=True)
class SignificantArea:
    kind: Literal["high", "low"]
    polygon: shapely.MultiPolygon
    """In longitude and latitude."""
    area_km2: float


@dataclass(frozen=True, eq=False)
class Significance:
    """Where a ratio differs from the whole by more than chance."""

    p: Surface
    """Each cell's upper-tail p."""
    areas: Sequence[SignificantArea]


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """Values at cell centres. Row 0 has the highest y. NaN is NoData."""

    grid: Grid
    source: Cells | CellSource
    """An array of bands x rows x columns, or the means to get it in strips."""
    recipe: Recipe | None = None
    """None for another tool's raster."""
    band_names: tuple[str, ...] = ()
    """One for each band; empty for a single unnamed band."""
    report: Report = field(default_factory=Report)
    """The files that it came from, the rows skipped and the warnings."""
    colours: Mapping[str, str] = field(default_factory=dict)
    """The colour options that its file was written with."""
    own_unit: str | None = None
    """The unit of a surface that has no recipe."""
    significance: Significance | None = None
    support: Support | None = None
    """For a ratio or a mean. Files of format 2 from before version 0.3 have none."""
    barriers: shapely.Geometry | None = None
    """The lines and polygons on the map that distances go around, in the grid's CRS."""

    @property
    def transform(self) -> Affine:
        return self.grid.transform

    @property
    def crs(self) -> pyproj.CRS | None:
        return self.grid.crs

    @property
    def unit(self) -> str | None:
        return self.recipe.unit if self.recipe else self.own_unit

    @property
    def contrast(self) -> Contrast | None:
        return self.recipe.contrast if self.recipe else None

    @property
    def zero_is_empty(self) -> bool:
        """Whether a cell of 0 holds nothing, and is left out of classes and pictures."""
        return self.contrast is None

    @property
    def warnings(self) -> list[str]:
        found = self.source.warnings if isinstance(self.source, CheckedSource) else ()
        return [*self.report.warnings, *found]

    @property
    def band_count(self) -> int:
        return len(self.band_names) or 1

    def strips(self, band: int = 0) -> Iterator[Cells]:
        """One band (from 0) as runs of whole rows, from north to south."""
        if isinstance(self.source, np.ndarray):
            return (self.source[band, rows.start : rows.stop] for rows in self.grid.strips())
        return self.source(band)

    def all_cells(self) -> Cells:
        """Bands x rows x columns, in memory."""
        if isinstance(self.source, np.ndarray):
            return self.source
        bands = None
        for band in range(self.band_count):
            top = 0
            for strip in self.source(band):
                if bands is None and self.band_count == 1 and len(strip) == self.grid.height:
                    bands = strip[None]
                    continue
                if bands is None:
                    bands = np.empty((self.band_count, self.grid.height, self.grid.width), strip.dtype)
                bands[band, top : top + len(strip)] = strip
                top += len(strip)
        assert bands is not None
        return bands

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
