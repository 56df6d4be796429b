"""Exact kernel density rasters from points of interest.

    raster = kdeheat.density("pois.csv", weight="visits", bandwidth="500m", res=20)
    raster.write("density.tif")

The names in `__all__` are the public interface. Each is imported on first use, so that `--help` is instant.
"""

from importlib import import_module

__version__ = "0.3.0"

_NAMES = {
    "api.bandwidths": ("bandwidths", "Comparison"),
    "api.contours": ("contours", "Contours"),
    "api.density": ("density",),
    "api.evaluate": ("evaluate", "Evaluation"),
    "api.heatmap": ("heatmap",),
    "api.hotspots": ("hotspots", "Hotspots"),
    "api.mean": ("mean",),
    "api.network": ("network", "StreetDensity"),
    "api.profile": ("profile", "Profile"),
    "api.ratio": ("ratio",),
    "api.read_points": ("open_points", "read_points"),
    "api.read_raster": ("read_raster",),
    "api.render": ("render", "Rendered"),
    "api.results.features": ("Features",),
    "api.results.raster": ("Raster",),
    "api.simulate": ("simulate", "Simulation"),
    "api.zones": ("zones", "Zones"),
    "errors": ("InputError", "KdeheatError", "NoRowsError", "OutputError", "UsageError"),
    "grid": ("Grid",),
    "points": ("Points",),
}

TYPE_CHECKING = False  # as typing's, without the time to import typing
if TYPE_CHECKING:
    from kdeheat.api.bandwidths import Comparison as Comparison
    from kdeheat.api.bandwidths import bandwidths as bandwidths
    from kdeheat.api.contours import Contours as Contours
    from kdeheat.api.contours import contours as contours
    from kdeheat.api.density import density as density
    from kdeheat.api.evaluate import Evaluation as Evaluation
    from kdeheat.api.evaluate import evaluate as evaluate
    from kdeheat.api.heatmap import heatmap as heatmap
    from kdeheat.api.hotspots import Hotspots as Hotspots
    from kdeheat.api.hotspots import hotspots as hotspots
    from kdeheat.api.mean import mean as mean
    from kdeheat.api.network import StreetDensity as StreetDensity
    from kdeheat.api.network import network as network
    from kdeheat.api.profile import Profile as Profile
    from kdeheat.api.profile import profile as profile
    from kdeheat.api.ratio import ratio as ratio
    from kdeheat.api.read_points import open_points as open_points
    from kdeheat.api.read_points import read_points as read_points
    from kdeheat.api.read_raster import read_raster as read_raster
    from kdeheat.api.render import Rendered as Rendered
    from kdeheat.api.render import render as render
    from kdeheat.api.results.features import Features as Features
    from kdeheat.api.results.raster import Raster as Raster
    from kdeheat.api.simulate import Simulation as Simulation
    from kdeheat.api.simulate import simulate as simulate
    from kdeheat.api.zones import Zones as Zones
    from kdeheat.api.zones import zones as zones
    from kdeheat.errors import InputError as InputError
    from kdeheat.errors import KdeheatError as KdeheatError
    from kdeheat.errors import NoRowsError as NoRowsError
    from kdeheat.errors import OutputError as OutputError
    from kdeheat.errors import UsageError as UsageError
    from kdeheat.grid import Grid as Grid
    from kdeheat.points import Points as Points
else:
    _MODULES = {name: module for module, names in _NAMES.items() for name in names}
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'kdeheat' has no attribute {name!r}")
        return getattr(import_module(f"kdeheat.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
