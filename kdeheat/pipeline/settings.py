"""What is to be estimated, checked before any work."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from kdeheat.errors import UsageError, one_of
from kdeheat.estimate.edges import EDGES
from kdeheat.estimate.kernels import Kernel, kernel_named
from kdeheat.geo.choice import METHODS
from kdeheat.geo.units import SQUARE_METRES, format_area_unit, parse_length_m

RULES = ("arcgis", "scott", "silverman", "cv", "cv-likelihood")
VALUES = ("density", "probability", "count", "relative")


@dataclass(frozen=True)
class Settings:
    bandwidth: float | str | None
    """Metres, a rule, or None for the default."""
    kernel: Kernel
    adaptive: bool
    boundary: Any
    edge: str | None
    method: str
    values: str
    area_unit: str | None

    @classmethod
    def parse(
        cls,
        *,
        bandwidth: float | str | None = None,
        kernel: str = "quartic",
        adaptive: bool = False,
        boundary: Any = None,
        edge: str | None = None,
        method: str = "auto",
        values: str = "density",
        area_unit: str | None = None,
    ) -> Settings:
        values = one_of("--values", values, VALUES)
        if values in ("density", "probability"):
            area_unit = one_of("--area-unit", (area_unit or "km2").replace("²", "2"), SQUARE_METRES)
        elif area_unit is not None:
            raise UsageError(f"--area-unit has no meaning with --values {values}. Leave it out.")
        if boundary is not None:
            edge = one_of("--edge", edge or "renormalize", EDGES)
        elif edge is not None:
            raise UsageError("--edge says what to do at a boundary. Give --boundary FILE too.")
        method = one_of("--method", method, METHODS)
        return cls(
            _bandwidth(bandwidth), kernel_named(kernel), adaptive, boundary, edge, method, values, area_unit
        )

    def unit(self, weight: str) -> str:
        """In words, given what the weights count."""
        if self.area_unit is None:
            return f"{weight} per cell" if self.values == "count" else "relative, 0 to 1"
        return (
            f"{weight if self.values == 'density' else 'probability'} per {format_area_unit(self.area_unit)}"
        )


def _bandwidth(value: float | str | None) -> float | str | None:
    if value is None:
        return None
    name = str(value).strip().lower()
    if name in RULES:
        return name
    if name[:1].isalpha() and name not in ("nan", "inf"):
        raise UsageError(
            f'Unknown --bandwidth rule "{value}". Give a length, such as 500m, or one of {", ".join(RULES)}.'
        )
    return parse_length_m(value, "--bandwidth")
