"""kdeheat plugin: the zip that puts the commands in QGIS's Processing Toolbox."""

import sys
from importlib.util import find_spec
from typing import TypedDict

import click

from kdeheat import __version__
from kdeheat.cli import COMMANDS, cli
from kdeheat.cli.command import Command, command
from kdeheat.cli.console import Console, wrote
from kdeheat.cli.dialogs import dialog
from kdeheat.errors import KdeheatError
from kdeheat.options import output
from kdeheat.options.option import Options
from kdeheat.qgis.manifest import Manifest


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

    The zip carries kdeheat, so it can be passed on. Here it runs this Python. Elsewhere it offers to download
    the packages that it needs. It installs nothing into the Python of QGIS.
    """
    from importlib import metadata

    from kdeheat.qgis.archive import write_zip
    from kdeheat.writers.atomic import Staging, check_writable, named

    target = named(out, "--out", ".zip")
    check_writable([target], overwrite=overwrite)
    try:
        installed = metadata.distribution("kdeheat")
    except metadata.PackageNotFoundError:
        raise KdeheatError(
            "Writing the plug-in needs kdeheat installed. In its folder: pip install ."
        ) from None
    described = manifest()
    with Staging(overwrite=overwrite) as staging, staging.file(target) as path:
        write_zip(path, described, installed)
    summary: PluginSummary = {
        "python": described["python"],
        "algorithms": [*(f"kdeheat:{each['command']}" for each in described["dialogs"]), "kdeheat:setup"],
        "outputs": [str(target)],
        "warnings": [],
    }
    lines = [
        ("Python", summary["python"] or "none, since this one lacks pyogrio. QGIS will offer to set one up."),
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
        "python": sys.executable if find_spec("pyogrio") else "",  # which reads the layers of QGIS
        "dialogs": [dialog(each) for each in commands if isinstance(each, Command)],
    }
