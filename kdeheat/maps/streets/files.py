"""From a density along streets to its files: the layer, its style and the finished maps."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from kdeheat.maps.classes import Colouring
from kdeheat.maps.options import MapOptions
from kdeheat.maps.pictures import PictureFiles, one_class_note
from kdeheat.maps.streets.layer import band_fields, street_layer
from kdeheat.maps.streets.scene import frame_of, street_classes, street_scene
from kdeheat.maps.streets.style import write_street_style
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
    pictures: PictureFiles
    overwrite: bool
    colouring: Colouring

    @classmethod
    def parse(
        cls, path: Name, colouring: Colouring, maps: MapOptions, *, qml: bool = True, overwrite: bool = True
    ) -> StreetFiles:
        check_vector_path(layer := Path(path))
        pictures = PictureFiles.plan({}, layer.with_suffix(".qml") if qml else None, maps)
        return cls(layer, pictures, overwrite, colouring)

    def check(self, inputs: Iterable[Path]) -> list[Path]:
        """Refuse now what `write_streets` would, and return the paths that it would write."""
        paths = [self.layer, *self.pictures.paths]
        check_writable(paths, inputs=[*inputs, *self.pictures.maps.inputs], overwrite=self.overwrite)
        return paths


def write_streets(values: StreetValues, files: StreetFiles) -> Report:
    """Write all the files or none. Returns their paths, with notes and warnings."""
    paths, pictures = files.check(values.report.paths), files.pictures
    layer, warnings = street_layer(values)
    frame = frame_of(values)
    classes = street_classes(values, frame, files.colouring, pictures.maps.other_methods)
    notes = [classes[0].legend.note]
    if pictures.paths and files.colouring.given().keys() <= {"palette"}:
        notes.append(one_class_note(classes[0].scale, values.bands, "pieces"))
    with Staging() as staging:
        stage_layer(layer, files.layer, staging)
        if pictures.qml:
            with staging.file(pictures.qml) as path:
                write_street_style(band_fields(values)[0], classes[0], path)
            warnings += _style_warnings(pictures.qml, values.report.paths)
        if pictures.maps.paths:
            scene, reductions = street_scene(values, frame, classes)
            notes += reductions
            warnings += pictures.maps.draw(scene, staging)
    return Report(tuple(paths)).extended(notes=filter(None, notes), warnings=[*pictures.warnings, *warnings])


def _style_warnings(style: Path, inputs: Iterable[Path]) -> list[str]:
    return [
        f"QGIS will apply {style} to {path} too, and then draw none of it. Give --out another name."
        for path in inputs
        if path.absolute().with_suffix(".qml") == style.absolute() and path.suffix.lower() != ".csv"
    ]
