"""Ranked peaks of a surface, their cores, and the points that lie in them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio.features import shapes

from kdeheat.analysis.band import Band
from kdeheat.analysis.outlines import Placer, multipolygon
from kdeheat.analysis.peaks import DEFAULT_PROMINENCE, Indices, check_prominence, find_peaks
from kdeheat.errors import InputError, UsageError
from kdeheat.geo.transform import wrap_longitude
from kdeheat.machine.threads import Progress
from kdeheat.points import Floats, Points
from kdeheat.surface import Raster
from kdeheat.writers.atomic import Staging, check_writable, named
from kdeheat.writers.vectors import Layer, check_vector_path, stage_layer

if TYPE_CHECKING:
    import pyarrow as pa

    from kdeheat.api.results.labels import Labels
    from kdeheat.readers.rows import EveryRow

MAX_HOTSPOTS = 20_000

_FIGURES = ("peak_lon", "peak_lat", "peak_value", "prominence", "weight", "area_km2")
_FIELDS: dict[str, type] = {"rank": int, **dict.fromkeys(_FIGURES, float)}


@dataclass(frozen=True, eq=False, repr=False)
class Hotspots(Layer):
    """One feature for each hotspot, highest first: the polygon of its core, and its figures."""

    name = "hotspots"

    band: str | None
    unit: str | None
    """Of peak_value and prominence."""
    found: int
    """How many there were before `top`."""
    warnings: list[str]
    _labels: Labels | None
    _inputs: tuple[Path, ...]

    @property
    def labels(self) -> pa.Table | None:
        """Every row of `points`, with the columns hotspot and in_core."""
        return self._labels.table if self._labels else None

    def summary(self) -> dict[str, Any]:
        rows = self._labels.summary("hotspot") if self._labels else {}
        figures = {"hotspots": self.properties, "found": self.found, "band": self.band, "unit": self.unit}
        return {**figures, **rows, "warnings": self.warnings}

    def write(
        self,
        path: str | PathLike[str] | None = None,
        *,
        labels: str | PathLike[str] | None = None,
        overwrite: bool = True,
    ) -> list[Path]:
        """Write the polygons (.geojson or .gpkg), the labelled rows (.csv) or both. Returns the paths."""
        if labels is not None and self._labels is None:
            raise UsageError("There are no rows to label. Pass points= to hotspots().")
        paths = check_outputs(path, labels=labels, inputs=self._inputs, overwrite=overwrite)
        with Staging() as staging:
            if path is not None:
                stage_layer(self, Path(path), staging)
            if labels is not None and self._labels:
                self._labels.stage(Path(labels), staging)
        return paths


def check_outputs(
    path: Any, *, labels: Any = None, inputs: tuple[Path, ...], overwrite: bool = True
) -> list[Path]:
    """The files that `Hotspots.write` would write, or the reason why it could not."""
    paths = [Path(name) for name in (path, labels) if name is not None]
    check_writable(paths, inputs=inputs, overwrite=overwrite)
    if path is not None:
        check_vector_path(Path(path))
    if labels is not None:
        named(labels, "--labels", ".csv")
    return paths


def hotspots(
    raster: Raster | str | PathLike[str],
    *,
    band: int | str | None = None,
    prominence: float = DEFAULT_PROMINENCE,
    core: float = 0.5,
    top: int | None = None,
    points: Any = None,
    progress: Progress | None = None,
    **reading: Any,
) -> Hotspots:
    """Find the peaks of a raster, and split it between them along its valleys.

    A peak counts if its prominence is at least `prominence` of the highest value. Its core is the cells of
    its basin at `core` of its own height or more. `points` (a file, a table or Points, read with the
    keywords of `read_points`) are labelled with their hotspot.
    """
    _check(prominence, core, top, points, reading)
    report = progress or (lambda stage, done: None)
    surface = Band.open(raster, band)
    rows = None
    if points is not None:
        from kdeheat.api.results.labels import point_rows

        rows = point_rows(points, **reading)

    report("Hotspots", 0.1)
    peaks = find_peaks(surface.values, prominence, wraps=surface.wraps)
    found = len(peaks.cells)
    count = min(found, top or found)
    if count > MAX_HOTSPOTS:
        raise InputError(
            f"There are {count:,} hotspots; the limit is {MAX_HOTSPOTS:,}. Raise --prominence, or give --top."
        )
    basins = peaks.basins
    if count < found:
        basins[basins > count] = 0

    report("Hotspots", 0.6)
    in_core, weights, areas_km2 = _measure(surface, basins, core * peaks.heights[:count])
    placer = Placer(surface.grid)
    polygons = [placer.place(outline) for outline in _outlines(basins, in_core, count)]
    lon, lat = _peak_places(placer, peaks.cells[:count])
    figures = np.column_stack(
        (lon, lat, peaks.heights[:count], peaks.prominences[:count], weights, areas_km2)
    )
    properties = [
        dict(zip(_FIELDS, [rank, *row], strict=True))
        for rank, row in enumerate(np.ma.masked_invalid(figures).tolist(), 1)
    ]

    warnings, inputs, labels = surface.positive_warnings(), surface.raster.report.paths, None
    if surface.grid.crs is None:
        warnings.append("The raster has no CRS, so there are no longitudes, latitudes or areas.")
    if rows is not None:
        from kdeheat.api.results.labels import Labels

        cells = surface.cells_of(rows.points)
        ranks = np.where(cells >= 0, basins.flat[cells], 0)
        columns = {"hotspot": np.ma.masked_equal(ranks, 0), "in_core": (ranks > 0) & in_core.flat[cells]}
        labels = Labels.of(rows.table, rows.index, columns, rows.decimal)
        warnings += [*rows.points.report.warnings, *labels.warnings, *_label_warnings(surface, rows, cells)]
        inputs += rows.points.report.paths
    band, unit = surface.raster.band_name(surface.band), surface.raster.unit
    return Hotspots(_FIELDS, properties, polygons, placer.crs, band, unit, found, warnings, labels, inputs)


def _check(prominence: float, core: float, top: int | None, points: Any, reading: dict[str, Any]) -> None:
    check_prominence(prominence)
    if not 0 <= core <= 1:
        raise UsageError(f"--core is a share of each peak's value, from 0 to 1, not {core}.")
    if top is not None and not (isinstance(top, int | np.integer) and top >= 1):
        raise UsageError(f"--top must be a whole number, 1 or more, not {top}.")
    if reading and (points is None or isinstance(points, Points)):
        flag = "--" + next(iter(reading)).replace("_", "-")
        raise UsageError(f"{flag} says how to read a file of --points, and there is none. Leave it out.")


def _measure(surface: Band, basins: Indices, floors: Floats) -> tuple[NDArray[np.bool_], Floats, Floats]:
    """Which cells are in a core; then each basin's weight and each core's km², or NaN if unknown."""
    floors = np.append(np.inf, floors)
    in_core = np.empty(basins.shape, bool)
    factors, cell_areas = surface.weight_per_value, surface.areas_m2
    weights = np.full(len(floors), np.nan if factors is None else 0.0)
    areas = np.full(len(floors), np.nan if cell_areas is None else 0.0)
    for strip in surface.grid.strips(1 << 18):
        rows = slice(strip.start, strip.stop)
        ranks, values = basins[rows], surface.values[rows]
        inside = in_core[rows] = values >= floors[ranks]
        if factors is not None:
            weights += np.bincount(ranks.ravel(), (values * factors[rows]).ravel(), len(floors))
        if cell_areas is not None:
            areas += np.bincount(ranks[inside], cell_areas[rows][inside], len(floors))
    return in_core, weights[1:], areas[1:] / 1e6


def _outlines(basins: Indices, in_core: NDArray[np.bool_], count: int) -> list[shapely.MultiPolygon]:
    """Each core's cells as polygons, in columns and rows."""
    parts: list[list[shapely.Polygon]] = [[] for _ in range(count)]
    for outline, rank in shapes(basins, in_core, connectivity=4) if count else ():
        shell, *holes = map(shapely.linearrings, outline["coordinates"])
        parts[int(rank) - 1].append(shapely.Polygon(shell, holes))
    return [multipolygon(polygons) for polygons in parts]


