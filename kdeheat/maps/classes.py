"""Colours and classes: the one classification behind the PNG, the QGIS style, the figure and the contours.

scale = scale_of(surface, band, Colouring.parse(classify="log"))    # .breaks, .colours, .ranges()
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from kdeheat.errors import InputError, UsageError, at_most_one, one_of
from kdeheat.statistics import CHUNK, Sample, Statistics
from kdeheat.surface import Cells, Surface

Colour = tuple[int, int, int]

RAMPS = {
    "teal": "e4f9f5 30e3ca 11999e 40514e",
    # From matplotlib (CC0), reversed so that every ramp runs from pale to dark.
    "viridis": "fde725 addc30 5ec962 28ae80 21918c 2c728e 3b528b 472d7b 440154",
    "magma": "fcfdbf fec488 fc8961 e75263 b73779 832681 51127c 1d1147 000004",
    "cividis": "fee838 dec958 bcae6c 9b9476 7d7c78 61656f 434e6c 1a386f 00224e",
    "heat": "fff0b3 fdbb55 f2702b c4281c 70101e",
    "blues": "e1eefa 9cc6e8 4f94cd 1f5ca3 0c2c5e",
    "greys": "e8e8e8 1a1a1a",
}
METHODS = ("equal", "quantile", "log", "continuous")
STANDARD_SHARES = (0.4, 0.7, 0.9)
"""Where four classes meet when no method is named, as shares of the way from the lowest value to the top."""
LOG_SPAN = 1e4
"""Log classes cover at most this ratio, since a density falls all the way to 0 at a kernel's rim."""
MAX_CLASSES = 255
"""With the transparent entry, what a PNG's palette holds. A continuous scale has this many steps."""


@dataclass(frozen=True)
class Scale:
    """Class i (from 0) has `colours[i]`, and the values from `breaks[i - 1]` to below `breaks[i]`.

    The first and last classes are open-ended. Cells that are 0 or NoData are in none.
    """

    breaks: tuple[float, ...]
    colours: tuple[Colour, ...]
    low: float
    top: float
    """Of the scale: --max if that was given, or else the highest value."""
    lowest: float
    highest: float
    """Of the values."""
    continuous: bool = False
    """The classes are MAX_CLASSES even steps, to be shown as one ramp."""

    @property
    def is_exceeded(self) -> bool:
        return self.highest > self.top

    def ranges(self) -> list[tuple[float, float]]:
        """Each class's lower and upper limit. The last is inf if no top is known above its lower one."""
        if not self.breaks:
            return [(self.low, self.top)]
        low = self.low if self.low < self.breaks[0] else 0.0 if self.breaks[0] > 0 else -math.inf
        return list(pairwise([low, *self.breaks, self.top if self.top >= self.breaks[-1] else math.inf]))

    def classes(self, values: Cells) -> NDArray[np.uint8]:
        """For each cell, its class from 1, or 0 where it is 0 or NoData."""
        cells = values.reshape(-1)
        exact = np.array(self.breaks)
        with np.errstate(over="ignore"):  # comparing in the cells' own type is quicker, and as exact
            limits = exact.astype(cells.dtype)
            limits = np.where(limits < exact, np.nextafter(limits, np.inf), limits)
        found = np.empty(len(cells), np.uint8)
        for start in range(0, len(cells), 4 * CHUNK):
            chunk, out = cells[start : start + 4 * CHUNK], found[start : start + 4 * CHUNK]
            if len(limits) > 32:
                out[:] = np.searchsorted(limits, chunk, "right") + 1
            else:
                out[:] = 1
                for limit in limits:
                    out += (chunk >= limit).view(np.uint8)
            out *= ((chunk > 0) | (chunk < 0)).view(np.uint8)
        return found.reshape(values.shape)


class ColourKeywords(TypedDict, total=False):
    palette: str | Sequence[str] | None
    classify: str | None
    breaks: str | Iterable[float] | None
    max: float | None


