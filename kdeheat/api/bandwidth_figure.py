"""The same map at several bandwidths, side by side, for `kdeheat bandwidth --figure`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from kdeheat.geo.extent import GridRequest
from kdeheat.geo.globe import metres_per_unit
from kdeheat.geo.units import format_length
from kdeheat.maps.caption import data_caption
from kdeheat.maps.classes import Colouring
from kdeheat.maps.legend import Entry, Legend
from kdeheat.maps.options import MapOptions
from kdeheat.maps.palettes import hex_colour
from kdeheat.maps.png import Picture
from kdeheat.maps.scale import Scale
from kdeheat.maps.scene import Classes, Scene
from kdeheat.pipeline.bands.settings import Banding
from kdeheat.pipeline.density import plan_density
from kdeheat.pipeline.framing import Framing
from kdeheat.pipeline.load import Dataset
from kdeheat.pipeline.model import fit_placed
from kdeheat.pipeline.place import place
from kdeheat.pipeline.settings import Run, Smoothing, Units
from kdeheat.surface import Cells, Surface

_PANELS = 6
_MULTIPLES = (2, 0.5, 4, 0.25, 8, 1.5, 3)
"""Of the default, to fill the panels that the rules leave."""
_ALIKE = 1.3
"""Maps whose bandwidths are within this factor look the same."""
_PERCENTS = (0, 20, 40, 60, 80, 100)


def compared_bandwidths(rules_m: Mapping[str, float]) -> dict[str, float]:
    """The rules, and multiples of the default in the gaps; each by what `--bandwidth` takes, least first."""
    shown = {name: metres for name, metres in rules_m.items() if name != "silverman"}  # which is scott
    for multiple in _MULTIPLES:
        metres = multiple * rules_m["arcgis"]
        if len(shown) < _PANELS and all(max(metres / m, m / metres) > _ALIKE for m in shown.values()):
            shown[f"{multiple:g}x"] = metres
    return dict(sorted(shown.items(), key=lambda item: item[1]))


def comparison_scene(
    dataset: Dataset, smoothing: Smoothing, bandwidths_m: Mapping[str, float], run: Run, maps: MapOptions
) -> tuple[Scene, list[str]]:
    """From the points as they were read, in the frame that `map` would choose. Returns warnings too.

    A narrow kernel's peaks are many times higher than a wide one's, so each panel has classes of its own.
    """
    framing = Framing(has_bands=True, are_shapes=False)
    dataset, smoothing, request = framing.choose(dataset, smoothing, GridRequest.parse(like=None))
    space, dataset = place(dataset, request.crs, smoothing.method, has_extent=True)
    # Points may bring categories, which are bands. A panel shows their sum, so two are enough.
    banding = Banding(top=1 if dataset.totals.names else None)
    panels = []
    for bandwidth_m in bandwidths_m.values():
        model = fit_placed(dataset, space, replace(smoothing, bandwidth=bandwidth_m), Units(), run)
        model, _ = framing.finish(model)
        surface = plan_density(model, request, run, banding=banding)
        request = replace(request, like=surface.grid)
        panels.append(_volume_below(surface.all_cells().sum(axis=0)))

    names = [f"{format_length(metres)} ({name})" for name, metres in bandwidths_m.items()]
    shown = Surface(surface.grid, np.array(panels), surface.recipe, tuple(names))
    cell_m = surface.grid.res_x * metres_per_unit(space.crs)
    warnings = [
        f"The figure's cells are too large for {name}, so its panel misses some points."
        for name, metres in zip(names, bandwidths_m.values(), strict=True)
        if metres * smoothing.kernel.sd_2d < cell_m / 4
    ]

    def picture(band: int) -> Picture:
        whole = Picture(1)
        whole.add(panels[band])
        return whole

    return Scene(shown, range(len(panels)), picture, [_classes(maps)], _caption(surface)), warnings


def _volume_below(cells: Cells) -> Cells:
    """For each cell, the percentage of the total that is in cells no higher than it."""
    values = np.sort(cells[cells > 0])
    if not len(values):
        return cells
    running = np.concatenate([[0], np.cumsum(values)])
    percents = 100 * running[np.searchsorted(values, cells, "right")] / running[-1]
    return np.where(np.isnan(cells), np.nan, percents)


def _classes(maps: MapOptions) -> Classes:
    colours = Colouring(palette=f"heat:{len(_PERCENTS) - 1}").colours()
    scale = Scale(_PERCENTS[1:-1], colours, 0, 100, 0, 100)
    labels = ["the last 20%", *["the next 20%"] * 3, "the top 20%"]
    if maps.plain_legend:
        labels = [f"{low} – {high}%" for low, high in pairwise(_PERCENTS)]
    entries = tuple(map(Entry, map(hex_colour, colours), labels))
    title = "share of each map's density" if maps.legend_title is None else maps.legend_title
    return Classes("volume", scale, Legend(title, entries, (), None, is_plain=maps.plain_legend))


def _caption(surface: Surface) -> str:
    recipe = surface.recipe
    assert recipe is not None
    meaning = "standard deviation" if recipe.kernel == "gaussian" else "radius"
    return (
        f"{data_caption(replace(surface, band_names=()), recipe)} "
        f"Above each map is the {recipe.kernel} kernel's {meaning}, and what gives it as grid's --bandwidth. "
        "Each map has its own class limits."
    )
