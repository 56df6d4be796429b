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
        self, values: dict[str, object], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, str]:
        arguments, outputs = self._arguments, self._outputs(values, context)
        scratch = Path(tempfile.mkdtemp(prefix="kdeheat-", dir=QgsProcessingUtils.tempFolder()))
        qgis_folders = [QgsApplication.prefixPath(), sys.prefix, os.environ.get("OSGEO4W_ROOT", "")]
        child = Child(self._installation(), qgis_folders, scratch, feedback)
        try:
            child.check()
            command_line = arguments.command_line(outputs, scratch, feedback)
            feedback.pushCommandInfo(shlex.join(["kdeheat", *command_line]))
            for note in arguments.notes:
                feedback.pushInfo(note)
            summary = child.run(command_line, outputs.values())
        except ChildError as error:
            raise QgsProcessingException(str(error)) from None
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        feedback.setProgress(100)
        load_styled(outputs, summary, arguments.second_crs, context)
        return outputs

    def _outputs(self, values: dict[str, object], context: QgsProcessingContext) -> dict[str, str]:
        """Their paths. Asking marks them for loading, which QGIS forgets if it is done while preparing."""
        paths = {}
        for output in self.destinationParameterDefinitions():
            name = output.name()
            if path := self.parameterAsOutputLayer(values, name, context):
                paths[name] = path
            if context.willLoadLayerOnCompletion(path):
                details = context.layerToLoadOnCompletionDetails(path)
                if details.name == output.description():  # and so not a name that a model has given
                    is_temporary = Path(path).stem == name
                    details.name = (
                        f"{self._arguments.input_name} {self.name()}" if is_temporary else Path(path).stem
                    )
        return paths
