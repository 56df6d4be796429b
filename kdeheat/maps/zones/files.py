"""From a table of zones to its files: the layer or the CSV, its style and the finished maps."""

from __future__ import annotations

from collections.abc import Mapping

from kdeheat.maps.layers.files import LayerFiles
from kdeheat.maps.zones.layer import LAYER_NAME
from kdeheat.maps.zones.scene import frame_of, mapped_values, zone_classes, zone_scene
from kdeheat.maps.zones.style import write_zone_style
from kdeheat.paths import FilePath
from kdeheat.pipeline.zones.table import ZoneTable
from kdeheat.points import Report
from kdeheat.writers.atomic import Staging, named
from kdeheat.writers.polygons import PolygonLayer
from kdeheat.writers.table import write_table
from kdeheat.writers.vectors import check_vector_path, stage_layer


def zone_files(path: FilePath, keywords: Mapping[str, object]) -> LayerFiles:
    files = LayerFiles.parse(named(path, "--out", ".gpkg", ".geojson", ".json", ".csv"), keywords)
    if not files.is_table:
        check_vector_path(files.path, LAYER_NAME)
    return files


def write_zones(
    table: ZoneTable, layer: PolygonLayer, files: LayerFiles, metadata: Mapping[str, str]
) -> Report:
    """Write all the files or none. Returns their paths, with notes and warnings."""
    style, warnings = files.style(table.zoning.report.paths)
    paths = files.check(table.report.paths, style)
    if not (style or files.maps.paths) and files.colouring.given():
        warnings.append("The colour options have no effect, since neither a style nor a map is written.")
    notes = []
    with Staging(overwrite=files.overwrite) as staging:
        if files.maps.paths:
            values, band_names = mapped_values(table)
            frame = frame_of(table, band_names)
            classes = zone_classes(table, values, frame, files.colouring, files.maps.other_methods)
            notes.append(classes[0].legend.note)
            warnings += files.maps.draw(zone_scene(table, values, frame, classes), staging)
        if style:
            totals = table.values(table.weights)[None]
            own = zone_classes(table, totals, frame_of(table, ()), files.colouring, ())[0]
            with staging.file(style) as path:
                write_zone_style(table.zoning.measure, own, path, is_tested=table.spots is not None)
        if files.is_table:
            with staging.file(files.path) as path:
                write_table(layer.attributes, path)
        else:
            stage_layer(layer, files.path, staging, metadata)
    return Report(tuple(paths)).extended(notes=filter(None, notes), warnings=warnings)
