"""The words of a legend, the same in the QGIS style, the figure, the page and the summary."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kdeheat.geo.units import format_area_unit, format_number
from kdeheat.maps.palettes import hex_colour
from kdeheat.maps.scale import Scale
from kdeheat.surface import Recipe, Surface

MOST_SWATCHES = 12
"""More classes than this are drawn as a bar."""


@dataclass(frozen=True)
class Entry:
    colour: str
    label: str
    """The limits, without the unit: "120 to 210"."""
    meaning: str | None = None
    """Such as "the densest 25% of points, on 3% of the area"."""

    @property
    def text(self) -> str:
        return f"{self.label}: {self.meaning}" if self.meaning else self.label


@dataclass(frozen=True)
class Legend:
    title: str
    """The unit."""
    entries: tuple[Entry, ...]
    """One for each class, lowest first."""
    ticks: tuple[tuple[float, str], ...]
    """If the classes are to be drawn as a bar, the labels along it, at places from 0 to 1."""
    note: str | None
    no_data: str | None = None
    """What cells with no value mean, if they are to be drawn unlike empty ones, and have an entry."""


def legend_of(scale: Scale, surface: Surface, extent: str = "area") -> Legend:
    """`extent` is what the classes lie on: "area", or for streets "length"."""
    recipe = surface.recipe
    meanings = _meanings(scale, recipe, extent) or _baseline_meanings(scale, recipe)
    entries = tuple(map(Entry, map(hex_colour, scale.colours), class_labels(scale, recipe), meanings))
    return Legend(
        title=legend_title(surface),
        entries=entries if scale.lowest or scale.highest else (),
        ticks=_ticks(scale, recipe) if len(entries) > MOST_SWATCHES else (),
        note=excess_note(scale, recipe),
        no_data=_no_data(recipe),
    )


def legend_title(surface: Surface) -> str:
    return "relative risk" if _kind(surface.recipe) == "log-risk" else surface.unit or "value"


def with_title(label: str, surface: Surface) -> str:
    """For a legend that has no place for its title."""
    return f"{label} ({legend_title(surface)})" if surface.contrast else f"{label} {legend_title(surface)}"


def _kind(recipe: Recipe | None) -> str | None:
    return recipe.values if recipe else None


def short_unit(recipe: Recipe | None) -> str:
    """What follows a value, with its space: " per km²"."""
    per_day = " per day" if recipe and recipe.time_bandwidth_days else ""
    if recipe and recipe.values == "count":
        return f" per cell{per_day}"
    return f" per {format_area_unit(recipe.area_unit)}{per_day}" if recipe and recipe.area_unit else ""


def number_labels(values: Sequence[float]) -> list[str]:
    """To three digits, or as many more as tell the values apart. A short one, as people type, is whole."""
    for digits in range(3, 18):
        labels = [
            format_number(v, max(digits, 6))
            if float(f"{v:.5g}") == v
            else format_number(float(f"{v:.{digits}g}"), digits)
            for v in values
        ]
        if len(set(labels)) == len(set(values)):
            break
    return labels


def value_labels(values: Sequence[float], recipe: Recipe | None) -> list[str]:
    """As a reader thinks of them: a log-risk in times, and a share in percent."""
    if _kind(recipe) == "log-risk":
        return [f"{label}x" for label in number_labels([math.exp(min(value, 700)) for value in values])]
    if _kind(recipe) == "share":
        return [f"{label}%" for label in number_labels([100 * value for value in values])]
    return number_labels(values)


def class_labels(scale: Scale, recipe: Recipe | None = None) -> list[str]:
    """Such as "120 to 210", for each class."""
    ranges = scale.ranges()
    if scale.breaks and 0 < ranges[0][0] < ranges[0][1] / 1000:  # the far tail of a kernel
        ranges[0] = 0.0, ranges[0][1]
    limits = [ranges[0][0], *(upper for _, upper in ranges)]
    text = dict(zip(limits, value_labels(limits, recipe), strict=True))
    labels = []
    for lower, upper in ranges:
        if lower == upper and not scale.is_exceeded:
            labels.append(text[lower])
        elif lower == -math.inf:
            labels.append(f"below {text[upper]}")
        elif upper == math.inf or (upper == scale.top and scale.is_exceeded):
            labels.append(f"{text[lower]} and above")
        else:
            labels.append(f"{text[lower]} to {text[upper]}")
    return labels


def excess_note(scale: Scale, recipe: Recipe | None) -> str | None:
    """What to say when values exceed --max."""
    if not scale.is_exceeded:
        return None
    top, highest = value_labels([scale.top, scale.highest], recipe)
    return f"Values exceed the scale's top of {top}, and reach {highest}{short_unit(recipe)}."


def percent(share: float) -> str:
    """Whole, but never rounded to nothing or to everything."""
    if share < 0.01:
        return f"{format_number(100 * share, 1)}%" if share >= 1e-4 else "under 0.01%"
    if 0.99 < share < 1 - 1e-9:
        return f"{min(100 * share, 99.9):.1f}%".replace(".0%", "%")
    return f"{share:.0%}"


def _meanings(scale: Scale, recipe: Recipe | None, extent: str) -> list[str | None]:
    counted = "the total"
    if recipe and recipe.line_km is None:
        counted = recipe.weight_column or ("points" if recipe.total_weight == recipe.points else counted)
    # Where cells differ in size, the highest counts need not be the densest.
    highest = "top" if recipe and recipe.values == "count" else "densest"
    meanings: list[str | None] = []
    for index, share in enumerate(scale.shares):
        if index == len(scale.shares) - 1:
            part = f"the {highest} {percent(share.weight)} of {counted}"
        else:
            part = f"the {'next' if index else 'last'} {percent(share.weight)}"
        meanings.append(f"{part}, on {percent(share.area)} of the {extent}")
    return meanings if len(meanings) > 1 else []


def _baseline_meanings(scale: Scale, recipe: Recipe | None) -> list[str | None]:
    """Names the baseline in the class that holds it, unless the limits make it plain."""
    meanings: list[str | None] = [None] * len(scale.colours)
    if scale.baseline is not None and _kind(recipe) in ("ratio", "share", "mean"):
        meanings[bisect_right(scale.breaks, scale.baseline)] = (
            f"{value_labels([scale.baseline], recipe)[0]} overall"
        )
    return meanings


def _no_data(recipe: Recipe | None) -> str | None:
    if not (recipe and recipe.contrast and recipe.contrast.min_points is not None):
        return None
    if recipe.values == "difference":
        return None
    return "too few points" + ", or outside" * bool(recipe.edge)


def _ticks(scale: Scale, recipe: Recipe | None) -> tuple[tuple[float, str], ...]:
    if scale.continuous:
        span = scale.top - scale.low
        power = 10.0 ** math.floor(math.log10(span / 5))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= span / 5)
        rounds = (n * step for n in range(math.ceil(scale.low / step), math.floor(scale.top / step) + 1))
        inner = (float(f"{v:.12g}") for v in rounds if scale.low + span / 10 < v < scale.top - span / 10)
        values = [scale.low, *inner, scale.top]
        if _kind(recipe) == "log-risk":
            values = [scale.low + span * quarter / 4 for quarter in range(5)]
        places = [(value - scale.low) / span for value in values]
    else:
        chosen = np.linspace(0, len(scale.breaks) - 1, 6).round().astype(int)
        values, places = [scale.breaks[i] for i in chosen], ((chosen + 1) / len(scale.colours)).tolist()
    return tuple(zip(places, value_labels(values, recipe), strict=True))
