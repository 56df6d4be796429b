"""Exact kernel density rasters from points of interest.

    raster = kdeheat.density("pois.csv", weight="visits", bandwidth="500m", res=20)
    raster.write("density.tif")

The names in `__all__` are the public interface. Each is imported on first use, so that `--help` is instant.
"""

from importlib import import_module

__version__ = "0.3.0"

TYPE_CHECKING = False  # as typing's, without the time to import typing
if TYPE_CHECKING:
    from kdeheat.api.bandwidths import bandwidths
    from kdeheat.api.contours import contours
    from kdeheat.api.density import density
    from kdeheat.api.evaluate import evaluate
    from kdeheat.api.hotspots import hotspots
    from kdeheat.api.mean import mean
    from kdeheat.api.network import network
    from kdeheat.api.profile import profile
    from kdeheat.api.ratio import ratio
    from kdeheat.api.read_points import open_points, read_points
    from kdeheat.api.read_raster import read_raster
    from kdeheat.api.render import render
    from kdeheat.api.results.raster import Raster
    from kdeheat.api.simulate import simulate
    from kdeheat.errors import InputError, KdeheatError, OutputError, UsageError
    from kdeheat.grid import Grid
    from kdeheat.points import Points

_HOMES = {
    "Grid": "grid",
    "InputError": "errors",
    "KdeheatError": "errors",
    "OutputError": "errors",
    "Points": "points",
    "Raster": "api.results.raster",
    "UsageError": "errors",
    "bandwidths": "api.bandwidths",
    "contours": "api.contours",
    "density": "api.density",
    "evaluate": "api.evaluate",
    "hotspots": "api.hotspots",
    "mean": "api.mean",
    "network": "api.network",
    "open_points": "api.read_points",
    "profile": "api.profile",
    "ratio": "api.ratio",
    "read_points": "api.read_points",
    "read_raster": "api.read_raster",
    "render": "api.render",
    "simulate": "api.simulate",
}

__all__ = [
    "Grid",
    "InputError",
    "KdeheatError",
    "OutputError",
    "Points",
    "Raster",
    "UsageError",
    "bandwidths",
    "contours",
    "density",
    "evaluate",
    "hotspots",
    "mean",
    "network",
    "open_points",
    "profile",
    "ratio",
    "read_points",
    "read_raster",
    "render",
    "simulate",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'kdeheat' has no attribute {name!r}")
    return getattr(import_module(f"kdeheat.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
