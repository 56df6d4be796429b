"""Paths as callers give them."""

from os import PathLike
from pathlib import Path

FilePath = str | PathLike[str]


def input_paths(*inputs: object) -> list[Path]:
    """The files among `inputs`, each of which may be a list. They must not be overwritten."""
    several = (each for one in inputs for each in (one if isinstance(one, list | tuple) else [one]))
    return [Path(each) for each in several if isinstance(each, str | PathLike)]
