"""The words of a legend, the same in the QGIS style, the figure, the page and the summary."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass, field, replace

import numpy as np

from kdeheat.maps.palettes import blend, hex_colour
from kdeheat.maps.scale import Scale
from kdeheat.maps.units import Quantity, ShownUnit, percent, population_noun
from kdeheat.surface import Recipe, Surface

MOST_SWATCHES = 12
"""More classes than this are drawn as a bar."""
_RAMP_STEPS = 15


@dataclass(frozen=True)
class Entry:
    colour: str
    label: str
    """The limits, without the unit: "120 to 210"."""
    meaning: str | None = None
    """Such as "the top 25% of the density, on 3% of the coloured area"."""

    @property
    def text(self) -> str:
        return f"{self.label}: {self.meaning}" if self.meaning else self.label


@dataclass(frozen=True)
class Legend:
    title: str
    """The unit of the labels, which may be a multiple of the raster's."""
    entries: tuple[Entry, ...]
    """One for each class, lowest first."""
    ticks: tuple[tuple[float, str], ...]
    """If the classes are to be drawn as a bar, the labels along it, at places from 0 to 1."""
    note: str | None
    no_data: str | None = None
    """What cells with no value mean, if they are to be drawn unlike empty ones, and have an entry."""
    faded: str | None = None
    """What faded cells mean, if the map fades any."""
    is_plain: bool = False
    """Whether it is to have no English words. Cells are still hatched and faded, but with no entry."""
    unit: ShownUnit = field(default_factory=ShownUnit)

    def with_title(self, label: str) -> str:
        """For a legend that has no place for its title."""
        is_amount = bool(self.unit.per) or self.unit.kind in (None, "relative")
        return f"{label} {self.title}" if is_amount else f"{label} ({self.title})"


def legend_of(scale: Scale, surface: Surface, extent: str = "area") -> Legend:
    """`extent` is what the classes lie on: "area", or for streets "length"."""
    unit = Quantity.of(surface).readable(_least_limit(scale))
    meanings = _share_meanings(scale, surface, extent) or _baseline_meanings(scale, unit)
    entries = tuple(map(Entry, map(hex_colour, scale.colours), class_labels(scale, unit), meanings))
    return Legend(
        title=unit.title,
        entries=entries if scale.lowest or scale.highest else (),
        ticks=_ticks(scale, unit) if len(entries) > MOST_SWATCHES else (),
        note=_excess_note(scale, unit),
        no_data=_no_data(surface.recipe),
        faded="faded: few points nearby" if surface.support else None,
        unit=unit,
    )


def in_unit(legend: Legend, scale: Scale, unit: ShownUnit) -> Legend:
    """With another title, and its numbers in that unit."""
    overall = _baseline_meanings(scale, unit)
    entries = tuple(
        Entry(entry.colour, label, meaning or entry.meaning)
        for entry, label, meaning in zip(legend.entries, class_labels(scale, unit), overall, strict=False)
    )
    ticks = _ticks(scale, unit) if legend.ticks else ()
    note = _excess_note(scale, unit)
    return replace(legend, title=unit.title, entries=entries, ticks=ticks, note=note, unit=unit)


def plain(legend: Legend) -> Legend:
    """With numbers and signs alone. Spaces part the thousands, since a comma is often a decimal mark."""

    def signs(label: str) -> str:
        label = label.replace(",", "\N{NARROW NO-BREAK SPACE}").replace("x", "×")
        if label.endswith(" and above"):
            return f"≥ {label.removesuffix(' and above')}"
        return label.replace("below ", "< ").replace(" to ", " \N{EN DASH} ")

    entries = tuple(Entry(entry.colour, signs(entry.label)) for entry in legend.entries)
    ticks = tuple((place, signs(label)) for place, label in legend.ticks)
    return replace(legend, entries=entries, ticks=ticks, note=None, is_plain=True)


