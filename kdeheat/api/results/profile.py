"""The density curve of one attribute, as `profile` returns it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NotRequired, Unpack

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from kdeheat.analysis.clusters import Cluster
from kdeheat.api.keywords import parsed, takes
from kdeheat.api.results.base import Result
from kdeheat.api.results.labels import Labels
from kdeheat.errors import UsageError, optional
from kdeheat.estimate.curve.density import Curve
from kdeheat.estimate.curve.steps import Samples, area_under
from kdeheat.maps.options import MapOptions
from kdeheat.options.commands.profile import PROFILE
from kdeheat.options.maps import FigureKeywords
from kdeheat.options.option import options_in
from kdeheat.options.record import RecordSummary
from kdeheat.paths import FilePath
from kdeheat.points import Floats, Report
from kdeheat.writers.atomic import Staging, check_writable, named
from kdeheat.writers.table import write_table

if TYPE_CHECKING:
    import pandas


class ProfileSummary(RecordSummary):
    column: str
    values: int
    skipped: dict[str, int]
    weight_column: str | None
    kernel: str
    bandwidth: float
    bandwidth_sd: float
    bandwidth_rule: str
    min: float | None
    max: float | None
    edge: str | None
    scale: float
    steps: int
    even_steps: bool
    area: float
    clusters: list[Cluster]
    rows: NotRequired[int]
    labelled: NotRequired[int]
    notes: list[str]
    warnings: list[str]
    outputs: list[str]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Profile(Result):
    """The density of one attribute, as a curve, and its clusters. `profile` makes it.

    Attributes
    ----------
    value : numpy.ndarray
        The curve's steps, in the column's unit, ascending.
    density : numpy.ndarray
        The probability per unit of the column, at each step.
    clusters : list of dict
        In order of value. Each has cluster (from 1), peak, peak_density, from, to, count and share (of the
        weight).
    column : str
        The column's name.
    bandwidth : float
        In the column's unit: the Gaussian's standard deviation, or another kernel's half-width.
    bandwidth_rule : str
        The rule that chose it, or "given".
    labels : pyarrow.Table or None
        Every row of the input, with the column cluster, if `labels` was given.
    warnings : list of str
        What the command would have printed.
    """

    value: Floats
    density: Floats
    clusters: list[Cluster]
    column: str
    bandwidth_rule: str
    _curve: Curve
    _traced: Samples
    _report: Report
    _labels: Labels | None

    @property
    def bandwidth(self) -> float:
        return self._curve.bandwidth

    @property
    def labels(self) -> pa.Table | None:
        return self._labels.table if self._labels else None

    def density_at(self, values: ArrayLike) -> Floats:
        """The exact density at any values, not only at the curve's steps."""
        x = np.asarray(values, np.float64)
        return np.where(np.isnan(x), np.nan, self._curve(x.ravel()).reshape(x.shape))

    def summary(self) -> ProfileSummary:
        """What `kdeheat profile --json` prints."""
        curve = self._curve
        x = self.value
        summary: ProfileSummary = {
            "column": self.column,
            "values": sum(cluster["count"] for cluster in self.clusters),
            "skipped": self._report.skipped,
            "weight_column": self._report.weight_column,
            "kernel": curve.kernel.name,
            "bandwidth": curve.bandwidth,
            "bandwidth_sd": curve.sd,
            "bandwidth_rule": self.bandwidth_rule,
            "min": curve.low if curve.low > -math.inf else None,
            "max": curve.high if curve.high < math.inf else None,
            "edge": curve.edge,
            "scale": curve.scale,
            "steps": len(self.value),
            "even_steps": np.array_equal(x, np.linspace(x[0], x[-1], len(x))),
            "area": area_under((self.value, self.density)),
            "clusters": self.clusters,
            "notes": list(self._report.notes),
            "warnings": self.warnings,
            "outputs": self._outputs,
            **self._record.summary(),
        }
        if self._labels:
            summary["rows"], summary["labelled"] = self._labels.counts("cluster")
        return summary

    def to_pandas(self) -> pandas.DataFrame:
        """The curve, with the columns value and density."""
        return optional("pandas").DataFrame({"value": self.value, "density": self.density})

    @takes(PROFILE.for_write("labels", *options_in(FigureKeywords), "overwrite"))
    def write(
        self,
        path: FilePath | None = None,
        *,
        labels: FilePath | None = None,
        overwrite: bool = True,
        **keywords: Unpack[FigureKeywords],
    ) -> list[Path]:
        """Write the curve (.csv), the labelled rows (.csv) or a figure. Returns the paths."""
        if labels is not None and self._labels is None:
            raise UsageError("The rows were not kept. Pass labels=True to profile().")
        maps = parsed(MapOptions.parse, keywords)
        paths = check_outputs(path, labels, maps, self._inputs, overwrite)
        with Staging(overwrite=overwrite) as staging:
            if path is not None:
                with staging.file(Path(path)) as staged:
                    write_table(pa.table({"value": self.value, "density": self.density}), staged)
            if labels is not None and self._labels:
                self._labels.stage(Path(labels), staging)
            for figure in maps.figures:
                with staging.file(figure) as staged:
                    self._draw(maps, staged)
        return self._wrote(paths)

    def _draw(self, maps: MapOptions, path: Path) -> None:
        from kdeheat.maps.figure.curve import CurveFacts, draw_curve

        facts = CurveFacts(
            column=self.column,
            values=self.summary()["values"],
            report=self._report,
            bandwidth_rule=self.bandwidth_rule,
            clusters=self.clusters,
            y_label=maps.legend_title,
            caption=maps.caption,
            has_legend=not maps.plain_legend,
        )
        self._warn(draw_curve(self._curve, self._traced, facts, maps.look, path))

    def __repr__(self) -> str:
        return f"<Profile of {self.column}: {len(self.value)} steps, {len(self.clusters)} clusters>"


def check_outputs(
    path: FilePath | None,
    labels: FilePath | None,
    figure: MapOptions,
    inputs: Sequence[Path],
    overwrite: bool,
) -> list[Path]:
    tables = {"--out": path, "--labels": labels}
    paths = [named(name, flag, ".csv") for flag, name in tables.items() if name is not None]
    paths += figure.paths
    check_writable(paths, inputs=inputs, overwrite=overwrite)
    return paths
