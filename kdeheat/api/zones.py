"""From points to a table by district, by hexagon or by square."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import pyarrow as pa
import pyproj

from kdeheat.api.jobs import running
from kdeheat.api.keywords import check_stdin, given, parsed, takes
from kdeheat.api.results.base import Result
from kdeheat.api.results.zone_summary import ZoneSummary, describe_zones
from kdeheat.errors import UsageError, not_supported, optional
from kdeheat.machine.threads import watched
from kdeheat.maps.classes import Colouring
from kdeheat.maps.layers.files import LayerFiles
from kdeheat.maps.zones.files import write_zones, zone_files
from kdeheat.maps.zones.layer import zone_layer
from kdeheat.maps.zones.scene import frame_of, unit_of, zone_classes, zone_scene
from kdeheat.options.commands.zones import WRITE_ZONES, ZONES, ZonesKeywords
from kdeheat.options.output import LayerFileKeywords
from kdeheat.options.smoothing import SmoothingKeywords
from kdeheat.paths import FilePath, input_paths
from kdeheat.pipeline.bands.settings import Banding
from kdeheat.pipeline.load import open_source
from kdeheat.pipeline.settings import Smoothing
from kdeheat.pipeline.zones.settings import ZONE_FILE, HotSpotTest, parse_zones
from kdeheat.pipeline.zones.table import ZoneTable, count_in_zones
from kdeheat.readers.options import ReadOptions
from kdeheat.writers.polygons import PolygonLayer

if TYPE_CHECKING:
    import geopandas
    import pandas


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Zones(Result):
    """A row for each zone: its own columns, and what was counted in it. `to_pandas` gives them.

    The added columns are `points`, `weight`, `area_km2` and `density` (weight per km²); `rate` (weight per
    1,000) with `per`; `smoothed` (weight) with `bandwidth`; `weight_NAME` for each band, and `dominant`; and
    `z`, `p` and `spot` with `test`.

    Attributes
    ----------
    names : list of str
        What each zone is called in the summary and on the page.
    unit : str
        Of the rate if there is one, and else of the density: such as "points per km²".
    band_names : tuple of str
        The categories or the periods, if any.
    crs : pyproj.CRS
        Of a GeoPackage and a GeoDataFrame. GeoJSON is in longitude and latitude.
    warnings : list of str
        What the command would print as warnings.
    """

    _table: ZoneTable
    _layer: PolygonLayer
    _notes: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return list(self._table.zoning.names)

    @property
    def unit(self) -> str:
        return unit_of(self._table)

    @property
    def band_names(self) -> tuple[str, ...]:
        return self._table.bands.names

    @property
    def crs(self) -> pyproj.CRS:
        return self._table.crs

    def summary(self) -> ZoneSummary:
        """What `kdeheat zones --json` prints."""
        report = replace(self._table.report.extended(notes=self._notes), warnings=tuple(self.warnings))
        return describe_zones(self._table, report, self._record, self._outputs)

    @takes(WRITE_ZONES)
    def write(self, path: FilePath, **keywords: Unpack[LayerFileKeywords]) -> list[Path]:
        """Write the zones (.gpkg or .geojson) with their QGIS style, or a .csv. Returns the paths."""
        return self._write(zone_files(path, keywords))

    def _write(self, files: LayerFiles) -> list[Path]:
        written = write_zones(self._table, self._layer, files, self._metadata_for(files.path))
        self._notes[:] = written.notes
        self._warn(written.warnings)
        return self._wrote(list(written.paths))

    def to_pandas(self) -> pandas.DataFrame:
        """The columns that `write` writes, with a row for each zone."""
        optional("pandas")
        return self._layer.attributes.to_pandas()

    def to_geopandas(self) -> geopandas.GeoDataFrame:
        """The same, with each zone's polygons."""
        package = optional("geopandas")
        shapes = pa.chunked_array([shapes for _, shapes in self._layer.tables()])
        polygons = package.GeoSeries.from_wkb(shapes.to_numpy(), crs=self.crs)
        return package.GeoDataFrame(self.to_pandas(), geometry=polygons)

    def __len__(self) -> int:
        return len(self._table.zoning)

    def __repr__(self) -> str:
        return f"<Zones: {len(self):,}, {self.unit}>"

    def _repr_html_(self) -> str:
        from kdeheat.maps.notebook import marks_html

        table = self._table
        values = table.values(table.weights)[None]
        frame = frame_of(table, ())
        scene = zone_scene(table, values, frame, zone_classes(table, values, frame, Colouring(), ()))
        return marks_html(frame, scene.scale, scene.marks[0], self.summary()["ranking"], self.warnings)


@takes(ZONES)
def zones(points: object, zones: object = None, **keywords: Unpack[ZonesKeywords]) -> Zones:
    """Count points by district, by hexagon or by square, and test for hot and cold spots.

    Give one of `zones`, `hexagons` and `squares`. With `out`, the files are written too, as by `Zones.write`.

    Returns
    -------
    Zones
        A row for each zone, with its points, their weight, its area in km² and their density.

    Examples
    --------
    >>> from shapely import box
    >>> from kdeheat import Points
    >>> points = Points([500_100, 500_200, 501_500], [100, 900, 500], crs="EPSG:32631")
    >>> districts = [box(500_000, 0, 501_000, 1000), box(501_000, 0, 502_000, 1000)]
    >>> [(zone["name"], zone["points"]) for zone in zones(points, districts).summary()["ranking"]]
    [('zone 1', 2), ('zone 2', 1)]
    """
    banding = parsed(Banding.parse, keywords)
    reading = banding.reading(parsed(ReadOptions.parse, keywords))
    zone_reading = replace(
        parsed(ReadOptions.parse, keywords, ZONE_FILE), strict=reading.strict and zones is not None
    )
    layout = parsed(parse_zones, keywords, zones, zone_reading)
    smoothing = parsed(Smoothing.parse, keywords)
    test = parsed(HotSpotTest.parse, keywords)
    smooths = _smooths(keywords)
    out = keywords["out"]
    check_stdin(points=points, zones=zones)
    if out is None and (names := given(LayerFileKeywords, keywords)):
        raise UsageError(f'{names[0]} is for writing the zones. Add out="zones.gpkg", or pass it to write().')
    files = None if out is None else zone_files(out, keywords)
    if files:
        files.check(input_paths(points, zones))
        if files.maps.animate and test:
            raise not_supported(
                "--animate with --test", "The test is of all the bands together, and is one map."
            )
        files.maps.check_bands(banding.has_bands or not input_paths(points))

    with running(keywords) as run:
        source = open_source(points, reading, smoothing, run)
        table = count_in_zones(source, layout, smoothing, banding, test, run, smooths=smooths)
    layer, warnings = zone_layer(table)
    result = Zones(warnings=[*table.report.warnings, *warnings], _table=table, _layer=layer)
    if files:
        with watched(run.progress, "Writing"):
            result._write(files)
    return result


def _smooths(keywords: ZonesKeywords) -> bool:
    """Whether there is to be a `smoothed` column. If not, the options of the kernel would be ignored."""
    if keywords["bandwidth"] is not None or keywords["bandwidth_field"] is not None:
        return True
    in_use = {"boundary", "kernel"} if keywords["time_bandwidth"] is not None else {"boundary"}
    for name in given(SmoothingKeywords, keywords):
        if name not in in_use:
            flag = f"--{name.replace('_', '-')}"
            raise UsageError(f"{flag} is for the smoothed column. Add --bandwidth, or leave it out.")
    return False
