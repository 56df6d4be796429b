"""The option that says which peaks count, on a map or on a curve."""

from typing import Annotated, TypedDict

from kdeheat.options.kinds import NUMBER
from kdeheat.options.option import Option


class PeakKeywords(TypedDict, total=False):
    prominence: Annotated[
        float,
        Option(
            "Peaks",
            "Least prominence, as a share of the highest value",
            NUMBER,
            "How far a peak must rise above its valley, as a share of the highest value.",
            default=0.05,
            metavar="SHARE",
        ),
    ]
