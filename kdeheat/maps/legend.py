"""The words of a legend, the same in the QGIS style, the figure and the summary."""

from __future__ import annotations

import math
from collections.abc import Sequence

from kdeheat.geo.units import format_area_unit, format_number
from kdeheat.maps.classes import Scale
from kdeheat.surface import Recipe


def short_unit(recipe: Recipe | None) -> str:
    """What follows a value, with its space: " per km²"."""
    if recipe and recipe.values == "count":
        return " per cell"
    return f" per {format_area_unit(recipe.area_unit)}" if recipe and recipe.area_unit else ""


def number_labels(values: Sequence[float]) -> list[str]:
    """To three digits, or as many more as tell the values apart. A short one, as people type, is whole."""
    for digits in range(3, 18):
        labels = [format_number(v, max(digits, 6) if float(f"{v:.6g}") == v else digits) for v in values]
        if len(set(labels)) == len(set(values)):
            break
    return labels


def class_labels(scale: Scale, recipe: Recipe | None) -> list[str]:
    """Such as "120 to 210 per km²", for each class."""
    ranges, unit = scale.ranges(), short_unit(recipe)
    limits = [ranges[0][0], *(upper for _, upper in ranges)]
    text = dict(zip(limits, number_labels(limits), strict=True))
    labels = []
    for lower, upper in ranges:
        if lower == upper and not scale.is_exceeded:
            labels.append(f"{text[lower]}{unit}")
        elif lower == -math.inf:
            labels.append(f"below {text[upper]}{unit}")
        elif upper == math.inf or (upper == scale.top and scale.is_exceeded):
            labels.append(f"{text[lower]}{unit} and above")
        else:
            labels.append(f"{text[lower]} to {text[upper]}{unit}")
    return labels


def excess_note(scale: Scale, recipe: Recipe | None) -> str | None:
    """What to say when values exceed --max."""
    if not scale.is_exceeded:
        return None
    top, highest = number_labels([scale.top, scale.highest])
    return f"Values exceed the scale's top of {top}, and reach {highest}{short_unit(recipe)}."
