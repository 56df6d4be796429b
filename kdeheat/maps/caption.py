"""The caption that says what a map shows, and how it was made."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

import pyproj

from kdeheat.geo.units import counted, format_duration, format_length, format_number
from kdeheat.grid import Grid
from kdeheat.maps.units import percent, population_noun
from kdeheat.surface import Contrast, Recipe, Surface

_EDGES = {
    "none": "Clipped to the boundary.",
    "renormalize": "Renormalized at the boundary.",
    "diggle": "Diggle's correction at the boundary.",
    "linear": "Linear correction at the boundary.",
}
_CYCLES = {"hour": "hour of the day", "weekday": "day of the week"}
_EXTENT_FLAGS = {"--bbox", "--bounds", "--like"}
_NEARLY_ALL = 0.95
_MOST_NAMED_PERIODS = 3


def caption(surface: Surface, shown: Sequence[int], weight_on_map: float | None = None) -> str:
    """A line each for a test's finding, for the points and the kernel, and for the edge and the cells.

    `shown` are the bands that are drawn, from 0.
    """
    if (recipe := surface.recipe) is None:
        return _cells(surface.grid)
    finding = (recipe.contrast.finding or "") if recipe.contrast else ""
    finding = finding.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
    estimate = [
        *_data_sentences(surface, recipe, shown),
        _crop_sentence(recipe, weight_on_map, hides_bands=len(shown) < surface.band_count),
        _kernel_sentence(recipe),
    ]
    space = [_distance_sentence(recipe), _edge_sentence(recipe), _cells(surface.grid)]
    return _joined([finding, _joined(estimate, " "), _joined(space, " ")], "\n")


def estimate_caption(surface: Surface, recipe: Recipe, panels: int) -> str:
    """The points and the kernel, for a map that shows all the bands."""
    return _joined([*_data_sentences(surface, recipe, range(panels)), _kernel_sentence(recipe)], " ")


def data_caption(surface: Surface, recipe: Recipe) -> str:
    """The points alone, for panels that show them at several bandwidths."""
    return _joined([*_data_sentences(surface, recipe, ()), _crop_sentence(recipe, None)], " ")


def _joined(texts: Iterable[str | None], separator: str) -> str:
    return separator.join(text for text in texts if text)


def _data_sentences(surface: Surface, recipe: Recipe, shown: Sequence[int]) -> Iterator[str]:
    """Which rows the map is of, and which it is not of."""
    subject = counted(recipe.points, _noun(recipe))
    if recipe.contrast:
        subject = _compared(recipe.contrast, subject)
    where = f"from the rows where {recipe.where}" if recipe.where else None
    is_one_of_several = len(shown) == 1 and surface.band_count > 1
    scale = "all on this scale" if is_one_of_several else None
    yield _joined([subject, where, _weights(recipe), _bands(surface, recipe), scale], ", ") + "."

    if is_one_of_several and recipe.band_points:
        yield f"{surface.band_name(shown[0])} has {recipe.band_points[shown[0]]:,} of them."
    if recipe.skipped:
        yield f"{counted(recipe.skipped, 'row was', 'rows were')} skipped."
    partial = [name for name in map(surface.band_name, shown) if name and name in recipe.partial_periods]
    if len(partial) > _MOST_NAMED_PERIODS:
        yield f"{len(partial):,} of the periods are only partly covered."
    elif partial:
        yield f"{' and '.join(partial)} {'is' if len(partial) == 1 else 'are'} only partly covered."


def _noun(recipe: Recipe) -> str:
    if recipe.line_km is not None:
        return "line"
    return "point" if recipe.area_km2 is None else "polygon"


def _compared(contrast: Contrast, points: str) -> str:
    if contrast.against is None:
        return f"The local mean of {contrast.subject} at {points}"
    if contrast.controls is None:
        controls = f"{format_number(contrast.control_weight or 0)} {population_noun(contrast)}"
    else:
        controls = counted(contrast.controls, "control")
    cases = counted(contrast.cases or 0, "case")
    return f"{cases} ({contrast.subject}) against {controls} ({contrast.against})"


def _weights(recipe: Recipe) -> str | None:
    own = recipe.weight_column
    contrast = recipe.contrast
    if contrast and contrast.against and (contrast.is_census or own != contrast.control_weight_column):
        columns = {"cases": own, "controls": None if contrast.is_census else contrast.control_weight_column}
        return " and ".join(f"the {name} weighted by {column}" for name, column in columns.items() if column)
    if own and recipe.area_km2 is not None:
        return f"each with its {own} spread evenly over it"
    if own:
        return f"weighted by {own}"
    return "weighted" if _noun(recipe) == "point" and not (contrast or _weight_is_count(recipe)) else None


def _weight_is_count(recipe: Recipe) -> bool:
    """Whether each point counts once. Weights that came as an array have no column to show it."""
    is_count = math.isclose(recipe.total_weight, recipe.points)
    return is_count and _noun(recipe) == "point" and not recipe.weight_column


def _bands(surface: Surface, recipe: Recipe) -> str | None:
    names = surface.band_names
    if len(names) < 2:
        return None
    if recipe.every in _CYCLES:
        return f"by {_CYCLES[recipe.every]}"
    if recipe.every:
        return f"by {recipe.every} from {names[0]} to {names[-1]}"
    return f"in {len(names)} groups by {recipe.by}" if recipe.by else f"in {len(names)} groups"


def _crop_sentence(recipe: Recipe, weight_on_map: float | None, *, hides_bands: bool = False) -> str | None:
    """The count of points would otherwise be taken for that of the place that is shown.

    The shares are of all the bands, which needs saying if the map `hides_bands`.
    """
    bands = ", taking all the bands together" if hides_bands else ""
    if recipe.outside_frame:
        whole = "the points lie" if _weight_is_count(recipe) else "the weight lies"
        return f"{percent(recipe.outside_frame).capitalize()} of {whole} outside the frame{bands}."
    if weight_on_map is not None and weight_on_map < _NEARLY_ALL * recipe.total_weight:
        return f"The map holds {percent(weight_on_map / recipe.total_weight)} of the whole density{bands}."
    # The cells of a ratio, a mean or a score do not tell how much a crop leaves out.
    if weight_on_map is None and _EXTENT_FLAGS.intersection(recipe.command or ()):
        return "The counts are of all the data, on the map or off it."
    return None


def _kernel_sentence(recipe: Recipe) -> str:
    meaning = "standard deviation" if recipe.kernel == "gaussian" else "radius"
    if recipe.bandwidth_rule not in ("given", "field", "map"):
        meaning += f", by the {recipe.bandwidth_rule} rule"
    kind = "a bandwidth for each point, typically" if recipe.bandwidth_rule == "field" else "bandwidth"
    if recipe.adaptive:
        kind = f"adaptive from a pilot {kind}"
    text = f"{recipe.kernel.capitalize()} kernel, {kind} {format_length(recipe.bandwidth_m)} ({meaning})"
    if recipe.time_bandwidth_days:
        text += f", and {format_duration(recipe.time_bandwidth_days)} in time"
    contrast = recipe.contrast
    if contrast and contrast.min_points and recipe.values != "difference":
        needed = counted(contrast.min_points, "point")
        if contrast.is_census:
            needed = f"{contrast.min_points:,} {population_noun(contrast)}"
        text += f". A cell needs {needed} in reach"
    return f"{text}."


def _distance_sentence(recipe: Recipe) -> str | None:
    if recipe.barriers:
        return f"Distances go around {recipe.barriers}."
    return "Geodesic distances." if recipe.method == "geodesic" else None


def _edge_sentence(recipe: Recipe) -> str | None:
    if recipe.barriers and recipe.edge == "diggle":
        within = " inside the boundary" if recipe.has_boundary else ""
        return f"Each point keeps its whole weight in the area that it can reach{within}."
    return _EDGES.get(recipe.edge or "") if recipe.has_boundary else None


def _cells(grid: Grid) -> str:
    sides = [grid.res_x] if math.isclose(grid.res_x, grid.res_y) else [grid.res_x, grid.res_y]
    if (crs := grid.crs) is None:
        return f"Cells of {' by '.join(map(format_number, sides))}, in no known CRS."
    factor = crs.axis_info[0].unit_conversion_factor
    if crs.is_geographic:
        lengths = [f"{format_number(math.degrees(side * factor))}°" for side in sides]
    else:
        lengths = [format_length(side * factor) for side in sides]
    return f"Cells of {' by '.join(lengths)}; {crs_name(crs)}."


def crs_name(crs: pyproj.CRS) -> str:
    projection = crs.coordinate_operation if crs.name in ("unknown", "unnamed") else None
    return projection.method_name if projection else crs.name
