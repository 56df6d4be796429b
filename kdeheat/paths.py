"""The files among a function's inputs."""

from os import PathLike
from pathlib import Path


def input_paths(*inputs: object) -> list[Path]:
    """The files among `inputs`, each of which may be a list. They must not be overwritten."""
    several = (each for one in inputs for each in (one if isinstance(one, list | tuple) else [one]))
    return [Path(each) for each in several if isinstance(each, str | PathLike)]
