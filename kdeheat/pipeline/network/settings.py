"""What is to be estimated along streets, checked before any work."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Unpack

import pyproj

from kdeheat.errors import not_supported, one_of
from kdeheat.estimate.kernels import Kernel, kernel_named
from kdeheat.estimate.network.density import JUNCTIONS
from kdeheat.geo.extent import GridRequest
from kdeheat.geo.units import parse_length_m
from kdeheat.grid import Box
from kdeheat.options.commands.network import NetworkKeywords, StreetKeywords
from kdeheat.options.smoothing import RULES
from kdeheat.pipeline.settings import parse_multiple
from kdeheat.points import parse_crs
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.roles import STREETS


@dataclass(frozen=True)
class StreetOptions:
    """How the streets are read, joined and cut."""

    reading: ReadOptions
    join_crossings: bool
    piece_m: float
    crs: pyproj.CRS | None
    """Of the output."""
    boundary: object
    """A path, a GeoDataFrame, shapely polygons or None."""
    bbox: Box | None
    """Of the output, in degrees."""

    @classmethod
    def parse(cls, **keywords: Unpack[StreetKeywords]) -> StreetOptions:
        return cls(
            ReadOptions.parse(STREETS, **keywords),
            keywords["join_crossings"],
            parse_length_m(keywords["piece"], "--piece"),
            None if keywords["dst_crs"] is None else parse_crs(keywords["dst_crs"], "--dst-crs"),
            keywords["boundary"],
            GridRequest.parse(like=None, bbox=keywords["bbox"]).bbox,
        )


@dataclass(frozen=True)
class StreetSmoothing:
    bandwidth: float | str | None
    """Metres, "arcgis", or None for the default."""
    multiple: float
    """Of the default."""
    kernel: Kernel
    junctions: str
    snap_m: float
    strict: bool
    """Whether a point that is too far from a street is an error."""

    @classmethod
    def parse(cls, **keywords: Unpack[NetworkKeywords]) -> StreetSmoothing:
        multiple = parse_multiple(keywords["bandwidth"])
        return cls(
            None if multiple else _bandwidth(keywords["bandwidth"]),
            multiple or 1.0,
            kernel_named(keywords["kernel"]),
            one_of("--junctions rule", keywords["junctions"], JUNCTIONS),
            parse_length_m(keywords["snap"], "--snap"),
            keywords["strict"],
        )


def _bandwidth(value: float | str | None) -> float | str | None:
    name = str(value).strip().lower()
    if name == "arcgis":
        return name
    if name in RULES:
        raise not_supported(f"--bandwidth {name} along streets", "Give a length, or arcgis.")
    return None if value is None else parse_length_m(value, "--bandwidth")
