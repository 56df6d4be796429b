"""What is to be estimated along streets, checked before any work."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypedDict

import pyproj

from kdeheat.errors import one_of
from kdeheat.estimate.kernels import Kernel, kernel_named
from kdeheat.estimate.network.density import JUNCTIONS
from kdeheat.geo.units import parse_length_m
from kdeheat.points import parse_crs
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.roles import STREETS
from kdeheat.readers.values.conditions import Name, Where


class StreetKeywords(TypedDict, total=False):
    streets_layer: Name | None
    streets_crs: object
    streets_where: Where | None
    join_crossings: bool
    piece: float | str
    dst_crs: object


class StreetSmoothingKeywords(TypedDict, total=False):
    bandwidth: float | str | None
    kernel: str
    junctions: str
    snap: float | str


@dataclass(frozen=True)
class StreetOptions:
    """How the streets are read, joined and cut."""

    reading: ReadOptions
    join_crossings: bool
    piece_m: float
    crs: pyproj.CRS | None
    """Of the output."""

    @classmethod
    def parse(
        cls,
        *,
        streets_layer: Name | None = None,
        streets_crs: object = None,
        streets_where: Where | None = None,
        join_crossings: bool = False,
        piece: float | str = 10,
        dst_crs: object = None,
    ) -> StreetOptions:
        return cls(
            ReadOptions.parse(STREETS, layer=streets_layer, src_crs=streets_crs, where=streets_where),
            join_crossings,
            parse_length_m(piece, "--piece"),
            None if dst_crs is None else parse_crs(dst_crs, "--dst-crs"),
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
    def parse(
        cls,
        *,
        bandwidth: float | str | None = None,
        kernel: str = "quartic",
        junctions: str = "normalized",
        snap: float | str = 100,
        strict: bool = False,
    ) -> StreetSmoothing:
        return cls(
            None if bandwidth is None else parse_length_m(bandwidth, "--bandwidth"),
            kernel_named(kernel),
            one_of("--junctions rule", junctions, JUNCTIONS),
            parse_length_m(snap, "--snap"),
            strict,
        )
