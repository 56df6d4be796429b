"""The GeoTIFF tags that say how a raster was made. docs/format.md describes them.

Users keep these files, so a tag is never renamed or given a new meaning, and an unknown one is ignored.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

from kdeheat import __version__
from kdeheat.surface import Contrast, Recipe

PREFIX = "KDEHEAT_"
DENSITY_FORMAT, OTHER_FORMAT = "1", "2"
"""A file has the lowest format that describes it. A new one is for what an earlier release would misread."""

_REQUIRED = (
    "points",
    "total_weight",
    "method",
    "kernel",
    "bandwidth_m",
    "bandwidth_rule",
    "adaptive",
    "values",
    "unit",
)
_OPTIONAL = (
    "weight_column",
    "edge",
    "area_unit",
    "by",
    "input_datum",
    "every",
    "time_bandwidth_days",
    "max_error",
    "line_km",
)
_CONTRAST: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(("subject", "against", "control_weight_column", "test", "finding"), str),
    **dict.fromkeys(("cases", "controls", "min_points", "permutations", "seed"), int),
    **dict.fromkeys(("baseline", "case_weight", "control_weight", "alpha", "p_global"), float),
}
_COLOUR = ("palette", "classify", "breaks", "max")


def to_tags(recipe: Recipe | None, colours: Mapping[str, object]) -> dict[str, str]:
    settings = {"format": DENSITY_FORMAT, "version": __version__, **colours}
    if recipe:
        settings |= {name: getattr(recipe, name) for name in (*_REQUIRED, *_OPTIONAL)}
    if recipe and recipe.contrast:
        settings |= vars(recipe.contrast)
    if recipe and (recipe.contrast or recipe.time_bandwidth_days):
        settings["format"] = OTHER_FORMAT
    return {PREFIX + name.upper(): _text(value) for name, value in settings.items() if value is not None}


def from_tags(tags: Mapping[str, str]) -> tuple[Recipe | None, dict[str, str], list[str]]:
    """What `to_tags` was given, and warnings. Tags that cannot be understood cost only their own meaning."""
    ours = {name.removeprefix(PREFIX).lower(): text for name, text in tags.items() if name.startswith(PREFIX)}
    if ours.get("format", DENSITY_FORMAT) not in (DENSITY_FORMAT, OTHER_FORMAT):
        return None, {}, ["is from a later kdeheat, so its unit and colours are not known. Upgrade."]
    try:
        recipe = _recipe(ours) if ours.keys() & _REQUIRED else None
    except (KeyError, TypeError, ValueError):
        return None, {}, [f"has damaged {PREFIX} tags, so its unit is not known."]
    return recipe, {name: ours[name] for name in _COLOUR if name in ours}, []


def _recipe(ours: Mapping[str, str]) -> Recipe:
    days = ours.get("time_bandwidth_days")
    return Recipe(
        points=int(ours["points"]),
        total_weight=float(ours["total_weight"]),
        weight_column=ours.get("weight_column"),
        method=ours["method"],
        kernel=ours["kernel"],
        bandwidth_m=float(ours["bandwidth_m"]),
        bandwidth_rule=ours["bandwidth_rule"],
        adaptive=ours["adaptive"] == "true",
        edge=ours.get("edge"),
        values=ours["values"],
        area_unit=ours.get("area_unit"),
        unit=ours["unit"],
        by=ours.get("by"),
        input_datum=ours.get("input_datum"),
        every=ours.get("every"),
        time_bandwidth_days=None if days is None else float(days),
        contrast=_contrast(ours) if ours.get("format") == OTHER_FORMAT and days is None else None,
        max_error=float(ours.get("max_error", 0)),
        line_km=float(ours["line_km"]) if "line_km" in ours else None,
    )


def _contrast(ours: Mapping[str, str]) -> Contrast:
    given = {name: kind(ours[name]) for name, kind in _CONTRAST.items() if name in ours}
    contrast = Contrast(**given)  # type: ignore[arg-type]
    if not math.isfinite(contrast.baseline):
        raise ValueError
    return contrast


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
