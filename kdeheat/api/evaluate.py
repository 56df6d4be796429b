"""The exact density at given places."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import numpy as np

from kdeheat.api.keywords import check_keywords, keywords_of, parsed, spelled_out
from kdeheat.api.results.base import Result
from kdeheat.api.results.labels import Labels, point_rows
from kdeheat.api.results.summaries import EstimateSummary, describe_estimate
from kdeheat.errors import UsageError, optional
from kdeheat.geo.datums import ballpark_warnings
from kdeheat.machine.threads import Progress, watched
from kdeheat.paths import input_paths
from kdeheat.pipeline.load import Dataset, open_source
from kdeheat.pipeline.model import Model, fit
from kdeheat.pipeline.settings import Run, Smoothing, SmoothingKeywords, UnitKeywords, Units
from kdeheat.points import Floats, Points, parse_crs
from kdeheat.readers.options import ReadingKeywords, ReadOptions
from kdeheat.readers.roles import SITES
from kdeheat.readers.rows import EveryRow
from kdeheat.writers.atomic import Name, Staging
from kdeheat.writers.table import check_csv

if TYPE_CHECKING:
    import geopandas
    import pandas


class EvaluateKeywords(SmoothingKeywords, UnitKeywords, ReadingKeywords, total=False):
    pass


class EvaluationSummary(EstimateSummary):
    unit: str
    sites: int
    blank: int
    outputs: list[str]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Evaluation(Result):
    values: Floats
    """One for each row of the sites. NaN where a row has no place, or lies outside the boundary."""
    unit: str
    _rows: Labels
    _sites: EveryRow
    _estimate: EstimateSummary

    def summary(self) -> EvaluationSummary:
        sites, blank = len(self.values), int(np.isnan(self.values).sum())
        return {**self._estimate, "unit": self.unit, "sites": sites, "blank": blank, "outputs": self._outputs}

    def write(self, path: Name, *, overwrite: bool = True) -> list[Path]:
        """As CSV: the sites' rows and columns, and `density`."""
        target = check_csv(path, inputs=self._inputs, overwrite=overwrite)
        with Staging() as staging:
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


@spelled_out(Smoothing.parse, Units.parse, ReadOptions.parse, but=("time",))
def evaluate(
    points: object,
    at: object,
    *,
    at_options: ReadingKeywords | None = None,
    dst_crs: object = None,
    out: Name | None = None,
    overwrite: bool = True,
    threads: int | None = None,
    progress: Progress | None = None,
    **keywords: Unpack[EvaluateKeywords],
) -> Evaluation:
    """The density of `points` at each row of `at`: Points, a path or a table.

    `at_options` are the keywords of `read_points` for it. Sites whose file names no CRS, and that are not
    plainly lon/lat, are in the CRS of the points. The other keywords mean what they do for `density`.
    """
    reading, smoothing = parsed(ReadOptions.parse, keywords), parsed(Smoothing.parse, keywords)
    units, run = parsed(Units.parse, keywords), Run(threads, progress)
    if units.area_unit is None:
        raise UsageError(
            f"--values {units.values} needs cells, and sites have none. Use density or probability."
        )
    check_keywords("at_options", at_options or {}, keywords_of(ReadOptions.parse))
    site_reading = parsed(ReadOptions.parse, at_options or {}, SITES)
    crs = None if dst_crs is None else parse_crs(dst_crs, "--dst-crs")
    if Path("-") in input_paths(at) and Path("-") in input_paths(points):
        raise UsageError("The points and the sites cannot both come from stdin. Give one as a file.")
    if out is not None:
        check_csv(out, inputs=input_paths(points, at), overwrite=overwrite)
    model = fit(open_source(points, reading, smoothing, run), smoothing, units, crs, run)
    rows = _read_sites(at, site_reading, reading, model.dataset)
    with watched(progress, "Computing"):
        found = _density_at(model, rows.points)

    values = np.full(len(rows.table), np.nan)
    values[rows.index] = found
    labels = Labels.of(rows.table, rows.index, {"density": np.ma.masked_invalid(found)}, rows.decimal)
    told = rows.points.report
    warnings = [*told.warnings, *labels.warnings, *_blank_warnings(found)]
    warnings += ballpark_warnings(rows.points.x, rows.points.y, rows.points.crs, model.space.crs)
    if crs is not None and model.space.geodesic:
        warnings.append("--dst-crs has no effect here: distances are geodesic, and no map is drawn.")
    report = model.dataset.report.extended(notes=told.notes, warnings=warnings)
    described = describe_estimate(model.recipe, report, model.space.crs)
    result = Evaluation(
        values=values,
        unit=model.recipe.unit,
        warnings=described["warnings"],
        _rows=labels,
        _sites=rows,
        _inputs=(*report.paths, *told.paths),
        _estimate=described,
    )
    if out is not None:
        result.write(out, overwrite=overwrite)
    return result


def _read_sites(at: object, options: ReadOptions, of_points: ReadOptions, dataset: Dataset) -> EveryRow:
    """Sites that need a CRS get the one given for the points, or else the points' own unless lon/lat."""
    if isinstance(at, Points):
        return point_rows(at, options)
    options = replace(options, weight=None, no_weight=True)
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


def _blank_warnings(found: Floats) -> list[str]:
    if outside := int(np.isnan(found).sum()):
        return [f"{outside:,} of the sites lie outside the boundary, and get a blank."]
    if len(found) and not found.any():
        return ["No kernel reaches any site. If that is a surprise, check the CRS of both files."]
    return []


def _density_at(model: Model, sites: Points) -> Floats:
    values = np.zeros(len(sites))
    if region := model.dataset.region:
        values[~region.contains(sites.x, sites.y, sites.crs)] = np.nan
    coords = model.space.coords(sites.x, sites.y, sites.crs)
    wanted = np.isfinite(values + sum(coords))  # a site that the map cannot show is far from every point
    if wanted.any():
        values[wanted] = model.at(tuple(axis[wanted] for axis in coords))
    return values
