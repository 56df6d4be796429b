"""What is to be estimated and where, checked before any work."""

from __future__ import annotations

import contextlib
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

from kdeheat.errors import UsageError, one_of
from kdeheat.estimate.edges import EDGES
from kdeheat.estimate.kernels import Kernel, kernel_named
from kdeheat.geo.choice import METHODS
from kdeheat.geo.units import SQUARE_METRES, format_area_unit, parse_length_m
from kdeheat.machine.threads import Progress
from kdeheat.options.smoothing import RULES, VALUES, SmoothingKeywords, UnitKeywords
from kdeheat.pipeline.barriers.settings import BarrierInput

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Run:
    """Where the work is done, and who is told how it goes."""

    threads: int | None = None
    progress: Progress | None = None
    client: Client | None = None


@dataclass(frozen=True)
class Smoothing:
    bandwidth: float | str | None
    """Metres, a rule, or None for the default."""
    kernel: Kernel
    adaptive: bool
    boundary: object
    """A path, a GeoDataFrame, shapely polygons or None."""
    edge: str | None
    method: str
    multiple: float = 1.0
    """Of the default bandwidth, as in `--bandwidth 0.5x`."""
    barriers: BarrierInput | None = None

    @classmethod
    def parse(cls, **keywords: Unpack[SmoothingKeywords]) -> Smoothing:
        boundary = keywords.get("boundary")
        edge = keywords.get("edge")
        barriers = BarrierInput.parse(keywords)
        if barriers:
            edge = barriers.edge(edge)
        elif boundary is not None:
            edge = one_of("--edge", edge or "renormalize", EDGES)
        elif edge is not None:
            raise UsageError("--edge says what to do at a boundary. Give --boundary FILE too.")
        multiple = parse_multiple(keywords.get("bandwidth"))
        return cls(
            bandwidth=None if multiple else _bandwidth(keywords.get("bandwidth")),
            multiple=multiple or 1.0,
            kernel=kernel_named(keywords["kernel"]),
            adaptive=keywords.get("adaptive", False),
            boundary=boundary,
            barriers=barriers,
            edge=edge,
            method=one_of("--method", keywords["method"], METHODS),
        )

    def refuse_own_bandwidths(self) -> None:
        """For points that bring a bandwidth each."""
        if self.bandwidth is not None or self.multiple != 1 or self.adaptive:
            other = "--adaptive" if self.adaptive else "--bandwidth"
            raise UsageError(f"--bandwidth-field and {other} contradict each other. Give only one.")


@dataclass(frozen=True)
class Units:
    """What a cell holds."""

    values: str = "density"
    area_unit: str | None = "km2"

    @classmethod
    def parse(cls, **keywords: Unpack[UnitKeywords]) -> Units:
        values = one_of("--values", keywords["values"], VALUES)
        area_unit = keywords.get("area_unit")
        if values in ("density", "probability"):
            area_unit = one_of("--area-unit", (area_unit or "km2").replace("²", "2"), SQUARE_METRES)
        elif area_unit is not None:
            raise UsageError(f"--area-unit has no meaning with --values {values}. Leave it out.")
        return cls(values, area_unit)

    def unit(self, weight: str) -> str:
        """In words, given what the weights count."""
        if self.area_unit is None:
            return f"{weight} per cell" if self.values == "count" else "relative, 0 to 1"
        return (
            f"{weight if self.values == 'density' else 'probability'} per {format_area_unit(self.area_unit)}"
        )


def parse_multiple(bandwidth: object) -> float | None:
    """0.5 for "0.5x", and None for a length or a rule."""
    found = re.fullmatch(r"([-+\d.,e]+)\s*[x×]", str(bandwidth).strip().lower())
    if not found:
        return None
    with contextlib.suppress(ValueError):
        if 0.001 <= (multiple := float(found[1])) <= 1000:
            return multiple
    raise UsageError(f'--bandwidth takes a multiple from 0.001x to 1000x, such as 0.5x, not "{bandwidth}".')


def multiple_of(rule: str, multiple: float) -> str:
    """The name of a rule in a Recipe: "arcgis", or "0.5x arcgis"."""
    return rule if multiple == 1 else f"{multiple:g}x {rule}"


def _bandwidth(value: float | str | None) -> float | str | None:
    if value is None:
        return None
    name = str(value).strip().lower()
    if name in RULES:
        return name
    if name[:1].isalpha() and name not in ("nan", "inf"):
        raise UsageError(
            f'Unknown --bandwidth rule "{value}". Give a length, such as 500m; a multiple of the default, '
            f"such as 0.5x; or one of {', '.join(RULES)}."
        )
    return parse_length_m(value, "--bandwidth")