def listed_classes(scale: Scale, legend: Legend) -> tuple[Scale, list[str]]:
    """The classes and their labels for a QGIS style that lists every class. A ramp becomes a few steps."""
    labels = [entry.text for entry in legend.entries]
    if scale.continuous:
        breaks = np.linspace(scale.low, scale.top, _RAMP_STEPS + 1)[1:-1].tolist()
        scale = replace(scale, breaks=tuple(breaks), colours=blend(scale.colours, _RAMP_STEPS))
        labels = class_labels(scale, legend.unit)
    if legend.note and labels:
        labels[-1] += f". {legend.note}"
    return scale, labels


def _least_limit(scale: Scale) -> float:
    """The number nearest to 0 that the legend shows, other than 0 and the tail of a kernel."""
    if scale.continuous or not scale.breaks:
        return max(abs(scale.low), abs(scale.top)) / 5
    return min((abs(limit) for limit in scale.breaks if limit), default=0.0)


def class_labels(scale: Scale, unit: ShownUnit | None = None) -> list[str]:
    """Such as "120 to 210", for each class."""
    ranges = scale.ranges()
    if scale.breaks and 0 < ranges[0][0] < ranges[0][1] / 1000:  # the far tail of a kernel
        ranges[0] = 0.0, ranges[0][1]
    limits = [ranges[0][0], *(upper for _, upper in ranges)]
    text = dict(zip(limits, (unit or ShownUnit()).labels(limits), strict=True))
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


def _excess_note(scale: Scale, unit: ShownUnit) -> str | None:
    """What to say when values exceed --max."""
    if not scale.is_exceeded:
        return None
    top, highest = unit.labels([scale.top, scale.highest])
    return f"Values exceed the scale's top of {top}, and reach {highest}{unit.per}."


def _share_meanings(scale: Scale, surface: Surface, extent: str) -> list[str | None]:
    """The shares are of the smoothed surface. More of the points themselves lie in the top classes."""
    if len(scale.shares) < 2:
        return []
    recipe = surface.recipe
    whole = " of the density" if recipe and recipe.values != "count" else " of the total"
    is_pooled = recipe is not None and surface.band_count > 1
    bands, their = (" of all bands", "their") if is_pooled else ("", "the")
    parts = ["the last {}", *["the next {}"] * (len(scale.shares) - 2), "the top {}" + whole]
    return [
        f"{part.format(percent(share.weight))}{bands}, on {percent(share.area)} of {their} coloured {extent}"
        for part, share in zip(parts, scale.shares, strict=True)
    ]


def _baseline_meanings(scale: Scale, unit: ShownUnit) -> list[str | None]:
    """Names the baseline in the class that holds it, unless the limits make it plain."""
    meanings: list[str | None] = [None] * len(scale.colours)
    if scale.baseline is not None and unit.kind in ("ratio", "share", "mean"):
        meanings[bisect_right(scale.breaks, scale.baseline)] = f"{unit.labels([scale.baseline])[0]} overall"
    return meanings


def _no_data(recipe: Recipe | None) -> str | None:
    if (
        not (recipe and recipe.contrast)
        or recipe.contrast.min_points is None
        or recipe.values == "difference"
    ):
        return None
    noun = population_noun(recipe.contrast) if recipe.contrast.is_census else "points"
    return f"too few {noun}, or outside" if recipe.has_boundary else f"too few {noun}"


def _ticks(scale: Scale, unit: ShownUnit) -> tuple[tuple[float, str], ...]:
    if scale.continuous:
        span = scale.top - scale.low
        if unit.kind == "log-risk":
            values = [scale.low + span * quarter / 4 for quarter in range(5)]
        else:
            values = [scale.low, *_round_values_between(scale.low, scale.top), scale.top]
        places = [(value - scale.low) / span for value in values]
    else:
        chosen = np.linspace(0, len(scale.breaks) - 1, 6).round().astype(int)
        values = [scale.breaks[index] for index in chosen]
        places = ((chosen + 1) / len(scale.colours)).tolist()
    return tuple(zip(places, unit.labels(values), strict=True))


def _round_values_between(low: float, top: float) -> list[float]:
    """At most five, and none so near to an end that their labels would touch."""
    span = top - low
    power = 10.0 ** math.floor(math.log10(span / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= span / 5)
    values = (count * step for count in range(math.ceil(low / step), math.floor(top / step) + 1))
    return [float(f"{value:.12g}") for value in values if low + span / 10 < value < top - span / 10]
