"""A figure's key: the colours with their values."""

from __future__ import annotations

import math

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from kdeheat.maps.figure.fonts import INK
from kdeheat.maps.legend import Legend
from kdeheat.maps.palettes import Colour, hex_colour
from kdeheat.maps.scale import Scale
from kdeheat.maps.scene import Scene

_BACKGROUNDS = [(208, 205, 199), (255, 255, 255), (222, 200, 165), (150, 160, 175), (45, 45, 50)]


def background(scale: Scale) -> Colour:
    """The colour of empty cells: a quiet grey, unless a class would be lost against it."""

    def contrast(candidate: Colour) -> float:
        return min(45.0, *(math.dist(candidate, colour) for colour in scale.colours))

    return max(_BACKGROUNDS, key=contrast)


def draw_key(figure: Figure, corner: tuple[float, float], scene: Scene, *, width: float | None) -> None:
    """Down from `corner` (inches): in a column, or across `width` inches."""
    entries: list[tuple[Patch | Line2D, str]] = []
    (left, top), scale, recipe = corner, scene.scale, scene.surface.recipe
    if scene.legend.ticks:
        box = (left, top - 0.2, min(width, 4.5), 0.15) if width else (left, top - 2.3, 0.17, 2.2)
        _draw_bar(figure.add_axes(box), scale, scene.legend, is_level=bool(width))
        top = box[1] - (0.3 if width else 0.15)
    else:
        entries += [(_swatch(entry.colour), entry.text) for entry in scene.legend.entries]
    entries.insert(0, (_swatch(hex_colour(background(scale))), "0"))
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


def _swatch(colour: str) -> Patch:
    return Patch(facecolor=colour, edgecolor="#666666", linewidth=0.5)


def _draw_bar(axes: Axes, scale: Scale, legend: Legend, *, is_level: bool) -> None:
    places, labels = zip(*legend.ticks, strict=True)
    bar = axes.figure.colorbar(
        ScalarMappable(Normalize(0, 1), ListedColormap([hex_colour(colour) for colour in scale.colours])),
        cax=axes,
        orientation="horizontal" if is_level else "vertical",
        extend="max" if scale.is_exceeded else "neither",
    )
    bar.set_ticks(places, labels=labels)
    axes.tick_params(labelsize=8.5, width=0.5, length=2.5)
    axes.spines[:].set_linewidth(0.5)
