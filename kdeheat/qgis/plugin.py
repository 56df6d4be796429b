"""The plug-in as QGIS loads it: it adds the provider, and offers the set-up if kdeheat cannot run."""

from __future__ import annotations

from qgis.core import Qgis, QgsApplication, QgsTask
from qgis.gui import QgisInterface
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QPushButton

from .installation import Installation, private_environment, temporary_launcher
from .process import ChildError
from .provider import Provider
from .set_up import size_in_words


class Plugin:
    def __init__(self, interface: QgisInterface) -> None:
        self._interface = interface
        self._provider: Provider | None = None
        self._offer: object = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        assert self._provider is not None
        installation = self._provider.installation()
        if not installation.chosen_python:
            # In the background, so that QGIS does not start more slowly.
            self._check = QgsTask.fromFunction(
                "Looking for kdeheat",
                _can_run,
                installation,
                on_finished=self._offer_unless,
                flags=QgsTask.Flag.CanCancel | QgsTask.Flag.CancelWithoutPrompt,
            )
            QgsApplication.taskManager().addTask(self._check)

    def unload(self) -> None:
        self._withdraw_offer()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None

    def _offer_unless(self, error: Exception | None, can_run: bool = False) -> None:
        if error or can_run or self._provider is None:
            return
        bar = self._interface.messageBar()
        size = size_in_words(private_environment().has_places())
        offer = bar.createMessage("kdeheat", f"Set it up before you use it. {size}")
        button = QPushButton("Set up", offer)
        button.clicked.connect(self._set_up)
        offer.layout().addWidget(button)
        self._offer = bar.pushWidget(offer, Qgis.MessageLevel.Info, 0)  # it stays until it is closed

    def _withdraw_offer(self) -> None:
        if self._offer is not None and not sip.isdeleted(self._offer):
            self._interface.messageBar().popWidget(self._offer)
        self._offer = None

    def _set_up(self) -> None:
        """The algorithm's own dialog has the progress bar, the log and the Cancel button."""
        import processing

        self._withdraw_offer()
        self._dialog = processing.createAlgorithmDialog("kdeheat:setup")
        self._dialog.show()
        self._dialog.runAlgorithm()


def _can_run(task: QgsTask, installation: Installation) -> bool:
    with temporary_launcher(task.isCanceled) as launcher:
        try:
            installation.python(launcher)
        except ChildError:
            return False
    return True
