"""Exact kernel density rasters from points of interest.

    points = kdeheat.read_points("pois.csv", weight="visits")
    raster = kdeheat.density(points, bandwidth="500m", res=20)
    raster.write("density.tif")

The names in `__all__` are the public interface. Each is imported on first use, so that `--help` is instant.
"""

from importlib import import_module

__version__ = "0.1.0"

TYPE_CHECKING = False  # as typing's, without the time to import typing
if TYPE_CHECKING:
    from kdeheat.analysis.comparison import bandwidths
    from kdeheat.analysis.contours import contours
    from kdeheat.analysis.hotspots import hotspots
    from kdeheat.analysis.profile import profile
    from kdeheat.analysis.simulation import simulate
    from kdeheat.analysis.sites import evaluate
    from kdeheat.errors import InputError, KdeheatError, OutputError, UsageError
    from kdeheat.pipeline import density
    from kdeheat.points import Points
    from kdeheat.raster import Raster
    from kdeheat.readers.api import open_points, read_points
    from kdeheat.readers.raster import read_raster
    from kdeheat.rendering import render

_HOMES = {
    "InputError": "errors",
    "KdeheatError": "errors",
    "OutputError": "errors",
    "Points": "points",
    "Raster": "raster",
    "UsageError": "errors",
    "bandwidths": "analysis.comparison",
    "contours": "analysis.contours",
    "density": "pipeline",
    "evaluate": "analysis.sites",
    "hotspots": "analysis.hotspots",
    "open_points": "readers.api",
    "profile": "analysis.profile",
    "read_points": "readers.api",
    "read_raster": "readers.raster",
    "render": "rendering",
    "simulate": "analysis.simulation",
}

__all__ = [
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
    "open_points",
    "profile",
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
