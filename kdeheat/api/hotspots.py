"""Ranked peaks of a surface, their cores, and the points that lie in them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NotRequired, Unpack

import numpy as np
from numpy.typing import NDArray

from kdeheat.analysis.band import Band
from kdeheat.analysis.hotspots import PeakRule, RankedPeaks, rank_peaks
from kdeheat.api.keywords import parsed, takes
from kdeheat.api.read_raster import as_surface
from kdeheat.api.results.feature_maps import FeatureMaps, Thumbnail
from kdeheat.api.results.features import Features
from kdeheat.errors import UsageError
from kdeheat.maps.classes import Colouring
from kdeheat.maps.options import MapOptions
from kdeheat.maps.scene import Marks, RankedPlace
from kdeheat.maps.units import Quantity
from kdeheat.maps.vector_style import hotspot_style
from kdeheat.options.commands.hotspots import HOTSPOTS, HotspotsKeywords
from kdeheat.options.record import RecordSummary
from kdeheat.paths import FilePath, input_paths
from kdeheat.readers.options import ReadOptions
from kdeheat.surface import Surface
from kdeheat.writers.atomic import Staging, check_writable, named
from kdeheat.writers.vectors import Properties, check_vector_path

if TYPE_CHECKING:
    import pyarrow as pa

    from kdeheat.api.results.labels import Labels
    from kdeheat.readers.rows import EveryRow


class HotspotsSummary(RecordSummary):
    hotspots: list[Properties]
    found: int
    band: str | None
    unit: str | None
    rows: NotRequired[int]
    labelled: NotRequired[int]
    warnings: list[str]
    outputs: list[str]
    style: str | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Hotspots(Features):
    """The peaks of a raster, highest first, each with the polygon of its core.

    Attributes
    ----------
    properties : list of dict
        For each feature, its rank, peak_lon, peak_lat, peak_place, peak_value and prominence (in `unit`),
        the weight in its basin and the area_km2 of its core. A log-risk also has peak_times.
    polygons : list of shapely.MultiPolygon
        For each feature, its core.
    crs : str or None
        "EPSG:4326", or None if the raster had no CRS and the polygons are in its own coordinates.
    fields : dict
        Each property's type: int, float or str. A value that is not known is None.
    name : str
        That of the layer in a GeoPackage.
    band : str or None
        The name of the raster's band that they are of.
    unit : str or None
        That of the raster's values.
    warnings : list of str
        What you should know before you use them.
    found : int
        How many there were before `top`.
    labels : pyarrow.Table or None
        Every row of `points`, with the columns hotspot and in_core.
    """

    found: int
    _labels: Labels | None

    @property
    def labels(self) -> pa.Table | None:
        return self._labels.table if self._labels else None

    def summary(self) -> HotspotsSummary:
        """What `kdeheat hotspots --json` prints."""
        summary: HotspotsSummary = {
            "hotspots": self.properties,
            "found": self.found,
            "band": self.band,
            "unit": self.unit,
            "warnings": self.warnings,
            "outputs": self._outputs,
            "style": self._style_written,
            **self._record.summary(),
        }
        if self._labels:
            summary["rows"], summary["labelled"] = self._labels.counts("hotspot")
        return summary

    @takes(HOTSPOTS.for_write("labels", "qml", "overwrite"))
    def write(
        self,
        path: FilePath | None = None,
        *,
        labels: FilePath | None = None,
        qml: bool = True,
        overwrite: bool = True,
    ) -> list[Path]:
        """Write the polygons (.geojson or .gpkg), the labelled rows (.csv) or both. Returns those paths.

        A QGIS style goes beside the polygons.
        """
        return self._write(path, labels, None, qml, overwrite)

    def _write(
        self,
        path: FilePath | None,
        labels: FilePath | None,
        maps: FeatureMaps | None,
        qml: bool,
        overwrite: bool,
    ) -> list[Path]:
        options = maps.options if maps else MapOptions()
        paths = _check_outputs(path, labels, options, self._labels is not None, self._inputs, overwrite)
        with Staging(overwrite=overwrite) as staging:
            self._stage(staging, None if path is None else Path(path), maps, qml=qml, overwrite=overwrite)
            if labels is not None and self._labels:
                self._labels.stage(Path(labels), staging)
        return self._wrote(paths)


def _check_outputs(
    path: FilePath | None,
    labels: FilePath | None,
    maps: MapOptions,
    has_rows: bool,
    inputs: Sequence[Path],
    overwrite: bool,
) -> list[Path]:
    if labels is not None and not has_rows:
        raise UsageError("There are no rows to label. Pass points= to hotspots().")
    paths = [Path(name) for name in (path, labels) if name is not None] + maps.paths
    maps.check_bands(False)
    check_writable(paths, inputs=[*inputs, *maps.inputs], overwrite=overwrite)
    if path is not None:
        check_vector_path(Path(path), "hotspots")
    if labels is not None:
        named(labels, "--labels", ".csv")
    return paths


@takes(HOTSPOTS)
def hotspots(raster: Surface | FilePath, **keywords: Unpack[HotspotsKeywords]) -> Hotspots:
    """Find the peaks of a raster, and split it between them along its valleys.

    The options for reading a table are for `points`. `figure` and `html` draw the hotspots over the raster.

    Returns
    -------
    Hotspots
        Highest first, with the polygon of each core in longitude and latitude.

    Examples
    --------
    >>> from kdeheat import Points, density
    >>> raster = density(Points([500_000, 503_000], [0, 0], [2, 1], "EPSG:32631"), bandwidth="1km", res=50)
    >>> len(hotspots(raster))
    2
    """
    rule = PeakRule(keywords["prominence"], keywords["core"], keywords["top"])
    reading = parsed(ReadOptions.parse, keywords)
    colouring = parsed(Colouring.parse, keywords)
    maps = parsed(MapOptions.parse, keywords)
    points = keywords["points"]
    labels = keywords["labels"]
    out = keywords["out"]
    overwrite = keywords["overwrite"]
    progress = keywords["progress"]
    if colouring.given() and not maps.paths:
        raise UsageError(f"--{next(iter(colouring.given()))} colours a map. Add --figure or --html.")
    if points is None:
        reading.refuse_given("there is no --points")
    _check_outputs(out, labels, maps, points is not None, input_paths(raster, points), overwrite)
    cells = Band(as_surface(raster, keywords["nodata"]), keywords["band"])
    rows = None
    if points is not None:
        from kdeheat.api.results.labels import point_rows

        rows = point_rows(points, reading)
    if progress:
        progress("Hotspots", 0.1)
    peaks = rank_peaks(cells, rule)
    if progress:
        progress("Hotspots", 0.9)

    warnings = cells.positive_warnings()
    inputs = cells.surface.report.paths
    labelled = None
    if cells.grid.crs is None:
        warnings.append("The raster has no CRS, so there are no longitudes, latitudes or areas.")
    if rows is not None:
        if keywords["weight"] is not None:
            warnings.append("--weight has no effect on the labels: the raster already holds its weights.")
        places = cells.cells_of(rows.points)
        labelled = _labelled(rows, places, peaks)
        warnings += [*rows.points.report.warnings, *labelled.warnings, *_label_warnings(cells, rows, places)]
        inputs += rows.points.report.paths
    ranks = [str(feature["rank"]) for feature in peaks.layer.properties]
    marks = Marks("hotspots", "Hotspots", peaks.layer.polygons, ranks)
    result = Hotspots(
        _layer=peaks.layer,
        _style=hotspot_style(),
        band=cells.name,
        unit=cells.surface.unit,
        found=peaks.found,
        warnings=warnings,
        _labels=labelled,
        _inputs=inputs,
        _quantity=Quantity.of(cells.surface),
        _thumbnail=Thumbnail.of(cells, marks),
    )
    drawn = FeatureMaps(maps, cells.surface, cells.index, colouring, marks, _ranking(result.properties))
    result._write(out, labels, drawn, keywords["qml"], overwrite)
    return result


def _ranking(properties: Sequence[Mapping[str, Any]]) -> list[RankedPlace]:
    return [RankedPlace(p["peak_lon"], p["peak_lat"], p["peak_value"], p["peak_place"]) for p in properties]


def _labelled(rows: EveryRow, cells: NDArray[np.intp], peaks: RankedPeaks) -> Labels:
    from kdeheat.api.results.labels import Labels

    ranks = np.where(cells >= 0, peaks.basins.flat[cells], 0).astype(np.int32)
    columns = {"hotspot": np.ma.masked_equal(ranks, 0), "in_core": (ranks > 0) & peaks.in_core.flat[cells]}
    return Labels.of(rows.table, rows.index, columns, rows.decimal)


def _label_warnings(band: Band, rows: EveryRow, cells: NDArray[np.intp]) -> Iterator[str]:
    recipe = band.surface.recipe
    if outside := np.count_nonzero(cells < 0):
        remedy = " Check their CRS and columns." if outside == len(cells) else ""
        yield f"{outside:,} of {len(cells):,} points lie outside the raster, and have no hotspot.{remedy}"
    masked = np.count_nonzero(band.is_nodata.flat[cells[cells >= 0]])
    if masked and recipe and recipe.edge and not recipe.contrast:
        causes = {"outside the boundary": recipe.has_boundary, "in a barrier": bool(recipe.barriers)}
        where = " or ".join(cause for cause, applies in causes.items() if applies)
        yield f"{masked:,} of the points are in cells centred {where}, and have no hotspot."
    if recipe and recipe.input_datum and not rows.datum and rows.points.report.paths:
        yield (
            f"The raster's points were converted from {recipe.input_datum}, and these were not. "
            f"If they have the same source, give --src-crs {recipe.input_datum}."
        )
