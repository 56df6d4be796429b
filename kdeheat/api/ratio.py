"""From two sets of points, or points and a population, to a raster that compares them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Unpack

from kdeheat.api.jobs import make_raster
from kdeheat.api.keywords import check_stdin, given, parsed, takes
from kdeheat.api.read_raster import as_surface
from kdeheat.api.results.raster import Raster
from kdeheat.errors import UsageError, at_most_one, not_supported
from kdeheat.options.commands.ratio import RATIO, OverKeywords, RatioKeywords
from kdeheat.paths import input_paths
from kdeheat.pipeline.areas.sampling import Population
from kdeheat.pipeline.contrast.asymptotic import asymptotic_scores, check_asymptotic
from kdeheat.pipeline.contrast.case_control import fit_case_control
from kdeheat.pipeline.contrast.permutation import check_permutation, permutation_scores
from kdeheat.pipeline.contrast.ratio import RatioCells, ratio_recipe
from kdeheat.pipeline.contrast.settings import RatioRule
from kdeheat.pipeline.layout import grid_request
from kdeheat.pipeline.load import open_source
from kdeheat.pipeline.settings import Run, Smoothing
from kdeheat.points import Points
from kdeheat.readers.inputs import Source
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.points import open_inputs, point_source, read_all
from kdeheat.readers.raster import is_raster_name
from kdeheat.readers.roles import OVER
from kdeheat.readers.source import MemorySource, PointSource
from kdeheat.readers.values.conditions import Condition, parse_conditions
from kdeheat.surface import Surface

_TESTS = {
    "asymptotic": (check_asymptotic, asymptotic_scores),
    "permutation": (check_permutation, permutation_scores),
}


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
    over_reading = parsed(ReadOptions.parse, keywords, OVER)
    smoothing = parsed(Smoothing.parse, keywords)
    cases = parse_conditions(keywords["cases"] or (), "--cases")
    reading = replace(parsed(ReadOptions.parse, keywords), cases=cases)
    request = parsed(grid_request, keywords)
    rule.check(smoothing)
    _check_inputs(points, over, reading, given(OverKeywords, keywords))

    def plan(run: Run) -> Surface:
        source = open_source(points, reading, smoothing, run)
        if over is None:
            controls = None
            names = _conditions(reading.cases), "the other rows"
        else:
            controls = _open_over(keywords, over_reading, reading, run)
            otherwise = "the population" if isinstance(controls, Population) else "the controls"
            otherwise = "the raster" if isinstance(over, Surface) else otherwise
            names = _named(points, reading, "the cases"), _named(over, over_reading, otherwise)
        study = fit_case_control(source, controls, smoothing, rule, request, run)
        cells = RatioCells(study, rule, run.progress)
        surface = Surface(
            study.grid,
            cells,
            ratio_recipe(study, rule, *names),
            report=study.model.dataset.report,
            barriers=study.model.barriers_on(study.grid),
        )
        if rule.test:
            check, scores = _TESTS[rule.test.name]
            check(study)
        if keywords["dry_run"]:
            return surface
        surface = replace(surface, support=cells.support())
        if rule.test is None:
            return surface
        from kdeheat.analysis.significance import with_significance

        return with_significance(surface, scores(cells, rule.test, run), is_cropped=request.has_extent)

    inputs = input_paths(points, over)
    return make_raster(plan, keywords, inputs, has_bands=False, is_tested=rule.test is not None)


def _open_over(
    keywords: OverKeywords, reading: ReadOptions, of_cases: ReadOptions, run: Run
) -> PointSource | Population:
    from kdeheat.pipeline.areas.cells import CountRaster
    from kdeheat.pipeline.contrast.controls import CensusPoints, polygon_population
    from kdeheat.readers.shapes import are_geometries, as_table

    over = keywords["over"]
    band = keywords["over_band"]
    paths = input_paths(over)
    if isinstance(over, Surface) or (len(paths) == 1 and is_raster_name(paths[0])):
        replace(reading, crs=None).refuse_given("--over is a raster")
        return CountRaster.of(as_surface(over if isinstance(over, Surface) else paths[0]), band, reading.crs)
    if band is not None:
        raise UsageError("--over-band is for a raster, and --over holds points. Leave it out.")
    over = as_table(over) if are_geometries(over) else over
    if not isinstance(over, Points | Source):
        reading = replace(reading, strict=of_cases.strict and bool(paths), drop_strays=of_cases.drop_strays)
    source: PointSource
    if paths and reading.crs is None and of_cases.crs and of_cases.crs.is_projected:
        source = open_inputs(over, replace(reading, crs=of_cases.crs), alone=False)
    else:
        source = point_source(over, reading)
    if population := polygon_population(source, reading):
        return population
    if run.client is not None and not source.is_shared and not paths:  # a table, which workers cannot read
        source = MemorySource(read_all(source), source.datum)
    return CensusPoints(source) if keywords["over_census"] else source


def _check_inputs(points: object, over: object, reading: ReadOptions, over_keywords: list[str]) -> None:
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
    check_stdin(cases=points, controls=over)


def _conditions(conditions: tuple[Condition, ...]) -> str:
    return ", ".join(f"{each.column}{each.operator}{each.value}" for each in conditions)


def _named(points: object, reading: ReadOptions, otherwise: str) -> str:
    paths = [path.name for path in input_paths(points) if path != Path("-")]
    name = f"{len(paths)} files" if len(paths) > 1 else next(iter(paths), otherwise)
    return f"{name} ({_conditions(reading.where)})" if reading.where else name
