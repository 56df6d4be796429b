"""Opening an input by what is in it, whatever its name."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from kdeheat.errors import InputError, UsageError
from kdeheat.readers.columns.coordinates import NoCoordinatesError
from kdeheat.readers.columns.detect import detect
from kdeheat.readers.columns.names import same_name
from kdeheat.readers.formats.text import Text
from kdeheat.readers.inputs import Input
from kdeheat.readers.local import File, Scratch
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Layers, Table, listed, shown

# GDAL picks a driver by looking for text in the first bytes, up to a NUL. Each of these has one so early
# that no driver which follows links, such as VRT or WFS, can claim the file.
_GDAL_FORMATS = {
    ".gpkg": rb"SQLite format 3\x00",
    ".shp": rb"\x00\x00\x27\x0a",
    ".fgb": rb"fgb\x03fgb.{4}\x00",
}
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_DATA_SUFFIXES = """
    .csv .tsv .txt .tab .psv .json .geojson .geojsonl .jsonl .ndjson .gz .parquet .geoparquet .gpkg .shp .fgb
    .kml .gpx .xlsx .xls .ods
"""
# Where GTFS, Darwin Core and GPX keep their points of interest, the likelier first.
_MAIN_LAYERS = ("stops.txt", "occurrence.txt", "waypoints", "track_points")

Result = TypeVar("Result")


def open_input(source: Any, options: ReadOptions, *, alone: bool = True, every_column: bool = False) -> Input:
    """Open a path, "-" or a table in memory, choose its layer and detect its layout."""

    def attempt(table: Table) -> Input:
        table = table.completed(None if every_column else options.named_columns)
        return Input(table, detect(table, options, alone=alone), path, every_column).rehearsed()

    is_path = isinstance(source, str | os.PathLike) and os.fspath(source) != "-"
    path = Path(source) if is_path else None
    opened, notes, warnings = open_layer(source, options, attempt, alone=alone)
    opened.layout.notes[:0] = notes
    opened.layout.warnings[:0] = warnings
    return opened


def open_layer(
    source: object, options: ReadOptions, attempt: Callable[[Table], Result], *, alone: bool = True
) -> tuple[Result, list[str], list[str]]:
    """What `attempt` makes of the chosen layer, or of the one on which it succeeds; notes; and warnings."""
    if isinstance(source, str | os.PathLike):
        file = File.at(source)
        name, layers = file.name, _layers(file, options)
    else:
        from kdeheat.readers.formats.frames import open_frame

        name, layers = "the table", {"": partial(open_frame, source, options)}
    if options.layer is not None and (alone or list(layers) != [""]):
        chosen = _named_layer(name, list(layers), str(options.layer))
        layers = {chosen: layers[chosen]}
    elif "" in layers:  # the whole file
        layers = {"": layers[""]}
    results, errors = {}, []
    for layer, open_table in layers.items():
        try:
            table = open_table()
            if alone and table.unit != "line" and options.delimiter is not None:
                raise UsageError(f"--delimiter is for text tables, which {name} is not. Leave it out.")
            results[layer] = attempt(table)
        except InputError as error:
            errors.append(error)
    if not results:
        specific = [error for error in errors if not isinstance(error, NoCoordinatesError)]
        first = (specific or errors or [InputError(f"{name} holds no table or layer that kdeheat reads.")])[0]
        raise InputError(f"{first} Its layers are {listed(list(layers))}.") if len(layers) > 1 else first
    usable = next(([main] for main in _MAIN_LAYERS if main in results), list(results))
    flag = options.role.flag("layer")
    if len(usable) > 1:
        raise InputError(f"{name} has several layers: {listed(usable)}. Choose one with {flag}.")
    note = f'Read layer "{usable[0]}" of {name}; {flag} chooses among {listed(list(layers))}.'
    return results[usable[0]], [note] if len(layers) > 1 else [], []


def _named_layer(name: str, layers: list[str], wanted: str) -> str:
    layers = [layer for layer in layers if layer]
    if not layers:
        raise UsageError(f"{name} has no layers or sheets. Leave --layer out.")
    for spelling in (str, lambda layer: PurePosixPath(layer).name, lambda layer: PurePosixPath(layer).stem):
        matches = [layer for layer in layers if same_name(spelling(layer), wanted)]
        if wanted in layers or len(matches) == 1:
            return wanted if wanted in layers else matches[0]
    if wanted in map(str, range(1, len(layers) + 1)):
        return layers[int(wanted) - 1]
    raise InputError(f'{name} has no layer "{shown(wanted)}". Its layers are {listed(layers)}.')


def _layers(file: File, options: ReadOptions) -> Layers:
    start = file.start(16)
    if not start:
        raise InputError(f"{file.name} is empty. Check that it was saved or downloaded in full.")
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0", b"PAR1")) and not file.is_plain:
        file = file.copied("input")
    if start.startswith(b"PK") and start[2:4] in (b"\x03\x04", b"\x05\x06"):
        return _zip_layers(file, options)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        from kdeheat.readers.formats.sheets import sheet_layers

        return sheet_layers(file, options)
    if start.startswith(b"PAR1"):
        from kdeheat.readers.formats.parquet import open_parquet

        return {"": partial(open_parquet, file, options)}
    for suffix, magic in _GDAL_FORMATS.items():
        if re.match(magic, start, re.DOTALL):
            from kdeheat.readers.formats.ogr import ogr_layers

            return ogr_layers(_for_gdal(file, suffix), options)
    return _text_layers(Text.open(file, options), options)


def _text_layers(text: Text, options: ReadOptions) -> Layers:
    opening = text.opening()
    if re.match(rb'\{\s*["}]|\[\s*[\[{\]]', opening):
        from kdeheat.readers.formats.geojson import open_json

        return {"": partial(open_json, text, options)}
    if re.match(rb"<(?:[?!]|[\w:]+(?:\s+[\w:]+\s*=|>\s*<))", opening):
        from kdeheat.readers.formats.markup import markup_layers

        return markup_layers(text)
    if re.match(rb'(?s)(?:```|//|/\*|#|var |const |\w+\()[^"]*\{\s*"type"\s*:\s*"Feature', opening):
        raise InputError(f"{text.file.name} has other text before its GeoJSON. Remove all that is not JSON.")
    from kdeheat.readers.formats.delimited import open_delimited

    return {"": partial(open_delimited, text, options)}


def _zip_layers(file: File, options: ReadOptions) -> Layers:
    members = [PurePosixPath(member) for member in file.members()]
    if any(str(member) in ("xl/workbook.xml", "xl/workbook.bin", "content.xml") for member in members):
        from kdeheat.readers.formats.sheets import sheet_layers

        return sheet_layers(file, options)
    visible = [
        member for member in members if not any(part.startswith((".", "__MACOSX")) for part in member.parts)
    ]
    data = [member for member in visible if member.suffix.lower() in _DATA_SUFFIXES.split()] or visible[:1]
    layers: Layers = {}
    for member in data:
        inner = replace(file, name=f"{file.name}/{member}", member=str(member))
        try:
            if inner.start(2) == b"PK" and member.suffix.lower() not in (".xlsx", ".ods"):
                raise InputError(f"{inner.name} is an archive inside an archive. Unpack it first.")
            found = _layers(inner.unwrapped(), options)
        except InputError as error:
            found = {"": partial(_fail, error)}
        if len(data) == 1 and list(found) != [""]:
            return found
        layers |= {
            f"{member}/{layer}" if layer and len(found) > 1 else str(member): t for layer, t in found.items()
        }
    return layers


def _fail(error: InputError) -> Table:
    """Stands for a member that cannot be opened, which matters only if no other can."""
    raise error


def _for_gdal(file: File, suffix: str) -> File:
    """The file itself if GDAL will take its path literally and as this format; else a copy that it will."""
    if file.is_plain and file.path.suffix.lower() == suffix and not re.search("[!?#;]", str(file.path)):
        return file
    scratch = Scratch()
    if suffix == ".shp":
        inside = file.member is not None
        main = PurePosixPath(file.member or file.path.name)
        for other in file.members() if inside else [path.name for path in file.path.parent.iterdir()]:
            part = PurePosixPath(other)
            if part.with_suffix("") == main.with_suffix("") and part.suffix.lower() in _SHAPEFILE_PARTS:
                beside = (
                    replace(file, member=other) if inside else replace(file, path=file.path.with_name(other))
                )
                beside.copied(f"input{part.suffix.lower()}", scratch)
    return file.copied(f"input{suffix}", scratch)
