"""The exact density at given places."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NotRequired, TypedDict, Unpack

import numpy as np

from kdeheat.api.keywords import as_switch, check_keywords, check_stdin, given, parsed, takes
from kdeheat.api.results.base import Result
from kdeheat.api.results.labels import Labels, point_rows
from kdeheat.api.results.summaries import EstimateSummary, PeriodSummary, describe_estimate, describe_periods
from kdeheat.errors import UsageError, at_most_one, optional
from kdeheat.geo.datums import ballpark_warnings
from kdeheat.machine.threads import watched
from kdeheat.options.commands.evaluate import EVALUATE, EvaluateKeywords, SiteKeywords
from kdeheat.options.kinds import SWITCH
from kdeheat.options.library import READ_POINTS
from kdeheat.options.record import RecordSummary, record_choices
from kdeheat.paths import FilePath, input_paths
from kdeheat.pipeline.bands.bands import Bands
from kdeheat.pipeline.bands.plan import with_bands
from kdeheat.pipeline.bands.settings import MAX_CATEGORIES, Banding
from kdeheat.pipeline.load import Dataset, open_source
from kdeheat.pipeline.model import Model, fit
from kdeheat.pipeline.settings import Run, Smoothing, Units
from kdeheat.points import Floats, Points, parse_crs
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.roles import SITES
from kdeheat.readers.rows import EveryRow
from kdeheat.surface import Recipe
from kdeheat.writers.atomic import Staging
from kdeheat.writers.table import check_csv
from kdeheat.writers.text import clash_warnings, density_columns

if TYPE_CHECKING:
    import geopandas
    import pandas


class ColumnSummary(TypedDict):
    name: str
    points: int
    column: str


class EvaluationSummary(EstimateSummary, PeriodSummary, RecordSummary):
    unit: str
    sites: int
    blank: int
    bands: list[ColumnSummary]
    band_unit: NotRequired[str]
    outputs: list[str]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Evaluation(Result):
    """The density at each row of a table of sites.

    Attributes
    ----------
    values : ndarray
        Of all the points, in `unit`. NaN where a row has no place, or lies outside the boundary.
    unit : str
        Such as "points per km²".
    bands : dict of str to ndarray
        The same for each category or period, by name. With `time_bandwidth`, these are also per day.
    warnings : list of str
        What the command would print as warnings.
    """

    values: Floats
    unit: str
    bands: dict[str, Floats]
    _rows: Labels
    _sites: EveryRow
    _estimate: EstimateSummary
    _recipe: Recipe

    def summary(self) -> EvaluationSummary:
        """What `kdeheat evaluate --json` prints."""
        bands = zip(self.bands, self._recipe.band_points, density_columns(self.bands), strict=True)
        summary: EvaluationSummary = {
            **self._estimate,
            **describe_periods(self._recipe),
            "unit": self.unit,
            "sites": len(self.values),
            "blank": int(np.isnan(self.values).sum()),
            "bands": [{"name": name, "points": points, "column": column} for name, points, column in bands],
            "outputs": self._outputs,
            **self._record.summary(),
        }
        if self.bands:
            summary["band_unit"] = self._recipe.unit
        return summary

    @takes(EVALUATE.for_write("overwrite"))
    def write(self, path: FilePath, *, overwrite: bool = True) -> list[Path]:
        """As CSV: the sites' rows and columns, `density`, and `density_NAME` for each band."""
        target = check_csv(path, inputs=self._inputs, overwrite=overwrite)
        with Staging(overwrite=overwrite) as staging:
            self._rows.stage(target, staging)
        return self._wrote([target])

    def to_pandas(self) -> pandas.DataFrame:
        """The table that `write` writes."""
        optional("pandas")
        return self._rows.table.to_pandas()

    def to_geopandas(self) -> geopandas.GeoDataFrame:
        """The same, with each row's point."""
        points = self._sites.points.to_geopandas().geometry.set_axis(self._sites.index)
        frame = self.to_pandas().drop(columns="geometry", errors="ignore")
        return optional("geopandas").GeoDataFrame(frame, geometry=points.reindex(frame.index))

    def __repr__(self) -> str:
        return f"<Evaluation: {len(self.values):,} sites, {self.unit}>"


