"""Opening a raster: one of ours, with its settings, or another tool's."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from kdeheat.api.results.raster import Raster
from kdeheat.errors import UsageError
from kdeheat.maps.classes import Colouring
from kdeheat.maps.significance import with_files_beside
from kdeheat.readers.raster import read_surface
from kdeheat.surface import Surface
from kdeheat.writers.atomic import Name
from kdeheat.writers.tags import PREFIX


def read_raster(path: Name, *, nodata: float | None = None) -> Raster:
    """The raster in a local file, north-up and with NoData as NaN. Cells are read when they are needed.

    `nodata` is a value that marks missing cells, although the file does not say so.
    """
    surface = with_files_beside(read_surface(path, nodata), Path(path))
    try:
        Colouring.parse(**surface.colours)
    except UsageError:
        warning = f"{path} has damaged {PREFIX} tags, so its colours are not known."
        surface = replace(surface, colours={}, report=surface.report.extended(warnings=[warning]))
    return Raster.of(surface)


def as_surface(raster: Surface | Name, nodata: float | None = None) -> Surface:
    if not isinstance(raster, Surface):
        return read_raster(raster, nodata=nodata)
    if nodata is not None:
        raise UsageError(
            "nodata is for reading a file. Pass it to read_raster(), or set those values to NaN."
        )
    return raster
