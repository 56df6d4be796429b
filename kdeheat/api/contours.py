"""A surface as polygons: its colour classes, or the smallest areas that hold given shares of its weight."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack, cast

import numpy as np
import shapely

from kdeheat.analysis.band import Band
from kdeheat.analysis.isobands import Isobands
from kdeheat.analysis.outlines import Placer, area_km2
from kdeheat.analysis.volumes import smallest_areas
from kdeheat.api.keywords import parsed, takes
from kdeheat.api.read_raster import as_surface
from kdeheat.api.results.feature_maps import FeatureMaps, Thumbnail
from kdeheat.api.results.features import Features
from kdeheat.errors import UsageError, at_most_one
from kdeheat.machine.threads import Progress
from kdeheat.maps.classes import Colouring, colouring_of, scale_of
from kdeheat.maps.legend import MOST_SWATCHES, legend_of
from kdeheat.maps.options import MapOptions
from kdeheat.maps.palettes import Colour, blend, hex_colour
from kdeheat.maps.scale import Scale
from kdeheat.maps.scene import Marks
from kdeheat.maps.units import Quantity
from kdeheat.maps.vector_style import class_style
from kdeheat.options.commands.contours import CONTOURS, ContoursKeywords
from kdeheat.options.record import RecordSummary
from kdeheat.paths import FilePath, input_paths
from kdeheat.surface import Surface
from kdeheat.writers.atomic import Staging, check_writable
from kdeheat.writers.vectors import Layer, Properties, check_vector_path

_CLASS_FIELDS: dict[str, type] = {"class": int, "min": float, "max": float, "color": str, "area_km2": float}
_VOLUME_FIELDS: dict[str, type] = {"volume": float, "min": float, "weight": float, "area_km2": float}

_FEWEST_CELLS = 10

_Outlines = Iterator[tuple[list[float | str | None], shapely.MultiPolygon]]
"""For each feature, the values of its fields before area_km2, and its polygon in columns and rows."""


class ContoursSummary(RecordSummary):
    contours: list[Properties]
    band: str | None
    unit: str | None
    warnings: list[str]
    outputs: list[str]
    style: str | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Contours(Features):
    """A polygon for each class that has cells, lowest first; or for each volume, largest first.

    Attributes
    ----------
    properties : list of dict
        For a class, its number, min and max (in `unit`), color and area_km2; a log-risk also has min_times
        and max_times. For a volume, its percentage, min (in `unit`), weight and area_km2.
    polygons : list of shapely.MultiPolygon
        For each feature, its outline.
    crs : str or None
        "EPSG:4326", or None if the raster had no CRS and the polygons are in its own coordinates.
    fields : dict
        Each property's type: int, float or str. A value that is not known is None.
    name : str
        That of the layer in a GeoPackage.
    band : str or None
        The name of the raster's band that they are of.
    unit : str or None
        That of the raster's values.
    warnings : list of str
        What you should know before you use them.
    """

    def summary(self) -> ContoursSummary:
        """What `kdeheat contours --json` prints."""
        return {
            "contours": self.properties,
            "band": self.band,
            "unit": self.unit,
            "warnings": self.warnings,
            "outputs": self._outputs,
            "style": self._style_written,
            **self._record.summary(),
        }

    @takes(CONTOURS.for_write("qml", "overwrite"))
    def write(self, path: FilePath, *, qml: bool = True, overwrite: bool = True) -> list[Path]:
        """Write the polygons, as .geojson or .gpkg, and a QGIS style. Returns their path, in a list."""
        return self._write(path, None, qml, overwrite)

    def _write(
        self, path: FilePath | None, maps: FeatureMaps | None, qml: bool, overwrite: bool
    ) -> list[Path]:
        paths = _check_outputs(path, maps.options if maps else MapOptions(), self._inputs, overwrite)
        with Staging(overwrite=overwrite) as staging:
            self._stage(staging, None if path is None else Path(path), maps, qml=qml, overwrite=overwrite)
        return self._wrote(paths)


def _check_outputs(
    path: FilePath | None, maps: MapOptions, inputs: Sequence[Path], overwrite: bool
) -> list[Path]:
    paths = [*([] if path is None else [Path(path)]), *maps.paths]
    maps.check_bands(False)
    check_writable(paths, inputs=[*inputs, *maps.inputs], overwrite=overwrite)
    if path is not None:
        check_vector_path(Path(path), "contours")
    return paths


@takes(CONTOURS)
def contours(raster: Surface | FilePath, **keywords: Unpack[ContoursKeywords]) -> Contours:
    """A raster's colour classes, or the smallest areas that hold shares of its weight, as polygons.

    With no colour option, the classes are those of its PNG. `figure` and `html` draw them over the raster.

    Returns
    -------
    Contours
        The polygons in longitude and latitude, with their limits and their areas in km².

    Examples
    --------
    >>> from kdeheat import Points, density
    >>> raster = density(Points([500_000, 503_000], [0, 0], [2, 1], "EPSG:32631"), bandwidth="1km", res=50)
    >>> [feature["volume"] for feature in contours(raster, volume=[50, 90]).properties]
    [90.0, 50.0]
    """
    colouring = parsed(Colouring.parse, keywords)
    maps = parsed(MapOptions.parse, keywords)
    volume = keywords["volume"]
    progress = keywords["progress"]
    out = keywords["out"]
    overwrite = keywords["overwrite"]
    if not maps.paths:  # on a map, the colour options are for the raster under the volumes
        for name, value in colouring.given().items():
            at_most_one({"--volume": volume, f"--{name}": value})
    percents = None if volume is None else _parse_volume(volume)
    _check_outputs(out, maps, input_paths(raster), overwrite)
    cells = Band(as_surface(raster, keywords["nodata"]), keywords["band"])

    if percents is None:
        scale = scale_of(cells.surface, cells.index, colouring)
        warnings = cells.warnings if cells.values.any() else cells.positive_warnings()
        layer = _layer(cells, _CLASS_FIELDS, _classes(cells, scale), len(scale.colours), warnings, progress)
        if cells.surface.recipe and cells.surface.recipe.values == "log-risk":
            layer = _with_times(layer)
        style = _class_style(cells.surface, scale, layer)
        marks = Marks("contours", "Class limits", layer.polygons)
    elif (recipe := cells.surface.recipe) and recipe.contrast:
        raise UsageError(f"--volume shares out a total, and {recipe.values} values have none. Use --breaks.")
    else:
        scale = None
        warnings = cells.positive_warnings()
        outlines = _volumes(cells, percents, warnings)
        layer = _layer(cells, _VOLUME_FIELDS, outlines, len(percents), warnings, progress)
        style = _volume_style(colouring_of(cells.surface, colouring), percents)
        labels = [f"{percent:g}%" for percent in percents[: len(layer.polygons)]]
        name = f"Smallest area with {', '.join(labels)} of the density"
        marks = Marks("contours", name, layer.polygons, labels)
    result = Contours(
        _layer=layer,
        _style=style,
        band=cells.name,
        unit=cells.surface.unit,
        warnings=warnings,
        _inputs=cells.surface.report.paths,
        _quantity=Quantity.of(cells.surface),
        _thumbnail=Thumbnail.of(cells, marks, scale),
    )
    drawn = FeatureMaps(maps, cells.surface, cells.index, colouring, marks)
    result._write(out, drawn, keywords["qml"], overwrite)
    return result


def _layer(
    band: Band,
    fields: dict[str, type],
    outlines: _Outlines,
    most: int,
    warnings: list[str],
    progress: Progress | None,
) -> Layer:
    placer = Placer(band.grid)
    properties = []
    polygons = []
    fewest_cells = math.inf
    for figures, outline in outlines:
        polygons.append(placer.place(outline))
        area = area_km2(polygons[-1]) if placer.crs else None
        properties.append(dict(zip(fields, [*figures, area], strict=True)))
        fewest_cells = min(fewest_cells, outline.area)
        if progress:
            progress("Contours", len(polygons) / most)
    if placer.crs is None:
        warnings.append("The raster has no CRS, so there are no areas.")
    if fewest_cells < _FEWEST_CELLS and most <= MOST_SWATCHES:  # a ramp's steps are thin on any grid
        warnings.append(
            f"The smallest contour rests on about {math.ceil(fewest_cells)} of the raster's cells, so its "
            "shape and area are rough. Make the raster again with a smaller --res."
        )
    return Layer("contours", fields, properties, polygons, placer.crs)


def _with_times(layer: Layer) -> Layer:
    """The limits of a log-risk, also as people say them."""
    properties = [
        feature | {f"{end}_times": math.exp(cast(float, feature[end])) for end in ("min", "max")}
        for feature in layer.properties
    ]
    fields: dict[str, type] = {**layer.fields, "min_times": float, "max_times": float}
    return replace(layer, fields=fields, properties=properties)


def _class_style(surface: Surface, scale: Scale, layer: Layer) -> str:
    legend = legend_of(scale, surface)
    found = {feature["class"] for feature in layer.properties}
    classes: dict[float, tuple[Colour, str]] = {}
    for number, (colour, entry) in enumerate(zip(scale.colours, legend.entries, strict=False), 1):
        if number in found:  # a legend in QGIS has no title, so the first class gives the unit
            label = entry.label if classes or not surface.unit else legend.with_title(entry.label)
            classes[number] = colour, replace(entry, label=label).text
    return class_style("class", classes)


def _volume_style(colouring: Colouring, percents: list[float]) -> str:
    colours = blend(colouring.colours(), len(percents) + 1)[1:]
    labels = (f"The top {percent:g}% of the density" for percent in percents)
    return class_style(
        "volume", dict(zip(percents, zip(colours, labels, strict=True), strict=True)), are_nested=True
    )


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
            if scale.baseline is not None:  # whose scale has no ends
                low = low if i else scale.lowest
                high = high if high < math.inf else scale.highest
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
