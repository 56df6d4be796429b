"""The public raster: a surface that can be edited, shown and written."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from kdeheat.analysis.highest import BandPeak, band_peaks
from kdeheat.api.keywords import parsed, takes
from kdeheat.api.results.raster_summary import History, RasterSummary, describe_raster
from kdeheat.errors import InputError, UsageError
from kdeheat.grid import Box, Grid
from kdeheat.machine.native import fallback_warnings
from kdeheat.machine.threads import Progress
from kdeheat.maps.classes import Colouring
from kdeheat.maps.distribution import Distribution
from kdeheat.maps.options import MapOptions
from kdeheat.maps.raster_files import RasterFiles, Written, write_raster
from kdeheat.maps.significance import significance_layer
from kdeheat.maps.vector_style import significance_style
from kdeheat.options.colours import ColourKeywords
from kdeheat.options.library import PLOT_RASTER, WRITE_RASTER
from kdeheat.options.record import RunRecord, current_record
from kdeheat.options.run import RasterWriteKeywords
from kdeheat.paths import FilePath
from kdeheat.pipeline.computed import ComputedCells
from kdeheat.pipeline.store import LocalStore
from kdeheat.surface import Cells, CellSource, Surface
from kdeheat.writers.storage import Storage, placed_strips

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

    from kdeheat.api.results.features import Features


def raster_files(path: FilePath, keywords: Mapping[str, object], is_tested: bool = False) -> RasterFiles:
    storage = parsed(Storage.parse, keywords)
    colouring = parsed(Colouring.parse, keywords)
    files = parsed(RasterFiles.parse, keywords, path, storage, colouring, parsed(MapOptions.parse, keywords))
    return replace(files, is_tested=is_tested)


class Raster(Surface):
    """Values at cell centres, from `density`, `read_raster` or `Raster.from_array`. NaN is NoData.

    `values` is the raster: whatever is in it is what is written, drawn and analysed. Until it is first asked
    for, the cells may be computed or read strip by strip, so that a large raster never has to fit in memory.

    Attributes
    ----------
    values : numpy.ndarray
        Rows x columns, or bands x rows x columns, in `unit`. Row 0 is the northernmost. It can be edited.
    unit : str or None
        Such as "points per km²". None for another tool's raster.
    band_names : tuple of str
        The categories or periods. Empty for a single unnamed band.
    band_count : int
        How many bands there are.
    grid : Grid
        Where the cells lie. Give the raster as `like` to get another on the same grid.
    crs : pyproj.CRS or None
        That of the grid.
    transform : affine.Affine
        From column and row to x and y, as rasterio has it.
    bounds : tuple of float
        West, south, east and north, in the unit of `crs`.
    recipe : Recipe or None
        The settings that made it, such as `bandwidth_m`. None for another tool's raster.
    contrast : Contrast or None
        Of a ratio or a mean: what it compares, its `baseline` in `unit`, and what a test found.
    p_values : Raster or None
        Of a tested ratio: each cell's upper-tail p, from 0 to 1.
    significant : Features or None
        Of a tested ratio: the areas that are significantly high or low, with their km².
    report : Report
        The files that it came from, and the rows that were skipped.
    warnings : list of str
        What you should know before you use it.
    """

    @classmethod
    def of(cls, surface: Surface) -> Raster:
        """A surface that is yet to be computed gets the record of the running function, which planned it."""
        record = RunRecord()
        if surface.recipe and isinstance(surface.source, ComputedCells):
            record = current_record()
            surface = _with_command(surface, record.stored)
        elif surface.recipe:
            record = RunRecord(surface.recipe.command, surface.recipe.command)
        raster = cls(*_field_values(surface))
        raster.history.record = record
        return raster

    @classmethod
    def from_array(
        cls, values: ArrayLike, grid: Grid, *, unit: str | None = None, band_names: Sequence[str] = ()
    ) -> Raster:
        """A raster of your own values, which can be written, drawn and analysed like any other.

        A change between two maps is `Raster.from_array(after.values - before.values, after.grid)`.

        Parameters
        ----------
        values : array_like
            Rows x columns, or bands x rows x columns. It is copied, and what is not finite becomes NoData.
        grid : Grid
            Where the cells lie, such as another raster's `grid`.
        unit : str, optional
            In words, for legends.
        band_names : sequence of str, optional
            One for each band. Default: their numbers, from 1.

        Returns
        -------
        Raster
        """
        if not isinstance(grid, Grid):
            raise UsageError("grid must be a raster's .grid, or a kdeheat.Grid.")
        cells = _as_cells(values, grid)
        names = tuple(map(str, band_names or (range(1, len(cells) + 1) if len(cells) > 1 else ())))
        if len(set(names) or [None]) != len(cells):
            raise UsageError(f"There are {len(cells)} bands. Give as many band_names, all different.")
        return cls(grid, cells, band_names=names, own_unit=unit)

    @cached_property
    def history(self) -> History:
        return History()

    @property
    def values(self) -> Cells:
        """Rows x columns; bands x rows x columns if there are `band_names`. Edit it, or assign to it."""
        bands = self.loaded().all_cells()
        has_bands = self.band_count > 1 or (self.band_names and self.recipe and self.recipe.by)
        return bands if has_bands else bands[0]

    @values.setter
    def values(self, values: ArrayLike) -> None:
        cells = _as_cells(values, self.grid)
        if len(cells) != self.band_count:
            raise InputError(f"The raster has {self.band_count} bands, and these values {len(cells)}.")
        self._set_source(cells)

    @property
    def bounds(self) -> Box:
        """West, south, east and north, in the unit of `crs`."""
        return self.grid.bounds

    @property
    def p_values(self) -> Raster | None:
        """Of a tested ratio, the upper-tail p of each cell."""
        return Raster.of(self.significance.p) if self.significance else None

    @property
    def significant(self) -> Features | None:
        """Of a tested ratio, the areas that are significantly high or low."""
        if self.significance is None:
            return None
        from kdeheat.api.results.features import Features

        layer = significance_layer(self.significance)
        return Features(warnings=[], band=None, unit=self.unit, _layer=layer, _style=significance_style())

    @property
    def colouring(self) -> Colouring:
        """The colour options that its file was written with."""
        return Colouring.parse(**self.colours)

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys([*super().warnings, *self.history.warnings, *fallback_warnings()]))

    def loaded(self) -> Raster:
        """This raster, with all its cells in memory from now on."""
        if not isinstance(self.source, np.ndarray):
            self._set_source(self.all_cells())
        return self

    def take_cells_from(self, path: Path) -> None:
        """Read the cells from this copy of the raster, in place of computing them."""
        from kdeheat.readers.raster import read_surface

        self._set_source(read_surface(path).source)

    def _set_source(self, source: Cells | CellSource) -> None:
        self._keep_findings()
        self.__dict__["source"] = source

    def _keep_findings(self) -> None:
        """What computing the cells has shown still holds when they come from elsewhere."""
        self.history.warnings = self.warnings
        if isinstance(self.source, ComputedCells):
            self.history.weight_on_map = self.source.weight_on_map

    @takes(WRITE_RASTER)
    def write(self, path: FilePath, **keywords: Unpack[RasterWriteKeywords]) -> list[Path]:
        """Write the GeoTIFF, with the PNG and the QGIS style beside it, and any figure or page.

        Returns
        -------
        list of pathlib.Path
            The files written, with the GeoTIFF first.
        """
        files = raster_files(path, keywords, self.significance is not None)
        return self.write_files(files, keywords["threads"], keywords["progress"]).paths

    def write_files(
        self, files: RasterFiles, threads: int | None, progress: Progress | None = None
    ) -> Written:
        """From the place where the cells are computed."""
        cells = self.source
        if isinstance(cells, ComputedCells) and not isinstance(cells.sums.store, LocalStore):
            from kdeheat.pipeline.cluster_writing import write_on_cluster

            paths = files.check(self.report.paths, self.band_names)
            write = partial(write_raster, files=files.absolute())
            written = write_on_cluster(Surface(*_field_values(self)), cells, paths, write)
            written = replace(written, paths=paths)
        else:
            written = write_raster(self, files, threads, progress)
        self.history.written = written
        self.history.planned = None
        self.history.warnings += written.warnings
        return written

    def summary(self) -> RasterSummary:
        """What `kdeheat grid --json` prints. It takes a pass over the cells, unless just written."""
        history = self.history
        bands = range(self.band_count)
        if history.planned is not None:
            peaks = [BandPeak(self.band_name(band)) for band in bands]
        elif history.written and not isinstance(self.source, np.ndarray):
            peaks = history.written.bands
        else:
            values = Distribution(self, methods=())
            for placed in placed_strips(self, bands, None):
                values.add(*placed)
            peaks = band_peaks(self, values.statistics, values.supported)
        self._keep_findings()
        return describe_raster(self, history, peaks)

    @takes(PLOT_RASTER)
    def plot(
        self, ax: Axes | None = None, *, band: int | str | None = None, **keywords: Unpack[ColourKeywords]
    ) -> Axes:
        """Draw a band and its legend with matplotlib.

        Returns
        -------
        matplotlib.axes.Axes
            In the coordinates of `crs`, ready for layers of your own.
        """
        from kdeheat.maps.preview import plot

        return plot(self, self.band_index(band), parsed(Colouring.parse, keywords), ax)

    def to_xarray(self) -> xarray.DataArray:
        """With the cell centres as `x` and `y`, and the CRS and the unit where rioxarray looks for them."""
        from kdeheat.api.results.data_array import data_array

        return data_array(self, self.values)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype, copy=copy)

    def __reduce__(self) -> tuple[Callable[..., Raster], tuple[object, ...], dict[str, History]]:
        """With its cells, so that it needs neither its points nor its file."""
        whole = replace(self, source=self.all_cells())
        if tested := self.significance:
            whole = replace(whole, significance=replace(tested, p=Raster.of(tested.p)))
        self._keep_findings()
        return Raster, _field_values(whole), {"history": replace(self.history, warnings=self.warnings)}

    def __repr__(self) -> str:
        bands = f"{self.band_count} bands of " if self.band_count > 1 else ""
        return f"<Raster: {bands}{self.grid.width} x {self.grid.height} cells, {self.unit or 'unit unknown'}>"

    def _repr_html_(self) -> str:
        from kdeheat.maps.notebook import raster_html

        return raster_html(self)


def _with_command(surface: Surface, command: tuple[str, ...] | None) -> Surface:
    """The p of its test gets the command too."""
    recipe = surface.recipe and replace(surface.recipe, command=command)
    tested = surface.significance and replace(
        surface.significance, p=_with_command(surface.significance.p, command)
    )
    return replace(surface, recipe=recipe, significance=tested)


def _field_values(surface: Surface) -> tuple:
    return tuple(getattr(surface, field.name) for field in fields(Surface))


def _as_cells(values: ArrayLike, grid: Grid) -> Cells:
    """A copy, as bands x rows x columns, with NaN for masked and infinite values."""
    try:
        cells = np.ma.masked_invalid(np.ma.array(values, np.float64, copy=True), copy=False).filled(np.nan)
    except (TypeError, ValueError):
        raise InputError("A raster's values must be an array of numbers.") from None
    if cells.ndim not in (2, 3) or cells.shape[-2:] != (grid.height, grid.width) or not cells.size:
        raise InputError(
            f"The values have shape {cells.shape}, but the grid has {grid.height} rows and {grid.width} "
            "columns. To put two rasters on one grid, make the second with like=first."
        )
    return np.ascontiguousarray(cells.reshape(-1, grid.height, grid.width))
