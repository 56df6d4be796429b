"""What each bandwidth rule would choose, side by side."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypedDict, Unpack

from kdeheat.api.keywords import parsed, takes
from kdeheat.api.results.base import Result
from kdeheat.api.results.summaries import InputSummary, describe_input
from kdeheat.errors import optional
from kdeheat.geo.units import SQUARE_METRES, format_length
from kdeheat.machine.threads import watched
from kdeheat.options.commands.bandwidth import BANDWIDTHS, BandwidthsKeywords
from kdeheat.pipeline.load import load, open_source
from kdeheat.pipeline.place import place
from kdeheat.pipeline.settings import Run, Smoothing
from kdeheat.pipeline.smoothing import (
    WHOLE_POINTS,
    bandwidth_search,
    limit_warnings,
    spread_of,
    weight_warnings,
)
from kdeheat.readers.options import ReadOptions

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Rule:
    rule: str
    bandwidth_m: float
    sd_m: float
    """The kernel's standard deviation along one axis, which is the same for every kernel."""
    log_likelihood: float | None
    """The mean log of each point's probability per km², as estimated from the others. Higher is better."""


class RuleSummary(TypedDict):
    rule: str
    bandwidth_m: float
    sd_m: float
    log_likelihood: float | None


class ComparisonSummary(InputSummary):
    kernel: str
    rules: list[RuleSummary]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Result):
    rules: dict[str, Rule]
    _kernel: str
    _input: InputSummary

    def summary(self) -> ComparisonSummary:
        rules: list[RuleSummary] = [
            {"rule": r.rule, "bandwidth_m": r.bandwidth_m, "sd_m": r.sd_m, "log_likelihood": r.log_likelihood}
            for r in self.rules.values()
        ]
        return {**self._input, "kernel": self._kernel, "rules": rules}

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each rule."""
        return optional("pandas").DataFrame(self.summary()["rules"])

    def __repr__(self) -> str:
        widths = [rule.bandwidth_m for rule in self.rules.values()]
        return (
            f"<Comparison: {len(widths)} rules, {format_length(min(widths))} to {format_length(max(widths))}>"
        )


@takes(BANDWIDTHS)
def bandwidths(points: object, **keywords: Unpack[BandwidthsKeywords]) -> Comparison:
    """What each bandwidth rule would choose. This is `kdeheat bandwidth`.

    Returns
    -------
    Comparison
        Each rule's bandwidth in metres, with its held-out log-likelihood.

    Examples
    --------
    >>> from kdeheat import Points
    >>> points = Points([500_000, 500_100, 500_300, 500_700], [0, 200, 100, 400], crs="EPSG:32631")
    >>> round(bandwidths(points).rules["arcgis"].bandwidth_m)
    206
    """
    smoothing = parsed(Smoothing.parse, keywords)
    progress = keywords["progress"]
    run = Run(keywords["threads"], progress)
    source = open_source(points, parsed(ReadOptions.parse, keywords), smoothing, run)
    with watched(progress, "Reading"):
        space, dataset = place(load(source, smoothing.boundary, run), None, smoothing.method)
    with watched(progress, "Bandwidth"):
        spread, warnings = spread_of(dataset, space.geodesic), weight_warnings(dataset)
        sds = {"arcgis": spread.arcgis_sd()} | dict.fromkeys(("scott", "silverman"), spread.scott_sd())
        scores: list[float | None] = [None] * len(sds)
        if dataset.totals.points > WHOLE_POINTS:
            warnings.append(f"Cross-validation takes at most {WHOLE_POINTS:,} points, so it is left out.")
        else:
            scored = dataset.store.whole(bandwidth_search)
            for rule, choice in scored.choices().items():
                sds[rule] = choice.sd
                warnings += limit_warnings(rule, choice.at_limit)
            scores = [score + math.log(SQUARE_METRES["km2"]) for score in scored.likelihoods([*sds.values()])]
    rules = {
        name: Rule(name, sd / smoothing.kernel.sd_2d, sd, score)
        for (name, sd), score in zip(sds.items(), scores, strict=True)
    }
    totals, report = dataset.totals, dataset.report.extended(warnings=warnings)
    described = describe_input(totals.points, totals.weight, report, space.crs, space.method)
    return Comparison(
        rules=rules, warnings=described["warnings"], _kernel=smoothing.kernel.name, _input=described
    )
