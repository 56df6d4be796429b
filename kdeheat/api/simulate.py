"""New points drawn from the estimate."""

from __future__ import annotations

import secrets
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pyarrow as pa

from kdeheat.api.keywords import parsed, spelled_out
from kdeheat.api.results.base import Result
from kdeheat.api.results.summaries import EstimateSummary, describe_estimate
from kdeheat.errors import UsageError, optional
from kdeheat.geo.china import from_wgs84
from kdeheat.geo.choice import crs_text
from kdeheat.machine.threads import Progress
from kdeheat.paths import input_paths
from kdeheat.pipeline.draws import draw
from kdeheat.pipeline.load import open_source
from kdeheat.pipeline.model import fit
from kdeheat.pipeline.settings import Run, Smoothing, SmoothingKeywords, Units
from kdeheat.points import Points
from kdeheat.readers.options import ReadingKeywords, ReadOptions
from kdeheat.writers.atomic import Name, Staging
from kdeheat.writers.table import check_csv, write_table

if TYPE_CHECKING:
    import geopandas
    import pandas

MAX_DRAWS = 20_000_000


class SimulateKeywords(SmoothingKeywords, ReadingKeywords, total=False):
    pass


class SimulationSummary(EstimateSummary):
    n: int
    seed: int
    output_crs: str
    outputs: list[str]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation(Result):
    points: Points
    """In the input's CRS; in WGS 84 if that was gcj02 or bd09, which only the table is turned back into."""
    seed: int
    _datum: str | None
    _estimate: EstimateSummary

    def summary(self) -> SimulationSummary:
        crs = self._datum or crs_text(self.points.crs)
        return {
            **self._estimate,
            "n": len(self.points),
            "seed": self.seed,
            "output_crs": crs,
            "outputs": self._outputs,
        }

    def write(self, path: Name, *, overwrite: bool = True) -> list[Path]:
        """As CSV, with the columns lon,lat or, for projected input, x,y."""
        target = check_csv(path, inputs=self._inputs, overwrite=overwrite)
        with Staging() as staging, staging.file(target) as staged:
            write_table(self._table(), staged)
        return self._wrote([target])

    def to_pandas(self) -> pandas.DataFrame:
        """The table that `write` writes."""
        optional("pandas")
        return self._table().to_pandas()

    def to_geopandas(self) -> geopandas.GeoDataFrame:
        return self.points.to_geopandas()[["geometry"]]

    def _table(self) -> pa.Table:
        points = self.points
        columns = from_wgs84(points.x, points.y, self._datum) if self._datum else (points.x, points.y)
        return pa.table(list(columns), ["lon", "lat"] if points.crs.is_geographic else ["x", "y"])

    def __repr__(self) -> str:
        return f"<Simulation: {len(self.points):,} points, seed {self.seed}>"


@spelled_out(Smoothing.parse, ReadOptions.parse, but=("time",))
def simulate(
    points: object,
    n: int,
    *,
    seed: int | None = None,
    out: Name | None = None,
    overwrite: bool = True,
    threads: int | None = None,
    progress: Progress | None = None,
    **keywords: Unpack[SimulateKeywords],
) -> Simulation:
    """Draw `n` points from the density of `points`. The keywords mean what they do for `density`."""
    if not (isinstance(n, Integral) and 1 <= n <= MAX_DRAWS):
        raise UsageError(f"-n must be a whole number from 1 to {MAX_DRAWS:,}, not {n}.")
    if not (seed is None or (isinstance(seed, Integral) and seed >= 0)):
        raise UsageError(f"--seed must be a whole number of 0 or more, not {seed}.")
    seed = secrets.randbits(32) if seed is None else int(seed)
    reading, smoothing = parsed(ReadOptions.parse, keywords), parsed(Smoothing.parse, keywords)
    if out is not None:
        check_csv(out, inputs=input_paths(points), overwrite=overwrite)
    run = Run(threads, progress)
    model = fit(open_source(points, reading, smoothing, run), smoothing, Units(), None, run)
    x, y = draw(model, n, np.random.default_rng(seed), run)

    dataset = model.dataset
    described = describe_estimate(model.recipe, dataset.report, model.space.crs)
    result = Simulation(
        points=Points(x, y, crs=dataset.crs),
        seed=seed,
        warnings=described["warnings"],
        _datum=dataset.datum,
        _inputs=dataset.report.paths,
        _estimate=described,
    )
    if out is not None:
        result.write(out, overwrite=overwrite)
    return result
