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
    help: str
    required: bool
    advanced: bool
    choices: list[str]
    """The values of a choice, the suffixes of an output, or the geometries of features (none for any)."""
    parent: str
    """For an option that says how to read a file, the name of that file's parameter."""


class Dialog(TypedDict):
    command: str
    title: str
    help: str
    parameters: list[Parameter]


class Manifest(TypedDict):
    version: str
    python: str
    dialogs: list[Dialog]