def _peak_places(placer: Placer, cells: Indices) -> tuple[Floats, Floats]:
    if placer.crs is None:
        return np.full(len(cells), np.nan), np.full(len(cells), np.nan)
    rows, columns = np.divmod(cells, placer.grid.width)
    lon, lat = placer.lonlat(np.column_stack((columns, rows)) + 0.5).T
    return wrap_longitude(lon).round(placer.decimals), lat.round(placer.decimals)


def _label_warnings(surface: Band, rows: EveryRow, cells: NDArray[np.intp]) -> Iterator[str]:
    recipe = surface.raster.recipe
    if outside := np.count_nonzero(cells < 0):
        remedy = " Check their CRS and columns." if outside == len(cells) else ""
        yield f"{outside:,} of {len(cells):,} points lie outside the raster, and have no hotspot.{remedy}"
    if recipe and recipe.edge and (masked := np.count_nonzero(surface.is_nodata.flat[cells[cells >= 0]])):
        yield f"{masked:,} of the points are in cells centred outside the boundary, and have no hotspot."
    if recipe and recipe.input_datum and not rows.datum and rows.points.report.paths:
        yield (
            f"The raster's points were converted from {recipe.input_datum}, and these were not. "
            f"If they have the same source, give --src-crs {recipe.input_datum}."
        )
