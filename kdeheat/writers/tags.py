"""The GeoTIFF tags that say how a raster was made. docs/format.md describes them.

Users keep these files, so a tag is never renamed or given a new meaning, and an unknown one is ignored.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from kdeheat import __version__
from kdeheat.maps.classes import Colouring
from kdeheat.surface import Recipe

PREFIX = "KDEHEAT_"
FORMAT = 1
"""Raised only by a change that an earlier release would misread."""

_REQUIRED: dict[str, Callable[[str], Any]] = {
    "points": int,
    "total_weight": float,
    "method": str,
    "kernel": str,
    "bandwidth_m": float,
    "bandwidth_rule": str,
    "adaptive": lambda text: text == "true",
    "values": str,
    "unit": str,
}
_OPTIONAL = ("weight_column", "edge", "area_unit", "by", "input_datum")
_COLOUR = ("palette", "classify", "breaks", "max")


def to_tags(recipe: Recipe | None, colouring: Colouring) -> dict[str, str]:
    settings = {"format": FORMAT, "version": __version__, **colouring.given()}
    if recipe:
        settings |= {name: getattr(recipe, name) for name in (*_REQUIRED, *_OPTIONAL)}
    return {PREFIX + name.upper(): _text(value) for name, value in settings.items() if value is not None}


def from_tags(tags: Mapping[str, str]) -> tuple[Recipe | None, Colouring, list[str]]:
    """What `to_tags` was given, and warnings. Tags that cannot be understood cost only their own meaning."""
    ours = {name.removeprefix(PREFIX).lower(): text for name, text in tags.items() if name.startswith(PREFIX)}
    if ours.get("format", str(FORMAT)) != str(FORMAT):
        return None, Colouring(), ["is from a later kdeheat, so its unit and colours are not known. Upgrade."]
    recipe, colouring, warnings = None, Colouring(), []
    try:
        if ours.keys() & _REQUIRED:
            settings = {name: read(ours[name]) for name, read in _REQUIRED.items()}
            settings |= {name: ours.get(name) for name in _OPTIONAL}
            recipe = Recipe(**settings)
        colours: dict[str, Any] = {name: ours.get(name) for name in _COLOUR}
        colouring = Colouring.parse(**colours)
    except (KeyError, ValueError):
        warnings.append(
            f"has damaged {PREFIX} tags, so its {'colours are' if recipe else 'unit is'} not known."
        )
    return recipe, colouring, warnings


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
