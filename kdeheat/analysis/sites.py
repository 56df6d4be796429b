"""The exact density at given places."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from kdeheat.analysis.labels import Labels, point_rows
from kdeheat.errors import UsageError
from kdeheat.machine.threads import Progress, watched
from kdeheat.points import Floats, Points, parse_crs
from kdeheat.steps.model import Model, describe, fit
from kdeheat.steps.settings import Settings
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
    reading = dict(at_options or {}, no_weight=True)
    if "src_crs" not in reading and model.loaded.crs.is_projected:
        reading.update(src_crs=model.loaded.crs, alone=False)
    rows = point_rows(at, **reading)
    with watched(progress, "Computing"):
        found = _density_at(model, rows.points)

    values = np.full(len(rows.table), np.nan)
    values[rows.index] = found
    labels = Labels.of(rows.table, rows.index, {"density": np.ma.masked_invalid(found)}, rows.decimal)
    told, outside = rows.points.report, int(np.isnan(found).sum())
    warnings = [*told.warnings, *labels.warnings]
    if outside:
        warnings.append(f"{outside:,} of the sites lie outside the boundary, and get a blank.")
    elif len(found) and not found.any():
        warnings.append("No kernel reaches any site. If that is a surprise, check the CRS of both files.")
    report = model.loaded.report.telling(notes=told.notes, warnings=warnings)
    summary = describe(model.recipe, report, model.space.crs) | {
        "unit": model.recipe.unit,
        "sites": len(values),
        "blank": int(np.isnan(values).sum()),
    }
    return Evaluation(values, model.recipe.unit, labels, (*report.paths, *told.paths), summary)


def _density_at(model: Model, sites: Points) -> Floats:
    values = np.zeros(len(sites))
    if region := model.loaded.region:
        values[~region.contains(sites.x, sites.y, sites.crs)] = np.nan
    coords = model.space.coords(sites.x, sites.y, sites.crs)
    wanted = np.isfinite(values + sum(coords))  # a site that the map cannot show is far from every point
    if wanted.any():
        values[wanted] = model.at(tuple(axis[wanted] for axis in coords))
    return values
