"""The options of `kdeheat ratio`."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, TypedDict

from kdeheat.options import smoothing
from kdeheat.options.barriers import BarrierKeywords
from kdeheat.options.grid import GridKeywords
from kdeheat.options.kinds import (
    CHOICE,
    INTEGER,
    NAME,
    NUMBER,
    PAIRS,
    SWITCH,
    TABLE_OR_RASTER,
    ColumnName,
    Where,
)
from kdeheat.options.option import Option, Options
from kdeheat.options.reading import INPUT, ReadingKeywords, for_second_file
from kdeheat.options.run import JobKeywords
from kdeheat.options.smoothing import AREA_UNIT, BANDWIDTH, KERNEL, MIN_POINTS, SmoothingKeywords

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

compare_option = partial(Option, "Compare")
test_option = partial(Option, "Test")
for_over = partial(for_second_file, "Compare", "over")

VALUES = ("log-risk", "ratio", "share", "difference")
TESTS = ("permutation", "asymptotic")


class OverKeywords(TypedDict, total=False):
    over: Annotated[
        object,
        compare_option(
            "Controls or population",
            TABLE_OR_RASTER,
            "Compare all rows with the points of this file, or with a population in polygons or a raster.",
        ),
    ]
    over_x: Annotated[ColumnName | None, for_over("x")]
    over_y: Annotated[ColumnName | None, for_over("y")]
    over_xy: Annotated[ColumnName | None, for_over("xy")]
    over_crs: Annotated[object, for_over("src_crs")]
    over_weight: Annotated["ColumnName | ArrayLike | None", for_over("weight")]
    over_no_weight: Annotated[bool, for_over("no_weight")]
    over_encoding: Annotated[str | None, for_over("encoding")]
    over_delimiter: Annotated[str | None, for_over("delimiter")]
    over_layer: Annotated[ColumnName | None, for_over("layer")]
    over_where: Annotated[Where | None, for_over("where")]
    over_census: Annotated[
        bool,
        compare_option(
            "The points are a whole population",
            SWITCH,
            "The --over points are a whole population, such as addresses with their residents.",
        ),
    ]
    over_band: Annotated[
        ColumnName | None,
        compare_option(
            "Band", NAME, "The raster's band: its name, or a number from 1.", metavar="BAND", reads="over"
        ),
    ]


class RatioRuleKeywords(TypedDict, total=False):
    values: Annotated[
        str,
        smoothing.option(
            "Values", CHOICE, "What the values are.", default="log-risk", choices=VALUES, metavar="KIND"
        ),
    ]
    area_unit: Annotated[str | None, AREA_UNIT]
    min_points: Annotated[int | None, replace(MIN_POINTS, default=None, otherwise=MIN_POINTS.default_text)]
    test: Annotated[
        str | None, test_option("Test", CHOICE, "Outline what is more than chance.", choices=TESTS)
    ]
    alpha: Annotated[
        float | None,
        test_option(
            "Level of the test", NUMBER, "The test's two-sided level.", otherwise="0.05", metavar="LEVEL"
        ),
    ]
    permutations: Annotated[
        int | None, test_option("Permutations", INTEGER, "Times to relabel the points.", otherwise="199")
    ]
    seed: Annotated[
        int | None, test_option("Random seed", INTEGER, "Seed of the relabellings.", otherwise="0")
    ]


class RatioKeywords(
    ReadingKeywords,
    OverKeywords,
    SmoothingKeywords,
    BarrierKeywords,
    RatioRuleKeywords,
    GridKeywords,
    JobKeywords,
    total=False,
):
    cases: Annotated[
        Where | None,
        compare_option(
            "The cases are the rows where",
            PAIRS,
            "Compare these rows with the others. Written like --where.",
            repeats=True,
            metavar="COL=VALUE",
        ),
    ]


RATIO = Options(
    RatioKeywords,
    command="ratio",
    dialog="Relative risk or rate",
    main=("cases", "over", "over_weight", "out", "bandwidth", "values", "test"),
    points=INPUT,
    bandwidth=replace(BANDWIDTH, otherwise="oversmooth"),
    # The Gaussian never quite reaches 0, which suits a denominator.
    kernel=replace(KERNEL, default="gaussian"),
)
