"""Reading points: all of them now, or as they are needed."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from kdeheat.api.keywords import parsed, takes
from kdeheat.options.library import READ_POINTS, PointKeywords
from kdeheat.points import Points
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.points import open_inputs, read_all

if TYPE_CHECKING:
    from kdeheat.readers.inputs import Source


@takes(READ_POINTS)
def read_points(inputs: object, **keywords: Unpack[PointKeywords]) -> Points:
    """Read points into memory, to use them in several runs. Whatever is not given is detected.

    Returns
    -------
    Points
        Their `report` says which columns were used and which rows were skipped.

    Examples
    --------
    >>> import pyarrow
    >>> table = pyarrow.table({"lon": [24.94, 24.95], "lat": [60.17, 60.18], "kind": ["cafe", "bar"]})
    >>> read_points(table, where="kind=cafe").x
    array([24.94])
    """
    return read_all(open_inputs(inputs, parsed(ReadOptions.parse, keywords)))


@takes(READ_POINTS)
def open_points(inputs: object, **keywords: Unpack[PointKeywords]) -> Source:
    """Like `read_points`, but reads only the first rows, so the input may be of any size.

    Returns
    -------
    object
        To pass in place of points. `density` and the others then stream the rest.

    Examples
    --------
    >>> import pyarrow
    >>> from kdeheat import density
    >>> opened = open_points(pyarrow.table({"lon": [24.94, 24.95], "lat": [60.17, 60.18]}))
    >>> density(opened, bandwidth=500, res=100).summary()["points"]
    2
    """
    return open_inputs(inputs, parsed(ReadOptions.parse, keywords))
