"""From points and streets to a density along the streets."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import pyarrow as pa
import pyproj

from kdeheat.api.keywords import check_stdin, given, parsed, takes
from kdeheat.api.results.base import Result
from kdeheat.api.results.street_summary import StreetSummary, describe_streets
from kdeheat.errors import UsageError, optional
from kdeheat.machine.threads import watched
from kdeheat.maps.classes import Colouring
from kdeheat.maps.layers.files import LayerFiles
from kdeheat.maps.streets.files import street_files, write_streets
from kdeheat.maps.streets.layer import street_layer
from kdeheat.maps.streets.scene import frame_of, street_classes, street_scene
from kdeheat.options.commands.network import NETWORK, WRITE_STREETS, NetworkKeywords
from kdeheat.options.output import LayerFileKeywords
from kdeheat.paths import FilePath, input_paths
from kdeheat.pipeline.bands.settings import Banding
from kdeheat.pipeline.network.density import StreetValues, street_density
from kdeheat.pipeline.network.plan import StreetPlan, plan_streets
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
    """The streets in short pieces, each with the density at its middle.

    Attributes
    ----------
    values : ndarray
        One for each piece, in `unit`; bands x pieces if there are `band_names`.
    unit : str
        Such as "points per km of street".
    lengths_m : ndarray
        Of each piece, in metres.
    band_names : tuple of str
        The categories or the periods; empty for one band of all the points.
    crs : pyproj.CRS
        Of a GeoPackage and a GeoDataFrame. GeoJSON is in longitude and latitude.
    warnings : list of str
        What the command would print as warnings.
    """

    _plan: StreetPlan
    _compute: Callable[[], StreetValues] | None = None
    _planned: Sequence[Path] = ()
    """After a dry run, what gives the values if they are asked for, and what would have been written."""
    _notes: list[str] = field(default_factory=list)

    @cached_property
    def _values(self) -> StreetValues:
        values = self._compute() if self._compute else self._plan
        assert isinstance(values, StreetValues)
        return values

    @property
    def values(self) -> Floats:
        bands = self._values.bands
        bands = bands if self._plan.is_shown.all() else bands[:, self._plan.is_shown]
        return bands if self.band_names else bands[0]

    @property
    def lengths_m(self) -> Floats:
        return self._plan.lengths_m()[self._plan.is_shown]

    @property
    def band_names(self) -> tuple[str, ...]:
        return self._plan.band_names

    @property
    def unit(self) -> str:
        return self._plan.recipe.unit

    @property
    def crs(self) -> pyproj.CRS:
        return self._plan.crs

    def summary(self) -> StreetSummary:
        """What `kdeheat network --json` prints."""
        plan = self._values if self._outputs else self._plan
        summary = describe_streets(plan, plan.report.extended(notes=self._notes), self._record, self._outputs)
        summary["warnings"] = self.warnings
        if summary["dry_run"]:
            summary["planned_outputs"] = [str(path) for path in self._planned]
        return summary

    @takes(WRITE_STREETS)
    def write(self, path: FilePath, **keywords: Unpack[LayerFileKeywords]) -> list[Path]:
        """Write the pieces (.gpkg or .geojson), with the QGIS style beside them. Returns the paths."""
        return self._write(street_files(path, keywords))

    def _write(self, files: LayerFiles) -> list[Path]:
        written = write_streets(self._values, files, self._metadata_for(files.path))
        self._notes[:] = written.notes
        self._warn([*self._values.report.warnings, *written.warnings])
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

    def _repr_html_(self) -> str:
        """For a notebook: a map of the first band, and the densest stretches."""
        from kdeheat.maps.notebook import marks_html

        frame = frame_of(self._values)
        scene, _ = street_scene(self._values, frame, street_classes(self._values, frame, Colouring(), ()))
        return marks_html(frame, scene.scale, scene.marks[0], self.summary()["stretches"], self.warnings)

    def __len__(self) -> int:
        return int(self._plan.is_shown.sum())

    def __repr__(self) -> str:
        return f"<StreetDensity: {len(self):,} pieces, {self.unit}>"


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
    reading = banding.reading(parsed(ReadOptions.parse, keywords))
    smoothing = parsed(StreetSmoothing.parse, keywords)
    options = parsed(StreetOptions.parse, keywords)
    run = Run(keywords["threads"], keywords["progress"])
    out = keywords["out"]
    check_stdin(points=points, streets=streets)
    if out is None and (names := given(LayerFileKeywords, keywords)):
        raise UsageError(f'{names[0]} is for writing the pieces. Add out="map.gpkg", or pass it to write().')
    files = None if out is None else street_files(out, keywords)
    if files:
        files.check(input_paths(points, streets))
        files.maps.check_bands(banding.has_bands or not input_paths(points))
    plan, bands = plan_streets(point_source(points, reading), streets, options, smoothing, banding, run)
    compute = partial(street_density, plan, bands, run.progress)
    if keywords["dry_run"]:
        planned = files.check(plan.report.paths, files.style(plan.streets.report.paths)[0]) if files else []
        return StreetDensity(
            warnings=list(plan.report.warnings), _plan=plan, _compute=compute, _planned=planned
        )
    values = compute()
    result = StreetDensity(warnings=list(values.report.warnings), _plan=values)
    if files:
        with watched(run.progress, "Writing"):
            result._write(files)
    return result
