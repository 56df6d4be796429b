"""Opening an input by what is in it, whatever its name."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TypeVar

from kdeheat.errors import InputError, UsageError
from kdeheat.readers.columns.coordinates import NoCoordinatesError
from kdeheat.readers.columns.detect import detect
from kdeheat.readers.columns.names import same_name
from kdeheat.readers.formats.text import Text
from kdeheat.readers.inputs import Input
from kdeheat.readers.local import File
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Layers, Table, listed, shown

# GDAL picks a driver by looking for text in the first bytes, up to a NUL. Each of these has one so early
# that no driver which follows links, such as VRT or WFS, can claim the file.
_GDAL_FORMATS = {
    ".gpkg": rb"SQLite format 3\x00",
    ".shp": rb"\x00\x00\x27\x0a",
    ".fgb": rb"fgb\x03fgb.{4}\x00",
}
_DATA_SUFFIXES = """
    .csv .tsv .txt .tab .psv .json .geojson .geojsonl .jsonl .ndjson .gz .parquet .geoparquet .gpkg .shp .fgb
    .kml .gpx .xlsx .xls .ods .osm .pbf .bz2 .xz
"""
_MAIN_LAYERS = ("stops.txt", "occurrence.txt")  # where GTFS and Darwin Core keep their points of interest
_SPARE_LAYERS = ("track_points", "route_points", "tracks", "routes")  # of GPX, if none before will do
_NAME_LENGTH = 120  # of a layer in a message, from where it may be copied

Result = TypeVar("Result")


def open_input(
    source: object, options: ReadOptions, *, alone: bool = True, every_column: bool = False
) -> Input:
    """Open a path, "-" or a table in memory, choose its layer and detect its layout."""

    def attempt(table: Table) -> Input:
        table = table.completed(None if every_column else options.named_columns)
        return Input(table, detect(table, options, alone=alone), path, every_column).rehearsed()

    path = path_of(source)
    opened, notes, warnings = open_layer(source, options, attempt, alone=alone)
    opened.layout.notes[:0] = notes
    opened.layout.warnings[:0] = warnings
    return opened


def path_of(source: object) -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) and os.fspath(source) != "-" else None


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
    role, warnings = options.role, []
    chosen = None if options.layer is None else _named_layer(list(layers), str(options.layer))
    if chosen is None and options.layer is not None:
        if alone and list(layers) == [""]:
            raise UsageError(f"{name} has no layers or sheets. Leave {role.flag('layer')} out.")
        if alone or "" not in layers:
            names = listed([layer for layer in layers if layer], length=_NAME_LENGTH)
            raise InputError(f'{name} has no layer "{shown(options.layer)}". Its layers are {names}.')
        warnings.append(f"{role.flag('layer')} has no effect on {name}, which has no such layer or sheet.")
    if chosen is not None or "" in layers:
        layers = {chosen or "": layers[chosen or ""]}

    results: dict[str, tuple[Result, tuple[str, ...]]] = {}
    errors = []
    for layer, open_table in layers.items():
        if any(_gives_way(layer, other) for other in results):
            continue
        try:
            table = open_table()
            if alone and options.delimiter is not None and "delimiter" not in table.uses:
                flag = role.flag("delimiter")
                raise UsageError(f"{flag} is for text tables, which {name} is not. Leave it out.")
            results[layer] = attempt(table), table.uses
        except InputError as error:
            errors.append(error)
    names = listed(list(layers), length=_NAME_LENGTH)
    if not results:
        specific = [error for error in errors if not isinstance(error, NoCoordinatesError)]
        first = (specific or errors or [InputError(f"{name} holds no table or layer that kdeheat reads.")])[0]
        raise InputError(f"{first} Its layers are {names}.") if len(layers) > 1 else first
    usable = next(([main] for main in _MAIN_LAYERS if main in results), list(results))
    if len(usable) > 1:
        remedy = role.offer("Choose one with {layer}.", "Export the one to use.")
        raise InputError(f"{name} has several layers: {listed(usable, length=_NAME_LENGTH)}. {remedy}")
    result, uses = results[usable[0]]
    for option, value in (("encoding", options.encoding), ("delimiter", options.delimiter)):
        if value is not None and option not in uses:
            warnings.append(f"{role.flag(option)} has no effect on {name}, whose format settles that.")
    choice = role.offer("{layer} chooses among", "its layers are")
    notes = [f'Read layer "{usable[0]}" of {name}; {choice} {names}.'] if len(layers) > 1 else []
    return result, notes, warnings


def _gives_way(layer: str, usable: str) -> bool:
    """Is `layer` a part of one that is `usable`, or a lesser layer of the same GPX file?"""
    member, _, own = layer.rpartition("/")
    return layer.startswith(f"{usable}/") or (own in _SPARE_LAYERS and usable.rpartition("/")[0] == member)


def _named_layer(layers: list[str], wanted: str) -> str | None:
    """By its name, the last part of its name, or its number."""
    layers = [layer for layer in layers if layer]
    if wanted in layers:
        return wanted
    spellings = [
        (each, PurePosixPath(each).name, PurePosixPath(each).stem, each.split(".")[-1]) for each in layers
    ]
    for names in zip(*spellings, strict=True):
        matches = [layer for layer, name in zip(layers, names, strict=True) if same_name(name, wanted)]
        if len(matches) == 1:
            return matches[0]
    return layers[int(wanted) - 1] if wanted in map(str, range(1, len(layers) + 1)) else None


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
    if start[4:15] == b"\n\tOSMHeader":
        from kdeheat.readers.formats.osm.pbf import open_pbf

        return {"": partial(open_pbf, file, options)}
    for suffix, magic in _GDAL_FORMATS.items():
        if re.match(magic, start, re.DOTALL):
            from kdeheat.readers.formats.ogr import ogr_layers

            return ogr_layers(file, suffix, options)
    return _text_layers(Text.open(file, options), options)


def _text_layers(text: Text, options: ReadOptions) -> Layers:
    opening = text.opening()
    if re.match(rb'\{\s*["}]|\[\s*[\[{\]]', opening):
        from kdeheat.readers.formats.json.layers import json_layers
        from kdeheat.readers.formats.osm.text import open_overpass

        return json_layers(text, options, open_overpass)
    if re.match(rb"<(?:[?!]|[\w:]+(?:\s+[\w:]+\s*=|>\s*<))", opening):
        from kdeheat.readers.formats.markup import markup_layers

        return markup_layers(text, options)
    if re.match(
        rb'(?:(?:```|//|/\*|var |const |\w+\()[^"]*\{\s*"\w+"\s*:|#[^"]*\{\s*"type"\s*:\s*"Feat)', opening
    ):
        raise InputError(f"{text.file.name} has other text before its JSON. Remove all that is not JSON.")
    from kdeheat.readers.formats.delimited import open_delimited

    return {"": partial(open_delimited, text, options)}


def _zip_layers(file: File, options: ReadOptions) -> Layers:
    # Some archivers start names with "./", and some on Windows part them with backslashes.
    members = {PurePosixPath(stored.replace("\\", "/")): stored for stored in file.members()}
    if any(str(member) in ("xl/workbook.xml", "xl/workbook.bin", "content.xml") for member in members):
        from kdeheat.readers.formats.sheets import sheet_layers

        return sheet_layers(file, options)
    visible = [
        member for member in members if not any(re.match(r"\.[^.]|__MACOSX", part) for part in member.parts)
    ]
    data = [member for member in visible if member.suffix.lower() in _DATA_SUFFIXES.split()] or visible[:1]
    layers: Layers = {}
    for member in data:
        inner = replace(file, name=f"{file.name}/{member}", member=members[member])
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
