"""Running kdeheat in its own Python, and following what it says. `kdeheat.cli.host` is the other end."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TypedDict

JOB_VARIABLE = "KDEHEAT_JOB"

_POLL_S = 0.1
_GRACE_S = 2.0
_NO_CONSOLE = 0x08000000 if sys.platform == "win32" else 0  # subprocess.CREATE_NO_WINDOW
_FOREIGN = ("PYTHON", "__PYVENV", "PROJ_", "GDAL_", "GEOTIFF_")
_SEARCH_PATHS = ("PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "DYLD_FRAMEWORK_PATH")
_REMEDY = (
    'Run "kdeheat plugin --out kdeheat.zip" and install that zip, or name the right Python under '
    "Settings > Options > Processing > Providers > kdeheat."
)


class ChildError(Exception):
    """kdeheat did not start or did not finish. The text gives the cause and the remedy."""


class Feedback(Protocol):
    """The part of `QgsProcessingFeedback` that is used here."""

    def isCanceled(self) -> bool: ...
    def setProgress(self, percent: float) -> None: ...
    def setProgressText(self, text: str) -> None: ...
    def pushConsoleInfo(self, text: str) -> None: ...
    def pushWarning(self, text: str) -> None: ...


class Summary(TypedDict, total=False):
    """The keys of `--json` that are used here."""

    outputs: list[str]
    unit: str


@dataclass(frozen=True)
class Installation:
    python: str
    version: str


@dataclass(frozen=True)
class Child:
    installation: Installation
    qgis_folders: Sequence[str]
    scratch: Path
    """An empty folder for the child's temporary files, which the caller removes."""
    feedback: Feedback

    def check(self) -> None:
        """Fail unless the Python has the release of kdeheat that the dialogs describe."""
        said: list[str] = []
        status = self._follow(["--version"], {}, said.append)
        python, last = self.installation.python, said[-1] if said else f"exit status {status}"
        if status or not last.startswith("kdeheat, version "):
            raise ChildError(f"{python} cannot run kdeheat ({last}). {_REMEDY}")
        found, wanted = last.split()[-1], self.installation.version
        if found != wanted:
            raise ChildError(f"This plug-in is for kdeheat {wanted}, but {python} has {found}. {_REMEDY}")

    def run(self, arguments: Sequence[str], outputs: Iterable[str]) -> Summary:
        """Run a command that writes `outputs`, and perhaps other files beside them."""
        job = os.urandom(6).hex()
        listener = _Listener(job, self.feedback)
        try:
            status = self._follow(arguments, {JOB_VARIABLE: job}, listener.hear)
        finally:
            # Windows has no polite way to stop a process, so a cancelled one cannot tidy up.
            for folder in {Path(os.path.realpath(output)).parent for output in outputs}:
                with contextlib.suppress(OSError):
                    for partial in folder.glob(f".kdeheat-{job}-*"):
                        partial.unlink()
        if status:
            error = "\n".join(listener.error)
            if error.startswith("No such "):
                error += f" This plug-in was made by another kdeheat than the one that it ran. {_REMEDY}"
            raise ChildError(
                error or f"kdeheat stopped with status {status}. If memory ran out, try larger cells."
            )
        return listener.summary

    def _follow(
        self, arguments: Sequence[str], variables: dict[str, str], hear: Callable[[str], None]
    ) -> int:
        """Give `hear` each line as it is printed, and return the exit status."""
        python = self.installation.python
        variables = {**variables, **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(self.scratch))}
        # A file, unlike a pipe, can be read without waiting on every system.
        log = self.scratch / "printed.txt"
        with log.open("wb") as written, log.open("rb") as read:
            try:
                process = subprocess.Popen(
                    [python, "-I", "-m", "kdeheat", *arguments],
                    stdin=subprocess.DEVNULL,
                    stdout=written,
                    stderr=written,
                    env={**environment(os.environ, self.qgis_folders), **variables},
                    creationflags=_NO_CONSOLE,
                )
            except OSError as error:
                raise ChildError(f"Cannot start {python}: {error.strerror}. {_REMEDY}") from None
            try:
                unfinished = b""
                while True:
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        process.wait(_POLL_S)
                    *lines, unfinished = (unfinished + read.read()).split(b"\n")
                    for line in lines:
                        hear(line.decode(errors="replace").rstrip())
                    if process.returncode is not None:
                        return process.returncode
                    if self.feedback.isCanceled():
                        raise ChildError("Cancelled. No output is half-written.")
            finally:
                _stop(process)


class _Listener:
    """Sorts the lines that the command prints into progress, the summary, the log and the error."""

    def __init__(self, job: str, feedback: Feedback) -> None:
        self.summary: Summary = {}
        self.error: list[str] = []
        self._job, self._feedback, self._stage = job, feedback, ""

    def hear(self, line: str) -> None:
        first, _, rest = line.partition(" ")
        if first == self._job:
            message = json.loads(rest)
            if "summary" in message:
                self.summary = message["summary"]
                return
            if message["stage"] != self._stage:
                self._stage = message["stage"]
                self._feedback.setProgressText(self._stage)
            self._feedback.setProgress(100 * message["done"])
        elif self.error:
            self.error.append(line)
        elif first == "Error:":
            self.error.append(rest)
        elif first == "Warning:":
            self._feedback.pushWarning(rest)
        elif line:
            # The log is HTML, where ordinary spaces would not keep the columns of a table.
            self._feedback.pushConsoleInfo(line.replace("  ", "\N{NO-BREAK SPACE}" * 2))


def environment(inherited: Mapping[str, str], qgis_folders: Sequence[str]) -> dict[str, str]:
    """QGIS's environment, less what would make another Python load QGIS's modules, libraries or data."""
    # Where QGIS is a system package its folder is /usr, which others use too.
    folders = [Path(folder) for folder in qgis_folders if folder and Path(folder) != Path("/usr")]

    def is_foreign(entry: str) -> bool:
        place = Path(entry).resolve()
        return any(folder.resolve() in (place, *place.parents) for folder in folders)

    kept = {name: text for name, text in inherited.items() if not name.upper().startswith(_FOREIGN)}
    for name in set(_SEARCH_PATHS) & set(kept):
        kept[name] = os.pathsep.join(e for e in kept[name].split(os.pathsep) if e and not is_foreign(e))
    return kept


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(_GRACE_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
