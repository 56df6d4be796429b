"""Putting results on the map, styled."""

from __future__ import annotations

import html
from pathlib import Path

import qgis.utils
from qgis.core import (
    Qgis,
    QgsClassificationQuantile,
    QgsCoordinateReferenceSystem,
    QgsDataProvider,
    QgsGradientColorRamp,
    QgsGraduatedSymbolRenderer,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRasterLayer,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl, QUrlQuery
from qgis.PyQt.QtGui import QColor

from .child import ChildSummary
from .rasters import arrange_bands, show_p, take_unit

_CLASSES = 5


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(
        self, path: Path, project: QgsProject, summary: ChildSummary, table_crs: QgsCoordinateReferenceSystem
    ) -> None:
        super().__init__()
        self._path = path
        self._project = project
        self._summary = summary
        self._table_crs = table_crs

    def postProcessLayer(
        self, layer: QgsMapLayer, _context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        style = self._path.with_suffix(".qml")
        if self._path.suffix.lower() == ".csv":
            _place(layer, self._path, self._table_crs)
            if layer.isSpatial() and "density" in layer.fields().names():
                _graduate(layer, "density", self._summary.get("unit") or "")
        elif style.is_file():
            layer.loadNamedStyle(str(style))
        if finding := self._summary.get("finding"):
            _show_finding(layer, finding)
        node = self._project.layerTreeRoot().findLayer(layer)
        if isinstance(layer, QgsRasterLayer) and node is not None:
            if self._summary.get("test"):
                _add_test(self._path, node, self._project)
            unit = take_unit(layer, style, self._summary)
            if advice := arrange_bands(node, self._project, self._summary, unit):
                feedback.pushInfo(advice)
        layer.emitStyleChanged()
        layer.triggerRepaint()


# QGIS calls a styler after its algorithm is gone, and does not keep the Python half of it alive.
_stylers: list[_Styler] = []


def load_styled(
    outputs: dict[str, str],
    summary: ChildSummary,
    table_crs: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
) -> None:
    """Style the outputs that QGIS is about to load."""
    for path in filter(context.willLoadLayerOnCompletion, outputs.values()):
        if Path(path).is_file():
            details = context.layerToLoadOnCompletionDetails(path)
            _stylers.append(_Styler(Path(path).absolute(), details.project, summary, table_crs))
            details.setPostProcessor(_stylers[-1])
        else:  # a dry run
            context.setLayersToLoadOnCompletion(
                {other: how for other, how in context.layersToLoadOnCompletion().items() if other != path}
            )


def _add_test(raster: Path, node: QgsLayerTreeLayer, project: QgsProject) -> None:
    """Above the raster that was tested go its outlines, if there are any, and its p."""

    def add(layer: QgsMapLayer) -> QgsLayerTreeLayer:
        group = node.parent()
        return group.insertLayer(group.children().index(node), project.addMapLayer(layer, False))

    if bridge := getattr(qgis.utils.iface, "layerTreeCanvasBridge", None):
        bridge().setCanvasLayers()  # so that an empty project takes the raster's CRS, and not the outlines'
    outlines = raster.with_name(f"{raster.stem}_significant.geojson")
    areas = QgsVectorLayer(str(outlines), f"{node.name()}_significant", "ogr")
    if areas.isValid() and areas.featureCount():
        add(areas)
    p = QgsRasterLayer(str(raster.with_name(f"{raster.stem}_p{raster.suffix}")), f"{node.name()}_p")
    if p.isValid():
        show_p(add(p))


def _show_finding(layer: QgsMapLayer, finding: str) -> None:
    """Above the map, and in the layer's metadata, where it stays with the project."""
    described = layer.metadata()
    described.setAbstract(finding)
    layer.setMetadata(described)
    if qgis.utils.iface is not None:
        bar = qgis.utils.iface.messageBar()
        bar.pushMessage(html.escape(layer.name()), html.escape(finding), Qgis.MessageLevel.Info, 0)


def _place(table: QgsVectorLayer, path: Path, crs: QgsCoordinateReferenceSystem) -> None:
    """A table that repeats the rows of a layer has their geometry as text."""
    if "geometry" in table.fields().names() and crs.isValid():
        address = QUrl.fromLocalFile(str(path))
        query = QUrlQuery()
        query.setQueryItems([("type", "csv"), ("wktField", "geometry"), ("encoding", "UTF-8")])
        address.setQuery(query)
        source = bytes(address.toEncoded()).decode()
        table.setDataSource(source, table.name(), "delimitedtext", QgsDataProvider.ProviderOptions())
        table.setCrs(crs)


def _graduate(layer: QgsVectorLayer, field: str, unit: str) -> None:
    renderer = QgsGraduatedSymbolRenderer(field)
    renderer.setSourceSymbol(QgsSymbol.defaultSymbol(layer.geometryType()))
    renderer.setSourceColorRamp(QgsGradientColorRamp(QColor("#ffffb2"), QColor("#bd0026")))
    renderer.setClassificationMethod(QgsClassificationQuantile())
    renderer.updateClasses(layer, _CLASSES)
    for index, each in enumerate(renderer.ranges()):
        label = f"{_three_digits(each.lowerValue())} to {_three_digits(each.upperValue())} {unit}"
        renderer.updateRangeLabel(index, label)
    layer.setRenderer(renderer)


def _three_digits(value: float) -> str:
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.15g}"  # 1,230 and not 1.23e+03