@dataclass(frozen=True)
class Colouring:
    """The colour options, checked. None is an option that was not given."""

    palette: str | None = None
    classify: str | None = None
    breaks: tuple[float, ...] | None = None
    max: float | None = None

    @classmethod
    def parse(
        cls,
        *,
        palette: str | Sequence[str] | None = None,
        classify: str | None = None,
        breaks: str | Iterable[float] | None = None,
        max: float | str | None = None,
    ) -> Colouring:
        at_most_one({"--breaks": breaks, "--classify": classify})
        colouring = cls(
            palette if palette is None or isinstance(palette, str) else ",".join(map(str, palette)),
            None if classify is None else one_of("--classify method", classify, METHODS),
            None if breaks is None else _parse_breaks(breaks),
            None if max is None else _parse_max(max),
        )
        if colouring.max is not None and colouring.classify == "quantile":
            raise UsageError("--max cannot fix quantiles, which follow each map's values. Use --breaks.")
        if colouring.max is not None and colouring.breaks and colouring.max <= colouring.breaks[-1]:
            raise UsageError(f"--max {colouring.max:g} must be above the last of --breaks.")
        colouring.colours()
        return colouring

    def given(self) -> dict[str, object]:
        """The keywords from which `parse` makes this again."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def colours(self) -> tuple[Colour, ...]:
        stops, count = _parse_palette("teal" if self.palette is None else self.palette)
        if self.classify == "continuous":
            if count not in (None, len(stops)):
                raise UsageError(f"--classify continuous has no classes. Leave :{count} out of --palette.")
            return _blend(stops, MAX_CLASSES)
        if self.breaks is None:
            return _blend(stops, count or len(STANDARD_SHARES) + 1)
        if count not in (None, len(self.breaks) + 1):
            raise UsageError(
                f"--breaks makes {len(self.breaks) + 1} classes, but --palette has {count} colours. "
                "Give one colour more than there are breaks."
            )
        return _blend(stops, len(self.breaks) + 1)

    def scale(self, bands: Iterable[Statistics], sample: Sample) -> Scale:
        """The scale that these bands share. Only quantiles look at `sample`."""
        valid = [band for band in bands if band.count]
        lowest = min((band.min for band in valid), default=0.0)
        highest = max((band.max for band in valid), default=0.0)
        # A fixed scale must not move with the map's lowest value either.
        low, top = (lowest, highest) if self.max is None else (0.0, self.max)
        colours = self.colours()
        breaks = self.breaks or self._breaks(len(colours), low, top, sample)
        if len(breaks) + 1 < len(colours):  # ties left fewer classes
            colours = _blend(colours, len(breaks) + 1)
        is_ramp = self.classify == "continuous" and bool(breaks)
        return Scale(breaks, colours, low, top, lowest, highest, is_ramp)

    def _breaks(self, classes: int, low: float, top: float, sample: Sample) -> tuple[float, ...]:
        shares = np.arange(1, classes) / classes
        if low == top:
            return ()
        if self.classify == "quantile":
            breaks = np.quantile(sample.cells, shares, method="higher")
            low = float(sample.cells.min())
        elif self.classify == "log":
            if top <= 0:
                raise InputError("--classify log needs values above 0, and there are none. Try equal.")
            floor = max(low, top / LOG_SPAN)
            breaks = floor * (top / floor) ** shares
        else:
            is_standard = self.classify is None and len(shares) == len(STANDARD_SHARES)
            breaks = low + (top - low) * (np.array(STANDARD_SHARES) if is_standard else shares)
        return tuple(sorted({float(limit) for limit in breaks if limit > low}))


def colouring_of(surface: Surface, given: Colouring) -> Colouring:
    """`given` if it sets any option; otherwise what the surface was written with."""
    return given if given.given() else Colouring.parse(**surface.colours)


def bands_sharing_scale(surface: Surface, band: int) -> Sequence[int]:
    """Categories are coloured alike. The bands of another tool's raster may have nothing in common."""
    return range(surface.band_count) if surface.recipe else [band]


def scale_of(surface: Surface, band: int, given: Colouring) -> Scale:
    """The scale of one band (from 0). It takes a pass over the cells."""
    colouring = colouring_of(surface, given)
    statistics, sample = Statistics(), Sample()
    for index in bands_sharing_scale(surface, band):
        for strip in surface.strips(index):
            statistics.add(strip)
            if colouring.classify == "quantile":
                sample.add(strip)
    return colouring.scale([statistics], sample)


def hex_colour(colour: Colour) -> str:
    return "#" + bytes(colour).hex()


def _blend(stops: Sequence[Colour], count: int) -> tuple[Colour, ...]:
    """`count` colours evenly along the ramp through `stops`. A single one is its dark end."""
    at = np.linspace(len(stops) - 1, 0, count)[::-1]
    red, green, blue = (np.interp(at, range(len(stops)), channel) for channel in np.transpose(stops))
    return tuple((round(r), round(g), round(b)) for r, g, b in zip(red, green, blue, strict=True))


def _parse_palette(text: str) -> tuple[list[Colour], int | None]:
    """The ramp's stops, and the number of classes if the text sets it."""
    if "," in text:
        stops = [_parse_colour(item.strip()) for item in re.split(r",(?![^(]*\))", text)]
        count = len(stops)
    else:
        name, colon, number = text.strip().lower().partition(":")
        ramp = name.removesuffix("_r")
        if ramp not in RAMPS:
            raise UsageError(
                f'Unknown palette "{text}". Choose from {", ".join(RAMPS)}, '
                'or list two or more colours, as in "#fee8c8,orange,#b30000".'
            )
        stops = [_parse_colour(stop) for stop in RAMPS[ramp].split()][:: 1 if ramp == name else -1]
        if not colon:
            return stops, None
        count = int(number) if re.fullmatch("[0-9]{1,3}", number) else 0
    if not 2 <= count <= MAX_CLASSES:
        raise UsageError(f"--palette takes from 2 to {MAX_CLASSES} classes, as in viridis:7 or white,red.")
    return stops, count


def _parse_colour(text: str) -> Colour:
    if re.fullmatch("#?[0-9a-fA-F]{6}", text):
        channels = tuple(bytes.fromhex(text.lstrip("#")))
    else:
        from PIL import ImageColor

        try:
            channels = ImageColor.getrgb(text)
        except ValueError:
            channels = ()
    if len(channels) != 3 or max(channels) > 255:
        raise UsageError(f'--palette: "{text}" is not an opaque colour. Give a name, or a code like #11999e.')
    return channels[0], channels[1], channels[2]


def _parse_breaks(breaks: str | Iterable[float]) -> tuple[float, ...]:
    try:
        limits = tuple(map(float, breaks.split(",") if isinstance(breaks, str) else breaks))
    except (TypeError, ValueError):
        limits = ()
    if not limits or not all(map(math.isfinite, limits)) or any(a >= b for a, b in pairwise(limits)):
        raise UsageError(f'--breaks takes rising numbers, as in 10,50,200, not "{breaks}".')
    if len(limits) >= MAX_CLASSES:
        raise UsageError(f"--breaks takes at most {MAX_CLASSES - 1} numbers. Try --classify continuous.")
    return limits


def _parse_max(value: float | str) -> float:
    try:
        top = float(value)
    except (TypeError, ValueError):
        top = math.nan
    if not 0 < top < math.inf:
        raise UsageError(f"--max must be a number above 0, in the raster's unit, not {value}.")
    return top
