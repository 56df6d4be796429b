"""One command, as a Processing algorithm."""

from __future__ import annotations

import html
import os
import shlex
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingUtils,
)

from .arguments import Arguments
from .child import Child, ChildError, Installation
from .loading import load_styled
from .manifest import Dialog
from .widgets import definition


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, dialog: Dialog, installation: Callable[[], Installation]) -> None:
        super().__init__()
        self._dialog, self._installation = dialog, installation

    def createInstance(self) -> Algorithm:
        return Algorithm(self._dialog, self._installation)

    def name(self) -> str:
        return self._dialog["command"]

    def displayName(self) -> str:
        return self._dialog["title"]

    def tags(self) -> list[str]:
        return ["kdeheat", "kernel", "density", "kde", "heatmap"]

    def shortHelpString(self) -> str:
        paragraphs = [html.escape(text) for text in self._dialog["help"].split("\n")]
        paragraphs += [
            f"<b>{parameter['name']}</b> {html.escape(parameter['help'])}"
            for parameter in self._dialog["parameters"]
            if not parameter["advanced"]
        ]
        return "\n".join(paragraphs)

    def initAlgorithm(self, _configuration: object = None) -> None:
        for parameter in self._dialog["parameters"]:
            self.addParameter(definition(parameter))

    def prepareAlgorithm(
        self, values: dict[str, object], context: QgsProcessingContext, _feedback: QgsProcessingFeedback
    ) -> bool:
        self._arguments = Arguments(self._dialog, self, values, context)
        return True

    def processAlgorithm(
        self, _values: dict[str, object], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, str]:
        arguments = self._arguments
        scratch = Path(tempfile.mkdtemp(prefix="kdeheat-", dir=QgsProcessingUtils.tempFolder()))
        qgis_folders = [QgsApplication.prefixPath(), sys.prefix, os.environ.get("OSGEO4W_ROOT", "")]
        child = Child(self._installation(), qgis_folders, scratch, feedback)
        try:
            child.check()
            command_line = arguments.command_line(scratch, feedback)
            feedback.pushCommandInfo(shlex.join(["kdeheat", *command_line]))
            for note in arguments.notes:
                feedback.pushInfo(note)
            summary = child.run(command_line, arguments.outputs.values())
        except ChildError as error:
            raise QgsProcessingException(str(error)) from None
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        feedback.setProgress(100)
        load_styled(arguments.outputs, summary, arguments.second_crs, context)
        return arguments.outputs
