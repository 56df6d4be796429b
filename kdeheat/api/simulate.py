"""New points drawn from the estimate."""

from __future__ import annotations

import secrets
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pyarrow as pa

from kdeheat.api.keywords import parsed, takes
from kdeheat.api.results.base import Result
from kdeheat.api.results.summaries import EstimateSummary, describe_estimate
from kdeheat.errors import UsageError, optional
from kdeheat.geo.china import from_wgs84
from kdeheat.geo.choice import crs_text
from kdeheat.options.commands.simulate import SIMULATE, SimulateKeywords
from kdeheat.options.record import RecordSummary, record_choices
from kdeheat.paths import FilePath, input_paths
from kdeheat.pipeline.draws import draw
from kdeheat.pipeline.load import open_source
from kdeheat.pipeline.model import fit
from kdeheat.pipeline.settings import Run, Smoothing, Units
from kdeheat.points import Points
from kdeheat.readers.options import ReadOptions
from kdeheat.writers.atomic import Staging
from kdeheat.writers.table import check_csv, write_table

if TYPE_CHECKING:
    import geopandas
    import pandas

MAX_DRAWS = 20_000_000


class SimulationSummary(EstimateSummary, RecordSummary):
    n: int
    seed: int
    output_crs: str
    outputs: list[str]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation(Result):
    """Points drawn at random from a density.

    Attributes
    ----------
    points : Points
        In the input's CRS and its units. If that was gcj02 or bd09 they are in WGS 84, and only the table
        is turned back.
    seed : int
        Give it as `seed` to draw the same points again.
    warnings : list of str
        What was doubtful in the input, in sentences.
    """

    points: Points
    seed: int
    _datum: str | None
    _estimate: EstimateSummary

    def summary(self) -> SimulationSummary:
        """What `simulate --json` prints."""
        crs = self._datum or crs_text(self.points.crs)
        return {
            **self._estimate,
            **self._record.summary(),
            "n": len(self.points),
            "seed": self.seed,
            "output_crs": crs,
            "outputs": self._outputs,
        }

    @takes(SIMULATE.for_write("overwrite"))
    def write(self, path: FilePath, *, overwrite: bool = True) -> list[Path]:
        """As CSV, with the columns lon,lat or, for projected input, x,y."""
        target = check_csv(path, inputs=self._inputs, overwrite=overwrite)
        with Staging(overwrite=overwrite) as staging, staging.file(target) as staged:
            write_table(self._table(), staged)
        return self._wrote([target])

    def to_pandas(self) -> pandas.DataFrame:
        """The table that `write` writes."""
        optional("pandas")
        return self._table().to_pandas()

    def to_geopandas(self) -> geopandas.GeoDataFrame:
        """The points as geometries, with their CRS."""
        return self.points.to_geopandas()[["geometry"]]

    def _table(self) -> pa.Table:
        points = self.points
        columns = from_wgs84(points.x, points.y, self._datum) if self._datum else (points.x, points.y)
        return pa.table(list(columns), ["lon", "lat"] if points.crs.is_geographic else ["x", "y"])

    def __repr__(self) -> str:
        return f"<Simulation: {len(self.points):,} points, seed {self.seed}>"


@takes(SIMULATE)
def simulate(points: object, n: int, **keywords: Unpack[SimulateKeywords]) -> Simulation:
    """Draw new points from the density of the given ones.

    Returns
    -------
    Simulation
        Its `points` are in the input's CRS.

    Examples
    --------
    >>> from kdeheat import Points
    >>> drawn = simulate(Points([500_000], [0], crs="EPSG:32631"), 50, bandwidth=100, seed=1).points
    >>> len(drawn), bool(abs(drawn.y).max() < 100)
    (50, True)
    """
    seed = keywords["seed"]
    out = keywords["out"]
    overwrite = keywords["overwrite"]
    if not (isinstance(n, Integral) and 1 <= n <= MAX_DRAWS):
        raise UsageError(f"-n must be a whole number from 1 to {MAX_DRAWS:,}, not {n}.")
    if not (seed is None or (isinstance(seed, Integral) and seed >= 0)):
        raise UsageError(f"--seed must be a whole number of 0 or more, not {seed}.")
    seed = secrets.randbits(32) if seed is None else int(seed)
    record_choices(seed=seed)
    reading = parsed(ReadOptions.parse, keywords)
    smoothing = parsed(Smoothing.parse, keywords)
    if out is not None:
        check_csv(out, inputs=input_paths(points), overwrite=overwrite)
    run = Run(keywords["threads"], keywords["progress"])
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
