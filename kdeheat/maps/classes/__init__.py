"""The colour options, and the class limits that they give for a surface."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from kdeheat.errors import InputError, UsageError, at_most_one, one_of
from kdeheat.maps.classes.diverging import TIMES, default_breaks, diverging_colours, even_span
from kdeheat.maps.classes.jenks import natural_starts
from kdeheat.maps.classes.volume import round_volume_limits, volume_limits
from kdeheat.maps.distribution import HISTOGRAM_METHODS, Distribution
from kdeheat.maps.legend import legend_of
from kdeheat.maps.palettes import MAX_CLASSES, Colour, blend, parse_palette
from kdeheat.maps.scale import Scale
from kdeheat.maps.scene import Classes
from kdeheat.options.colours import CLASSIFY
from kdeheat.surface import Surface
from kdeheat.writers.storage import placed_strips

METHODS = tuple(CLASSIFY.choices)
STANDARD_SHARES = (0.4, 0.7, 0.9)
"""Where four classes meet when no method is named, as shares of the way from the lowest value to the top."""
LOG_SPAN = 1e4
"""Log classes cover at most this ratio, since a density falls all the way to 0 at a kernel's rim."""

_FOLLOW_THE_VALUES = ("quantile", "volume", "rounded", "natural")


@dataclass(frozen=True)
class Colouring:
    """The colour options, checked. None is an option that was not given."""

    palette: str | None = None
    classify: str | None = None
    breaks: tuple[float, ...] | None = None
    max: float | None = None

    @classmethod
    def parse(cls, **keywords: Any) -> Colouring:
        """From ColourKeywords, or from the texts that a GeoTIFF's tags have for them."""
        palette = keywords.get("palette")
        classify = keywords.get("classify")
        breaks = keywords.get("breaks")
        top = keywords.get("max")
        at_most_one({"--breaks": breaks, "--classify": classify})
        colouring = cls(
            palette if palette is None or isinstance(palette, str) else ",".join(map(str, palette)),
            None if classify is None else one_of("--classify method", classify, METHODS),
            None if breaks is None else _parse_breaks(breaks),
            None if top is None else _parse_max(top),
        )
        if colouring.max is not None and colouring.classify in _FOLLOW_THE_VALUES:
            raise UsageError(
                f"--max cannot fix {colouring.classify} classes, which follow the values. Use --breaks."
            )
        if colouring.max is not None and colouring.breaks and colouring.max <= colouring.breaks[-1]:
            raise UsageError(f"--max {colouring.max:g} must be above the last of --breaks.")
        colouring.colours()
        return colouring

    def given(self) -> dict[str, object]:
        """The keywords from which `parse` makes this again."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def colours(self) -> tuple[Colour, ...]:
        stops, count = parse_palette("teal" if self.palette is None else self.palette)
        if self.classify == "continuous":
            if count not in (None, len(stops)):
                raise UsageError(f"--classify continuous has no classes. Leave :{count} out of --palette.")
            return blend(stops, MAX_CLASSES)
        if self.breaks is None:
            return blend(stops, count or len(STANDARD_SHARES) + 1)
        if count not in (None, len(self.breaks) + 1):
            raise UsageError(
                f"--breaks makes {len(self.breaks) + 1} classes, but --palette has {count} colours. "
                "Give one colour more than there are breaks."
            )
        return blend(stops, len(self.breaks) + 1)

    def scale(self, values: Distribution) -> Scale:
        """`values` must have been gathered for this method."""
        if (recipe := values.recipe) and recipe.contrast:
            return self._diverging(recipe.values, recipe.contrast.baseline, values)
        lowest, highest = values.span
        # A fixed scale must not move with the map's lowest value either.
        low, top = (lowest, highest) if self.max is None else (0.0, self.max)
        colours = self.colours()
        breaks = self.breaks or self._breaks(len(colours), low, top, values)
        if len(breaks) + 1 < len(colours):  # ties left fewer classes
            colours = blend(colours, len(breaks) + 1)
        is_ramp = self.classify == "continuous" and bool(breaks)
        has_shares = self.classify in HISTOGRAM_METHODS and lowest >= 0
        shares = values.histogram.shares(breaks) if has_shares else ()
        return Scale(breaks, colours, low, top, lowest, highest, is_ramp, self.classify, shares)

    def _diverging(self, kind: str, baseline: float, values: Distribution) -> Scale:
        """For a ratio or a mean. `kind` is the recipe's `values`."""
        is_signed = kind not in ("ratio", "share", "mean")
        if self.classify in ("volume", "rounded") or (self.classify == "log" and is_signed):
            raise UsageError(f"--classify {self.classify} has no meaning for {kind} values. Try natural.")
        stops, count = parse_palette(self.palette or ("blue-red_r" if kind == "p" else "blue-red"))
        lowest, highest = values.span
        low, top = lowest, highest
        classes = MAX_CLASSES if self.classify == "continuous" else count or len(TIMES) + 1
        if self.breaks:
            breaks = self.breaks
        elif self.classify in (*_FOLLOW_THE_VALUES, "log"):
            least, most = values.supported_span
            breaks = self._breaks(classes, least, self.max or most, values)
        elif self.classify is None and self.max is None and classes == len(TIMES) + 1:
            breaks = default_breaks(kind, baseline, values.sample.cells)
        else:
            low, top = even_span(kind, baseline, values.sample.cells, self.max)
            breaks = tuple(np.linspace(low, top, classes + 1)[1:-1].tolist()) if low < top else ()
        is_listed = "," in (self.palette or "") and len(stops) == len(breaks) + 1
        colours = tuple(stops) if is_listed else diverging_colours(stops, breaks, baseline)
        is_ramp = self.classify == "continuous" and bool(breaks)
        low, top = (low, top) if breaks else (lowest, highest)
        return Scale(breaks, colours, low, top, lowest, highest, is_ramp, self.classify, baseline=baseline)

    def _breaks(self, classes: int, low: float, top: float, values: Distribution) -> tuple[float, ...]:
        shares = np.arange(1, classes) / classes
        if low == top:
            return ()
        if self.classify == "quantile":
            breaks = np.quantile(values.sample.cells, shares, method="higher")
            low = float(values.sample.cells.min())
        elif self.classify == "natural":
            bins = values.histogram.filled()
            breaks = bins.floors[natural_starts(bins.means, bins.counts, classes)]
            low = float(bins.floors[0])
        elif self.classify in ("volume", "rounded"):
            if low < 0 or not values.are_amounts:
                raise UsageError(
                    f"--classify {self.classify} shares out a total, and these values have none. Try natural."
                )
            bins = values.histogram.filled()
            breaks = (volume_limits if self.classify == "volume" else round_volume_limits)(bins, classes)
            low = float(bins.floors[0])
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


def classes_of(
    surface: Surface, values: Distribution, chosen: Colouring, methods: Iterable[str], extent: str = "area"
) -> list[Classes]:
    """The `chosen` classes, and then those of the other `methods` that suit the values, in its colours."""
    own = "breaks" if chosen.breaks else chosen.classify or "default"
    scales = {own: chosen.scale(values)}
    for method in methods:
        with contextlib.suppress(UsageError, InputError):
            if method != own:
                scales[method] = Colouring.parse(palette=chosen.palette, classify=method).scale(values)
    return [Classes(name, scale, legend_of(scale, surface, extent)) for name, scale in scales.items()]


def bands_sharing_scale(surface: Surface, band: int) -> Sequence[int]:
    """Categories are coloured alike. The bands of another tool's raster may have nothing in common."""
    return range(surface.band_count) if surface.recipe else [band]


def scale_of(surface: Surface, band: int, given: Colouring) -> Scale:
    """The scale of one band (from 0). It takes a pass over the cells."""
    colouring = colouring_of(surface, given)
    values = Distribution(surface, [colouring.classify])
    for index, top, strip in placed_strips(surface, bands_sharing_scale(surface, band), None):
        values.add(index, top, strip)
    return colouring.scale(values)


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
