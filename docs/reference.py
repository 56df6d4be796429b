"""Write reference.md from the commands' help and the library's signatures. A test keeps it current."""

import inspect
import textwrap
from pathlib import Path

import click

import kdeheat
from kdeheat.cli import COMMANDS, cli

PAGE = Path(__file__).with_suffix(".md")
METHODS = {
    "Raster": ("from_array", "write", "plot", "to_xarray", "summary"),
    "Points": ("to_pandas", "to_geopandas"),
}
INTRODUCTION = """\
# Every option and function

`make reference` writes this page from the code. It is for looking things up.
The [other pages](../README.md#the-manual) explain.
"""


def command_section(name):
    command = cli.get_command(None, name)
    arguments = [
        each.metavar or each.name.upper() for each in command.params if isinstance(each, click.Argument)
    ]
    lines = [
        f"### kdeheat {name}\n",
        f"`{' '.join(['kdeheat', name, *arguments])}`\n",
        f"{inspect.cleandoc(command.help)}\n",
    ]
    lines += ["| option | meaning |", "| --- | --- |"]
    for option in command.params:
        if isinstance(option, click.Option) and not option.hidden:
            usage = " ".join(filter(None, [", ".join(option.opts), option.metavar]))
            cells = f"`{usage}`", "**Needed.** " * option.required + option.help
            lines.append("| {} | {} |".format(*(cell.replace("|", "\\|") for cell in cells)))
    return "\n".join([*lines, ""])


def library_section(name):
    member = getattr(kdeheat, name)
    entries = {name: member} | {f"{name}.{each}": getattr(member, each) for each in METHODS.get(name, ())}
    parts = [f"### kdeheat.{name}\n"]
    for title, entry in entries.items():
        if title != "Raster" and not title.endswith("Error"):  # users do not call those
            parts.append(signature(title, entry))
        if entry.__doc__:
            parts.append(inspect.cleandoc(entry.__doc__).partition("\n\n>>>")[0] + "\n")
    return "\n".join(parts)


def signature(name, function):
    """Without the types, which an editor shows."""
    full = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in full.parameters.values() if each.name != "self"]
    call = f"{name}{inspect.Signature(bare)}"
    return f"```\n{textwrap.fill(call, 116, subsequent_indent='    ')}\n```\n"


def text():
    commands, library = map(command_section, COMMANDS), map(library_section, kdeheat.__all__)
    return "\n".join([INTRODUCTION, "## Commands\n", *commands, "## Library\n", *library])


if __name__ == "__main__":
    PAGE.write_text(text(), "utf8", newline="\n")
