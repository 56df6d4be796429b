"""From a density along streets to its files: the layer, its style and the finished maps."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from kdeheat.maps.layers.files import LayerFiles
from kdeheat.maps.pictures import one_class_note
from kdeheat.maps.streets.layer import LAYER_NAME, band_fields, band_metadata, street_layer
from kdeheat.maps.streets.scene import frame_of, street_classes, street_scene
from kdeheat.maps.streets.style import write_street_style
from kdeheat.paths import FilePath
from kdeheat.pipeline.network.density import StreetValues
from kdeheat.points import Report
from kdeheat.writers.atomic import Staging
from kdeheat.writers.vectors import check_vector_path, stage_layer


def street_files(path: FilePath, keywords: Mapping[str, object]) -> LayerFiles:
    check_vector_path(Path(path), LAYER_NAME)
    return LayerFiles.parse(Path(path), keywords)


def write_streets(values: StreetValues, files: LayerFiles, metadata: Mapping[str, str]) -> Report:
    """Write all the files or none. Returns their paths, with notes and warnings."""
    layer, warnings = street_layer(values)
    style, refusals = files.style(values.streets.report.paths)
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
        stage_layer(layer, files.path, staging, {**metadata, **band_metadata(values)})
    return Report(tuple(paths)).extended(notes=filter(None, notes), warnings=warnings)
