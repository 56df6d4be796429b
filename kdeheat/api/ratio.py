"""From two sets of points, or points and a raster of counts, to a raster that compares them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack

from kdeheat.api.jobs import make_raster
from kdeheat.api.keywords import given, parsed, takes
from kdeheat.api.read_raster import as_surface
from kdeheat.api.results.raster import Raster
from kdeheat.errors import UsageError, at_most_one, not_supported
from kdeheat.options.commands.ratio import RATIO, OverKeywords, RatioKeywords
from kdeheat.paths import input_paths
from kdeheat.pipeline.contrast.asymptotic import asymptotic_scores, check_asymptotic
from kdeheat.pipeline.contrast.counts import Counts
from kdeheat.pipeline.contrast.permutation import check_permutation, permutation_scores
from kdeheat.pipeline.contrast.ratio import RatioCells, ratio_recipe
from kdeheat.pipeline.contrast.sets import fit_sets
from kdeheat.pipeline.contrast.settings import RatioRule
from kdeheat.pipeline.layout import grid_request
from kdeheat.pipeline.load import open_source
from kdeheat.pipeline.settings import Run, Smoothing
from kdeheat.points import Points
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.points import open_inputs
from kdeheat.readers.raster import is_raster_name
from kdeheat.readers.roles import OVER
from kdeheat.readers.source import PointSource
from kdeheat.readers.values.conditions import Condition, parse_conditions
from kdeheat.surface import Surface

_TESTS = {
    "asymptotic": (check_asymptotic, asymptotic_scores),
    "permutation": (check_permutation, permutation_scores),
}


@dataclass(frozen=True)
class Over:
    """How to read the controls, if they are in an input of their own."""

    reading: ReadOptions
    band: int | str | None

    def opened(
        self, over: object, of_cases: ReadOptions, smoothing: Smoothing, run: Run
    ) -> PointSource | Counts:
        paths = input_paths(over)
        if isinstance(over, Surface) or (len(paths) == 1 and is_raster_name(paths[0])):
            replace(self.reading, crs=None).refuse_given("--over is a raster")
            if smoothing.adaptive:
                raise UsageError(
                    "--adaptive follows the points of both sets, and --over is a raster. Leave it out."
                )
            return Counts.of(
                as_surface(over if isinstance(over, Surface) else paths[0]), self.band, self.reading.crs
            )
        if self.band is not None:
            raise UsageError("--over-band is for a raster, and --over holds points. Leave it out.")
        reading = replace(self.reading, strict=of_cases.strict) if paths else self.reading
        if paths and reading.crs is None and of_cases.crs and of_cases.crs.is_projected:
            return open_inputs(over, replace(reading, crs=of_cases.crs), alone=False)
        return open_source(over, reading, smoothing, run)


@takes(RATIO)
def ratio(points: object, **keywords: Unpack[RatioKeywords]) -> Raster:
    """Compare the rows that meet `cases` with the others, or all the rows with `over`.

    Returns
    -------
    Raster
        With `test`, it has `p_values` and `significant`, and writes them too.

    Examples
    --------
    >>> from kdeheat import Points
    >>> ill, well = (Points([500_000] * n, [0] * n, crs="EPSG:32631") for n in (2, 6))
    >>> round(ratio(ill, over=well, values="share", bandwidth=100, res=50).summary()["max"], 6)
    0.25
    """
    over = keywords["over"]
    rule = parsed(RatioRule.parse, keywords)
    second = Over(parsed(ReadOptions.parse, keywords, OVER), keywords["over_band"])
    smoothing = parsed(Smoothing.parse, keywords)
    cases = parse_conditions(keywords["cases"] or (), "--cases")
    reading = replace(parsed(ReadOptions.parse, keywords), cases=cases)
    request = parsed(grid_request, keywords)
    rule.check(smoothing)
    _check_sets(points, over, reading, given(OverKeywords, keywords))

    def plan(run: Run) -> Surface:
        source = open_source(points, reading, smoothing, run)
        controls = None if over is None else second.opened(over, reading, smoothing, run)
        sets = fit_sets(source, controls, smoothing, rule, request, run)
        if over is None:
            names = _conditions(reading.cases), "the other rows"
        else:
            against = (
                controls.name
                if isinstance(controls, Counts)
                else _named(over, second.reading, "the controls")
            )
            names = _named(points, reading, "the cases"), against
        cells = RatioCells(sets, rule, run.progress)
        surface = Surface(
            sets.grid,
            cells,
            ratio_recipe(sets, rule, *names),
            report=sets.model.dataset.report,
            support=None if keywords["dry_run"] else cells.support(),
        )
        if rule.test is None:
            return surface
        from kdeheat.analysis.significance import with_significance

        check, scores = _TESTS[rule.test.name]
        check(sets)
        return surface if keywords["dry_run"] else with_significance(surface, scores(cells, rule.test, run))

    inputs = input_paths(points, over)
    return make_raster(plan, keywords, inputs, has_bands=False, is_tested=rule.test is not None)


def _check_sets(points: object, over: object, reading: ReadOptions, over_keywords: list[str]) -> None:
    at_most_one({"--cases": reading.cases or None, "--over": over})
    if over is None:
        if over_keywords:
            raise UsageError(
                f"--{over_keywords[0].replace('_', '-')} says how to read --over. Give that too."
            )
        if not reading.cases:
            raise UsageError("Say what to compare: --cases COL=VALUE against the other rows, or --over FILE.")
    elif reading.bandwidth_field is not None or any(
        isinstance(each, Points) and each.bandwidths_m is not None for each in (points, over)
    ):
        raise not_supported(
            "--bandwidth-field with --over",
            "Give both sets one --bandwidth, or put them in one file and use --cases.",
        )
    elif Path("-") in input_paths(over) and Path("-") in input_paths(points):
        raise UsageError("The cases and the controls cannot both come from stdin. Give one as a file.")


def _conditions(conditions: tuple[Condition, ...]) -> str:
    return ", ".join(f"{each.column}{each.operator}{each.value}" for each in conditions)


def _named(points: object, reading: ReadOptions, otherwise: str) -> str:
    paths = [path.name for path in input_paths(points) if path != Path("-")]
    name = otherwise if not paths else paths[0] if len(paths) == 1 else f"{len(paths)} files"
    return f"{name} ({_conditions(reading.where)})" if reading.where else name
