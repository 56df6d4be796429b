"""Putting results on the map, styled."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsClassificationQuantile,
    QgsCoordinateReferenceSystem,
    QgsDataProvider,
    QgsGradientColorRamp,
    QgsGraduatedSymbolRenderer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl, QUrlQuery
from qgis.PyQt.QtGui import QColor

from .child import Summary

_MAP_FILES = (".gpkg", ".geojson")
"""Not a second raster, such as a test's p, which would hide the first."""
_CLASSES = 5


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, path: Path, unit: str, table_crs: QgsCoordinateReferenceSystem) -> None:
        super().__init__()
        self._path, self._unit, self._table_crs = path, unit, table_crs

    def postProcessLayer(
        self, layer: QgsMapLayer, _context: QgsProcessingContext, _feedback: QgsProcessingFeedback
    ) -> None:
        style = self._path.with_suffix(".qml")
        if self._path.suffix.lower() == ".csv":
            _place(layer, self._path, self._table_crs)
            if layer.isSpatial() and "density" in layer.fields().names():
                _graduate(layer, "density", self._unit)
        elif style.is_file():
            layer.loadNamedStyle(str(style))
        layer.emitStyleChanged()
        layer.triggerRepaint()


# QGIS calls a styler after its algorithm is gone, and does not keep the Python half of it alive.
_stylers: list[_Styler] = []


def load_styled(
    outputs: dict[str, str],
    summary: Summary,
    table_crs: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
) -> None:
    """Style the outputs that QGIS is about to load. Other vector files load with the main one."""
    paths = list(outputs.values())
    if (main := outputs.get("OUTPUT")) and context.willLoadLayerOnCompletion(main):
        project = context.layerToLoadOnCompletionDetails(main).project
        named = {Path(path).absolute() for path in paths}
        for other in map(Path, summary.get("outputs", [])):
            if other not in named and other.suffix.lower() in _MAP_FILES:
                context.addLayerToLoadOnCompletion(str(other), context.LayerDetails(other.stem, project))
                paths.append(str(other))
    for path in filter(context.willLoadLayerOnCompletion, paths):
        if Path(path).is_file():
            _stylers.append(_Styler(Path(path).absolute(), summary.get("unit") or "", table_crs))
            context.layerToLoadOnCompletionDetails(path).setPostProcessor(_stylers[-1])
        else:  # a dry run
            context.setLayersToLoadOnCompletion(
                {other: how for other, how in context.layersToLoadOnCompletion().items() if other != path}
            )


def _place(table: QgsVectorLayer, path: Path, crs: QgsCoordinateReferenceSystem) -> None:
    """A table that repeats the rows of a layer has their geometry as text."""
    if "geometry" in table.fields().names() and crs.isValid():
        address, query = QUrl.fromLocalFile(str(path)), QUrlQuery()
        query.setQueryItems([("type", "csv"), ("wktField", "geometry"), ("encoding", "UTF-8")])
        address.setQuery(query)
        source = bytes(address.toEncoded()).decode()
        table.setDataSource(source, table.name(), "delimitedtext", QgsDataProvider.ProviderOptions())
        table.setCrs(crs)


def _graduate(layer: QgsVectorLayer, field: str, unit: str) -> None:
    method = QgsClassificationQuantile()
    method.setLabelFormat(f"%1 to %2 {unit}")
    method.setLabelTrimTrailingZeroes(True)
    renderer = QgsGraduatedSymbolRenderer(field)
    renderer.setSourceSymbol(QgsSymbol.defaultSymbol(layer.geometryType()))
    renderer.setSourceColorRamp(QgsGradientColorRamp(QColor("#ffffb2"), QColor("#bd0026")))
    renderer.setClassificationMethod(method)
    renderer.updateClasses(layer, _CLASSES)
    layer.setRenderer(renderer)
