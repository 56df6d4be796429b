"""What the zip records of the kdeheat that made it: its Python, and the dialog of each command."""

from __future__ import annotations

from typing import Literal, TypedDict

FILE_NAME = "manifest.json"

Widget = Literal[
    "features",
    "raster",
    "features or raster",
    "layers",
    "field",
    "fields",
    "crs",
    "extent",
    "lonlat extent",
    "choice",
    "open choice",
    "switch",
    "integer",
    "number",
    "text",
    "lines",
    "raster output",
    "vector output",
    "file output",
]


class Parameter(TypedDict):
    name: str
    flag: str
    """Empty for the command's argument."""
    widget: Widget
    label: str
    """A few plain words."""
    hint: str
    """What follows the label in the dialog, such as a unit or a default."""
    help: str
    required: bool
    advanced: bool
    choices: list[str]
    """The entries of a list, the suffixes of an output, or the geometries of features (none for any).

    A list's first entry tells its default, and is never passed to the command.
    """
    parent: str
    """For an option that says how to read a file, the name of that file's parameter."""


class Dialog(TypedDict):
    command: str
    title: str
    help: str
    parameters: list[Parameter]
    labels: dict[str, str]
    """For each flag, such as "--res", or command, such as "kdeheat map", that its messages may name."""


class Manifest(TypedDict):
    version: str
    python: str
    dialogs: list[Dialog]
