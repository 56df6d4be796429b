"""Opening a raster: one of ours, with its settings, or another tool's."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from kdeheat.api.keywords import takes
from kdeheat.api.results.raster import Raster
from kdeheat.errors import UsageError
from kdeheat.maps.classes import Colouring
from kdeheat.maps.significance import with_files_beside
from kdeheat.options.library import READ_RASTER
from kdeheat.paths import FilePath
from kdeheat.readers.raster import read_surface
from kdeheat.surface import Surface
from kdeheat.writers.tags import PREFIX


@takes(READ_RASTER)
def read_raster(path: FilePath, *, nodata: float | None = None) -> Raster:
    """Open a raster: one from kdeheat, with its unit and settings, or another tool's.

    Returns
    -------
    Raster
        North-up, with NoData as NaN. Its cells are read when they are needed.

    Examples
    --------
    >>> from kdeheat import Points, density
    >>> _ = density(Points([500_000], [0], crs="EPSG:32631"), bandwidth="1km", res=50, out="one.tif")
    >>> read_raster("one.tif").unit
    'points per km²'
    """
    surface = with_files_beside(read_surface(path, nodata), Path(path))
    try:
        Colouring.parse(**surface.colours)
    except UsageError:
        warning = f"{path} has damaged {PREFIX} tags, so its colours are not known."
        surface = replace(surface, colours={}, report=surface.report.extended(warnings=[warning]))
    return Raster.of(surface)


def as_surface(raster: Surface | FilePath, nodata: float | None = None) -> Surface:
    if not isinstance(raster, Surface):
        return read_raster(raster, nodata=nodata)
    if nodata is not None:
        raise UsageError(
            "nodata is for reading a file. Pass it to read_raster(), or set those values to NaN."
        )
    return raster
