"""A raster in the Layers panel: the heading of its legend, its bands, and a test's p."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path

from qgis.core import (
    Qgis,
    QgsColorRampShader,
    QgsDateTimeRange,
    QgsLayerTreeLayer,
    QgsMapLayerLegendUtils,
    QgsProject,
    QgsRasterLayer,
    QgsRasterLayerTemporalProperties,
    QgsRasterRenderer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime
from qgis.PyQt.QtGui import QColor

from .child import ChildSummary
from .periods import span_of

_OUR_STYLE = b"<!-- Written by kdeheat"
"""QGIS drops this comment when it saves a style."""
_MOST_LAYERS = 400
"""A year of days. Each layer keeps the file open, and a system allows only so many open files."""
_P_CLASSES = [
    (0.001, "#b2182b", "up to 0.001"),
    (0.01, "#d6604d", "0.001 to 0.01"),
    (0.05, "#f4a582", "0.01 to 0.05"),
    (0.95, "transparent", "0.05 to 0.95"),
    (0.99, "#92c5de", "0.95 to 0.99"),
    (0.999, "#4393c3", "0.99 to 0.999"),
    (1.0, "#2166ac", "above 0.999"),
]


def take_unit(layer: QgsRasterLayer, style: Path, summary: ChildSummary) -> str:
    """The unit of the legend, which may be per 1,000. It is taken out of the first label of the style."""
    if not style.is_file():
        return summary.get("unit") or ""
    if _OUR_STYLE not in style.read_bytes():  # the user's labels may be in any unit
        return ""
    classes = layer.renderer().shader().rasterShaderFunction()
    items = classes.colorRampItemList()
    items[0].label = layer.customProperty("kdeheat/first_label", items[0].label)
    classes.setColorRampItemList(items)
    return str(layer.customProperty("kdeheat/title", ""))


def arrange_bands(
    node: QgsLayerTreeLayer, project: QgsProject, summary: ChildSummary, unit: str
) -> str | None:
    """Head the legend with `unit`, and put each band within reach. Returns a sentence on how, if any."""
    names = [band["name"] for band in summary.get("bands", [])]
    node.setExpanded(True)
    if len(names) < 2:
        _set_heading(node, ": ".join(filter(None, [*names, unit])))
        return None
    spans = [span_of(name, summary.get("every", "")) for name in names]
    ranges = [_range(*span) for span in spans if span]
    temporal = node.layer().temporalProperties()
    if ranges and hasattr(temporal, "setFixedRangePerBand"):  # since QGIS 3.38
        temporal.setMode(Qgis.RasterTemporalMode.FixedRangePerBand)
        temporal.setFixedRangePerBand(dict(enumerate(ranges, 1)))
        temporal.setIsActive(True)
        _set_heading(node, f"{unit} ({names[0]}, or as the Temporal Controller chooses)")
        return f"The map shows {names[0]}. Step through the others with View > Panels > Temporal Controller."
    if len(names) > _MOST_LAYERS:  # QGIS's own heading then says which band is shown
        return f"The map shows {names[0]}, in {unit}. Choose another band in its Properties > Symbology."
    _one_layer_each(node, project, names, ranges, unit)
    return f"The map shows {names[0]}. Tick another band in the Layers panel to see that one."


def show_p(node: QgsLayerTreeLayer) -> None:
    """Switched off at first, since it would hide the raster that was tested."""
    classes = QgsColorRampShader(0, 1)
    classes.setColorRampType(QgsColorRampShader.Type.Discrete)
    classes.setColorRampItemList(
        [QgsColorRampShader.ColorRampItem(top, QColor(colour), label) for top, colour, label in _P_CLASSES]
    )
    shader = QgsRasterShader(0, 1)
    shader.setRasterShaderFunction(classes)
    layer = node.layer()
    layer.setRenderer(QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader))
    node.setItemVisibilityChecked(False)
    node.setExpanded(False)
    _set_heading(node, "p of each cell: near 0 is high, near 1 is low")


def _set_heading(node: QgsLayerTreeLayer, heading: str) -> None:
    """In place of QGIS's own, which is "Band 1 (Gray)". The project keeps it."""
    if heading:
        QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, heading)
        node.layer().legend().itemsChanged.emit()


def _one_layer_each(
    node: QgsLayerTreeLayer,
    project: QgsProject,
    names: list[str],
    ranges: list[QgsDateTimeRange],
    heading: str,
) -> None:
    """Put a group in the place of `node`, in which one band at a time is switched on."""
    first = node.layer()
    parent = node.parent()
    group = parent.insertGroup(parent.children().index(node), first.name())
    for band, name in enumerate(names):
        layer = first if band == 0 else project.addMapLayer(first.clone(), False)
        layer.setName(name)
        _show_band(layer.renderer(), band + 1)
        if ranges:
            temporal = layer.temporalProperties()
            temporal.setMode(QgsRasterLayerTemporalProperties.ModeFixedTemporalRange)
            temporal.setFixedTemporalRange(ranges[band])
            temporal.setIsActive(True)
        child = group.addLayer(layer)
        child.setExpanded(band == 0)
        _set_heading(child, heading)
    parent.removeChildNode(node)
    group.setIsMutuallyExclusive(True, 0)


def _show_band(renderer: QgsRasterRenderer, number: int) -> None:
    # Before QGIS 3.38 each kind of renderer has a method of its own.
    for method in ("setInputBand", "setBand", "setGrayBand"):
        if hasattr(renderer, method):
            getattr(renderer, method)(number)
            return


def _range(start: datetime, end: datetime) -> QgsDateTimeRange:
    """In UTC, as the Temporal Controller counts, so that each time stays as it was written."""
    first, after = (QDateTime(QDate(each.date()), QTime(0, 0), Qt.TimeSpec.UTC) for each in (start, end))
    return QgsDateTimeRange(first, after, True, False)
