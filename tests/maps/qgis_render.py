"""Run by QGIS's own Python: open each raster as QGIS would, draw it to NAME.qgis.png, and describe it."""

import json
import sys

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsProject,
    QgsRasterLayer,
)


def describe(path):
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


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    print(json.dumps([describe(path) for path in sys.argv[1:]]), flush=True)
    application.exitQgis()
