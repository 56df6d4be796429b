"""The coloured outputs of a raster, on one scale: a PNG for each band, the QGIS style and the figure."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from kdeheat.geo.orientation import upright
from kdeheat.maps import png
from kdeheat.maps.classes import Colouring, Scale
from kdeheat.maps.legend import excess_note
from kdeheat.maps.options import MapOptions
from kdeheat.maps.style import is_restyled, write_style
from kdeheat.statistics import Sample, Statistics
from kdeheat.surface import Cells, Surface
from kdeheat.writers.atomic import Staging
from kdeheat.writers.text import file_labels

KEPT_BYTES = 256 << 20
"""Pictures that fit in this are kept from the first pass over the cells. Others take a second pass."""


@dataclass(frozen=True)
class PictureFiles:
    """Which pictures to write, and where."""

    pngs: dict[int, Path]
    """By band, from 0."""
    qml: Path | None
    maps: MapOptions
    warnings: tuple[str, ...] = ()

    @classmethod
    def plan(cls, pngs: dict[int, Path], qml: Path | None, maps: MapOptions) -> PictureFiles:
        if qml and is_restyled(qml):
            kept = f"{qml} was restyled, so it is kept, with its own classes. Delete it to get a new one."
            return cls(pngs, None, maps, (kept,))
        return cls(pngs, qml, maps)

    @property
    def paths(self) -> list[Path]:
        return [*self.pngs.values(), *([self.qml] if self.qml else []), *self.maps.paths]


def band_pngs(path: Path, names: Sequence[str]) -> dict[int, Path]:
    """density.png gives density_cafe.png, density_bar.png and so on."""
    return {band: path.with_stem(f"{path.stem}_{label}") for band, label in enumerate(file_labels(names))}


class Pictures:
    """Is shown each strip once, and then draws.

    `bands` are the ones that share the scale, and `shown` the ones that are drawn.
    """

    def __init__(
        self,
        surface: Surface,
        files: PictureFiles,
        colouring: Colouring,
        bands: Sequence[int],
        shown: Sequence[int],
    ) -> None:
        self.statistics = {band: Statistics() for band in bands}
        self.reduction = png.reduction_for(surface.grid, png.MAX_PIXELS)
        self._surface, self._files, self._colouring, self._shown = surface, files, colouring, shown
        self._sample = Sample()
        self._drawn = shown if files.pngs or files.maps.figure else ()
        self._kept: dict[int, png.Picture] = {}

    def add(self, band: int, strip: Cells) -> None:
        self.statistics[band].add(strip)
        if self._colouring.classify == "quantile":
            self._sample.add(strip)
        size = len(self._drawn) * self._surface.grid.cells // self.reduction**2 * strip.itemsize
        if band in self._drawn and size <= KEPT_BYTES:
            self._kept.setdefault(band, png.Picture(self.reduction)).add(strip)

    @property
    def scale(self) -> Scale:
        return self._colouring.scale(self.statistics.values(), self._sample)

    @property
    def notes(self) -> list[str]:
        side = self.reduction
        reduced = f"The PNG is reduced: each pixel shows the highest of {side} x {side} cells."
        notes = [
            reduced if side > 1 and self._files.pngs else None,
            excess_note(self.scale, self._surface.recipe),
        ]
        return [note for note in notes if note]

    def draw(self, staging: Staging, again: Callable[[int], Iterator[Cells]]) -> list[str]:
        """Write the files, and return warnings. `again` gives the strips of a band that was not kept."""
        surface, files, scale = self._surface, self._files, self.scale
        warnings = list(files.warnings)
        if all(self.statistics[band].is_empty for band in self._shown):
            warnings.append(
                "Every cell is 0 or NoData, so the map is empty. Check the extent and the bandwidth."
            )
        if files.maps.figure:
            from kdeheat.maps.figure.map import Panel, write_figure
        panels = []
        for band in self._drawn:
            if (picture := self._kept.pop(band, None)) is None:
                picture = png.Picture(self.reduction)
                for strip in again(band):
                    picture.add(strip)
            if files.pngs:
                with staging.file(files.pngs[band]) as path:
                    png.write_png(picture, scale, upright(surface.crs), path)
            if files.maps.figure:
                panels.append(Panel.of(surface, band, picture, scale, len(self._drawn)))
        if files.qml:
            with staging.file(files.qml) as path:
                write_style(surface, self._shown[0], scale, path)
        if files.maps.figure:
            with staging.file(files.maps.figure) as path:
                warnings += write_figure(surface, panels, scale, files.maps.title, path)
        return warnings
