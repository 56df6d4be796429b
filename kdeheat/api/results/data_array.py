"""A raster as an xarray DataArray."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from kdeheat.errors import optional
from kdeheat.estimate.periods import PERIODS
from kdeheat.surface import Cells, Surface

if TYPE_CHECKING:
    import xarray


def data_array(surface: Surface, values: Cells) -> xarray.DataArray:
    """`values` are its cells, with or without an axis of bands."""
    x, y = surface.grid.centres()
    placement: dict[str, object] = {"GeoTransform": " ".join(map(str, surface.transform.to_gdal()))}
    if surface.crs:
        placement |= {**surface.crs.to_cf(), "spatial_ref": surface.crs.to_wkt()}
    coords: dict[str, object] = {"y": y, "x": x, "spatial_ref": ((), 0, placement)}
    dims = ["y", "x"]
    if values.ndim == 3:
        dims.insert(0, "time" if surface.recipe and surface.recipe.every else "band")
        coords[dims[0]] = _band_coordinates(surface)
    name = surface.recipe.values if surface.recipe else "values"
    array = optional("xarray").DataArray(
        values, coords, dims, name, {"units": surface.unit} if surface.unit else {}
    )
    array.encoding |= {"grid_mapping": "spatial_ref", "_FillValue": np.nan}
    return array


def _band_coordinates(surface: Surface) -> list[str] | list[np.datetime64]:
    """The start of each calendar period, or else the bands' names."""
    period = PERIODS.get(surface.recipe.every or "") if surface.recipe else None
    if period and not period.cycle:
        return [period.start_of(name) for name in surface.band_names]
    return list(surface.band_names)
