"""What the zones are and how they are tested, checked before any work."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Unpack

import pyproj

from kdeheat.errors import UsageError, at_most_one
from kdeheat.geo.choice import crs_label
from kdeheat.geo.units import parse_length_m
from kdeheat.options.commands.zones import HotSpotKeywords, ZoneFileKeywords, ZoningKeywords
from kdeheat.options.kinds import ColumnName
from kdeheat.pipeline.contrast.settings import parse_alpha, parse_permutations, parse_seed
from kdeheat.points import parse_crs
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.roles import Role

ZONE_FILE = Role.of("zones", ZoneFileKeywords)


@dataclass(frozen=True)
class ZoneFile:
    source: object
    """A path, a GeoDataFrame or shapely polygons."""
    reading: ReadOptions
    per: ColumnName | None
    crs: pyproj.CRS | None
    """Of the output."""


@dataclass(frozen=True)
class Tiling:
    shape: str
    """hexagon or square."""
    width_m: float
    crs: pyproj.CRS | None


def parse_zones(
    source: object, reading: ReadOptions, **keywords: Unpack[ZoningKeywords]
) -> ZoneFile | Tiling:
    """`source` is what was given as the zones, and `reading` its options."""
    hexagons = keywords["hexagons"]
    squares = keywords["squares"]
    at_most_one({"--zones": source, "--hexagons": hexagons, "--squares": squares})
    crs = None if keywords["dst_crs"] is None else parse_crs(keywords["dst_crs"], "--dst-crs")
    if source is not None:
        return ZoneFile(source, reading, keywords["per"], crs)
    if (width := squares if hexagons is None else hexagons) is None:
        raise UsageError("Say what to count in: --zones FILE, --hexagons 500m or --squares 500m.")
    shape = "square" if hexagons is None else "hexagon"
    reading.refuse_given(f"there are {shape}s instead", reads="--zones")
    if keywords["per"] is not None:
        raise UsageError(
            f"--per names a column of --zones, and {shape}s have none. For a rate with no zones, use ratio."
        )
    if crs and crs.is_geographic:
        raise UsageError(f"--{shape}s need a flat map, and {crs_label(crs)} is not one. Leave out --dst-crs.")
    return Tiling(shape, parse_length_m(width, f"--{shape}s"), crs)


@dataclass(frozen=True)
class HotSpotTest:
    alpha: float
    permutations: int
    seed: int

    @classmethod
    def parse(cls, **keywords: Unpack[HotSpotKeywords]) -> HotSpotTest | None:
        alpha = keywords["alpha"]
        permutations = keywords["permutations"]
        seed = keywords["seed"]
        if not keywords["test"]:
            for flag, value in (("--alpha", alpha), ("--permutations", permutations), ("--seed", seed)):
                if value is not None:
                    raise UsageError(f"{flag} is for --test. Add that, or leave it out.")
            return None
        level = parse_alpha(alpha)
        fewest = math.ceil(2 / level - 1e-9) - 1  # half of the level goes to each side
        count = parse_permutations(999 if permutations is None else permutations, fewest, level)
        return cls(level, count, parse_seed(seed))
