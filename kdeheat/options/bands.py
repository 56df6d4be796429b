"""The options that split the points into bands, by category or by period."""

from collections.abc import Sequence
from datetime import timedelta
from functools import partial
from typing import Annotated, TypedDict

from kdeheat.options.kinds import CHOICE, COLUMN, COLUMNS, INTEGER, TEXT, ColumnName
from kdeheat.options.option import Option

option = partial(Option, "Bands")

BY = option("A band for each category of", COLUMN, "One band for each category in this column.")
TIME = option(
    "Date or time",
    COLUMNS,
    "Each point's date or time, in one column or in several, such as date,time or year,month.",
)


class CategoryKeywords(TypedDict, total=False):
    by: Annotated[ColumnName | None, BY]
    top: Annotated[
        int | None,
        option("Largest categories to keep", INTEGER, "Keep the N largest categories, and pool the rest."),
    ]


class BandKeywords(CategoryKeywords, total=False):
    time: Annotated[ColumnName | Sequence[ColumnName] | None, TIME]
    every: Annotated[
        str | None,
        option(
            "A band for each",
            CHOICE,
            "One band for each period.",
            choices=("day", "week", "month", "quarter", "year", "weekday", "hour"),
            metavar="PERIOD",
        ),
    ]
    time_bandwidth: Annotated[
        str | timedelta | None,
        option(
            "Radius in time",
            TEXT,
            "Smooth over time too, as in 6h, 14d or 2w. Values are then per day.",
            metavar="DURATION",
            python_type="str or timedelta",
        ),
    ]
