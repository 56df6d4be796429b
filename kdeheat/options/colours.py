"""The options that turn values into colours."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Annotated, TypedDict

from kdeheat.options.kinds import CHOICE, NUMBER, NUMBERS, PALETTE
from kdeheat.options.option import Option

option = partial(Option, "Colour")

RAMP = option(
    "Colours",
    PALETTE,
    "A named ramp, or colours separated by commas. If left out: the raster's own, or teal, or for a ratio or "
    "a mean blue-red.",
    otherwise="automatic",
    choices=("teal", "viridis", "magma", "cividis", "heat", "blues", "greys", "blue-red", "teal-brown"),
)
CLASSIFY = option(
    "Classes",
    CHOICE,
    "How to choose the classes: volume gives equal shares of the weight, rounded does so with round limits, "
    "and natural is Jenks. If left out: the raster's own, or the standard limits.",
    otherwise="automatic",
    choices=("volume", "rounded", "natural", "equal", "quantile", "log", "continuous"),
    metavar="METHOD",
)


class ColourKeywords(TypedDict, total=False):
    palette: Annotated[str | Sequence[str] | None, RAMP]
    classify: Annotated[str | None, CLASSIFY]
    breaks: Annotated[
        str | Iterable[float] | None, option("Class limits", NUMBERS, "Class limits, in the raster's unit.")
    ]
    max: Annotated[
        float | None,
        option("Top of the scale", NUMBER, "Top of the scale, in the raster's unit, for maps to compare."),
    ]
