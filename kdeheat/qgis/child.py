"""Running kdeheat in its own Python, and following what it says. `kdeheat.cli.host` is the other end."""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from .process import ChildError, Feedback, Launcher, StartError

SET_UP = 'Run "Set up kdeheat" in the Processing Toolbox.'
NEW_ZIP = 'run "kdeheat plugin --out kdeheat.zip" with your own Python, and install that zip.'


class BandName(TypedDict):
    name: str


class ChildSummary(TypedDict, total=False):
    """The keys of `--json` that are used here."""

    outputs: list[str]
    unit: str
    bands: list[BandName]
    every: str
    test: str
    finding: str


def obstacle(python: str, version: str, launcher: Launcher) -> str | None:
    """A sentence on why `python` cannot run that release of kdeheat, or None if it can."""
    try:
        status, said = launcher.last_line([python, "-I", "-m", "kdeheat", "--version"])
    except StartError as error:
        return str(error)
    if status or not said.startswith("kdeheat, version "):
        return f"{python} cannot run kdeheat ({said})."
    found = said.split()[-1]
    return None if found == version else f"This plug-in is for kdeheat {version}, but {python} has {found}."


@dataclass(frozen=True)
class Child:
    python: str
    launcher: Launcher
    feedback: Feedback
    reword: Callable[[str], str] = str
    """Puts advice about flags into the words of a dialog."""

    def run(self, arguments: Sequence[str], outputs: Iterable[str]) -> ChildSummary:
        """Run a command that writes `outputs`, and perhaps other files beside them."""
        job = os.urandom(6).hex()
        listener = _Listener(job, self.feedback, self.reword)
        command = [self.python, "-I", "-m", "kdeheat", *arguments]
        try:
            status = self.launcher.follow(command, listener.hear, KDEHEAT_JOB=job)
        finally:
            # Windows has no polite way to stop a process, so a cancelled one cannot tidy up.
            for folder in {Path(os.path.realpath(output)).parent for output in outputs}:
                with contextlib.suppress(OSError):
                    for partial in folder.glob(f".kdeheat-{job}-*"):
                        partial.unlink()
        if status:
            error = "\n".join(listener.error)
            if error.startswith(("No such option", "No such command")):
                raise ChildError(f"{error} This plug-in was made by another kdeheat. {SET_UP} Or {NEW_ZIP}")
            raise ChildError(
                self.reword(error)
                or f"kdeheat stopped with status {status}. If memory ran out, try larger cells."
            )
        return listener.summary


class _Listener:
    """Sorts the lines that the command prints into progress, the summary, the log and the error."""

    def __init__(self, job: str, feedback: Feedback, reword: Callable[[str], str]) -> None:
        self.summary: ChildSummary = {}
        self.error: list[str] = []
        self._job = job
        self._feedback = feedback
        self._reword = reword
        self._stage = ""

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
            self._feedback.pushWarning(self._reword(rest))
        elif line:
            # The log is HTML, where ordinary spaces would not keep the columns of a table.
            self._feedback.pushConsoleInfo(self._reword(line).replace("  ", "\N{NO-BREAK SPACE}" * 2))
