"""From declared options to the QGIS dialog of a command."""

from __future__ import annotations

import inspect
from collections.abc import Iterator

from kdeheat.cli.command import Command
from kdeheat.options import kinds
from kdeheat.options.option import Option, Options
from kdeheat.qgis.manifest import Dialog, Parameter, Widget

_WIDGETS: dict[kinds.Kind, Widget] = {
    kinds.SWITCH: "switch",
    kinds.INTEGER: "integer",
    kinds.NUMBER: "number",
    kinds.CHOICE: "choice",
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
_OUTPUTS: dict[str, Widget] = {"tif": "raster output", "gpkg": "vector output", "csv": "vector output"}
_GEOMETRIES = {kinds.POLYGONS: ["polygons"], kinds.LINES: ["lines"]}


def dialog(command: Command) -> Dialog:
    options = command.options
    paragraphs = [" ".join(text.split()) for text in inspect.cleandoc(command.help or "").split("\n\n")]
    parameters = [
        each for keyword, option in options.with_flags() for each in _parameters(keyword, option, options)
    ]
    return {
        "command": options.command,
        "title": options.dialog,
        # What the help says of INPUT is about files and stdin.
        "help": "\n".join(text for text in paragraphs if not text.startswith("INPUT is a ")),
        "parameters": sorted(
            parameters, key=lambda each: (each["name"] != "INPUT", each["name"] != "OUTPUT")
        ),
    }


def _parameters(keyword: str, option: Option, options: Options) -> Iterator[Parameter]:
    widget = _widget(option)
    label = f"{options[option.reads].label}: {option.label}" if option.reads else option.label
    is_main = option.is_argument or option.required or keyword in options.main
    parameter: Parameter = {
        "name": _name(option),
        "flag": "" if option.is_argument else option.flags[0],
        "widget": widget,
        "label": f"{label} (default: {option.default_text})" if option.default_text else label,
        "help": option.help,
        "required": option.required or option.is_argument,
        "advanced": not is_main,
        "choices": _choices(option, widget),
        "parent": _parent(keyword, option, options),
    }
    yield parameter
    if widget == "crs" and option.choices:  # QGIS's list of CRSs does not have these
        yield {
            **parameter,
            "name": f"{parameter['name']}_CHINA",
            "widget": "choice",
            "label": "Or the datum of a Chinese map",
            "choices": list(option.choices),
        }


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
    if widget == "choice" or widget.endswith("output"):
        return list(option.choices)
    return _GEOMETRIES.get(option.kind, [])


def _parent(keyword: str, option: Option, options: Options) -> str:
    """Columns and a layer's name are those of the command's first table, unless they are a second file's."""
    if option.reads:
        return option.reads.upper()
    if option.kind in (kinds.COLUMN, kinds.COLUMNS) or keyword == "layer":
        return next(_name(each) for _, each in options.with_flags() if each.kind is kinds.TABLE)
    return ""
