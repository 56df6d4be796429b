"""What each bandwidth rule would choose, side by side."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypedDict, Unpack

from kdeheat.api.keywords import parsed, takes
from kdeheat.api.results.base import Result
from kdeheat.api.results.summaries import InputSummary, describe_input
from kdeheat.errors import optional
from kdeheat.geo.units import SQUARE_METRES, format_length
from kdeheat.machine.threads import watched
from kdeheat.maps.options import MapOptions
from kdeheat.options.commands.bandwidth import BANDWIDTHS, BandwidthsKeywords
from kdeheat.options.record import RecordSummary
from kdeheat.paths import input_paths
from kdeheat.pipeline.load import Dataset, load, open_source
from kdeheat.pipeline.place import Space, place
from kdeheat.pipeline.settings import Run, Smoothing
from kdeheat.pipeline.smoothing import (
    WHOLE_POINTS,
    bandwidth_search,
    limit_warnings,
    spread_of,
    weight_warnings,
)
from kdeheat.readers.options import ReadOptions
from kdeheat.writers.atomic import Staging, check_writable

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Rule:
    """What one rule would choose. A `Comparison` has one for each."""

    rule: str
    bandwidth_m: float
    sd_m: float
    log_likelihood: float | None


class RuleSummary(TypedDict):
    rule: str
    bandwidth_m: float
    sd_m: float
    log_likelihood: float | None


class ComparisonSummary(InputSummary, RecordSummary):
    kernel: str
    rules: list[RuleSummary]
    outputs: list[str]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Result):
    """What each bandwidth rule would choose. `bandwidths` makes it.

    Attributes
    ----------
    rules : dict
        By the rule's name. Each has `rule`; `bandwidth_m`, in metres; `sd_m`, the kernel's standard deviation
        along one axis in metres, which is the same for every kernel; and `log_likelihood`, the mean log of
        each point's probability per km² as estimated from the others. Higher is better, and it is None if
        there were too many points.
    warnings : list of str
        What the command would have printed.
    """

    rules: dict[str, Rule]
    _kernel: str
    _input: InputSummary

    def summary(self) -> ComparisonSummary:
        """What `kdeheat bandwidth --json` prints."""
        rules: list[RuleSummary] = [
            {"rule": r.rule, "bandwidth_m": r.bandwidth_m, "sd_m": r.sd_m, "log_likelihood": r.log_likelihood}
            for r in self.rules.values()
        ]
        return {
            **self._input,
            "kernel": self._kernel,
            "rules": rules,
            "outputs": self._outputs,
            **self._record.summary(),
        }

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

    With `figure`, it also draws the same map at each of them, and at some multiples of the default.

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
    maps = parsed(MapOptions.parse, keywords)
    overwrite = keywords["overwrite"]
    check_writable(maps.paths, inputs=[*input_paths(points), *maps.inputs], overwrite=overwrite)
    run = Run(keywords["threads"], keywords["progress"])
    source = open_source(points, parsed(ReadOptions.parse, keywords), smoothing, run)
    with watched(run.progress, "Reading"):
        as_read = load(source, smoothing.boundary, run)
        space, dataset = place(as_read, None, smoothing.method)
    with watched(run.progress, "Bandwidth"):
        rules, warnings = _rules(dataset, space, smoothing)
    if maps.paths:
        with watched(run.progress, "Drawing"), Staging(overwrite=overwrite) as staging:
            warnings += _draw(as_read, smoothing, rules, maps, run, staging)
    report = dataset.report.extended(warnings=warnings)
    described = describe_input(dataset.totals.points, dataset.totals.weight, report, space.crs, space.method)
    return Comparison(
        rules=rules,
        warnings=described["warnings"],
        _kernel=smoothing.kernel.name,
        _input=described,
        _outputs=[str(path) for path in maps.paths],
    )


def _rules(dataset: Dataset, space: Space, smoothing: Smoothing) -> tuple[dict[str, Rule], list[str]]:
    """Each by its name, and warnings."""
    spread = spread_of(dataset, space.geodesic)
    warnings = weight_warnings(dataset)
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
    return rules, warnings


def _draw(
    as_read: Dataset,
    smoothing: Smoothing,
    rules: dict[str, Rule],
    maps: MapOptions,
    run: Run,
    staging: Staging,
) -> list[str]:
    """Returns warnings."""
    from kdeheat.api.bandwidth_figure import compared_bandwidths, comparison_scene

    shown_m = compared_bandwidths({name: rule.bandwidth_m for name, rule in rules.items()})
    scene, warnings = comparison_scene(as_read, smoothing, shown_m, replace(run, progress=None), maps)
    # Its legend is not in a unit, so the scene has the user's words for that already.
    return warnings + replace(maps, legend_title=None, plain_legend=False).draw(scene, staging)
