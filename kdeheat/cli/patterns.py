"""File patterns, which the shells of Windows leave for the program to expand."""

import glob
import os
import sys
from collections.abc import Iterable

import click

_SHELL_EXPANDS = sys.platform != "win32"


def expanded(names: Iterable[str]) -> tuple[str, ...]:
    """On Windows, the files that these names stand for, by their wildcards, ~ and variables.

    A name that exists as it is written stays. So does a pattern that fits nothing, for the reader to report.
    """
    if _SHELL_EXPANDS:
        return tuple(names)
    return tuple(match for name in names for match in _matches(name))


def all_matches(_context: click.Context, _argument: click.Parameter, names: Iterable[str]) -> tuple[str, ...]:
    """The callback of an argument that takes many files."""
    return expanded(names)


def only_match(_context: click.Context, _argument: click.Parameter, name: str | None) -> str | None:
    """The callback of an argument that takes one file."""
    if name is None:  # during shell completion
        return None
    first, *others = expanded([name])
    if others:
        raise click.BadParameter(f"{name} fits {len(others) + 1} files. Name one.")
    return first


class FileName(click.Path):
    """A path in which a leading ~ folder is the user's home, on Windows too."""

    def coerce_path_result(self, value: str | os.PathLike[str]) -> str | bytes | os.PathLike[str]:
        if not _SHELL_EXPANDS and os.fspath(value).startswith(("~/", "~\\")):
            return os.path.expanduser(value)  # noqa: PTH111
        return value


def _matches(name: str) -> list[str]:
    # These work on text: a Path would respell the name, and raises where there is no home folder.
    if os.path.lexists(name):
        return [name]
    name = os.path.expandvars(os.path.expanduser(name))  # noqa: PTH111
    if os.path.lexists(name):
        return [name]
    return sorted(glob.glob(name, recursive=True), key=str.casefold) or [name]  # noqa: PTH207
