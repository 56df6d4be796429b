"""The coloured outputs of a raster, on one scale: a PNG for each band, the QGIS style and the figure."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from kdeheat.errors import UsageError
from kdeheat.maps import png
from kdeheat.maps.classes import Colouring, Scale
from kdeheat.maps.figure.fonts import load_matplotlib
from kdeheat.maps.legend import excess_note
from kdeheat.maps.style import is_restyled, write_style
from kdeheat.statistics import Sample, Statistics
from kdeheat.surface import Cells, Raster
from kdeheat.writers.atomic import Name, Staging, named
from kdeheat.writers.text import file_labels

KEPT_BYTES = 256 << 20
"""Pictures that fit in this are kept from the first pass over the cells. Others take a second pass."""


@dataclass(frozen=True)
class Targets:
    """Which pictures to write, and where."""

    pngs: dict[int, Path] = field(default_factory=dict)
    """By band, from 0."""
    qml: Path | None = None
    figure: Path | None = None
    title: str | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def plan(
        cls, *, pngs: dict[int, Path], qml: Path | None, figure: Name | None, title: str | None
    ) -> Targets:
        if figure is not None:
            figure = named(figure, "--figure", ".png", ".svg", ".pdf")
            load_matplotlib()
        elif title is not None:
            raise UsageError("--title is the title of a figure. Add --figure map.png, or leave it out.")
        if qml and is_restyled(qml):
            kept = f"{qml} was restyled, so it is kept, with its own classes. Delete it to get a new one."
            return cls(pngs, None, figure, title, (kept,))
        return cls(pngs, qml, figure, title)

    @property
    def paths(self) -> list[Path]:
        return [path for path in (*self.pngs.values(), self.qml, self.figure) if path]


def category_pngs(path: Path, names: Sequence[str]) -> dict[int, Path]:
    """density.png gives density_cafe.png, density_bar.png and so on."""
    return {band: path.with_stem(f"{path.stem}_{label}") for band, label in enumerate(file_labels(names))}


class Pictures:
    """Is shown each strip once, and then draws.

    `bands` are the ones that share the scale, and `shown` the ones that are drawn.
    """

    def __init__(
        self,
        raster: Raster,
        targets: Targets,
        colouring: Colouring,
        bands: Sequence[int],
        shown: Sequence[int],
    ) -> None:
        self.statistics = {band: Statistics() for band in bands}
        self.reduction = png.reduction_for(raster.grid, png.MAX_PIXELS)
        self._raster, self._targets, self._colouring, self._shown = raster, targets, colouring, shown
        self._sample = Sample()
        self._drawn = shown if targets.pngs or targets.figure else ()
        self._kept: dict[int, png.Picture] = {}

    def add(self, band: int, strip: Cells) -> None:
        self.statistics[band].add(strip)
        if self._colouring.classify == "quantile":
            self._sample.add(strip)
        size = len(self._drawn) * self._raster.grid.cells // self.reduction**2 * strip.itemsize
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
            reduced if side > 1 and self._targets.pngs else None,
            excess_note(self.scale, self._raster.recipe),
        ]
        return [note for note in notes if note]

    def draw(self, staging: Staging, again: Callable[[int], Iterator[Cells]]) -> list[str]:
        """Write the targets, and return warnings. `again` gives the strips of a band that was not kept."""
        raster, targets, scale = self._raster, self._targets, self.scale
        warnings = list(targets.warnings)
        if all(self.statistics[band].is_empty for band in self._shown):
            warnings.append(
                "Every cell is 0 or NoData, so the map is empty. Check the extent and the bandwidth."
            )
        if targets.figure:
            from kdeheat.maps.figure.map import Panel, write_figure
        panels = []
        for band in self._drawn:
            if (picture := self._kept.pop(band, None)) is None:
                picture = png.Picture(self.reduction)
                for strip in again(band):
                    picture.add(strip)
            if targets.pngs:
                with staging.file(targets.pngs[band]) as path:
                    png.write_png(picture, scale, path)
            if targets.figure:
                panels.append(Panel.of(raster, band, picture, scale, len(self._drawn)))
        if targets.qml:
            with staging.file(targets.qml) as path:
                write_style(raster, self._shown[0], scale, path)
        if targets.figure:
            with staging.file(targets.figure) as path:
                warnings += write_figure(raster, panels, scale, targets.title, path)
        return warnings
