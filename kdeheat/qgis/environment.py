"""The private environment in QGIS's profile: a venv with the packages that kdeheat needs.

kdeheat itself is not installed there. The environment points at the copy that the plug-in carries.
"""

from __future__ import annotations

import errno
import json
import os
import re
import shutil
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypedDict

from .interpreter import ANOTHER_PYTHON, Interpreter
from .pip_install import FREE_SPACE, pip_install
from .process import ChildError, Feedback, Launcher, StartError

LIBRARY = "library"
"""The plug-in's folder that holds the package kdeheat."""
REQUIREMENTS = "requirements.json"

# As measured on Linux with Python 3.11.
DOWNLOAD_MB = 250
DISK_MB = 890
PLACES_DOWNLOAD_MB = 120
PLACES_DISK_MB = 200

_READY = "ready.json"
"""Written last, so an environment without it is unfinished, as after a power cut."""
_PLACES = "has-places"
_PREFIX = "venv-"
_ASK_VERSION = "import sys; print(*sys.version_info[:2], sep='.')"
_ASK_SITE = "import json, sysconfig; print(json.dumps(sysconfig.get_path('purelib')))"
_TRIAL = "import kdeheat; kdeheat.density"


class Requirements(TypedDict):
    """As pip takes them."""

    python: str
    """The oldest version that will do."""
    packages: list[str]
    places: list[str]
    """Those for the coasts and towns on figures, which are large and so are a choice."""


@dataclass(frozen=True)
class PrivateEnvironment:
    folder: Path
    """It holds one venv; or two, while a new one is made to replace the old."""
    plugin_folder: Path

    @property
    def requirements(self) -> Requirements:
        requirements: Requirements = json.loads((self.plugin_folder / REQUIREMENTS).read_bytes())
        return requirements

    def python(self) -> Path | None:
        """None if there is no environment, or if it was made for a release with other needs."""
        for mark in self.folder.glob(f"{_PREFIX}*/{_READY}"):
            if mark.read_bytes() == self._stamp():
                return _python_in(mark.parent)
        return None

    def has_places(self) -> bool:
        """Whether one was made with the coasts and towns, which a renewal should then have too."""
        return any(self.folder.glob(f"{_PREFIX}*/{_PLACES}"))

    def make(
        self, base: Interpreter, variables: Mapping[str, str], feedback: Feedback, *, places: bool = False
    ) -> Path:
        """Make it anew, and give its Python. After a failure the earlier one is as it was."""
        # A venv cannot be moved, so it is made in its place, under a name of its own.
        venv = self.folder / f"{_PREFIX}{os.urandom(3).hex()}"
        launcher = Launcher(variables, venv / "tmp", feedback.isCanceled)
        packages = self.requirements["packages"] + (self.requirements["places"] if places else [])
        try:
            self._remove(unfinished_only=True)
            launcher.scratch.mkdir(parents=True)
            self._check_version(base, launcher)
            self._check_space(places)
            feedback.setProgressText("Making a Python environment")
            site = _make_venv(base, venv, launcher)
            self._point_at_library(base, site)
            _add_pip(venv, launcher)
            pip_install(_python_in(venv), packages, site, launcher, feedback)
            feedback.setProgressText("Trying kdeheat")
            _try_kdeheat(venv, launcher)
            shutil.rmtree(launcher.scratch, ignore_errors=True)
            if places:
                (venv / _PLACES).touch()
            (venv / _READY).write_bytes(self._stamp())
        except BaseException as error:
            shutil.rmtree(venv, ignore_errors=True)
            if isinstance(error, OSError):
                is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
                remedy = FREE_SPACE if is_full else "Ask for the right to write there."
                raise ChildError(f"Cannot write in {self.folder}: {error.strerror}. {remedy}") from None
            raise
        self._remove(but=venv)
        return _python_in(venv)

    def _stamp(self) -> bytes:
        """What an environment was made for."""
        return json.dumps([str(self.plugin_folder), self.requirements]).encode()

    def _remove(self, *, unfinished_only: bool = False, but: Path | None = None) -> None:
        for venv in self.folder.glob(f"{_PREFIX}*"):
            if venv != but and not (unfinished_only and (venv / _READY).exists()):
                (venv / _READY).unlink(missing_ok=True)  # first, since Windows keeps files that are in use
                shutil.rmtree(venv, ignore_errors=True)

    def _check_version(self, base: Interpreter, launcher: Launcher) -> None:
        try:
            _, found = launcher.last_line([str(base.program), "-s", "-c", _ASK_VERSION], **_home(base))
        except StartError as error:
            raise ChildError(f"{error} Please {ANOTHER_PYTHON}") from None
        if not re.fullmatch(r"\d+\.\d+", found):
            raise ChildError(f"{base.program} does not run as a Python ({found}). Please {ANOTHER_PYTHON}")
        oldest = self.requirements["python"]
        if _numbers(found) < _numbers(oldest):
            raise ChildError(
                f"kdeheat needs Python {oldest} or later, and {base.program} is {found}. "
                f"Install a newer QGIS; or {ANOTHER_PYTHON}"
            )

    def _check_space(self, places: bool) -> None:
        needed_mb = DOWNLOAD_MB + DISK_MB + (PLACES_DOWNLOAD_MB + PLACES_DISK_MB if places else 0)
        free_mb = shutil.disk_usage(self.folder).free // 10**6
        if free_mb < needed_mb:
            raise ChildError(
                f"Setting up needs {needed_mb:,} MB in {self.folder}, "
                f"and {free_mb:,} MB are free. {FREE_SPACE}"
            )

    def _point_at_library(self, base: Interpreter, site: Path) -> None:
        """Python runs each line of a .pth that begins with `import`. As ASCII, any locale reads it alike."""
        lines = [f"import sys; sys.path.append({str(self.plugin_folder / LIBRARY)!a})"]
        if base.dll_folder:
            lines.append(f"import os; os.add_dll_directory({str(base.dll_folder)!a})")
        (site / "kdeheat.pth").write_text("\n".join(lines) + "\n", "ascii")


