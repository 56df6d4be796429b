"""What is to be estimated along streets, checked before any work."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Unpack

import pyproj

from kdeheat.errors import one_of
from kdeheat.estimate.kernels import Kernel, kernel_named
from kdeheat.estimate.network.density import JUNCTIONS
from kdeheat.geo.units import parse_length_m
from kdeheat.options.commands.network import NetworkKeywords, StreetKeywords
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

    @classmethod
    def parse(cls, **keywords: Unpack[StreetKeywords]) -> StreetOptions:
        return cls(
            ReadOptions.parse(STREETS, **keywords),
            keywords["join_crossings"],
            parse_length_m(keywords["piece"], "--piece"),
            None if keywords["dst_crs"] is None else parse_crs(keywords["dst_crs"], "--dst-crs"),
        )


@dataclass(frozen=True)
class StreetSmoothing:
    bandwidth_m: float | None
    """None for the default."""
    kernel: Kernel
    junctions: str
    snap_m: float
    strict: bool
    """Whether a point that is too far from a street is an error."""

    @classmethod
    def parse(cls, **keywords: Unpack[NetworkKeywords]) -> StreetSmoothing:
        return cls(
            None if keywords["bandwidth"] is None else parse_length_m(keywords["bandwidth"], "--bandwidth"),
            kernel_named(keywords["kernel"]),
            one_of("--junctions rule", keywords["junctions"], JUNCTIONS),
            parse_length_m(keywords["snap"], "--snap"),
            keywords["strict"],
        )
