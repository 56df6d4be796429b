"""File patterns, which the shells of Windows leave for the program to expand."""

import glob
import os
import sys
from collections.abc import Iterable

_SHELL_EXPANDS = sys.platform != "win32"


def expanded(names: Iterable[str]) -> tuple[str, ...]:
    """On Windows, the files that these names stand for, by their wildcards, ~ and variables.

    A name that exists as it is written stays. So does a pattern that fits nothing, for the reader to report.
    """
    if _SHELL_EXPANDS:
        return tuple(names)
    return tuple(match for name in names for match in _matches(name))


def _matches(name: str) -> list[str]:
    # These work on text: a Path would respell the name, and raises where there is no home folder.
    if os.path.lexists(name):
        return [name]
    name = os.path.expandvars(os.path.expanduser(name))  # noqa: PTH111
    if os.path.lexists(name):
        return [name]
    return sorted(glob.glob(name, recursive=True), key=str.casefold) or [name]  # noqa: PTH207
