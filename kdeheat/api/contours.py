"""A surface as polygons: its colour classes, or the smallest areas that hold given shares of its weight."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict, Unpack

import numpy as np
import shapely

from kdeheat.analysis.band import Band
from kdeheat.analysis.isobands import Isobands
from kdeheat.analysis.outlines import Placer, area_km2
from kdeheat.analysis.volumes import smallest_areas
from kdeheat.api.keywords import parsed, spelled_out
from kdeheat.api.read_raster import as_surface
from kdeheat.api.results.features import Features
from kdeheat.errors import UsageError, at_most_one
from kdeheat.machine.threads import Progress
from kdeheat.maps.classes import Colouring, ColourKeywords, scale_of
from kdeheat.maps.palettes import hex_colour
from kdeheat.maps.scale import Scale
from kdeheat.paths import input_paths
from kdeheat.surface import Surface
from kdeheat.writers.atomic import Name, Staging, check_writable
from kdeheat.writers.vectors import Layer, Properties, check_vector_path, stage_layer

_CLASS_FIELDS: dict[str, type] = {"class": int, "min": float, "max": float, "color": str, "area_km2": float}
_VOLUME_FIELDS: dict[str, type] = {"volume": float, "min": float, "weight": float, "area_km2": float}

_Outlines = Iterator[tuple[list[float | str | None], shapely.MultiPolygon]]
"""For each feature, the values of its fields before area_km2, and its polygon in columns and rows."""


class ContoursSummary(TypedDict):
    contours: list[Properties]
    band: str | None
    unit: str | None
    warnings: list[str]
    outputs: list[str]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Contours(Features):
    """One feature for each class that has cells, lowest first; or for each volume, largest first."""

    def summary(self) -> ContoursSummary:
        return {
            "contours": self.properties,
            "band": self.band,
            "unit": self.unit,
            "warnings": self.warnings,
            "outputs": self._outputs,
        }

    def write(self, path: Name, *, overwrite: bool = True) -> list[Path]:
        """Write the polygons, as .geojson or .gpkg. Returns the path, in a list."""
        paths = _check_outputs(path, self._inputs, overwrite)
        with Staging() as staging:
            stage_layer(self._layer, Path(path), staging)
        return self._wrote(paths)


def _check_outputs(path: Name, inputs: Sequence[Path], overwrite: bool) -> list[Path]:
    check_writable([Path(path)], inputs=inputs, overwrite=overwrite)
    check_vector_path(Path(path))
    return [Path(path)]


@spelled_out(Colouring.parse)
def contours(
    raster: Surface | Name,
    *,
    band: int | str | None = None,
    volume: str | float | Sequence[float] | None = None,
    out: Name | None = None,
    overwrite: bool = True,
    progress: Progress | None = None,
    **keywords: Unpack[ColourKeywords],
) -> Contours:
    """The colour classes of a raster as smooth polygons, the same as in its PNG unless options say otherwise.

    With `volume`, percentages such as (50, 90): the smallest area that holds each share of the weight.
    With `out`, they are written there too.
    """
    for name, value in keywords.items():
        at_most_one({"--volume": volume, f"--{name}": value})
    percents, colouring = None if volume is None else _parse_volume(volume), parsed(Colouring.parse, keywords)
    if out is not None:
        _check_outputs(out, input_paths(raster), overwrite)
    cells = Band(as_surface(raster), band)

    if percents is None:
        scale = scale_of(cells.surface, cells.index, colouring)
        warnings = cells.warnings if cells.values.any() else cells.positive_warnings()
        fields, outlines, most = _CLASS_FIELDS, _classes(cells, scale), len(scale.colours)
    else:
        warnings = cells.positive_warnings()
        fields, outlines, most = _VOLUME_FIELDS, _volumes(cells, percents, warnings), len(percents)

    placer = Placer(cells.grid)
    properties, polygons = [], []
    for figures, outline in outlines:
        polygons.append(placer.place(outline))
        area = area_km2(polygons[-1]) if placer.crs else None
        properties.append(dict(zip(fields, [*figures, area], strict=True)))
        if progress:
            progress("Contours", len(polygons) / most)
    if placer.crs is None:
        warnings.append("The raster has no CRS, so there are no areas.")
    result = Contours(
        _layer=Layer("contours", fields, properties, polygons, placer.crs),
        band=cells.name,
        unit=cells.surface.unit,
        warnings=warnings,
        _inputs=cells.surface.report.paths,
    )
    if out is not None:
        result.write(out, overwrite=overwrite)
    return result


def _parse_volume(volume: str | float | Sequence[float]) -> list[float]:
    """Largest first, so that a GIS draws the smaller areas on top."""
    try:
        items = volume.replace("%", "").split(",") if isinstance(volume, str) else np.ravel(volume)
        percents = sorted(set(map(float, items)), reverse=True)
    except (TypeError, ValueError):
        percents = []
    if not percents or not all(0 < percent <= 100 for percent in percents):
        raise UsageError(f'--volume takes percentages above 0 and up to 100, as in 50,90, not "{volume}".')
    return percents


def _classes(band: Band, scale: Scale) -> _Outlines:
    if not band.values.any():
        return
    isobands = Isobands(band.values, wraps=band.wraps)
    limits = [-math.inf, *scale.breaks, math.inf]
    for i, ((low, high), colour) in enumerate(zip(scale.ranges(), scale.colours, strict=True)):
        outline = isobands.between(limits[i], limits[i + 1])
        if outline.area > 1e-6:
            # The end classes are open, and take in whatever lies beyond the scale.
            low = min(low, scale.lowest) if i == 0 else low
            high = max(high, scale.highest) if i == len(scale.breaks) else high
            yield [i + 1, low, high if math.isfinite(high) else None, hex_colour(colour)], outline


def _volumes(band: Band, percents: list[float], warnings: list[str]) -> _Outlines:
    if max(percents) < 1:
        warnings.append(f"--volume is in percent: {max(percents):g} is less than a hundredth of the weight.")
    for asked, found in zip(percents, smallest_areas(band, percents), strict=False):
        if found.percent > asked + 0.5:
            warnings.append(
                f"The surface is flat at the {asked:g}% level, so that area holds {found.percent:.3g}%."
            )
        yield [asked, found.level, found.weight], found.outline
