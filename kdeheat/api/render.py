"""Colouring a raster that exists: its pictures, without the GeoTIFF."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kdeheat.errors import UsageError
from kdeheat.machine.threads import Progress
from kdeheat.maps.classes import Colouring, Scale, bands_sharing_scale, colouring_of, hex_colour
from kdeheat.maps.legend import class_labels
from kdeheat.maps.pictures import Pictures, Targets, category_pngs
from kdeheat.readers.raster import read_raster
from kdeheat.surface import Raster, Recipe
from kdeheat.writers.atomic import Name, Staging, check_writable, named
from kdeheat.writers.storage import placed_strips


@dataclass(frozen=True)
class Rendered:
    """What `render` wrote."""

    paths: list[Path]
    warnings: list[str]
    _scale: Scale
    _recipe: Recipe | None
    _reduction: int
    _notes: list[str]

    def summary(self) -> dict[str, Any]:
        scale = self._scale
        classes = zip(scale.ranges(), scale.colours, class_labels(scale, self._recipe), strict=True)
        return {
            "unit": self._recipe.unit if self._recipe else None,
            "max": scale.highest,
            "scale": {"from": scale.low, "to": scale.top},
            "classes": [
                {"from": _finite(lower), "to": _finite(upper), "color": hex_colour(colour), "label": label}
                for (lower, upper), colour, label in (() if scale.continuous else classes)
            ],
            "png_reduction": self._reduction,
            "outputs": [str(path) for path in self.paths],
            "notes": self._notes,
            "warnings": self.warnings,
        }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def render(
    raster: Raster | Name,
    out: Name | None = None,
    *,
    band: int | str | None = None,
    qml: Name | None = None,
    figure: Name | None = None,
    title: str | None = None,
    palette: str | Sequence[str] | None = None,
    classify: str | None = None,
    breaks: str | Iterable[float] | None = None,
    max: float | None = None,
    overwrite: bool = True,
    progress: Progress | None = None,
) -> Rendered:
    """Colour a raster as a PNG (`out`), a QGIS style (`qml`) or a figure, without recomputing it.

    With no colour option, the colours are those that the raster was written with. Categories share one
    scale, and without `band` (a name, or a number from 1) each gets a PNG.
    """
    if out is None and qml is None and figure is None:
        raise UsageError("There is nothing to write. Give --out map.png, --figure or --qml.")
    given = Colouring.parse(palette=palette, classify=classify, breaks=breaks, max=max)
    png = None if out is None else named(out, "--out", ".png", advice="For SVG or PDF, use --figure.")
    if not isinstance(raster, Raster):
        raster = read_raster(raster)
    if band is None and raster.recipe and raster.band_names:
        shown, pngs = list(range(raster.band_count)), category_pngs(png, raster.band_names) if png else {}
    else:
        shown = [raster.band_index(band)]
        pngs = {shown[0]: png} if png else {}
    style = None if qml is None else named(qml, "--qml", ".qml")
    targets = Targets.plan(pngs=pngs, qml=style, figure=figure, title=title)
    check_writable(targets.paths, inputs=raster.report.paths, overwrite=overwrite)
    bands = bands_sharing_scale(raster, shown[0])
    pictures = Pictures(raster, targets, colouring_of(raster, given), bands, shown)
    for index, _, strip in placed_strips(raster, bands, progress):
        pictures.add(index, strip)
    with Staging() as staging:
        warnings = raster.band_warnings(band) + pictures.draw(staging, raster.strips)
    return Rendered(
        targets.paths, warnings, pictures.scale, raster.recipe, pictures.reduction, pictures.notes
    )
