"""The options of `kdeheat profile`."""

from dataclasses import replace
from functools import partial
from typing import Annotated

from kdeheat.options import output, reading
from kdeheat.options.kinds import COLUMN, INTEGER, NUMBER, OUTPUT, TABLE, TEXT, ColumnName
from kdeheat.options.maps import FigureKeywords
from kdeheat.options.option import Option, Options, either, options_in
from kdeheat.options.output import OverwriteKeywords, out
from kdeheat.options.peaks import PeakKeywords
from kdeheat.options.reading import CoordinateKeywords, TableKeywords
from kdeheat.options.smoothing import BANDWIDTH, EDGE, KERNEL
from kdeheat.paths import FilePath

option = partial(Option, "Curve")

_RULES = (
    "scott",
    "silverman",
    "scipy-scott",
    "scipy-silverman",
    "statsmodels-scott",
    "statsmodels-silverman",
    "cv",
    "cv-likelihood",
)


class ProfileKeywords(TableKeywords, PeakKeywords, OverwriteKeywords, FigureKeywords, total=False):
    column: Annotated[
        ColumnName | None,
        reading.option(
            "Field",
            COLUMN,
            "The attribute: a name, or a number from 1.",
            required=True,
            python_help="An array needs none.",
        ),
    ]
    bandwidth: Annotated[
        str | float,
        option(
            "Bandwidth",
            TEXT,
            f"In the column's unit; or {either(_RULES)}.",
            default="scott",
            choices=_RULES,
            flags=BANDWIDTH.flags,
            metavar="NUMBER|RULE",
            python_type="float or str",
        ),
    ]
    kernel: Annotated[str, replace(KERNEL, section="Curve", default="gaussian")]
    steps: Annotated[int, option("Rows in the curve", INTEGER, "Rows in the curve.", default=512)]
    min: Annotated[
        float | None, option("Lowest value possible", NUMBER, "Lowest value possible. The curve starts here.")
    ]
    max: Annotated[
        float | None, option("Highest value possible", NUMBER, "Highest value possible. The curve ends here.")
    ]
    edge: Annotated[
        str | None,
        replace(
            EDGE,
            section="Curve",
            label="Correction at a bound",
            help="Correction at a bound.",
            otherwise="linear",
        ),
    ]
    out: Annotated[
        FilePath | None, out("Curve", "The curve, as a CSV of value and density.", "csv", required=False)
    ]
    labels: Annotated[
        bool | FilePath,
        output.option(
            "Labelled rows",
            OUTPUT,
            "CSV of the rows, with their cluster.",
            default=False,
            choices=("csv",),
            python_type="path or bool",
            python_help="True keeps them in the result, and writes no file.",
        ),
    ]


PROFILE = Options(
    ProfileKeywords,
    command="profile",
    dialog="Density and clusters of a field",
    main=("column", "out", "bandwidth", "figure", "labels"),
    ignored=("by", "bandwidth_field", *options_in(CoordinateKeywords)),
    input=reading.option(
        "Layer or table",
        TABLE,
        "Any table, with or without coordinates; or the values themselves.",
        is_argument=True,
        metavar="INPUT",
        python_type="path, DataFrame, Arrow table or array_like",
    ),
)
