"""From a test's scores to the areas that it finds, and one sentence about them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import shapely
from shapely.affinity import translate

from kdeheat.analysis.isobands import Isobands
from kdeheat.analysis.outlines import Placer, area_km2, multipolygon
from kdeheat.geo.areas import ground_areas_m2
from kdeheat.geo.units import counted, format_number
from kdeheat.grid import Grid
from kdeheat.pipeline.contrast.scores import Scores
from kdeheat.surface import Contrast, Significance, SignificantArea, Surface

_SIGNS: dict[Literal["high", "low"], int] = {"high": 1, "low": -1}
_P_UNIT = "p, upper tail"
_REMEDY = "Raise --bandwidth, lower --min-points, or check the extent."


def with_significance(surface: Surface, scores: Scores, *, is_cropped: bool = False) -> Surface:
    """`is_cropped` if the user chose the extent, so that some of the data may lie beyond it."""
    recipe = surface.recipe
    contrast = surface.contrast
    assert recipe is not None
    assert contrast is not None
    areas = _areas(surface.grid, scores)
    contrast = replace(contrast, p_global=scores.p_global)
    tested_km2 = _tested_km2(surface.grid, scores)
    if tested_km2:
        finding = _finding(areas, contrast, _where(tested_km2, is_cropped, bool(areas)))
        if recipe.values == "difference":
            finding += " The test is of the risk, which is cases over controls, and not of their difference."
    else:
        finding = _nothing_tested(contrast, is_cropped)
        surface = replace(surface, report=surface.report.extended(warnings=[f"{finding} {_REMEDY}"]))
        contrast = replace(contrast, p_global=None)
    contrast = replace(contrast, finding=finding)
    of_p = replace(recipe, values="p", area_unit=None, unit=_P_UNIT, contrast=replace(contrast, baseline=0.5))
    significance = Significance(Surface(surface.grid, scores.p, of_p), areas)
    return replace(surface, recipe=replace(recipe, contrast=contrast), significance=significance)


def _areas(grid: Grid, scores: Scores) -> list[SignificantArea]:
    """High before low, and the largest first. They are traced a strip at a time, and then joined."""
    pieces: dict[str, list[shapely.MultiPolygon]] = {kind: [] for kind in _SIGNS}
    top = 0
    for strip in scores.standardised(0):
        for kind, sign in _SIGNS.items():
            if (sign * strip > scores.limit).any():
                outline = Isobands(np.nan_to_num(sign * strip), wraps=False).between(scores.limit)
                pieces[kind].append(translate(outline, yoff=top))
        top += len(strip)
    placer = Placer(grid)
    areas = []
    for kind in _SIGNS:
        placed = map(placer.place, shapely.get_parts(multipolygon(shapely.union_all(pieces[kind]))))
        found = [
            SignificantArea(kind, polygon, area_km2(polygon)) for polygon in placed if not polygon.is_empty
        ]
        areas += sorted(found, key=lambda area: -area.area_km2)
    return areas


def _tested_km2(grid: Grid, scores: Scores) -> float:
    area_m2 = 0.0
    top = 0
    for strip in scores.standardised(0):
        area_m2 += float(
            (np.isfinite(strip) * ground_areas_m2(grid.rows(range(top, top + len(strip))))).sum()
        )
        top += len(strip)
    return area_m2 / 1e6


def _where(tested_km2: float, is_cropped: bool, has_areas: bool) -> str:
    """What was searched. A significant area needs that only if the data goes on beyond the map."""
    size = f"{format_number(tested_km2, 2)} km²"
    if is_cropped:
        return f", in the {size} of this map that were tested"
    return "" if has_areas else f", in the {size} that had enough points to test"


def _nothing_tested(contrast: Contrast, is_cropped: bool) -> str:
    least = max(contrast.min_points or 0, 1)
    needed = counted(least, "person", "people") if contrast.is_census else counted(least, "point")
    cell = "cell of this map" if is_cropped else "cell"
    return f"Nothing was tested: no {cell} has {needed} within the radius."


def _finding(areas: Sequence[SignificantArea], contrast: Contrast, where: str) -> str:
    alpha = f"{format_number(100 * (contrast.alpha or 0))}%"
    if contrast.p_global is not None:
        basis = f"permutation test, p = {format_number(contrast.p_global, 2)}"
    elif areas:
        basis = f"asymptotic test, cell by cell, so chance alone would outline about {alpha} of the map"
    else:
        basis = f"asymptotic test at {alpha}"
    if not areas:
        return (
            "Nowhere does the risk differ from that of the whole by more than chance would give"
            f"{where} ({basis})."
        )
    sides = []
    for kind in _SIGNS:
        if sizes := [area.area_km2 for area in areas if area.kind == kind]:
            size = f"{'totalling' if len(sizes) > 1 else 'of'} {format_number(sum(sizes), 2)} km²"
            sides.append(f"{kind} in {counted(len(sizes), 'area')} {size}")
    return f"The risk is significantly {', and '.join(sides)}{where} ({basis})."
