"""One command, as a Processing algorithm."""

from __future__ import annotations

import html
import re
import shlex
from collections.abc import Callable
from pathlib import Path

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)

from .arguments import Arguments
from .child import Child
from .installation import Installation, temporary_launcher
from .loading import load_styled
from .manifest import Dialog
from .process import ChildError
from .widgets import definition
from .wording import in_dialog_words

_FIRST = "map"
"""The toolbox lists the algorithms that have no group above the others."""


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, dialog: Dialog, installation: Callable[[], Installation]) -> None:
        super().__init__()
        self._dialog = dialog
        self._installation = installation

    def createInstance(self) -> Algorithm:
        return Algorithm(self._dialog, self._installation)

    def name(self) -> str:
        return self._dialog["command"]

    def displayName(self) -> str:
        return self._dialog["title"]

    def group(self) -> str:
        return "" if self.name() == _FIRST else "More tools"

    def groupId(self) -> str:
        return "" if self.name() == _FIRST else "more"

    def hasHtmlOutputs(self) -> bool:
        """Older QGIS would say that a web page was made, whether or not one was asked for."""
        return False

    def tags(self) -> list[str]:
        return ["kdeheat", "kernel", "density", "kde", "heatmap"]

    def shortHelpString(self) -> str:
        paragraphs = [html.escape(text) for text in self._dialog["help"].split("\n")]
        paragraphs += [
            f"<b>{html.escape(parameter['label'])}</b><br>{html.escape(parameter['help'])}"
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
        arguments = self._arguments
        outputs = self._outputs(values, context)
        try:
            with temporary_launcher(feedback.isCanceled) as launcher:
                python = self._installation().python(launcher)
                command_line = arguments.command_line(outputs, launcher.scratch, feedback)
                feedback.pushCommandInfo(shlex.join(["kdeheat", *command_line]))
                for note in arguments.notes:
                    feedback.pushInfo(note)
                child = Child(python, launcher, feedback, self._reworded)
                summary = child.run(command_line, outputs.values())
        except ChildError as error:
            raise QgsProcessingException(str(error)) from None
        feedback.setProgress(100)
        load_styled(outputs, summary, arguments.second_crs, context)
        return outputs

    def _reworded(self, text: str) -> str:
        """For someone with no shell."""
        text = re.sub(
            r"pip install basemap[\w -]+", 'run "Set up kdeheat" with its box for them ticked', text
        )
        return in_dialog_words(text, self._dialog)

    def _outputs(self, values: dict[str, object], context: QgsProcessingContext) -> dict[str, str]:
        """Their paths. Asking marks them for loading, which QGIS forgets if it is done while preparing."""
        paths = {}
        # Not destinationParameterDefinitions(), which lacks those that are under Advanced.
        names = [each["name"] for each in self._dialog["parameters"] if each["widget"].endswith("output")]
        for name in names:
            if path := self.parameterAsOutputLayer(values, name, context):
                paths[name] = path
            if context.willLoadLayerOnCompletion(path):
                details = context.layerToLoadOnCompletionDetails(path)
                if (
                    details.name == self.parameterDefinition(name).description()
                ):  # and so not a name that a model has given
                    is_temporary = Path(path).stem == name
                    details.name = (
                        f"{self._arguments.input_name} {self.name()}" if is_temporary else Path(path).stem
                    )
        return paths
