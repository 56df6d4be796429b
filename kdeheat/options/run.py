"""The options that say where the work is done, and who is told how it goes."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated, TypedDict

from kdeheat.options.kinds import ADDRESS, INTEGER, PYTHON_ONLY, SWITCH
from kdeheat.options.option import Option
from kdeheat.options.output import RasterFileKeywords, out
from kdeheat.paths import FilePath

if TYPE_CHECKING:
    from distributed import Client

option = partial(Option, "Run")

DRY_RUN = option("Only plan, and write nothing", SWITCH, "Read and plan, but compute and write nothing.")


class ProgressKeywords(TypedDict, total=False):
    progress: Annotated[
        Callable[[str, float], None] | None,
        option(
            "Progress",
            PYTHON_ONLY,
            "Called during long work, with the stage's name and the share done.",
            python_type="callable",
        ),
    ]


class RunKeywords(ProgressKeywords, total=False):
    threads: Annotated[int | None, option("Threads", INTEGER, "Threads to use.", otherwise="all cores")]


class RasterWriteKeywords(RasterFileKeywords, RunKeywords):
    """Those of `Raster.write`."""


class JobKeywords(RasterWriteKeywords, total=False):
    """Those of every function that makes a raster from points."""

    out: Annotated[
        FilePath | None, out("Raster", "GeoTIFF to write. The PNG and the QGIS style go beside it.", "tif")
    ]
    dry_run: Annotated[bool, DRY_RUN]
    scheduler: Annotated[
        str | None, option("Dask scheduler", ADDRESS, "Compute on this Dask cluster: tcp://host:8786.")
    ]
    client: Annotated[
        "Client | None",
        option(
            "Dask client", PYTHON_ONLY, "Compute on this client's cluster.", python_type="distributed.Client"
        ),
    ]
