"""A quick look at a surface, on the user's own matplotlib axes."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from kdeheat.errors import optional
from kdeheat.geo.orientation import upright
from kdeheat.maps.classes import Colouring, scale_of
from kdeheat.maps.legend import MOST_SWATCHES, legend_of
from kdeheat.maps.png import Picture, reduced_grid, reduction_for
from kdeheat.maps.scale import Scale
from kdeheat.maps.scene import opacity_on
from kdeheat.surface import Surface

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(surface: Surface, band: int, given: Colouring, axes: Axes | None) -> Axes:
    if axes is None:
        axes = optional("matplotlib.pyplot", "plot()").subplots(figsize=(8, 5))[1]
    scale = scale_of(surface, band, given)
    grid = surface.grid
    pixels, side = coloured_pixels(surface, band, scale, 4_000_000)
    west, south, east, north = reduced_grid(grid, side).bounds
    axes.imshow(pixels, extent=(west, east, south, north), origin="upper")
    if not (turn := upright(grid.crs)).swaps:  # the axes keep the CRS's x and y, for the user's own layers
        axes.xaxis.set_inverted(turn.east_sign < 0)
        axes.yaxis.set_inverted(turn.north_sign < 0)
    _space_ticks(axes)
    _add_legend(axes, surface, scale)
    if name := surface.band_name(band):
        axes.set_title(name, parse_math=False)
    return axes


def _space_ticks(axes: Axes) -> None:
    """matplotlib leaves room for labels of four digits or so, and an easting has up to eight."""
    from matplotlib.ticker import MaxNLocator

    class Spaced(MaxNLocator):
        def __call__(self) -> Sequence[float]:
            self.set_params(nbins=max(1, axes.xaxis.get_tick_space() * 3 // 7))
            return super().__call__()

    axes.xaxis.set_major_locator(Spaced(steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.ticklabel_format(style="plain", useOffset=False)


def _add_legend(axes: Axes, surface: Surface, scale: Scale) -> None:
    """Beside the axes, in room that it takes from them, as a colour bar does."""
    from matplotlib.patches import Patch

    swatches = [
        Patch(facecolor=colour, label=_wrapped(label))
        for colour, label in reversed(legend_rows(surface, scale))
    ]
    legend = axes.legend(
        handles=swatches,
        title=surface.unit and textwrap.fill(legend_of(scale, surface).title, 30),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize="small",
        alignment="left",
    )
    for text in (legend.get_title(), *legend.get_texts()):
        text.set_parse_math(False)
    axes.add_artist(legend).set_clip_on(False)  # so that the user's own legend does not replace it
    if axes.figure.get_layout_engine() is None:  # an engine makes the room itself
        needed = 1.05 * legend.get_window_extent().width / axes.figure.bbox.width
        room = axes.get_position(original=True)
        axes.set_position((room.x0, room.y0, max(room.width - needed, room.width / 4), room.height))
        axes.set_in_layout(True)  # which set_position has turned off


def _wrapped(label: str) -> str:
    """A class's limits on one line, and its meaning below."""
    limits, colon, meaning = label.partition(": ")
    return f"{limits}{colon.strip()}\n{textwrap.fill(meaning, 30)}".strip()


def coloured_pixels(
    surface: Surface, band: int, scale: Scale, most_pixels: int
) -> tuple[NDArray[np.uint8], int]:
    """RGBA pixels, and the cells along the side of each."""
    picture = Picture(reduction_for(surface.grid, most_pixels))
    for strip in surface.strips(band):
        picture.add(strip)
    colours = np.array([(0, 0, 0, 0), *((*colour, 255) for colour in scale.colours)], np.uint8)
    pixels = colours[scale.classes(np.concatenate(picture.strips))]
    opacity = opacity_on(surface, band, reduced_grid(surface.grid, picture.reduction))
    if opacity is not None:
        pixels[..., 3] = np.round(pixels[..., 3] * opacity)
    return pixels, picture.reduction


def legend_rows(surface: Surface, scale: Scale) -> list[tuple[str, str]]:
    """Each class's colour and label, lowest first; of a long ramp, a few. Before them, what fading means."""
    legend = legend_of(scale, surface)
    rows = [(entry.colour, entry.text) for entry in legend.entries]
    if len(rows) > MOST_SWATCHES:
        rows = [rows[index] for index in np.linspace(0, len(rows) - 1, 6).round().astype(int)]
    if rows and legend.faded:
        rows.insert(0, (f"{rows[-1][0]}40", legend.faded))  # the top colour, at a quarter of its opacity
    return rows
