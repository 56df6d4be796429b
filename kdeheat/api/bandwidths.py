"""What each bandwidth rule would choose, side by side."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any

from kdeheat.geo.choice import crs_text
from kdeheat.geo.units import SQUARE_METRES
from kdeheat.machine.threads import Progress, watched
from kdeheat.pipeline.load import load
from kdeheat.pipeline.model import describe_input
from kdeheat.pipeline.place import place
from kdeheat.pipeline.settings import Settings
from kdeheat.pipeline.smoothing import (
    WHOLE_POINTS,
    bandwidth_search,
    limit_warnings,
    spread_of,
    weight_warnings,
)


@dataclass(frozen=True)
class Rule:
    rule: str
    bandwidth_m: float
    sd_m: float
    """The kernel's standard deviation along one axis, which is the same for every kernel."""
    log_likelihood: float | None
    """The mean log of each point's probability per km², as estimated from the others. Higher is better."""


@dataclass(frozen=True)
class Comparison:
    rules: dict[str, Rule]
    _summary: dict[str, Any]

    def summary(self) -> dict[str, Any]:
        return self._summary | {"rules": [asdict(rule) for rule in self.rules.values()]}


def bandwidths(
    points: Any,
    *,
    kernel: str = "quartic",
    boundary: Any = None,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Each rule's bandwidth for these points, with its held-out log-likelihood."""
    settings = Settings.parse(kernel=kernel, boundary=boundary, method=method)
    with watched(progress, "Reading"):
        space, dataset = place(load(points, boundary, threads, None), None, settings.method)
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
        name: Rule(name, sd / settings.kernel.sd_2d, sd, score)
        for (name, sd), score in zip(sds.items(), scores, strict=True)
    }
    summary = describe_input(
        dataset.totals.points, dataset.totals.weight, dataset.report.extended(warnings=warnings)
    )
    summary |= {"crs": crs_text(space.crs), "method": space.method, "kernel": settings.kernel.name}
    return Comparison(rules, summary)
