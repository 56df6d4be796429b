"""From a layer, as the user sees it, to a file that kdeheat can read."""

from __future__ import annotations

import os
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

# What QGIS and kdeheat read alike. A table without geometry is for kdeheat to find the coordinates in.
_SPATIAL_FILES = (".gpkg", ".shp", ".fgb", ".geojson", ".parquet")
_TABLE_FILES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet")
_OTHER_FILES = (".json", ".geojsonl", ".gpx", ".kml", ".kmz", ".osm", ".pbf")
_PROGRESS_EVERY = 2000


@dataclass(frozen=True)
class LayerFile:
    path: str
    layer: str | None = None
    """Its name, in a file that has several."""


def is_readable(name: str) -> bool:
    """Whether it is a file of a format that kdeheat reads."""
    return name.lower().endswith((*_SPATIAL_FILES, *_TABLE_FILES, *_OTHER_FILES)) and os.path.isfile(name)  # noqa: PTH113 (any text)


def file_behind(layer: QgsVectorLayer) -> LayerFile | None:
    """The layer's own file, if that holds just what QGIS shows. It saves the time of a copy."""
    if layer.providerType() != "ogr":
        return None
    provider = layer.dataProvider()
    fields = layer.fields()
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    path = Path(parts.pop("path", ""))
    name = parts.pop("layerName", None)
    has_others = provider.subLayerCount() > 1
    is_as_saved = (
        not any(parts.values())  # such as a geometry type, an archive or an option for GDAL
        and not layer.subsetString()
        and not layer.isModified()
        and not provider.transaction()
        and layer.crs() == provider.crs()
        and provider.encoding() in ("UTF-8", "System")
        and all(fields.fieldOrigin(i) == QgsFields.FieldOrigin.OriginProvider for i in range(len(fields)))
    )
    is_read_alike = path.suffix.lower() in (_SPATIAL_FILES if layer.isSpatial() else _TABLE_FILES)
    if is_as_saved and is_read_alike and path.is_file() and (name or not has_others):
        return LayerFile(str(path.absolute()), name if has_others else None)
    return None


def raster_file(layer: QgsRasterLayer) -> str:
    path = Path(layer.source())
    if layer.providerType() != "gdal" or not path.is_file():
        problem = "is not a file"
    elif layer.crs() != layer.dataProvider().crs():
        problem = "has a CRS that its file does not have"
    else:
        return str(path.absolute())
    raise QgsProcessingException(
        f'The raster "{layer.name()}" {problem}. Save it as a GeoTIFF with Export > Save As, and use that.'
    )


def save_copy(
    source: QgsProcessingFeatureSource, scratch: Path, feedback: QgsProcessingFeedback, *, checked: bool
) -> str:
    """Write the features to a GeoPackage. If `checked`, QGIS's rule for invalid geometries applies."""
    name = source.sourceName()
    count = source.featureCount()
    feedback.setProgressText(f"Copying {name}")
    # kdeheat's messages name the file, so it is called after the layer.
    path = Path(tempfile.mkdtemp(dir=scratch), re.sub(r"\W+", "_", name)[:40] + "_layer.gpkg")
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    options.layerName = "layer"
    options.fileEncoding = "UTF-8"
    # Under their usual names, these two would clash with fields called fid and geom.
    options.layerOptions = ["SPATIAL_INDEX=NO", "FID=kdeheat_fid", "GEOMETRY_NAME=kdeheat_geometry"]
    writer = QgsVectorFileWriter.create(
        str(path),
        source.fields(),
        source.wkbType(),
        source.sourceCrs(),
        QgsCoordinateTransformContext(),
        options,
    )
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    features = source.getFeatures() if checked else source.getFeatures(QgsFeatureRequest(), unchecked)
    try:
        copied = 0
        for copied, feature in enumerate(features, 1):
            if not writer.addFeature(feature):
                raise QgsProcessingException(
                    f'Cannot copy "{name}" for kdeheat: {writer.errorMessage()} '
                    "Save it with Export > Save Features As, and use that file."
                )
            if copied % _PROGRESS_EVERY == 0:
                if feedback.isCanceled():
                    raise QgsProcessingException("Cancelled. Nothing was written.")
                feedback.setProgress(100 * copied / max(count, copied))
    finally:
        del writer  # closes the file
    if not copied:
        raise QgsProcessingException(f'"{name}" gives no features. Check its selection and its filter.')
    return str(path)
