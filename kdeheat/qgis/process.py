"""Running another Python from inside QGIS, and hearing each line that it prints."""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

_POLL_S = 0.1
_GRACE_S = 2.0
_NO_CONSOLE = 0x08000000 if sys.platform == "win32" else 0  # subprocess.CREATE_NO_WINDOW
_FOREIGN = ("PYTHON", "__PYVENV", "PROJ_", "GDAL_", "GEOTIFF_")
_SEARCH_PATHS = ("PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "DYLD_FRAMEWORK_PATH")


class ChildError(Exception):
    """A process did not start or did not finish. The text gives the cause and the remedy."""


class StartError(ChildError):
    """There is no such program, or it may not be run."""


class Feedback(Protocol):
    """The part of `QgsProcessingFeedback` that is used here."""

    def isCanceled(self) -> bool: ...
    def setProgress(self, percent: float) -> None: ...
    def setProgressText(self, text: str) -> None: ...
    def pushConsoleInfo(self, text: str) -> None: ...
    def pushWarning(self, text: str) -> None: ...


@dataclass(frozen=True)
class Launcher:
    variables: Mapping[str, str]
    """The environment of each process, as `clean_variables` gives it."""
    scratch: Path
    """A folder for the processes' temporary files, which the caller removes."""
    should_stop: Callable[[], bool]
    """Is asked ten times a second."""

    def follow(self, command: Sequence[str], hear: Callable[[str], None], **variables: str) -> int:
        """Give `hear` each line as it is printed, and return the exit status."""
        temporary = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(self.scratch))
        # A file, unlike a pipe, can be read without waiting on every system.
        log = self.scratch / "printed.txt"
        with log.open("wb") as written, log.open("rb") as read:
            try:
                process = subprocess.Popen(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=written,
                    stderr=written,
                    env={**self.variables, **temporary, **variables},
                    creationflags=_NO_CONSOLE,
                )
            except OSError as error:
                raise StartError(f"Cannot start {command[0]}: {error.strerror}.") from None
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
                    if self.should_stop():
                        raise ChildError("Cancelled. Nothing is left half made.")
            finally:
                _stop(process)

    def last_line(self, command: Sequence[str], **variables: str) -> tuple[int, str]:
        """The exit status, and the last thing printed: an answer, or the cause of a failure."""
        lines: list[str] = []
        status = self.follow(command, lines.append, **variables)
        return status, next(filter(None, reversed(lines)), f"exit status {status}")


def clean_variables(inherited: Mapping[str, str], qgis_folders: Sequence[str]) -> dict[str, str]:
    """QGIS's environment, less what would make another Python load QGIS's modules, libraries or data."""
    # Where QGIS is a system package its folder is /usr, which others use too.
    folders = [Path(folder) for folder in qgis_folders if folder and Path(folder) != Path("/usr")]

    def is_foreign(entry: str) -> bool:
        place = Path(entry).resolve()
        return any(folder.resolve() in (place, *place.parents) for folder in folders)

    kept = {name: text for name, text in inherited.items() if not name.upper().startswith(_FOREIGN)}
    for name in set(_SEARCH_PATHS) & set(kept):
        entries = kept[name].split(os.pathsep)
        kept[name] = os.pathsep.join(entry for entry in entries if entry and not is_foreign(entry))
    return kept


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(_GRACE_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