def _make_venv(base: Interpreter, venv: Path, launcher: Launcher) -> Path:
    """Returns its folder of packages."""
    command = [str(base.program), "-s", "-m", "venv", "--without-pip", str(venv)]
    status, said = launcher.last_line(command, **_home(base))
    if status:
        raise _no_venv(said)
    if base.home:
        # A venv looks for the standard library upwards from its `home`, which spares it PYTHONHOME.
        # Python 3.11 to 3.13 do. Where one does not, the next step fails, and gives the remedy.
        settings = venv / "pyvenv.cfg"
        others = [line for line in settings.read_text("utf8").splitlines() if not line.startswith("home ")]
        settings.write_text("\n".join([f"home = {base.home / 'bin'}", *others, ""]), "utf8")
    status, said = launcher.last_line([str(_python_in(venv)), "-I", "-c", _ASK_SITE])
    if status:
        raise _no_venv(said)
    return Path(json.loads(said))


def _add_pip(venv: Path, launcher: Launcher) -> None:
    # It takes a few seconds. If it were stopped, a process of its own would go on writing.
    patient = replace(launcher, should_stop=lambda: False)
    status, said = patient.last_line([str(_python_in(venv)), "-I", "-m", "ensurepip"])
    if status:
        raise _no_venv(said)


def _try_kdeheat(venv: Path, launcher: Launcher) -> None:
    status, said = launcher.last_line([str(_python_in(venv)), "-I", "-c", _TRIAL])
    if status:  # as on a Mac whose QGIS may load only code that QGIS has signed
        raise ChildError(f"The packages were installed, but do not load ({said}). Please {ANOTHER_PYTHON}")


def _no_venv(cause: str) -> ChildError:
    remedy = "Please"
    if sys.platform == "linux":
        remedy = "On Debian or Ubuntu, install the system's package python3-venv, and try again. Or"
    return ChildError(f"This Python cannot make an environment ({cause}). {remedy} {ANOTHER_PYTHON}")


def _home(base: Interpreter) -> dict[str, str]:
    return {"PYTHONHOME": str(base.home)} if base.home else {}


def _python_in(venv: Path) -> Path:
    return venv / "Scripts" / "python.exe" if sys.platform == "win32" else venv / "bin" / "python"


def _numbers(version: str) -> list[int]:
    return [int(part) for part in version.split(".")]
