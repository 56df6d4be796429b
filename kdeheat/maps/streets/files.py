"""From a density along streets to its files: the layer, its style and the finished maps."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from kdeheat.maps.classes import Colouring
from kdeheat.maps.options import MapOptions
from kdeheat.maps.pictures import one_class_note
from kdeheat.maps.streets.layer import LAYER_NAME, band_fields, street_layer
from kdeheat.maps.streets.scene import frame_of, street_classes, street_scene
from kdeheat.maps.streets.style import write_street_style
from kdeheat.maps.vector_style import style_beside
from kdeheat.pipeline.network.density import StreetValues
from kdeheat.points import Report
from kdeheat.writers.atomic import Name, Staging, check_writable
from kdeheat.writers.vectors import check_vector_path, stage_layer


class StreetFileKeywords(TypedDict, total=False):
    qml: bool
    overwrite: bool


@dataclass(frozen=True)
class StreetFiles:
    layer: Path
    has_style: bool
    overwrite: bool
    colouring: Colouring
    maps: MapOptions

    @classmethod
    def parse(
        cls, path: Name, colouring: Colouring, maps: MapOptions, *, qml: bool = True, overwrite: bool = True
    ) -> StreetFiles:
        check_vector_path(Path(path), LAYER_NAME)
        return cls(Path(path), qml, overwrite, colouring, maps)

    def check(self, inputs: Iterable[Path], style: Path | None = None) -> list[Path]:
        """Refuse now what `write_streets` would, and return the paths that it would write."""
        paths = [self.layer, *([style] if style else []), *self.maps.paths]
        check_writable(paths, inputs=[*inputs, *self.maps.inputs], overwrite=self.overwrite)
        return paths


def write_streets(values: StreetValues, files: StreetFiles) -> Report:
    """Write all the files or none. Returns their paths, with notes and warnings."""
    layer, warnings = street_layer(values)
    style = None
    if files.has_style:  # QGIS would apply it to streets of the same name too, but not to points
        style, refusals = style_beside(files.layer, values.streets.report.paths, files.overwrite)
        warnings += refusals
    paths, frame = files.check(values.report.paths, style), frame_of(values)
    classes = street_classes(values, frame, files.colouring, files.maps.other_methods)
    notes = [classes[0].legend.note]
    if len(paths) > 1 and files.colouring.given().keys() <= {"palette"}:
        notes.append(one_class_note(classes[0].scale, values.bands, "pieces"))
    with Staging(overwrite=files.overwrite) as staging:
        if files.maps.paths:
            scene, reductions = street_scene(values, frame, classes)
            notes += reductions
            warnings += files.maps.draw(scene, staging)
        if style:
            with staging.file(style) as path:
                write_street_style(band_fields(values)[0], classes[0], path)
        stage_layer(layer, files.layer, staging)
    return Report(tuple(paths)).extended(notes=filter(None, notes), warnings=warnings)
