"""A figure's key: the colours with their values, and the caption that says how the map was made."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from kdeheat.geo.units import format_length, format_number
from kdeheat.grid import Grid
from kdeheat.maps.classes import Colour, Scale, hex_colour
from kdeheat.maps.figure.fonts import INK
from kdeheat.maps.legend import class_labels, number_labels, short_unit
from kdeheat.surface import Recipe, Surface

MOST_SWATCHES = 12
"""More classes than this are drawn as a bar."""

_BACKGROUNDS = [(208, 205, 199), (255, 255, 255), (222, 200, 165), (150, 160, 175), (45, 45, 50)]

_EDGES = {
    "none": "Clipped to the boundary.",
    "renormalize": "Renormalized at the boundary.",
    "diggle": "Diggle's correction at the boundary.",
    "linear": "Linear correction at the boundary.",
}


def background(scale: Scale) -> Colour:
    """The colour of empty cells: a quiet grey, unless a class would be lost against it."""

    def contrast(candidate: Colour) -> float:
        return min(45.0, *(math.dist(candidate, colour) for colour in scale.colours))

    return max(_BACKGROUNDS, key=contrast)


def draw_key(
    figure: Figure, corner: tuple[float, float], scale: Scale, recipe: Recipe | None, *, width: float | None
) -> None:
    """Down from `corner` (inches): in a column, or across `width` inches."""
    entries: list[tuple[Patch | Line2D, str]] = []
    left, top = corner
    if len(scale.colours) > MOST_SWATCHES:
        box = (left, top - 0.2, min(width, 4.5), 0.15) if width else (left, top - 2.3, 0.17, 2.2)
        _draw_bar(figure.add_axes(box), scale, recipe, is_level=bool(width))
        top = box[1] - (0.3 if width else 0.15)
    elif scale.lowest or scale.highest:
        entries += zip(map(_swatch, scale.colours), class_labels(scale, recipe), strict=True)
    entries.insert(0, (_swatch(background(scale)), "0"))
    if not width:
        entries.reverse()
    if recipe and recipe.edge:
        entries.append((Line2D([], [], color=INK, linewidth=1), "Boundary"))
    handles, labels = zip(*entries, strict=True)
    for rows in range(1 if width else len(entries), len(entries) + 1):
        columns = math.ceil(len(entries) / rows)
        legend = figure.legend(
            handles,
            labels,
            ncols=columns,
            loc="upper left",
            bbox_to_anchor=(left, top),
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            handlelength=1.6,
            handleheight=1.2,
            handletextpad=0.6,
            columnspacing=1.4,
            fontsize=8.5,
        )
        if not width or columns == 1 or legend.get_window_extent().width <= width * figure.dpi:
            return
        legend.remove()


def _swatch(colour: Colour) -> Patch:
    return Patch(facecolor=hex_colour(colour), edgecolor="#666666", linewidth=0.5)


def _draw_bar(axes: Axes, scale: Scale, recipe: Recipe | None, *, is_level: bool) -> None:
    if scale.continuous:
        ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(scale.low, scale.top)
        margin = (scale.top - scale.low) * 0.1
        values = [scale.low, *(v for v in ticks if scale.low + margin < v < scale.top - margin), scale.top]
        places = [(value - scale.low) / (scale.top - scale.low) for value in values]
    else:
        chosen = np.linspace(0, len(scale.breaks) - 1, 6).round().astype(int)
        values, places = [scale.breaks[i] for i in chosen], ((chosen + 1) / len(scale.colours)).tolist()
    labels = number_labels(values)
    if not is_level:
        labels[-1] += short_unit(recipe)
    bar = axes.figure.colorbar(
        ScalarMappable(Normalize(0, 1), ListedColormap([hex_colour(colour) for colour in scale.colours])),
        cax=axes,
        orientation="horizontal" if is_level else "vertical",
        extend="max" if scale.is_exceeded else "neither",
    )
    bar.set_ticks(places, labels=labels)
    axes.tick_params(labelsize=8.5, width=0.5, length=2.5)
    axes.spines[:].set_linewidth(0.5)


def caption(surface: Surface, panels: int) -> str:
    """The points, the kernel and the bandwidth on one line; the edge, the cells and the CRS on another."""
    if (recipe := surface.recipe) is None:
        return _cells(surface.grid)
    points = f"{recipe.points:,} point{'s' * (recipe.points != 1)}"
    if surface.band_count > 1:
        points += f" in {surface.band_count} groups" + f" by {recipe.by}" * bool(recipe.by)
        points += ", all on this scale" if panels == 1 else ""
    if recipe.weight_column:
        points += f", weighted by {recipe.weight_column}"
    meaning = "standard deviation" if recipe.kernel == "gaussian" else "radius"
    if recipe.bandwidth_rule not in ("given", "field"):
        meaning += f", by the {recipe.bandwidth_rule} rule"
    kind = "a bandwidth for each point, typically" if recipe.bandwidth_rule == "field" else "bandwidth"
    bandwidth = f"{kind} {format_length(recipe.bandwidth_m)} ({meaning})"
    kernel = f"{recipe.kernel.capitalize()} kernel, {'adaptive from a pilot ' * recipe.adaptive}{bandwidth}"
    space = [
        "Geodesic distances." * (recipe.method == "geodesic"),
        _EDGES.get(recipe.edge or ""),
        _cells(surface.grid),
    ]
    return f"{points}. {kernel}.\n{' '.join(filter(None, space))}"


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
    projection = crs.coordinate_operation if crs.name in ("unknown", "unnamed") else None
    return f"Cells of {size}; {projection.method_name if projection else crs.name}."
