"""What a figure or an animation is to look like. This needs no matplotlib."""

from __future__ import annotations

import re
from dataclasses import dataclass

from kdeheat.errors import UsageError

_PER_INCH = {"mm": 25.4, "cm": 2.54, "in": 1.0}
_WIDTHS_MM = (50, 1200)
_DPIS = (50, 1200)
_USUAL_WIDTH_INCHES = 7.5
_USUAL_DPI = 200
_MOST_PIXELS_ACROSS = 7500
"""A page of this width takes about a gigabyte to draw."""


@dataclass(frozen=True)
class FigureOptions:
    title: str | None = None
    basemap: str | None = None
    """As `parse_basemap` gives it. None gives coasts and towns."""
    width_inches: float | None = None
    """Of the whole file. None crops it to what is drawn."""
    dpi: int | None = None
    """None leaves a figure and an animation each its own default."""
    north_arrow: bool = False
    inset: bool = False

    def __post_init__(self) -> None:
        if self.dpi is not None and self.dpi not in range(_DPIS[0], _DPIS[1] + 1):
            raise UsageError(f"--dpi must be a whole number from {_DPIS[0]} to {_DPIS[1]:,}, not {self.dpi}.")
        pixels = round((self.width_inches or _USUAL_WIDTH_INCHES) * self.figure_dpi)
        if pixels > _MOST_PIXELS_ACROSS:
            raise UsageError(
                f"The figure would be {pixels:,} pixels wide; the limit is {_MOST_PIXELS_ACROSS:,}. "
                "Give a lower --dpi, or a smaller --width."
            )

    @property
    def figure_dpi(self) -> int:
        return self.dpi or _USUAL_DPI


def parse_width_inches(text: str) -> float:
    """From "85mm", "8.5 cm" or "3.3in". A bare number could mean any of them, or pixels."""
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*(mm|cm|in)", str(text).strip().lower())
    if not found:
        raise UsageError(f'--width takes a number with mm, cm or in, as in 85mm, and not "{text}".')
    inches = float(found[1]) / _PER_INCH[found[2]]
    if not _WIDTHS_MM[0] <= round(inches * _PER_INCH["mm"], 6) <= _WIDTHS_MM[1]:
        raise UsageError(f"--width must be from {_WIDTHS_MM[0]} mm to {_WIDTHS_MM[1]:,} mm, not {text}.")
    return inches
