"""From declared options to the QGIS dialog of a command."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterator
from dataclasses import replace

import click

from kdeheat.cli import COMMANDS, cli
from kdeheat.cli.command import Command
from kdeheat.options import kinds
from kdeheat.options.commands.grid import GRID
from kdeheat.options.option import Option, Options
from kdeheat.qgis.manifest import Dialog, Parameter, Widget
from kdeheat.qgis.wording import in_dialog_words

_WIDGETS: dict[kinds.ValueKind, Widget] = {
    kinds.SWITCH: "switch",
    kinds.INTEGER: "integer",
    kinds.NUMBER: "number",
    kinds.CHOICE: "choice",
    kinds.PALETTE: "open choice",
    kinds.COLUMN: "field",
    kinds.COLUMNS: "fields",
    kinds.PAIRS: "lines",
    kinds.CRS: "crs",
    kinds.EXTENT: "extent",
    kinds.LONLAT_EXTENT: "lonlat extent",
    kinds.TABLE: "features",
    kinds.POLYGONS: "features",
    kinds.LINES: "features",
    kinds.SHAPES: "features",
    kinds.RASTER: "raster",
    kinds.TABLE_OR_RASTER: "features or raster",
}
# For what the first field's widget cannot hold: the end of the name, the label and the widget.
_SECOND_FIELDS: dict[kinds.ValueKind, tuple[str, str, Widget]] = {
    kinds.CRS: ("CHINA", "Or the datum of a Chinese map", "choice"),
    kinds.PALETTE: ("CUSTOM", "Or your own colours, with commas between them", "text"),
    kinds.POLYGONS: ("HULL", "Or an area drawn around the points", "choice"),
}
_OUTPUTS: dict[str, Widget] = {"tif": "raster output", "gpkg": "vector output", "csv": "vector output"}
_GEOMETRIES = {kinds.POLYGONS: ["polygons"], kinds.LINES: ["lines"], kinds.SHAPES: ["lines", "polygons"]}
# QGIS has read the layer already, so few people need the options for reading it.
_LAST_SECTIONS = ("Estimate", "Grid", "Bands", "Colour", "Maps", "Output", "Input", "Run")
_LONGEST_DEFAULT = 20
"""In characters. A longer one is left to the tooltip."""


def dialog(command: Command) -> Dialog:
    options = command.options
    in_order = sorted(options.with_flags(), key=lambda each: _place(each[0], each[1], options))
    parameters = [each for keyword, option in in_order for each in _parameters(keyword, option, options)]
    described: Dialog = {
        "command": options.command,
        "title": options.dialog,
        "help": "",
        "parameters": parameters,
        # Advice about a raster may be to make it again, with other options of grid.
        "labels": _titles() | _labels(GRID) | _labels(options),
    }
    paragraphs = [" ".join(text.split()) for text in inspect.cleandoc(command.help or "").split("\n\n")]
    # What the help says of INPUT is about files and stdin.
    described["help"] = "\n".join(
        in_dialog_words(text, described) for text in paragraphs if "INPUT" not in text
    )
    for parameter in parameters:
        parameter["help"] = in_dialog_words(parameter["help"], described)
    return described


def _place(keyword: str, option: Option, options: Options) -> tuple[int, int]:
    """The input, the main options, and then the others by their sections."""
    if option.is_argument or keyword == "out":
        return 0, keyword == "out"
    if keyword in options.main:
        return 1, options.main.index(keyword)
    return 2, _LAST_SECTIONS.index(option.section) if option.section in _LAST_SECTIONS else -1


def _parameters(keyword: str, option: Option, options: Options) -> Iterator[Parameter]:
    is_main = option.is_argument or option.required or keyword in options.main
    if option.kind is kinds.OUTPUT:
        # Another algorithm of a model can use an output only if it is in plain view. But where `out` takes
        # every format, the command is for those who want one map and no questions.
        is_main = is_main or not ("out" in options and options["out"].repeats)
        if option.repeats:
            option = replace(option, help="A GeoTIFF, which is loaded with its style.", required=True)
    widget = _widget(option)
    default = f" Default: {option.default_text}." if option.default_text else ""
    parameter: Parameter = {
        "name": _name(option),
        "flag": "" if option.is_argument else option.flags[0],
        "widget": widget,
        "label": _label(option, options),
        "hint": _hint(option),
        "help": option.help + default + (" Give one on each line." if widget == "lines" else ""),
        "required": option.required or option.is_argument,
        "advanced": not is_main,
        "choices": _choices(option, widget),
        "parent": _parent(keyword, option, options),
    }
    yield parameter
    if option.choices and option.kind in _SECOND_FIELDS:
        suffix, label, widget = _SECOND_FIELDS[option.kind]
        yield {
            **parameter,
            "name": f"{parameter['name']}_{suffix}",
            "widget": widget,
            "label": label,
            "hint": "",
            "advanced": True,
            "choices": ["none", *option.choices] if widget == "choice" else [],
        }


def _titles() -> dict[str, str]:
    commands = (cli.get_command(click.Context(cli), name) for name in COMMANDS)
    declared = (command.options for command in commands if isinstance(command, Command))
    return {f"kdeheat {options.command}": options.dialog for options in declared if options.dialog}


def _labels(options: Options) -> dict[str, str]:
    """Without the examples that end some of them."""
    return {
        flag: _label(replace(option, label=re.split(", such as|: ", option.label)[0]), options)
        for _, option in options.with_flags()
        for flag in option.flags
    }


def _label(option: Option, options: Options) -> str:
    return f"{options[option.reads].label}: {option.label}" if option.reads else option.label


def _hint(option: Option) -> str:
    if option.metavar == "COL=VALUE":
        return " (such as \"kind\" = 'cafe')"
    if option.kind in (kinds.CHOICE, kinds.PALETTE):
        return ""
    unit = ", in metres" if option.kind is kinds.LENGTH else ""
    default = option.default_text
    if default in option.choices or len(default) > _LONGEST_DEFAULT:
        default = "automatic"
    return f"{unit} (default: {default})" if default else unit


def _name(option: Option) -> str:
    if option.is_argument:
        return "INPUT"
    name = option.flags[0].lstrip("-").replace("-", "_").upper()
    return "OUTPUT" if name == "OUT" else name


def _widget(option: Option) -> Widget:
    if option.kind is kinds.OUTPUT:
        return _OUTPUTS.get(option.choices[0], "file output")
    if option.kind.is_file and option.repeats and not option.is_argument:
        return "layers"
    return _WIDGETS.get(option.kind, "text")


def _choices(option: Option, widget: Widget) -> list[str]:
    if widget.endswith("choice"):
        return list(dict.fromkeys([option.default_text or "none", *option.choices]))
    if widget.endswith("output"):
        return list(option.choices)
    return _GEOMETRIES.get(option.kind, []) if widget == "features" else []


def _parent(keyword: str, option: Option, options: Options) -> str:
    """Columns and a layer's name are those of the command's first table, unless they are a second file's."""
    if option.reads:
        return option.reads.upper()
    if option.kind in (kinds.COLUMN, kinds.COLUMNS) or keyword == "layer":
        return next(_name(each) for _, each in options.with_flags() if each.kind is kinds.TABLE)
    return ""
