"""The caption that says how a map was made."""

from __future__ import annotations

import math

import pyproj

from kdeheat.geo.units import counted, format_duration, format_length, format_number
from kdeheat.grid import Grid
from kdeheat.surface import Contrast, Recipe, Surface

_EDGES = {
    "none": "Clipped to the boundary.",
    "renormalize": "Renormalized at the boundary.",
    "diggle": "Diggle's correction at the boundary.",
    "linear": "Linear correction at the boundary.",
}


def caption(surface: Surface, panels: int) -> str:
    """The points, the kernel and the bandwidth on one line; the edge, the cells and the CRS on another."""
    if (recipe := surface.recipe) is None:
        return _cells(surface.grid)
    space = [
        "Geodesic distances." * (recipe.method == "geodesic"),
        _EDGES.get(recipe.edge or ""),
        _cells(surface.grid),
    ]
    finding = (recipe.contrast.finding or "") if recipe.contrast else ""
    finding = finding.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
    lines = [finding, estimate_caption(surface, recipe, panels), " ".join(filter(None, space))]
    return "\n".join(filter(None, lines))


def estimate_caption(surface: Surface, recipe: Recipe, panels: int) -> str:
    points = counted(recipe.points, "point" if recipe.line_km is None else "line")
    if recipe.contrast:
        points = _compared(recipe.contrast, points)
    if surface.band_count > 1:
        groups = f"{recipe.every}s" if recipe.every else "groups" + f" by {recipe.by}" * bool(recipe.by)
        points += f" in {surface.band_count} {groups}"
        points += ", all on this scale" if panels == 1 else ""
    if weights := _weights(recipe):
        points += f", {weights}"
    meaning = "standard deviation" if recipe.kernel == "gaussian" else "radius"
    if recipe.bandwidth_rule not in ("given", "field"):
        meaning += f", by the {recipe.bandwidth_rule} rule"
    kind = "a bandwidth for each point, typically" if recipe.bandwidth_rule == "field" else "bandwidth"
    bandwidth = f"{kind} {format_length(recipe.bandwidth_m)} ({meaning})"
    kernel = f"{recipe.kernel.capitalize()} kernel, {'adaptive from a pilot ' * recipe.adaptive}{bandwidth}"
    if recipe.time_bandwidth_days:
        kernel += f", and {format_duration(recipe.time_bandwidth_days)} in time"
    if recipe.contrast and recipe.contrast.min_points and recipe.values != "difference":
        kernel += f". A cell needs {counted(recipe.contrast.min_points, 'point')} in reach"
    return f"{points}. {kernel}."


def _weights(recipe: Recipe) -> str | None:
    own, contrast = recipe.weight_column, recipe.contrast
    if contrast and contrast.against and own != contrast.control_weight_column:
        sets = (("cases", own), ("controls", contrast.control_weight_column))
        return " and ".join(f"the {name} weighted by {column}" for name, column in sets if column)
    return f"weighted by {own}" if own else None


def _compared(contrast: Contrast, points: str) -> str:
    if contrast.against is None:
        return f"The local mean of {contrast.subject} at {points}"
    controls = (
        contrast.against
        if contrast.controls is None
        else f"{counted(contrast.controls, 'control')} ({contrast.against})"
    )
    return f"{counted(contrast.cases or 0, 'case')} ({contrast.subject}) against {controls}"


def _cells(grid: Grid) -> str:
    sides = [grid.res_x] if math.isclose(grid.res_x, grid.res_y) else [grid.res_x, grid.res_y]
    if (crs := grid.crs) is None:
        return f"Cells of {' by '.join(map(format_number, sides))}, in no known CRS."
    factor = crs.axis_info[0].unit_conversion_factor
    size = " by ".join(
        f"{format_number(math.degrees(side * factor))}°"
        if crs.is_geographic
        else format_length(side * factor)
        for side in sides
    )
    return f"Cells of {size}; {crs_name(crs)}."


def crs_name(crs: pyproj.CRS) -> str:
    projection = crs.coordinate_operation if crs.name in ("unknown", "unnamed") else None
    return projection.method_name if projection else crs.name
