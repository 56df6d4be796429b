"""A quick look at a surface in a notebook: as HTML, or on the user's own matplotlib axes."""

from __future__ import annotations

import base64
import io
from html import escape
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from kdeheat.errors import require
from kdeheat.geo.choice import crs_label
from kdeheat.geo.orientation import upright
from kdeheat.maps.classes import Colouring, colouring_of, scale_of
from kdeheat.maps.legend import MOST_SWATCHES, legend_of, legend_title
from kdeheat.maps.png import Picture, reduction_for
from kdeheat.maps.scale import Scale
from kdeheat.surface import Surface

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN_BANDS = 6


def notebook_html(surface: Surface) -> str:
    """The first few bands, with a legend and the warnings. It needs no matplotlib."""
    shown = range(min(surface.band_count, _SHOWN_BANDS))
    given, panels, scale = colouring_of(surface, Colouring()), [], None
    for band in shown:
        if scale is None or surface.recipe is None:
            scale = scale_of(surface, band, given)
        file = io.BytesIO()
        Image.fromarray(upright(surface.crs).cells(coloured_pixels(surface, band, scale, 250_000)[0])).save(
            file, "PNG"
        )
        image = (
            f'<img alt="Map" src="data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}" style="'
            f"height:{320 if len(shown) == 1 else 200}px;object-fit:contain;background:#fff;"
            'border:1px solid #ccc">'
        )
        panels.append(f"<div>{escape(surface.band_name(band) or '')}<br>{image}</div>")
        if surface.recipe is None or band == shown[-1]:
            swatches = "".join(
                f'<br><span style="color:{colour}">■</span> {escape(label)}'
                for colour, label in legend_rows(surface, scale)
            )
            panels.append(f"<div><br><b>{escape(legend_title(surface))}</b>{swatches}</div>")
    grid = surface.grid
    facts = f"{grid.width:,} x {grid.height:,} cells; {crs_label(grid.crs) if grid.crs else 'no CRS'}"
    if surface.band_count > len(shown):
        facts += f"; the first {len(shown)} of {surface.band_count} bands"
    lines = "<br>".join(map(escape, [facts, *(f"Warning: {warning}" for warning in surface.warnings)]))
    row = f'<div style="display:flex;flex-wrap:wrap;gap:1em">{"".join(panels)}</div>'
    return f"<div>{row}<small>{lines}</small></div>"


def plot(surface: Surface, band: int, given: Colouring, axes: Axes | None) -> Axes:
    if axes is None:
        axes = require("matplotlib.pyplot", "plot", "plot()").subplots()[1]
    from matplotlib.patches import Patch

    scale, grid = scale_of(surface, band, given), surface.grid
    pixels, side = coloured_pixels(surface, band, scale, 4_000_000)
    east, south = (
        grid.west + pixels.shape[1] * side * grid.res_x,
        grid.north - len(pixels) * side * grid.res_y,
    )
    axes.imshow(pixels, extent=(grid.west, east, south, grid.north), origin="upper")
    if not (turn := upright(grid.crs)).swaps:  # the axes keep the CRS's x and y, for the user's own layers
        axes.xaxis.set_inverted(turn.east_sign < 0)
        axes.yaxis.set_inverted(turn.north_sign < 0)
    swatches = [
        Patch(facecolor=colour, label=label) for colour, label in reversed(legend_rows(surface, scale))
    ]
    legend = axes.legend(
        handles=swatches,
        title=surface.unit and legend_title(surface),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
    )
    legend.get_title().set_parse_math(False)
    axes.add_artist(legend).set_clip_on(False)  # so that the user's own legend does not replace it
    if name := surface.band_name(band):
        axes.set_title(name, parse_math=False)
    return axes


def coloured_pixels(
    surface: Surface, band: int, scale: Scale, most_pixels: int
) -> tuple[NDArray[np.uint8], int]:
    """RGBA pixels, and the cells along the side of each."""
    picture = Picture(reduction_for(surface.grid, most_pixels))
    for strip in surface.strips(band):
        picture.add(strip)
    colours = np.array([(0, 0, 0, 0), *((*colour, 255) for colour in scale.colours)], np.uint8)
    return colours[scale.classes(np.concatenate(picture.strips))], picture.reduction


def legend_rows(surface: Surface, scale: Scale) -> list[tuple[str, str]]:
    """Each class's colour and label; of a long ramp, a few."""
    entries = [(entry.colour, entry.text) for entry in legend_of(scale, surface).entries]
    if len(entries) <= MOST_SWATCHES:
        return entries
    return [entries[index] for index in np.linspace(0, len(entries) - 1, 6).round().astype(int)]
