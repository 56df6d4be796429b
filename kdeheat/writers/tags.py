"""The GeoTIFF tags that say how a raster was made. docs/format.md describes them.

Users keep these files, so a tag is never renamed or given a new meaning, and an unknown one is ignored.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping
from typing import Any

from kdeheat import __version__
from kdeheat.surface import Contrast, Recipe

PREFIX = "KDEHEAT_"

FORMATS = ("1", "2", "3")

TagReaders = dict[str, Callable[[str], Any]]
"""For each field, what makes its value from its tag."""


def _is_true(text: str) -> bool:
    return text == "true"


def _list_of(kind: type) -> Callable[[str], tuple]:
    return lambda text: tuple(kind(item) for item in json.loads(text))


_RECIPE: TagReaders = {
    "points": int,
    "total_weight": float,
    "weight_column": str,
    "method": str,
    "kernel": str,
    "bandwidth_m": float,
    "bandwidth_rule": str,
    "adaptive": _is_true,
    "edge": str,
    "values": str,
    "area_unit": str,
    "unit": str,
    "by": str,
    "input_datum": str,
    "every": str,
    "time_bandwidth_days": float,
    "max_error": float,
    "line_km": float,
    "area_km2": float,
    "where": str,
    "skipped": int,
    "band_points": _list_of(int),
    "partial_periods": _list_of(str),
    "barriers": str,
    "only_barriers": _is_true,
    "outside_frame": float,
    "command": _list_of(str),
}
_CONTRAST: TagReaders = {
    **dict.fromkeys(("subject", "against", "control_weight_column", "test", "finding"), str),
    **dict.fromkeys(("cases", "controls", "min_points", "permutations", "seed"), int),
    **dict.fromkeys(("baseline", "case_weight", "control_weight", "alpha", "p_global"), float),
}
_COLOUR = ("palette", "classify", "breaks", "max")


def to_tags(recipe: Recipe | None, colours: Mapping[str, object]) -> dict[str, str]:
    settings: dict[str, object] = {"format": _lowest_format(recipe), "version": __version__}
    for name, value in colours.items():
        settings[name] = ",".join(map(str, value)) if isinstance(value, tuple) else value
    if recipe:
        settings |= {name: getattr(recipe, name) for name in _RECIPE}
    if recipe and recipe.contrast:
        settings |= {name: getattr(recipe.contrast, name) for name in _CONTRAST}
    return {
        PREFIX + name.upper(): _text(value) for name, value in settings.items() if value not in (None, ())
    }


def _lowest_format(recipe: Recipe | None) -> str:
    """A new format is for what an earlier release would misread."""
    if recipe and recipe.barriers:
        return "3"  # in the others, distances are straight, and an edge is a boundary's
    if recipe and recipe.contrast and recipe.time_bandwidth_days:
        return "3"  # in format 2, whatever is smoothed over time is a density
    if recipe and (recipe.contrast or recipe.time_bandwidth_days):
        return "2"
    return "1"


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return json.dumps(value, ensure_ascii=False, default=int) if isinstance(value, tuple) else str(value)


def from_tags(tags: Mapping[str, str]) -> tuple[Recipe | None, dict[str, str], list[str]]:
    """What `to_tags` was given, and warnings. Tags that cannot be understood cost only their own meaning."""
    ours = {name.removeprefix(PREFIX).lower(): text for name, text in tags.items() if name.startswith(PREFIX)}
    if ours.setdefault("format", "1") not in FORMATS:
        return None, {}, ["is from a later kdeheat, so its unit and colours are not known. Upgrade."]
    try:
        recipe = _recipe(ours) if ours.keys() & _RECIPE.keys() else None
    except (TypeError, ValueError):  # the first is a tag that is missing
        return None, {}, [f"has damaged {PREFIX} tags, so its unit is not known."]
    return recipe, {name: ours[name] for name in _COLOUR if name in ours}, []


def _recipe(ours: Mapping[str, str]) -> Recipe:
    fields: dict[str, Any] = {"weight_column": None, "edge": None, "area_unit": None, **_read(_RECIPE, ours)}
    is_contrast = {"1": False, "2": "time_bandwidth_days" not in ours, "3": "baseline" in ours}
    if is_contrast[ours["format"]]:
        fields["contrast"] = contrast = Contrast(**_read(_CONTRAST, ours))
        if not math.isfinite(contrast.baseline):
            raise ValueError
    return Recipe(**fields)


def _read(readers: TagReaders, ours: Mapping[str, str]) -> dict[str, Any]:
    return {name: read(ours[name]) for name, read in readers.items() if name in ours}
