"""kdeheat:setup, the algorithm that makes the private environment. Nothing else here uses the network."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote, urlsplit

from qgis.core import (
    QgsNetworkAccessManager,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
)
from qgis.PyQt.QtCore import QLockFile
from qgis.PyQt.QtNetwork import QNetworkProxy

from .environment import DISK_MB, DOWNLOAD_MB, PLACES_DISK_MB, PLACES_DOWNLOAD_MB
from .installation import child_variables, private_environment
from .interpreter import Interpreter, qgis_interpreter
from .process import ChildError

_SCHEMES = {
    QNetworkProxy.ProxyType.HttpProxy: "http",
    QNetworkProxy.ProxyType.HttpCachingProxy: "http",
    QNetworkProxy.ProxyType.Socks5Proxy: "socks5",
}


def size_in_words(places: bool) -> str:
    download_mb = DOWNLOAD_MB + (PLACES_DOWNLOAD_MB if places else 0)
    disk_mb = DISK_MB + (PLACES_DISK_MB if places else 0)
    return f"It downloads about {download_mb:,} MB, and takes about {disk_mb:,} MB in your QGIS profile."


class SetUp(QgsProcessingAlgorithm):
    def createInstance(self) -> SetUp:
        return SetUp()

    def name(self) -> str:
        return "setup"

    def displayName(self) -> str:
        return "Set up kdeheat"

    def shortHelpString(self) -> str:
        places = private_environment().has_places()
        return (
            f"Installs the Python packages that kdeheat needs. {size_in_words(places)}\n"
            "They go into a private environment, and QGIS's own Python is not changed. "
            "pip's settings and QGIS's proxy apply.\n"
            "Run it again to repair or renew the environment. The old one stays until the new one works."
        )

    def flags(self) -> object:
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagHideFromModeler

    def initAlgorithm(self, _configuration: object = None) -> None:
        label = f"Add coasts and town names for figures ({PLACES_DOWNLOAD_MB} MB more to download)"
        self.addParameter(QgsProcessingParameterBoolean("PLACES", label, private_environment().has_places()))
        python = QgsProcessingParameterFile("BASE_PYTHON", "Another Python to build on", optional=True)
        python.setHelp("The program, such as python.exe, to use in place of the Python of QGIS.")
        python.setFlags(python.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(python)
        self.addOutput(QgsProcessingOutputString("PYTHON", "The environment's Python"))

    def prepareAlgorithm(self, *_: object) -> bool:
        self._variables = {**child_variables(), **_proxy_variables()}
        return True

    def processAlgorithm(
        self, values: dict[str, object], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, str]:
        places = self.parameterAsBoolean(values, "PLACES", context)
        other = self.parameterAsFile(values, "BASE_PYTHON", context)
        environment = private_environment()
        feedback.pushInfo(f"Setting up in {environment.folder}. {size_in_words(places)}")
        try:
            base = Interpreter(Path(other).absolute()) if other else qgis_interpreter()
            with _alone(environment.folder):
                python = environment.make(base, self._variables, feedback, places=places)
        except ChildError as error:
            raise QgsProcessingException(str(error)) from None
        feedback.setProgress(100)
        feedback.pushInfo("kdeheat is ready. Open Processing > Toolbox > kdeheat > Heat map.")
        return {"PYTHON": str(python)}


@contextlib.contextmanager
def _alone(folder: Path) -> Iterator[None]:
    """Two set-ups at once would each delete the other's unfinished work."""
    lock = QLockFile(str(folder.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # never by its age; Qt still frees a lock whose process has ended
    if not lock.tryLock(0) and lock.error() == QLockFile.LockError.LockFailedError:
        raise ChildError("kdeheat is being set up already, perhaps in another window. Wait for that to end.")
    try:
        yield
    finally:
        lock.unlock()


def _proxy_variables() -> dict[str, str]:
    """QGIS's proxy, as pip takes it. A password would show on a command line, but not in a variable.

    If QGIS has none of its own, pip finds the system's.
    """
    manager = QgsNetworkAccessManager.instance()
    proxy = manager.fallbackProxy()
    if proxy.type() not in _SCHEMES or not proxy.hostName():
        return {}
    login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@" if proxy.user() else ""
    address = f"{_SCHEMES[proxy.type()]}://{login}{proxy.hostName()}:{proxy.port()}"
    direct = (urlsplit(url).hostname or url for url in manager.noProxyList())
    variables = {"http_proxy": address, "https_proxy": address, "no_proxy": ",".join(filter(None, direct))}
    return {**variables, **{name.upper(): text for name, text in variables.items()}}
