"""Run by QGIS's own Python: open each layer as QGIS would, draw it to NAME.qgis.png, and describe it."""

import json
import sys

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize


def describe_raster(path):
    layer = QgsRasterLayer(path, "density")
    if not layer.isValid():
        return None
    layer.renderer().block(1, layer.extent(), layer.width(), layer.height()).image().save(f"{path}.qgis.png")
    lonlat = QgsCoordinateReferenceSystem("EPSG:4326")
    centre = QgsCoordinateTransform(layer.crs(), lonlat, QgsProject.instance()).transform(
        layer.extent().center()
    )
    return {
        "centre": [centre.x(), centre.y()],
        "legend": [label for label, _ in layer.legendSymbologyItems()],
    }


def describe_vectors(path):
    layer = QgsVectorLayer(path, "vectors")
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setOutputSize(QSize(600, 400))
    settings.setExtent(layer.extent())
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(f"{path}.qgis.png")
    return {
        "legend": [item.label() for item in layer.renderer().legendSymbolItems()],
        "labels": sorted(label.labelText for label in job.takeLabelingResults().allLabels()),
    }


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    layers = [(describe_raster if path.endswith(".tif") else describe_vectors)(path) for path in sys.argv[1:]]
    print(json.dumps(layers), flush=True)
    application.exitQgis()
