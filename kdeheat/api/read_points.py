"""Reading points: all of them now, or as they are needed."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from kdeheat.api.keywords import parsed, spelled_out
from kdeheat.points import Points
from kdeheat.readers.options import ReadOptions, TimedReadingKeywords
from kdeheat.readers.points import open_inputs, read_all

if TYPE_CHECKING:
    from kdeheat.readers.inputs import Source


@spelled_out(ReadOptions.parse)
def read_points(inputs: object, **keywords: Unpack[TimedReadingKeywords]) -> Points:
    """Read points from a path, "-", a DataFrame, a GeoDataFrame, an Arrow table, or a list of them.

    Whatever is not given is detected. A column is a name, or a number from 1. `xy` is a column with both
    coordinates, and may end in ":lonlat" or ":latlon". `where` is "COL=VALUE" or a comparison such as
    "year>=2020", several of those, or a mapping. `weight` may also be an array or a Series, with a value for
    each row. `bandwidth_field` gives each point's bandwidth in metres, `by` its category, and `time`, which
    is one column or several, its time. `drop_strays` skips the few rows that lie far from all the rest.

    The result's `report` says which columns were used and which rows were skipped.
    """
    return read_all(open_inputs(inputs, parsed(ReadOptions.parse, keywords)))


@spelled_out(ReadOptions.parse)
def open_points(inputs: object, **keywords: Unpack[TimedReadingKeywords]) -> Source:
    """Like `read_points`, but reads only the first rows. `density` then streams the rest, of any size."""
    return open_inputs(inputs, parsed(ReadOptions.parse, keywords))
