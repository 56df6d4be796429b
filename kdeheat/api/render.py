"""Colouring a raster that exists: its pictures, without the GeoTIFF."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict, Unpack

from kdeheat.api.keywords import parsed, takes
from kdeheat.api.read_raster import as_surface
from kdeheat.api.results.base import Result
from kdeheat.errors import UsageError
from kdeheat.maps.classes import Colouring, bands_sharing_scale, colouring_of
from kdeheat.maps.options import MapOptions
from kdeheat.maps.pictures import PictureFiles, Pictures, band_pngs
from kdeheat.maps.scene import Classes
from kdeheat.options.commands.render import RENDER, RenderKeywords
from kdeheat.options.record import RecordSummary
from kdeheat.paths import FilePath
from kdeheat.surface import Surface
from kdeheat.writers.atomic import Staging, check_writable, named
from kdeheat.writers.storage import placed_strips

ScaleEnds = TypedDict("ScaleEnds", {"from": float, "to": float})
Class = TypedDict("Class", {"from": float | None, "to": float | None, "color": str, "label": str})


class RenderSummary(RecordSummary):
    unit: str | None
    legend_title: str
    """The unit of the classes' labels, which may be a multiple of the raster's."""
    max: float
    scale: ScaleEnds
    classes: list[Class]
    png_reduction: int
    outputs: list[str]
    notes: list[str]
    warnings: list[str]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Rendered(Result):
    """What `render` wrote.

    Attributes
    ----------
    paths : list of pathlib.Path
        The files.
    warnings : list of str
        What you should know before you use them.
    """

    paths: list[Path]
    _classes: Classes
    _unit: str | None
    _reduction: int
    _notes: list[str]

    def summary(self) -> RenderSummary:
        """What `kdeheat render --json` prints: the classes, with their limits in the raster's unit."""
        scale = self._classes.scale
        classes = zip(scale.ranges(), self._classes.legend.entries, strict=False)
        return {
            "unit": self._unit,
            "legend_title": self._classes.legend.title,
            "max": scale.highest,
            "scale": {"from": scale.low, "to": scale.top},
            "classes": [
                {"from": _finite(lower), "to": _finite(upper), "color": entry.colour, "label": entry.text}
                for (lower, upper), entry in (() if scale.continuous else classes)
            ],
            "png_reduction": self._reduction,
            "outputs": [str(path) for path in self.paths],
            "notes": self._notes,
            "warnings": self.warnings,
            **self._record.summary(),
        }

    def __repr__(self) -> str:
        return f"<Rendered: {self.paths[0] if len(self.paths) == 1 else f'{len(self.paths)} files'}>"


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


@takes(RENDER)
def render(
    raster: Surface | FilePath, out: FilePath | None = None, **keywords: Unpack[RenderKeywords]
) -> Rendered:
    """Colour a raster as a PNG, a QGIS style, a figure or a web page, without recomputing it.

    With no colour option, the colours are those that the raster was written with. Categories share one
    scale, and without `band` each gets a PNG.

    Returns
    -------
    Rendered
        The `paths` written. Its summary has the classes.

    Examples
    --------
    >>> from kdeheat import Points, density
    >>> raster = density(Points([500_000, 503_000], [0, 0], [2, 1], "EPSG:32631"), bandwidth="1km", res=50)
    >>> [path.name for path in render(raster, "map.png", palette="viridis").paths]
    ['map.png']
    """
    colouring = parsed(Colouring.parse, keywords)
    maps = parsed(MapOptions.parse, keywords)
    band = keywords["band"]
    qml = keywords["qml"]
    overwrite = keywords["overwrite"]
    if out is None and qml is None and not maps.paths:
        raise UsageError("There is nothing to write. Give --out map.png, --figure, --html or --qml.")
    png = None if out is None else named(out, "--out", ".png", advice="For SVG or PDF, use --figure.")
    surface = as_surface(raster, keywords["nodata"])
    if band is None and surface.recipe and surface.band_names:
        shown = list(range(surface.band_count))
        pngs = band_pngs(png, surface.band_names) if png else {}
    else:
        shown = [surface.band_index(band)]
        pngs = {shown[0]: png} if png else {}
    maps.check_bands(len(shown) > 1)
    files = PictureFiles.plan(pngs, None if qml is None else named(qml, "--qml", ".qml"), maps)
    check_writable(files.paths, inputs=[*surface.report.paths, *maps.inputs], overwrite=overwrite)
    pictures = Pictures(surface, files, colouring_of(surface, colouring), shown)
    for placed in placed_strips(surface, bands_sharing_scale(surface, shown[0]), keywords["progress"]):
        pictures.add(*placed)
    with Staging(overwrite=overwrite) as staging:
        warnings = surface.band_warnings(band) + pictures.draw(staging, surface.strips)
    return Rendered(
        paths=files.paths,
        warnings=warnings,
        _classes=pictures.classes[0],
        _unit=surface.unit,
        _reduction=pictures.reduction,
        _notes=pictures.notes,
    )
