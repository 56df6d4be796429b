"""The QGIS dialog of a command, derived from its definition: types, metavars, sections and help."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Iterator, Sequence

import click

from kdeheat.cli.command import Option
from kdeheat.qgis.manifest import Dialog, Parameter, Widget

_CONSOLE_FLAGS = ("--json", "--quiet")
_SHARED_SECTIONS = ("Input", "Estimate", "Grid", "Bands", "Colour", "Output", "Run")
"""Their options go under Advanced, but for the usual ones. A command's own sections are in plain view."""
_USUAL = (
    *("--weight", "--bandwidth", "--kernel", "--boundary", "--values", "--area-unit", "--res", "--by"),
    *("--time", "--every", "--band", "--classify", "--palette"),
)
_FORMAT_NAMES = {"GeoTIFF": "tif", "CSV": "csv", "PNG": "png", "QGIS style": "qml", "web page": "html"}
_OUTPUTS: dict[str, Widget] = {"tif": "raster output", "gpkg": "vector output", "csv": "vector output"}
_GEOMETRIES = {"polygons": r"^polygons\b", "lines": r"\b(lines|streets)\b"}
_CHINESE_DATUMS = ["gcj02", "bd09"]
_INITIALS = ("CRS", "XY", "PNG", "QML", "HTML", "COG")
_LABEL_WIDTH = 84


def dialog(command: click.Command) -> Dialog:
    summary, *paragraphs = (
        " ".join(text.split()) for text in inspect.cleandoc(command.help or "").split("\n\n")
    )
    name = command.name or ""
    parameters = [each for param in command.params for each in _parameters(param, command)]
    return {
        "command": name,
        "title": f"{name.capitalize()}: {_continuing(summary.rstrip('.'))}",
        # What the help says of INPUT is about files and stdin.
        "help": "\n".join(text for text in paragraphs if not text.startswith("INPUT is a ")),
        "parameters": sorted(
            parameters, key=lambda each: (each["name"] != "INPUT", each["name"] != "OUTPUT")
        ),
    }


def _parameters(param: click.Parameter, command: click.Command) -> Iterator[Parameter]:
    flag, widget = _flag(param), _widget(param)
    if flag in _CONSOLE_FLAGS:
        return
    text = (param.help or "") if isinstance(param, Option) else f"The {_argument_noun(widget)}."
    parent = _parent(param, command)
    parameter: Parameter = {
        "name": _name(param),
        "flag": flag,
        "widget": widget,
        "label": _label(_name(param), text, _offered(param) if widget == "choice" else ()),
        "help": text,
        "required": param.required,
        "advanced": not param.required and _is_rare(param, parent),
        "choices": _choices(param, widget),
        "parent": parent,
    }
    yield parameter
    if widget == "crs" and _CHINESE_DATUMS[0] in text:  # QGIS's list of CRSs does not have these
        yield {
            **parameter,
            "name": f"{parameter['name']}_CHINA",
            "widget": "choice",
            "label": _label(parameter["name"], "In place of a CRS, the datum of a Chinese map."),
            "choices": _CHINESE_DATUMS,
        }


def _argument_noun(widget: Widget) -> str:
    return "raster" if widget == "raster" else "layer or table to read"


def _flag(param: click.Parameter) -> str:
    if isinstance(param, click.Argument):
        return ""
    return next((flag for flag in param.opts if flag.startswith("--")), param.opts[0])


def _name(param: click.Parameter) -> str:
    flag = _flag(param)
    return {"": "INPUT", "--out": "OUTPUT"}.get(flag) or flag.lstrip("-").replace("-", "_").upper()


