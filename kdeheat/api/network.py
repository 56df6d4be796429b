"""From points and streets to a density along the streets."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import pyarrow as pa
import pyproj

from kdeheat.api.keywords import given, parsed, takes
from kdeheat.api.results.base import Result
from kdeheat.api.results.street_summary import StreetSummary, describe_streets
from kdeheat.errors import UsageError, optional
from kdeheat.machine.threads import watched
from kdeheat.maps.classes import Colouring
from kdeheat.maps.options import MapOptions
from kdeheat.maps.streets.files import StreetFiles, write_streets
from kdeheat.maps.streets.layer import street_layer
from kdeheat.options.commands.network import NETWORK, WRITE_STREETS, NetworkKeywords, StreetWriteKeywords
from kdeheat.paths import FilePath, input_paths
from kdeheat.pipeline.bands.settings import Banding
from kdeheat.pipeline.network.density import StreetValues, street_density
from kdeheat.pipeline.network.settings import StreetOptions, StreetSmoothing
from kdeheat.pipeline.settings import Run
from kdeheat.points import Floats
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.points import point_source

if TYPE_CHECKING:
    import geopandas
    import pandas


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StreetDensity(Result):
    """The streets in short pieces, each with the density at its middle."""

    _values: StreetValues
    _notes: list[str] = field(default_factory=list)

    @property
    def values(self) -> Floats:
        """One for each piece, in `unit`; categories x pieces if there are `band_names`."""
        return self._values.bands if self.band_names else self._values.bands[0]

    @property
    def lengths_m(self) -> Floats:
        return self._values.lengths_m()

    @property
    def band_names(self) -> tuple[str, ...]:
        return self._values.band_names

    @property
    def unit(self) -> str:
        return self._values.recipe.unit

    @property
    def crs(self) -> pyproj.CRS:
        """Of a GeoPackage and a GeoDataFrame. GeoJSON is in longitude and latitude."""
        return self._values.crs

    def summary(self) -> StreetSummary:
        """What `kdeheat network --json` prints."""
        summary = describe_streets(
            self._values, self._values.report.extended(notes=self._notes), self._outputs
        )
        summary["warnings"] = self.warnings
        return summary

    @takes(WRITE_STREETS)
    def write(self, path: FilePath, **keywords: Unpack[StreetWriteKeywords]) -> list[Path]:
        """Write the pieces (.gpkg or .geojson), with the QGIS style beside them. Returns the paths."""
        return self._write(_street_files(path, keywords))

    def _write(self, files: StreetFiles) -> list[Path]:
        written = write_streets(self._values, files)
        self._notes[:] = written.notes
        self.warnings.extend(warning for warning in written.warnings if warning not in self.warnings)
        return self._wrote(list(written.paths))

    def to_pandas(self) -> pandas.DataFrame:
        """The attributes that `write` writes, with a row for each piece."""
        optional("pandas")
        return pa.concat_tables(table for table, _ in street_layer(self._values)[0].tables()).to_pandas()

    def to_geopandas(self) -> geopandas.GeoDataFrame:
        """The same, with each piece's line."""
        package = optional("geopandas")
        tables, shapes = zip(*street_layer(self._values)[0].tables(), strict=True)
        lines = package.GeoSeries.from_wkb(pa.chunked_array(shapes).to_numpy(), crs=self.crs)
        return package.GeoDataFrame(pa.concat_tables(tables).to_pandas(), geometry=lines)

    def __len__(self) -> int:
        return len(self._values.pieces)

    def __repr__(self) -> str:
        return f"<StreetDensity: {len(self):,} pieces, {self.unit}>"


def _street_files(path: FilePath, keywords: Mapping[str, object]) -> StreetFiles:
    colouring, maps = parsed(Colouring.parse, keywords), parsed(MapOptions.parse, keywords)
    return parsed(StreetFiles.parse, keywords, path, colouring, maps)


@takes(NETWORK)
def network(points: object, streets: object, **keywords: Unpack[NetworkKeywords]) -> StreetDensity:
    """The density of points along streets.

    With `out`, the files are written too, as by `StreetDensity.write`.

    Returns
    -------
    StreetDensity
        The streets in short pieces, with their weight per km of street.

    Examples
    --------
    >>> from shapely import LineString
    >>> from kdeheat import Points
    >>> street = LineString([(500_000, 0), (501_000, 0)])
    >>> found = network(Points([500_505], [20], crs="EPSG:32631"), street, bandwidth=100)
    >>> len(found), round(float(found.values.max()), 3)
    (100, 9.375)
    """
    banding = parsed(Banding.parse, keywords)
    reading = parsed(ReadOptions.parse, keywords)
    smoothing = parsed(StreetSmoothing.parse, keywords)
    options = parsed(StreetOptions.parse, keywords)
    run = Run(keywords["threads"], keywords["progress"])
    out = keywords["out"]
    if Path("-") in input_paths(streets) and Path("-") in input_paths(points):
        raise UsageError("The points and the streets cannot both come from stdin. Give one as a file.")
    if out is None and (names := given(StreetWriteKeywords, keywords)):
        raise UsageError(f'{names[0]} is for writing the pieces. Add out="map.gpkg", or pass it to write().')
    files = None if out is None else _street_files(out, keywords)
    if files:
        files.check(input_paths(points, streets))
        files.maps.check_bands(reading.by is not None or not input_paths(points))
    values = street_density(point_source(points, reading), streets, options, smoothing, run, top=banding.top)
    result = StreetDensity(warnings=list(values.report.warnings), _values=values)
    if files:
        with watched(run.progress, "Writing"):
            result._write(files)
    return result
