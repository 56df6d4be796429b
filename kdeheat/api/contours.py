"""A surface as polygons: its colour classes, or the smallest areas that hold given shares of its weight."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from kdeheat.analysis.band import Band
from kdeheat.analysis.isobands import Isobands
from kdeheat.analysis.outlines import Placer, area_km2
from kdeheat.analysis.volumes import smallest_areas
from kdeheat.errors import UsageError, at_most_one
from kdeheat.machine.threads import Progress
from kdeheat.maps.classes import Scale, hex_colour, scale_of
from kdeheat.surface import Raster
from kdeheat.writers.atomic import Staging, check_writable
from kdeheat.writers.vectors import Layer, check_vector_path, stage_layer

_CLASS_FIELDS: dict[str, type] = {"class": int, "min": float, "max": float, "color": str, "area_km2": float}
_VOLUME_FIELDS: dict[str, type] = {"volume": float, "min": float, "weight": float, "area_km2": float}

Features = Iterator[tuple[list[Any], shapely.MultiPolygon]]
"""For each, the values of its fields before area_km2, and its polygon in columns and rows."""


@dataclass(frozen=True, eq=False, repr=False)
class Contours(Layer):
    """One feature for each class that has cells, lowest first; or for each volume, largest first."""

    name = "contours"

    band: str | None
    unit: str | None
    """Of min and max."""
    warnings: list[str]
    _inputs: tuple[Path, ...]

    def summary(self) -> dict[str, Any]:
        return {"contours": self.properties, "band": self.band, "unit": self.unit, "warnings": self.warnings}

    def write(self, path: str | PathLike[str], *, overwrite: bool = True) -> list[Path]:
        """Write the polygons, as .geojson or .gpkg. Returns the path, in a list."""
        paths = check_outputs(path, inputs=self._inputs, overwrite=overwrite)
        with Staging() as staging:
            stage_layer(self, Path(path), staging)
        return paths


def check_outputs(path: Any, *, inputs: tuple[Path, ...], overwrite: bool = True) -> list[Path]:
    """The files that `Contours.write` would write, or the reason why it could not."""
    check_writable([Path(path)], inputs=inputs, overwrite=overwrite)
    check_vector_path(Path(path))
    return [Path(path)]


def contours(
    raster: Raster | str | PathLike[str],
    *,
    band: int | str | None = None,
    volume: str | float | Sequence[float] | None = None,
    palette: str | Sequence[str] | None = None,
    classify: str | None = None,
    breaks: str | Iterable[float] | None = None,
    max: float | None = None,
    progress: Progress | None = None,
) -> Contours:
    """The colour classes of a raster as smooth polygons, the same as in its PNG unless options say otherwise.

    With `volume`, percentages such as (50, 90): the smallest area that holds each share of the weight.
    """
    colour = {"palette": palette, "classify": classify, "breaks": breaks, "max": max}
    for name, value in colour.items():
        at_most_one({"--volume": volume, f"--{name}": value})
    percents = None if volume is None else _parse_volume(volume)
    surface = Band.open(raster, band)

    if percents is None:
        scale = scale_of(surface.raster, surface.band, **colour)
        warnings = list(surface.warnings) if surface.values.any() else surface.positive_warnings()
        fields, features, most = _CLASS_FIELDS, _classes(surface, scale), len(scale.colours)
    else:
        warnings = surface.positive_warnings()
        fields, features, most = _VOLUME_FIELDS, _volumes(surface, percents, warnings), len(percents)

    placer = Placer(surface.grid)
    properties, polygons = [], []
    for figures, outline in features:
        polygons.append(placer.place(outline))
        area = area_km2(polygons[-1]) if placer.crs else None
        properties.append(dict(zip(fields, [*figures, area], strict=True)))
        if progress:
            progress("Contours", len(polygons) / most)
    if placer.crs is None:
        warnings.append("The raster has no CRS, so there are no areas.")
    unit, inputs = surface.raster.unit, surface.raster.report.paths
    band = surface.raster.band_name(surface.band)
    return Contours(fields, properties, polygons, placer.crs, band, unit, warnings, inputs)


def _parse_volume(volume: Any) -> list[float]:
    """Largest first, so that a GIS draws the smaller areas on top."""
    try:
        items = volume.replace("%", "").split(",") if isinstance(volume, str) else np.ravel(volume)
        percents = sorted(set(map(float, items)), reverse=True)
    except (TypeError, ValueError):
        percents = []
    if not percents or not all(0 < percent <= 100 for percent in percents):
        raise UsageError(f'--volume takes percentages above 0 and up to 100, as in 50,90, not "{volume}".')
    return percents


def _classes(surface: Band, scale: Scale) -> Features:
    if not surface.values.any():
        return
    bands = Isobands(surface.values, wraps=surface.wraps)
    limits = [-math.inf, *scale.breaks, math.inf]
    for i, ((low, high), colour) in enumerate(zip(scale.ranges(), scale.colours, strict=True)):
        outline = bands.between(limits[i], limits[i + 1])
        if outline.area > 1e-6:
            # The end classes are open, and take in whatever lies beyond the scale.
            low = min(low, scale.lowest) if i == 0 else low
            high = max(high, scale.highest) if i == len(scale.breaks) else high
            yield [i + 1, low, high if math.isfinite(high) else None, hex_colour(colour)], outline


def _volumes(surface: Band, percents: list[float], warnings: list[str]) -> Features:
    if max(percents) < 1:
        warnings.append(f"--volume is in percent: {max(percents):g} is less than a hundredth of the weight.")
    for asked, found in zip(percents, smallest_areas(surface, percents), strict=False):
        if found.percent > asked + 0.5:
            warnings.append(
                f"The surface is flat at the {asked:g}% level, so that area holds {found.percent:.3g}%."
            )
        yield [asked, found.level, found.weight], found.outline