def _widget(param: click.Parameter) -> Widget:
    if not isinstance(param, Option):
        return "raster" if param.name == "raster" else "features"
    metavar, text = param.metavar or "", param.help or ""
    if param.is_flag:
        return "switch"
    if isinstance(param.type, click.Path):
        if param.multiple:
            return "layers"
        if param.section == "Output":
            return _OUTPUTS.get(_suffixes(param)[0], "file output")
        return "raster" if metavar == "RASTER" else "features or raster" if "raster" in text else "features"
    if param.nargs == 4:
        return "lonlat extent" if metavar == "W S E N" else "extent"
    if param.multiple:
        return "lines"
    if _offered(param) and "|" not in metavar:
        return "choice"
    if re.fullmatch(r"COL\W+COL\W+", metavar):
        return "fields"
    by_type: dict[str, Widget] = {"COL": "field", "CRS": "crs", "integer": "integer", "float": "number"}
    return by_type.get(metavar) or by_type.get(param.type.name.split()[0], "text")


def _offered(param: click.Parameter) -> list[str]:
    """The values that a shell would complete."""
    context = click.Context(click.Command(None))
    return [item.value for item in param.shell_complete(context, "") if item.type == "plain"]


def _choices(param: click.Parameter, widget: Widget) -> list[str]:
    if not isinstance(param, Option):
        return []
    if widget.endswith("output"):
        return _suffixes(param)
    if widget == "features":
        return [kind for kind, words in _GEOMETRIES.items() if re.search(words, param.help or "", re.I)]
    return _offered(param) if widget == "choice" else []


def _suffixes(param: Option) -> list[str]:
    """Those that the help of an output names, with the one that suits QGIS first."""
    sentence = (param.help or "").split(". ")[0]
    found = re.findall(r"(?<!\w)\.([a-z]+)\b", sentence)
    found = found or [suffix for name, suffix in _FORMAT_NAMES.items() if name in sentence][:1]
    if not found:
        raise ValueError(f"The help of {_flag(param)} must name the format that it writes.")
    return sorted(found, key=lambda suffix: suffix != "gpkg")


def _parent(param: click.Parameter, command: click.Command) -> str:
    """--at-x is about --at. Other columns are those of the first table that the command takes."""
    tables = [each for each in command.params if _widget(each).startswith("features")]
    for table in tables:
        if _flag(table) and _flag(param).startswith(f"{_flag(table)}-"):
            return _name(table)
    is_reading = _widget(param) in ("field", "fields") or _flag(param) == "--layer"
    return _name(tables[0]) if is_reading else ""


def _is_rare(param: click.Parameter, parent: str) -> bool:
    if not isinstance(param, Option) or _flag(param) in _USUAL:
        return False
    if _widget(param).startswith("features"):
        return False
    if parent not in ("", "INPUT") and _name(param).startswith(parent):
        return _name(param) != f"{parent}_WEIGHT"
    return param.section in _SHARED_SECTIONS and not _widget(param).endswith("output")


def _label(name: str, text: str, choices: Sequence[str] = ()) -> str:
    """The flag's name, by which messages refer to it; then the start of its help, and its default."""
    words = " ".join(word if word in _INITIALS else word.lower() for word in name.split("_"))
    words = words[0].upper() + words[1:]
    default = re.search(r" ?\[default: (.*)\]", text)
    ending = f" (default: {default[1]})" if default and len(default[1]) < 20 else ""
    sentence = re.split(r"\.(?: |$)", text[: default.start()] if default else text)[0]
    if choices:  # the widget lists them
        sentence = sentence.rpartition(":")[0] or (
            "" if sentence.split()[0].strip(",") in choices else sentence
        )
    if not sentence.lower().startswith(f"{words.lower()} "):
        sentence = f"{words}: {_continuing(sentence)}" if sentence else words
    room = _LABEL_WIDTH - len(ending)
    # The whole sentence if it fits; else up to a colon, which a list may follow; else up to a comma.
    ends = (
        found.start() for mark in ("$", "[;:] ", r", (?![^(]*\))") for found in re.finditer(mark, sentence)
    )
    end = next((end for end in ends if room / 2 < end <= room), len(sentence))
    return textwrap.shorten(sentence[:end], room, placeholder="…") + ending


def _continuing(sentence: str) -> str:
    """With a small first letter, unless it begins with a name such as CRS or GeoTIFF."""
    return sentence[0].lower() + sentence[1:] if re.match(r"[A-Z][a-z']*\b", sentence) else sentence
