"""kdeheat plugin: the zip that puts the commands in QGIS's Processing Toolbox."""

import json
import sys
import zipfile
from importlib import resources
from pathlib import Path
from typing import TypedDict

import click

from kdeheat import __version__
from kdeheat.cli import COMMANDS, cli
from kdeheat.cli.command import Command, command
from kdeheat.cli.console import Console, wrote
from kdeheat.cli.dialogs import dialog
from kdeheat.errors import optional
from kdeheat.options import output
from kdeheat.options.option import Options
from kdeheat.qgis.manifest import FILE_NAME, Manifest

_METADATA = f"""\
[general]
name=kdeheat
description=Exact, fast kernel density rasters in real units
about=Adds kdeheat's commands to the Processing Toolbox. They run in the Python that kdeheat is installed in.
version={__version__}
author=kdeheat
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
supportsQt6=yes
hasProcessingProvider=yes
category=Analysis
tags=kernel density,heatmap,hotspots
"""


class PluginSummary(TypedDict):
    python: str
    algorithms: list[str]
    outputs: list[str]
    warnings: list[str]


PLUGIN = Options(
    output.OverwriteKeywords,
    command="plugin",
    out=output.out("Zip", "The zip, for Install from ZIP in QGIS.", "zip"),
)


@command(PLUGIN, "kdeheat plugin --out kdeheat.zip")
def plugin(console: Console, out: str, overwrite: bool = True) -> None:
    """Write a plug-in that adds these commands to QGIS.

    It runs them in this Python, and installs nothing into that of QGIS.
    """
    from kdeheat.writers.atomic import Staging, check_writable, named

    target = named(out, "--out", ".zip")
    optional("pyogrio", "Reading the layers of QGIS")
    check_writable([target], overwrite=overwrite)
    described = manifest()
    with Staging() as staging, staging.file(target) as path:
        _write_zip(path, described)
    summary: PluginSummary = {
        "python": described["python"],
        "algorithms": [f"kdeheat:{each['command']}" for each in described["dialogs"]],
        "outputs": [str(target)],
        "warnings": [],
    }
    lines = [
        ("Python", summary["python"]),
        wrote(summary["outputs"]),
        (
            "Install",
            "In QGIS, open Plugins > Manage and Install Plugins > Install from ZIP, and choose that file.",
        ),
        ("Use", "Open Processing > Toolbox > kdeheat."),
    ]
    console.finish(summary, lines)


def manifest() -> Manifest:
    context = click.Context(cli)
    commands = (cli.get_command(context, name) for name in COMMANDS if name != "plugin")
    return {
        "version": __version__,
        "python": sys.executable,
        "dialogs": [dialog(each) for each in commands if isinstance(each, Command)],
    }


def _write_zip(path: Path, described: Manifest) -> None:
    sources = (file for file in resources.files("kdeheat.qgis").iterdir() if file.name.endswith(".py"))
    files = {file.name: file.read_text("utf8") for file in sources}
    files |= {"metadata.txt": _METADATA, FILE_NAME: json.dumps(described, indent=1)}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in sorted(files):
            archive.writestr(f"kdeheat/{name}", files[name])
