"""Which Python runs kdeheat: the one in the settings, the private environment, or the zip's maker."""

from __future__ import annotations

import contextlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingUtils

from .child import NEW_ZIP, SET_UP, obstacle
from .environment import PrivateEnvironment
from .process import ChildError, Launcher, clean_variables

_SETTING = '"Python that has kdeheat", under Settings > Options > Processing > Providers > kdeheat'


@dataclass(frozen=True)
class Installation:
    version: str
    recorded_python: str
    """That which wrote the zip, perhaps on another computer."""
    chosen_python: str
    """From the settings, where it is usually blank."""

    def python(self, launcher: Launcher) -> str:
        """One that runs this release of kdeheat, or an error with the remedy."""
        if self.chosen_python:
            if problem := obstacle(self.chosen_python, self.version, launcher):
                raise ChildError(f"{problem} Correct or clear {_SETTING}. Or {NEW_ZIP}")
            return self.chosen_python
        private = private_environment().python()
        problem = obstacle(str(private), self.version, launcher) if private else "It is not set up yet."
        if problem is None:
            return str(private)
        if obstacle(self.recorded_python, self.version, launcher) is None:
            return self.recorded_python
        raise ChildError(f"This release of kdeheat cannot run. {problem} {SET_UP}")


def private_environment() -> PrivateEnvironment:
    """It lies outside the plug-in's folder, which QGIS deletes at each upgrade."""
    profile = Path(QgsApplication.qgisSettingsDirPath()).absolute()
    return PrivateEnvironment(profile / "kdeheat", Path(__file__).absolute().parent)


def child_variables() -> dict[str, str]:
    qgis_folders = [QgsApplication.prefixPath(), sys.prefix, os.environ.get("OSGEO4W_ROOT", "")]
    return clean_variables(os.environ, qgis_folders)


@contextlib.contextmanager
def temporary_launcher(should_stop: Callable[[], bool]) -> Iterator[Launcher]:
    scratch = tempfile.mkdtemp(prefix="kdeheat-", dir=QgsProcessingUtils.tempFolder())
    try:
        yield Launcher(child_variables(), Path(scratch), should_stop)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