@takes(EVALUATE)
def evaluate(points: object, at: object, **keywords: Unpack[EvaluateKeywords]) -> Evaluation:
    """The exact density of the points at each row of a second table.

    Sites whose file names no CRS, and that are not plainly lon/lat, are in the CRS of the points.

    Returns
    -------
    Evaluation
        A value for each row of `at`, by default in weight per km².

    Examples
    --------
    >>> from kdeheat import Points
    >>> point = Points([500_000], [0], crs="EPSG:32631")
    >>> evaluate(point, at=point, bandwidth="1km").values.round(3)  # 3 / pi
    array([0.955])
    """
    banding = parsed(Banding.parse, keywords)
    reading = banding.reading(parsed(ReadOptions.parse, keywords))
    smoothing = parsed(Smoothing.parse, keywords)
    units = parsed(Units.parse, keywords)
    run = Run(keywords["threads"], keywords["progress"])
    out = keywords["out"]
    overwrite = keywords["overwrite"]
    if units.area_unit is None:
        raise UsageError(
            f"--values {units.values} needs cells, and sites have none. Use density or probability."
        )
    site_reading = _site_reading(keywords)
    crs = None if keywords["dst_crs"] is None else parse_crs(keywords["dst_crs"], "--dst-crs")
    check_stdin(points=points, sites=at)
    if out is not None:
        check_csv(out, inputs=input_paths(points, at), overwrite=overwrite)
    model = fit(open_source(points, reading, smoothing, run), smoothing, units, crs, run)
    unit = model.recipe.unit
    if banding == Banding() and len(model.dataset.totals.names) > MAX_CATEGORIES:
        bands = Bands(model.dataset)  # the Points brought them, and nobody asked for bands
    else:
        model, bands = with_bands(model, banding)
    rows = _read_sites(at, site_reading, reading, model.dataset)
    found = _densities_at(model, bands, rows.points, run)

    values = np.full((len(found), len(rows.table)), np.nan)
    values[:, rows.index] = found
    band_columns = density_columns(bands.names)
    columns = dict(zip(["density", *band_columns], np.ma.masked_invalid(found), strict=True))
    labels = Labels.of(rows.table, rows.index, columns, rows.decimal)
    of_sites = rows.points.report
    warnings = [*of_sites.warnings, *labels.warnings, *_blank_warnings(found[0], model)]
    warnings += [
        f"{name} in at_options has no effect, since sites are only places. Leave it out."
        for name, value in dict(keywords["at_options"] or {}).items()
        if name in ("weight", "by", "time", "bandwidth_field") and value is not None
    ]
    warnings += clash_warnings(bands.names, band_columns, "column")
    warnings += ballpark_warnings(rows.points.x, rows.points.y, rows.points.crs, model.space.crs)
    if crs is not None and model.space.geodesic:
        warnings.append("--dst-crs has no effect here: distances are geodesic, and no map is drawn.")
    report = model.dataset.report.extended(notes=of_sites.notes, warnings=warnings)
    described = describe_estimate(model.recipe, report, model.space.crs)
    result = Evaluation(
        values=values[0],
        unit=unit,
        bands=dict(zip(bands.names, values[1:], strict=True)),
        warnings=described["warnings"],
        _rows=labels,
        _sites=rows,
        _inputs=(*report.paths, *of_sites.paths),
        _estimate=described,
        _recipe=model.recipe,
    )
    if out is not None:
        result.write(out, overwrite=overwrite)
    return result


def _site_reading(keywords: EvaluateKeywords) -> ReadOptions:
    """From at_x and its like, and from `at_options`, where they have no prefix."""
    options: dict[str, object] = dict(keywords["at_options"] or {})
    check_keywords("at_options", options, READ_POINTS.keys() - {"inputs"})
    prefixed = {
        f"at_{name.removeprefix('src_')}": as_switch(name, value)
        if READ_POINTS[name].kind is SWITCH
        else value
        for name, value in options.items()
    }
    for name in given(SiteKeywords, keywords):
        at_most_one({name: True, "at_options": prefixed.get(name)})
    record_choices(**prefixed)
    return parsed(ReadOptions.parse, {**keywords, **prefixed}, SITES)


def _read_sites(at: object, options: ReadOptions, of_points: ReadOptions, dataset: Dataset) -> EveryRow:
    """Sites that need a CRS get the one given for the points, or else the points' own unless lon/lat."""
    if isinstance(at, Points):
        return point_rows(at, options)
    options = replace(
        options, weight=None, row_weights=None, no_weight=True, by=None, time=(), bandwidth_field=None
    )
    if options.crs is not None or not (of_points.crs or dataset.datum or dataset.crs.is_projected):
        return point_rows(at, options)
    like = of_points if of_points.crs else dataset
    rows = point_rows(at, replace(options, crs=like.crs, datum=like.datum), alone=False)
    if not rows.datum or rows.names_datum:
        return rows
    warning = (
        f"Took the sites to be in {rows.datum}, like the points. "
        "Say so with --at-crs, or give --at-crs EPSG:4326 if they are from GPS."
    )
    points = rows.points
    return replace(
        rows,
        points=Points(points.x, points.y, crs=points.crs, report=points.report.extended(warnings=[warning])),
    )


def _blank_warnings(found: Floats, model: Model) -> list[str]:
    if outside := int(np.isnan(found).sum()):
        places = ["outside the boundary"] if model.dataset.region else []
        places += ["inside a barrier"] if model.recipe.barriers else []
        return [f"{outside:,} of the sites lie {' or '.join(places)}, and get a blank."]
    if len(found) and not found.any():
        return ["No kernel reaches any site. If that is a surprise, check the CRS of both files."]
    return []


def _densities_at(model: Model, bands: Bands, sites: Points, run: Run) -> Floats:
    """A row for all the points, and then one for each band, with a value for each site."""
    selections = bands.selections if bands.names else ()
    values = np.zeros((1 + len(selections), len(sites)))
    if region := model.dataset.region:
        values[:, ~region.contains(sites.x, sites.y, sites.crs)] = np.nan
    coords = model.space.coords(sites.x, sites.y, sites.crs)
    wanted = np.isfinite(values[0] + sum(coords))  # a site that the map cannot show is far from every point
    coords = tuple(axis[wanted] for axis in coords)
    if not wanted.any():
        return values
    for row, select in enumerate((None, *selections)):
        with watched(run.progress, "Computing", row, len(values)):
            store = model.dataset.store.changed(select) if select else model.dataset.store
            values[row, wanted] = replace(model, dataset=replace(model.dataset, store=store)).at(coords)
    return values
