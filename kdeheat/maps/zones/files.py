"""From a table of zones to its files: the layer or the CSV, its style and the finished maps."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

from kdeheat.maps.classes import Colouring
from kdeheat.maps.options import MapOptions
from kdeheat.maps.vector_style import style_beside
from kdeheat.maps.zones.layer import LAYER_NAME
from kdeheat.maps.zones.scene import frame_of, mapped_values, zone_classes, zone_scene
from kdeheat.maps.zones.style import write_zone_style
from kdeheat.options.output import StyledFileKeywords
from kdeheat.paths import FilePath
from kdeheat.pipeline.zones.table import ZoneTable
from kdeheat.points import Report
from kdeheat.writers.atomic import Staging, check_writable, named
from kdeheat.writers.polygons import PolygonLayer
from kdeheat.writers.table import write_table
from kdeheat.writers.vectors import check_vector_path, stage_layer


@dataclass(frozen=True)
class ZoneFiles:
    path: Path
    is_table: bool
    """Whether it is a CSV, which has neither shapes nor a style."""
    has_style: bool
    overwrite: bool
    colouring: Colouring
    maps: MapOptions

    @classmethod
    def parse(
        cls, path: FilePath, colouring: Colouring, maps: MapOptions, **keywords: Unpack[StyledFileKeywords]
    ) -> ZoneFiles:
        target = named(path, "--out", ".gpkg", ".geojson", ".json", ".csv")
        is_table = target.suffix.lower() == ".csv"
        if not is_table:
            check_vector_path(target, LAYER_NAME)
        return cls(target, is_table, keywords["qml"] and not is_table, keywords["overwrite"], colouring, maps)

    def check(self, inputs: Iterable[Path], style: Path | None = None) -> list[Path]:
        """Refuse now what `write_zones` would, and return the paths that it would write."""
        paths = [self.path, *([style] if style else []), *self.maps.paths]
        check_writable(paths, inputs=[*inputs, *self.maps.inputs], overwrite=self.overwrite)
        return paths


def write_zones(
    table: ZoneTable, layer: PolygonLayer, files: ZoneFiles, metadata: Mapping[str, str]
) -> Report:
    """Write all the files or none. Returns their paths, with notes and warnings."""
    style = None
    warnings: list[str] = []
    if files.has_style:  # QGIS would apply it to zones of the same name too, but not to points
        style, warnings = style_beside(files.path, table.zoning.report.paths, files.overwrite)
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
            (own, *_) = zone_classes(table, totals, frame_of(table, ()), files.colouring, ())
            with staging.file(style) as path:
                write_zone_style(table.zoning.measure, own, path, is_tested=table.spots is not None)
        if files.is_table:
            with staging.file(files.path) as path:
                write_table(layer.attributes, path)
        else:
            stage_layer(layer, files.path, staging, metadata)
    return Report(tuple(paths)).extended(notes=filter(None, notes), warnings=warnings)
