"""From a density along streets to its files: the layer, its style and the finished maps."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

from kdeheat.maps.classes import Colouring
from kdeheat.maps.options import MapOptions
from kdeheat.maps.pictures import one_class_note
from kdeheat.maps.streets.layer import LAYER_NAME, band_fields, band_metadata, street_layer
from kdeheat.maps.streets.scene import frame_of, street_classes, street_scene
from kdeheat.maps.streets.style import write_street_style
from kdeheat.maps.vector_style import style_beside
from kdeheat.options.output import StyledFileKeywords
from kdeheat.paths import FilePath
from kdeheat.pipeline.network.density import StreetValues
from kdeheat.pipeline.network.plan import StreetPlan
from kdeheat.points import Report
from kdeheat.writers.atomic import Staging, check_writable
from kdeheat.writers.vectors import check_vector_path, stage_layer


@dataclass(frozen=True)
class StreetFiles:
    layer: Path
    has_style: bool
    overwrite: bool
    colouring: Colouring
    maps: MapOptions

    @classmethod
    def parse(
        cls, path: FilePath, colouring: Colouring, maps: MapOptions, **keywords: Unpack[StyledFileKeywords]
    ) -> StreetFiles:
        check_vector_path(Path(path), LAYER_NAME)
        return cls(Path(path), keywords["qml"], keywords["overwrite"], colouring, maps)

    def style(self, plan: StreetPlan) -> tuple[Path | None, list[str]]:
        """Its path, if one is to be written; and warnings."""
        if not self.has_style:
            return None, []
        # QGIS would apply it to streets of the same name too, but not to points.
        return style_beside(self.layer, plan.streets.report.paths, self.overwrite)

    def check(self, inputs: Iterable[Path], style: Path | None = None) -> list[Path]:
        """Refuse now what `write_streets` would, and return the paths that it would write."""
        paths = [self.layer, *([style] if style else []), *self.maps.paths]
        check_writable(paths, inputs=[*inputs, *self.maps.inputs], overwrite=self.overwrite)
        return paths


def write_streets(values: StreetValues, files: StreetFiles, record: Mapping[str, str]) -> Report:
    """Write all the files or none. Returns their paths, with notes and warnings.

    A GeoPackage keeps the `record` of the run.
    """
    layer, warnings = street_layer(values)
    style, refusals = files.style(values)
    warnings += refusals
    paths = files.check(values.report.paths, style)
    frame = frame_of(values)
    classes = street_classes(values, frame, files.colouring, files.maps.other_methods)
    notes = [classes[0].legend.note]
    if len(paths) > 1 and files.colouring.given().keys() <= {"palette"}:
        notes.append(one_class_note(classes[0].scale, values.bands[:, values.is_shown], "pieces"))
    with Staging(overwrite=files.overwrite) as staging:
        if files.maps.paths:
            scene, reductions = street_scene(values, frame, classes)
            notes += reductions
            warnings += files.maps.draw(scene, staging)
        if style:
            with staging.file(style) as path:
                write_street_style(band_fields(values)[0], frame.band_name(0), classes[0], path)
        is_geopackage = files.layer.suffix.lower() == ".gpkg"
        stage_layer(
            layer, files.layer, staging, {**(record if is_geopackage else {}), **band_metadata(values)}
        )
    return Report(tuple(paths)).extended(notes=filter(None, notes), warnings=warnings)
