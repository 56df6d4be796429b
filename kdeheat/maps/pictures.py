"""The coloured outputs of a raster, on one scale: a PNG for each band, the QGIS style and the figure."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from kdeheat.geo.orientation import upright
from kdeheat.geo.transform import to_lonlat
from kdeheat.maps import png
from kdeheat.maps.caption import caption
from kdeheat.maps.classes import Colouring, classes_of
from kdeheat.maps.distribution import Distribution
from kdeheat.maps.options import MapOptions
from kdeheat.maps.scale import Scale
from kdeheat.maps.scene import Classes, Marks, RankedPlace, Scene
from kdeheat.maps.significance import significance_marks
from kdeheat.maps.style import is_restyled, write_style
from kdeheat.maps.units import percent
from kdeheat.surface import Cells, Surface
from kdeheat.writers.atomic import Staging
from kdeheat.writers.text import clash_warnings, file_labels

KEPT_BYTES = 256 << 20
"""As many pictures as fit in this are kept from the first pass over the cells. Others take a second pass."""
_GLIMPSED_CELLS = 100_000
_ONE_CLASS_SHARE = 0.75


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


def one_class_note(scale: Scale, values: Cells, noun: str) -> str | None:
    counts = np.bincount(scale.classes(values).ravel(), minlength=2)[1:]
    if not scale.breaks or counts.max() <= _ONE_CLASS_SHARE * counts.sum():
        return None
    return (
        f"{percent(counts.max() / counts.sum())} of the coloured {noun} are in one class. "
        "--classify volume shows more of the pattern."
    )


def _barrier_marks(surface: Surface) -> list[Marks]:
    if surface.barriers is None or surface.barriers.is_empty or (crs := surface.crs) is None:
        return []
    import shapely

    # A long straight side is a curve in longitude and latitude.
    parts = shapely.segmentize(shapely.get_parts(surface.barriers), 50 * surface.grid.res_x)
    shapes = shapely.transform(parts, lambda xy: np.column_stack(to_lonlat(xy[:, 0], xy[:, 1], crs)))
    return [Marks("barriers", "barrier", shapes)]


class Pictures:
    """Is shown each strip of the bands that share a scale once, and then draws the bands `shown`."""

    def __init__(
        self,
        surface: Surface,
        files: PictureFiles,
        colouring: Colouring,
        shown: Sequence[int],
        threads: int = 1,
    ) -> None:
        self.reduction = png.reduction_for(surface.grid, png.MAX_PIXELS)
        self._surface = surface
        self._files = files
        self._colouring = colouring
        self._shown = shown
        self._threads = threads
        self._methods = files.maps.other_methods
        # Bands that are smoothed over time hold weight per day, which does not add up to the total.
        weighs = bool(files.maps.paths and surface.recipe and not surface.recipe.time_bandwidth_days)
        self.values = Distribution(surface, [colouring.classify, *self._methods], weighs=weighs)
        self._drawn = shown if files.pngs or files.maps.paths else ()
        self._kept: dict[int, png.Picture] = {}
        self._glimpses: list[Cells] = []

    def add(self, band: int, top: int, strip: Cells) -> None:
        self.values.add(band, top, strip)
        cells = self._surface.grid.cells
        step = math.ceil(math.sqrt(cells * self._surface.band_count / _GLIMPSED_CELLS))
        self._glimpses.append(strip[-top % step :: step, ::step].flatten())
        room = KEPT_BYTES // (math.ceil(cells / self.reduction**2) * strip.itemsize)
        if room < len(self._drawn):  # the others will be read again, two at a time
            room = max(room - 2, 0)
        if band in self._drawn[:room]:
            self._kept.setdefault(band, png.Picture(self.reduction)).add(strip)

    @cached_property
    def classes(self) -> list[Classes]:
        return classes_of(self._surface, self.values, self._colouring, self._methods)

    @property
    def notes(self) -> list[str]:
        side = self.reduction
        reduced = f"The PNG is reduced: each pixel shows the highest of {side} x {side} cells."
        notes = [reduced if side > 1 and self._files.pngs else None, self.classes[0].legend.note]
        return [note for note in (*notes, self._one_class_note(self.classes[0].scale)) if note]

    def _one_class_note(self, scale: Scale) -> str | None:
        """When the default limits hide the pattern."""
        is_default = (
            self._colouring.classify is None and not self._colouring.breaks and not self._colouring.max
        )
        if not (is_default and self._files.paths and self.values.are_amounts and scale.lowest >= 0):
            return None
        note = one_class_note(scale, np.concatenate(self._glimpses), "cells")
        if note and self._surface.recipe:  # `map` cannot help with another tool's raster
            note += " kdeheat map chooses the classes, frame and bandwidth for a reader."
        return note

    def draw(
        self,
        staging: Staging,
        again: Callable[[int], Iterator[Cells]],
        marks: Sequence[Marks] = (),
        ranking: Sequence[Sequence[RankedPlace]] | None = None,
    ) -> list[str]:
        """Write the files, and return warnings. `again` gives the strips of a band that was not kept."""
        surface = self._surface
        files = self._files
        shown = self._shown
        picture = partial(self._picture, again)
        marks = [*_barrier_marks(surface), *significance_marks(surface), *marks]
        words = caption(surface, shown, self.values.weight)
        scene = Scene(surface, shown, picture, self.classes, words, marks, ranking)
        names = [surface.band_name(band) or "" for band in files.pngs]
        clashes = clash_warnings(names, [path.name for path in files.pngs.values()], "file")
        warnings = [*files.warnings, *clashes]
        if all(self.values.statistics[band].is_empty for band in shown):
            causes = " and the bandwidth" if surface.zero_is_empty else ", the bandwidth and --min-points"
            warnings.append(f"Every cell is 0 or NoData, so the map is empty. Check the extent{causes}.")
        encoded = png.png_files(map(picture, files.pngs), scene.scale, upright(surface.crs), self._threads)
        for target, contents in zip(files.pngs.values(), encoded, strict=True):
            with staging.file(target) as path:
                path.write_bytes(contents)
        if files.qml:
            with staging.file(files.qml) as path:
                write_style(surface, shown[0], scene.classes[0], path)
        return warnings + files.maps.draw(scene, staging)

    def _picture(self, again: Callable[[int], Iterator[Cells]], band: int) -> png.Picture:
        if (picture := self._kept.get(band)) is None:
            picture = png.Picture(self.reduction)
            for strip in again(band):
                picture.add(strip)
        return picture
