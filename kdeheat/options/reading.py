"""The inputs, and the options that say how to read them."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, TypedDict

from kdeheat.options.kinds import (
    COLUMN,
    CRS,
    NAME,
    NUMBER,
    PAIRS,
    RASTER,
    SWITCH,
    TABLE,
    TEXT,
    ColumnName,
    Where,
)
from kdeheat.options.option import Option, options_in

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

option = partial(Option, "Input")

INPUT = option(
    "Points",
    TABLE,
    "The points.",
    is_argument=True,
    repeats=True,
    metavar="INPUT...",
    python_help='Several in a list are one set. It may also be what `open_points` gives, or "-" for stdin.',
)
INPUT_RASTER = option("Raster", RASTER, "A raster from kdeheat, or from another tool.", is_argument=True)


class CoordinateKeywords(TypedDict, total=False):
    x: Annotated[
        ColumnName | None,
        option(
            "Longitude or easting",
            COLUMN,
            "Longitude or easting column: a name, or a number from 1.",
            otherwise="detected",
        ),
    ]
    y: Annotated[ColumnName | None, option("Latitude or northing", COLUMN, "Latitude or northing column.")]
    xy: Annotated[
        ColumnName | None,
        option(
            "Both coordinates in one field",
            COLUMN,
            "Both coordinates in one column: WKT or a pair. COL:lonlat or COL:latlon gives the order.",
        ),
    ]
    xy_scale: Annotated[
        float | None,
        option(
            "Multiply coordinates by",
            NUMBER,
            "Multiply the coordinates by this, such as 1e-7.",
            metavar="FACTOR",
        ),
    ]
    src_crs: Annotated[
        object,
        option(
            "CRS of the input",
            CRS,
            'CRS of the input, such as EPSG:3067, gcj02 or bd09. "near Leeds" lists the likely ones.',
            choices=("gcj02", "bd09"),
        ),
    ]
    drop_strays: Annotated[
        bool, option("Skip stray points", SWITCH, "Skip the few rows that lie far from all the rest.")
    ]
    drop_duplicates: Annotated[
        bool,
        option("Skip duplicate rows", SWITCH, "Skip each row that repeats an earlier one in every column."),
    ]


class TableKeywords(TypedDict, total=False):
    weight: Annotated[
        "ColumnName | ArrayLike | None",
        option(
            "Weight",
            COLUMN,
            "Weight column.",
            otherwise='one called "weight"',
            python_type="str, int or array_like",
            python_help="An array or a Series has a value for each row.",
        ),
    ]
    no_weight: Annotated[bool, option("Count every row once", SWITCH, "Count every row once.")]
    encoding: Annotated[
        str | None, option("Text encoding", TEXT, "Text encoding.", otherwise="detected", metavar="NAME")
    ]
    delimiter: Annotated[
        str | None, option("Field separator", TEXT, "Field separator.", otherwise="detected", metavar="CHAR")
    ]
    layer: Annotated[
        ColumnName | None,
        option(
            "Layer or sheet",
            NAME,
            'Layer, sheet or JSON path, if there are several. A pattern, as "*.gpx", reads all that match.',
        ),
    ]
    where: Annotated[
        Where | None,
        option(
            "Use only the rows where",
            PAIRS,
            'Use only these rows. Also != < <= > >=, as in "year>=2020". '
            '"time>=22:00" with "time<04:00" is a night.',
            repeats=True,
            metavar="COL=VALUE",
        ),
    ]
    time_format: Annotated[
        str | None,
        option(
            "Format of dates",
            TEXT,
            "How dates are written, such as %d/%m/%Y.",
            otherwise="detected",
            metavar="CODES",
        ),
    ]
    strict: Annotated[
        bool, option("Stop at an unusable row", SWITCH, "Fail on an unusable row instead of skipping it.")
    ]


class ReadingKeywords(CoordinateKeywords, TableKeywords):
    """For a table of points."""


class NoDataKeywords(TypedDict, total=False):
    nodata: Annotated[
        float | None,
        option("NoData value", NUMBER, "Take this value as NoData, if the file does not say so."),
    ]


class RasterReadingKeywords(NoDataKeywords, total=False):
    band: Annotated[
        ColumnName | None, option("Band", NAME, "Band to use: its name, or a number from 1.", metavar="BAND")
    ]


def for_second_file(section: str, file: str, name: str) -> Option:
    """The reading option `name` for the file with the keyword `file`: as over_x is x for over.

    Its keyword must be `{file}_{name}`, with crs for src_crs.
    """
    original = options_in(ReadingKeywords)[name]
    label = "CRS" if original.kind is CRS else original.label
    text = f"Like --{name.replace('_', '-')}, for --{file}."
    return replace(original, section=section, label=label, help=text, choices=(), reads=file)
