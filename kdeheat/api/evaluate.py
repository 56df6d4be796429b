"""The exact density at given places."""

from __future__ import annotations

import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from kdeheat.api.results.labels import Labels, point_rows
from kdeheat.errors import KdeheatError, UsageError
from kdeheat.machine.threads import Progress, watched
from kdeheat.pipeline.model import Model, describe, fit
from kdeheat.pipeline.settings import Settings
from kdeheat.points import Floats, Points, parse_crs
from kdeheat.readers.rows import EveryRow
from kdeheat.writers.atomic import Staging
from kdeheat.writers.table import check_csv


@dataclass(frozen=True, eq=False)
class Evaluation:
    values: Floats
    """One for each row of the sites. NaN where a row has no place, or lies outside the boundary."""
    unit: str
    _rows: Labels
    _inputs: tuple[Path, ...]
    _summary: dict[str, Any]

    def summary(self) -> dict[str, Any]:
        return dict(self._summary)

    def write(self, path: str | PathLike[str], *, overwrite: bool = True) -> list[Path]:
        """As CSV: the sites' rows and columns, and `density`."""
        target = check_csv(path, inputs=self._inputs, overwrite=overwrite)
        with Staging() as staging:
            self._rows.stage(target, staging)
        return [target]


def evaluate(
    points: Any,
    at: Any,
    *,
    at_options: dict[str, Any] | None = None,
    dst_crs: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **estimate: Any,
) -> Evaluation:
    """The density of `points` at each row of `at`: Points, a path or a table.

    `at_options` are the keywords of `read_points` for it. Sites whose file names no CRS, and that are not
    plainly lon/lat, are in the CRS of the points. The other keywords are those of `density`.
    """
    settings = Settings.parse(**estimate)
    if settings.area_unit is None:
        raise UsageError(
            f"--values {settings.values} needs cells, and sites have none. Use density or probability."
        )
    crs = None if dst_crs is None else parse_crs(dst_crs, "--dst-crs")
    model = fit(points, settings, crs, threads, progress)
    rows, notes, warnings = _read_sites(at, at_options or {}, model)
    with watched(progress, "Computing"):
        found = _density_at(model, rows.points)

    values = np.full(len(rows.table), np.nan)
    values[rows.index] = found
    labels = Labels.of(rows.table, rows.index, {"density": np.ma.masked_invalid(found)}, rows.decimal)
    told, outside = rows.points.report, int(np.isnan(found).sum())
    warnings += labels.warnings
    if outside:
        warnings.append(f"{outside:,} of the sites lie outside the boundary, and get a blank.")
    elif len(found) and not found.any():
        warnings.append("No kernel reaches any site. If that is a surprise, check the CRS of both files.")
    report = model.dataset.report.extended(notes=notes, warnings=warnings)
    summary = describe(model.recipe, report, model.space.crs) | {
        "unit": model.recipe.unit,
        "sites": len(values),
        "blank": int(np.isnan(values).sum()),
    }
    return Evaluation(values, model.recipe.unit, labels, (*report.paths, *told.paths), summary)


def _read_sites(at: Any, options: dict[str, Any], model: Model) -> tuple[EveryRow, list[str], list[str]]:
    """With the notes and warnings about them."""
    reading, dataset = dict(options, no_weight=True), model.dataset
    if "src_crs" not in reading and (dataset.datum or dataset.crs.is_projected):
        reading.update(src_crs=dataset.datum or dataset.crs, alone=False)
    try:
        rows = point_rows(at, **reading)
    except KdeheatError as error:
        raise type(error)(_of_sites(str(error))) from None
    report = rows.points.report
    warnings = [*map(_of_sites, report.warnings)]
    if rows.datum and not rows.names_datum and reading.get("alone") is False:
        warnings.append(
            f"Took the sites to be in {rows.datum}, like the points. "
            "Say so with --at-crs, or give --at-crs EPSG:4326 if they are from GPS."
        )
    return rows, [*map(_of_sites, report.notes)], warnings


def _of_sites(message: str) -> str:
    """A reader's message, as it holds for the sites: they have their own flags, and no row is left out."""
    message = re.sub(r"--(?:src-)?(crs|xy|x|y|layer|encoding)\b", r"--at-\1", message)
    return re.sub("^Skipped", "Gave a blank to", message)


def _density_at(model: Model, sites: Points) -> Floats:
    values = np.zeros(len(sites))
    if region := model.dataset.region:
        values[~region.contains(sites.x, sites.y, sites.crs)] = np.nan
    coords = model.space.coords(sites.x, sites.y, sites.crs)
    wanted = np.isfinite(values + sum(coords))  # a site that the map cannot show is far from every point
    if wanted.any():
        values[wanted] = model.at(tuple(axis[wanted] for axis in coords))
    return values
