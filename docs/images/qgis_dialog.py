"""Run by QGIS's own Python, on a display: qgis_dialog.py POINTS PICTURE."""

import os
import sys

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QCoreApplication

from tests.qgis import inside

application = inside.start_qgis()
layer = inside.add_layer(sys.argv[1])
QgsProject.instance().mapLayer(layer).setName("shops")
dialog = inside.open_dialog("map", INPUT=layer)
dialog.show()
dialog.setFixedSize(900, 540)
for _ in range(20):
    QCoreApplication.processEvents()
os._exit(not dialog.grab().save(sys.argv[2]))  # QGIS can crash in an orderly exit
