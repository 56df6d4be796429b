"""The options of `kdeheat simulate`."""

from functools import partial
from typing import Annotated

from kdeheat.options.kinds import INTEGER
from kdeheat.options.option import Option, Options
from kdeheat.options.output import OverwriteKeywords, out
from kdeheat.options.reading import INPUT, ReadingKeywords
from kdeheat.options.run import RunKeywords
from kdeheat.options.smoothing import SmoothingKeywords
from kdeheat.paths import FilePath

option = partial(Option, "Draws")


class SimulateKeywords(ReadingKeywords, SmoothingKeywords, OverwriteKeywords, RunKeywords, total=False):
    seed: Annotated[
        int | None,
        option(
            "Random seed", INTEGER, "The same seed gives the same points.", otherwise="a new one", metavar="S"
        ),
    ]
    out: Annotated[
        FilePath | None, out("New points", "CSV to write: lon,lat, or x,y for projected input.", "csv")
    ]


SIMULATE = Options(
    SimulateKeywords,
    command="simulate",
    dialog="Random points from a density",
    main=("n", "out", "seed", "bandwidth", "weight"),
    ignored=("by",),
    points=INPUT,
    n=option("Number of points", INTEGER, "How many points to draw.", required=True, flags=("-n",)),
)
