"""The plug-in's entry in the Processing Toolbox, and its one setting."""

from __future__ import annotations

import json
from pathlib import Path

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import Algorithm
from .installation import Installation
from .manifest import FILE_NAME, Manifest
from .set_up import SetUp

_PYTHON = "KDEHEAT_PYTHON"


class Provider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        self._manifest: Manifest = json.loads(Path(__file__).with_name(FILE_NAME).read_bytes())

    def id(self) -> str:
        return "kdeheat"

    def name(self) -> str:
        return "kdeheat"

    def versionInfo(self) -> str:
        return self._manifest["version"]

    def icon(self) -> QIcon:
        return QgsApplication.getThemeIcon("/heatmap.svg")

    def load(self) -> bool:
        # Blank by default, since QGIS saves every setting, which would then overrule a newer zip.
        setting = Setting(
            self.name(),
            _PYTHON,
            "Python that has kdeheat",
            "",
            valuetype=Setting.FILE,
            placeholder="Blank for the usual one",
        )
        setting.read()
        ProcessingConfig.addSetting(setting)
        ProcessingConfig.setGroupIcon(self.name(), self.icon())
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.settings.pop(_PYTHON, None)

    def loadAlgorithms(self) -> None:
        for dialog in self._manifest["dialogs"]:
            self.addAlgorithm(Algorithm(dialog, self.installation))
        self.addAlgorithm(SetUp())

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this instead."""
        return [("GTiff", extension) for extension in self.supportedOutputRasterLayerExtensions()]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg", "geojson", "csv"]

    def installation(self) -> Installation:
        chosen = ProcessingConfig.getSetting(_PYTHON) or ""
        return Installation(self._manifest["version"], self._manifest["python"], chosen)
