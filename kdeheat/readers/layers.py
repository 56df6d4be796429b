"""The layers of a file, a folder or an archive. The format is told from the content, whatever the name."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath

from kdeheat.errors import InputError
from kdeheat.readers.formats.json.scan import WRAPPER
from kdeheat.readers.formats.signatures import refuse_by_first_bytes, refuse_by_members
from kdeheat.readers.formats.text import Text
from kdeheat.readers.local import File, unpacked
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Layers, Table, empty_file

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_XLS = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1"
_FEATHER = (b"ARROW1", b"FEA1", b"\xff\xff\xff\xff")
_GDAL_FORMATS = {  # by their usual suffix
    ".gpkg": rb"SQLite format 3\x00.{52}GP",
    ".sqlite": rb"SQLite format 3\x00",
    ".shp": rb"\x00\x00\x27\x0a",
    ".fgb": rb"fgb\x03fgb.{4}\x00",
    ".dbf": rb"[\x03\x04\x30-\x32\x83\x8b\xf5].[\x00-\x0c][\x00-\x1f].{8}\x00\x00.{29}[CDFILMNT]",
    ".mif": rb"(?i)\s*version\s+\d+\s+(?:charset|delimiter|coordsys|columns)\b",
    ".tab": rb"(?i)\s*!table\s+!version",
}
# The file to read in place of a lesser part of the same name.
_MAIN_PARTS = {".dbf": ".shp", ".shx": ".shp", ".dat": ".tab", ".map": ".tab", ".mid": ".mif"}
_DATA_SUFFIXES = """
    .csv .tsv .txt .tab .psv .json .geojson .geojsonl .jsonl .ndjson .gz .parquet .geoparquet .gpkg .shp .fgb
    .kml .gpx .xlsx .xls .ods .osm .pbf .bz2 .xz
"""
# In an archive, one of these is passed over if it has the same name as another file: it is a part or a copy.
_LESSER_SUFFIXES = ".dbf .mif .gml .sqlite .db .feather .arrow .gdb .dta .sav .fit .tcx"
_WORKBOOK_MEMBERS = ("xl/workbook.xml", "xl/workbook.bin", "content.xml")
_BOOKKEEPING = (
    r"(?i)[_.]|readme|licen|metadata|manifest|schema|thumbs\.db|desktop\.ini|.*\.(?:crc|md5|md|pdf)$"
)
_MANY_MEMBERS = 100  # of a zip, which then are unpacked, as its whole list is read each time one is opened

Members = dict[PurePosixPath, File]


def find_layers(source: str | os.PathLike[str], options: ReadOptions) -> tuple[str, Layers]:
    """The name for messages, and the layers, of a path or "-"."""
    if os.fspath(source) not in ("", "-") and os.path.isdir(source):  # noqa: PTH112 (Path's can raise)
        folder = File(str(Path(source)), Path(source).absolute())
        return folder.name, _folder_layers(folder, options)
    file = File.at(source)
    return file.name, _file_layers(file, options)


def _file_layers(file: File, options: ReadOptions) -> Layers:
    start = file.start(512)
    if not start:
        raise empty_file(file.name)
    if _is_tar(start):
        return _archive_layers(file, unpacked(file, is_tar=True), options)
    if start.startswith((*_ZIP, _XLS, _PARQUET, *_FEATHER)) and not file.is_plain:
        file = file.copied("input")  # these are read by seeking
    if start.startswith(_XLS) or (start.startswith(_ZIP) and set(file.members()) & set(_WORKBOOK_MEMBERS)):
        from kdeheat.readers.formats.sheets import sheet_layers

        return sheet_layers(file, options)
    if start.startswith(_ZIP):
        return _archive_layers(file, _zip_members(file), options)
    if start.startswith(_PARQUET):
        from kdeheat.readers.formats.parquet import open_parquet

        return {"": partial(open_parquet, file, options)}
    if start.startswith(_FEATHER):
        from kdeheat.readers.formats.feather import open_feather

        return {"": partial(open_feather, file, options)}
    if start[4:15] == b"\n\tOSMHeader":
        from kdeheat.readers.formats.osm.pbf import open_pbf

        return {"": partial(open_pbf, file, options)}
    if file.suffix in (".gdbtable", ".gdbtablx") and file.is_plain:
        return _folder_layers(File(file.name, file.path.parent), options)
    if (
        (main := _MAIN_PARTS.get(file.suffix))
        and (whole := file.beside(main))
        and _gdal_suffix(whole) == main
    ):
        return _gdal_layers(whole, main, options)
    if suffix := _gdal_suffix(file):
        return _gdal_layers(file, suffix, options)
    refuse_by_first_bytes(file.name, start)
    return _text_layers(Text.open(file, options), options)


def _is_tar(start: bytes) -> bool:
    return start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start[:257]


def _gdal_suffix(file: File) -> str | None:
    """The usual one of its format, if GDAL reads that for us."""
    start = file.start(512)
    suffix = next((each for each, sign in _GDAL_FORMATS.items() if re.match(sign, start, re.DOTALL)), None)
    return ".gpkg" if (suffix, file.suffix) == (".sqlite", ".gpkg") else suffix


def _gdal_layers(file: File, suffix: str, options: ReadOptions) -> Layers:
    from kdeheat.readers.formats.gdal.table import gdal_layers

    return gdal_layers(file, suffix, options)


def _text_layers(text: Text, options: ReadOptions) -> Layers:
    opening = text.opening()
    if WRAPPER.match(opening) or re.match(rb'\{\s*["}]|\[\s*[\[{\]]', opening):
        from kdeheat.readers.formats.json.layers import json_layers
        from kdeheat.readers.formats.osm.text import open_overpass

        return json_layers(text, options, open_overpass)
    if re.match(rb"<(?:[?!]|[\w:]+(?:\s+[\w:]+\s*=|>\s*<))", opening):
        from kdeheat.readers.formats.markup import markup_layers

        return markup_layers(text, options)
    if re.match(rb'(?:```|//|/\*|var |const )[^"]*\{\s*"\w+"\s*:|#[^"]*\{\s*"type"\s*:\s*"Feat', opening):
        raise InputError(f"{text.file.name} has other text before its JSON. Remove all that is not JSON.")
    from kdeheat.readers.formats.delimited import open_delimited

    return {"": partial(open_delimited, text, options)}


def _folder_layers(folder: File, options: ReadOptions) -> Layers:
    """A folder is one input if it is a File Geodatabase, or holds nothing but Parquet."""
    if any(folder.path.glob("*.gdbtable")):
        return _gdal_layers(folder, ".gdb", options)
    if (folder.path / "_delta_log").is_dir():
        raise InputError(
            f"{folder.name} is a Delta table, whose files may hold deleted rows. Export it as Parquet."
        )
    files: Members = {}
    for member, file in _files_in(folder):
        if file.start(4) != _PARQUET:
            raise InputError(f"{folder.name} is a folder. Name the files in it.")
        files[member] = file
    if not files:
        raise InputError(f"{folder.name} is a folder, and holds no data. Name a file.")
    return _partition_layers(folder, files, options)


def _files_in(folder: File) -> Iterator[tuple[PurePosixPath, File]]:
    """At any depth, without the bookkeeping that programs leave there, such as _SUCCESS."""
    for parent, folders, names in os.walk(folder.path):
        folders[:] = [name for name in folders if "=" in name or not name.startswith(("_", "."))]
        for path in (Path(parent, name) for name in names):
            is_data = path.suffix == ".parquet" and path.name[0] not in "_."
            if (is_data or not re.match(_BOOKKEEPING, path.name)) and path.is_file() and path.stat().st_size:
                member = path.relative_to(folder.path)
                yield PurePosixPath(member.as_posix()), File(str(folder.name / member), path)


def _partition_layers(folder: File, files: Members, options: ReadOptions) -> Layers:
    from kdeheat.readers.formats.partitions import open_partitions

    return {"": partial(open_partitions, folder, files, options)}


def _zip_members(file: File) -> Members:
    stored = file.members()
    refuse_by_members(file.name, stored)
    if len(stored) > _MANY_MEMBERS or any(name.endswith(".gdbtable") for name in stored):
        return unpacked(file, is_tar=False)
    # Some archivers start names with "./", and some on Windows part them with backslashes.
    paths = {PurePosixPath(name.replace("\\", "/")): name for name in stored}
    return {path: replace(file, name=f"{file.name}/{path}", member=name) for path, name in paths.items()}


def _archive_layers(archive: File, members: Members, options: ReadOptions) -> Layers:
    data = _data_members(archive, members)
    is_partitioned = any(re.search(r"=.*/|\bpart[-.]\d", str(path)) for path in data)
    if is_partitioned and all(path.suffix == ".parquet" for path in data):
        plain = {path: file if file.is_plain else file.copied("input") for path, file in data.items()}
        return _partition_layers(archive, plain, options)
    layers: Layers = {}
    for path, file in data.items():
        try:
            found = _member_layers(file, options)
        except InputError as error:
            found = {"": partial(_fail, error)}
        if len(data) == 1 and list(found) != [""]:
            return found
        for layer, open_table in found.items():
            layers[f"{path}/{layer}" if layer and len(found) > 1 else str(path)] = open_table
    return layers


def _data_members(archive: File, members: Members) -> Members:
    """Those that may hold places, by their suffix; or else the first. A File Geodatabase is one member."""
    visible: Members = {}
    for path, file in members.items():
        if any(re.match(r"\.[^.]|__MACOSX", part) for part in path.parts):
            continue
        if path.suffix == ".gdbtable":
            folder = path.parent if path.parent.suffix.lower() == ".gdb" else path.parent / "input.gdb"
            visible[folder] = replace(file, name=archive.name, path=file.path.parent)
        else:
            visible[path] = file
    suffixes = {path: path.suffix.lower() for path in visible}
    stems = {
        str(path.with_suffix("")).lower() for path in visible if suffixes[path] in _DATA_SUFFIXES.split()
    }

    def is_data(path: PurePosixPath) -> bool:
        if suffixes[path] in _LESSER_SUFFIXES.split():
            return str(path.with_suffix("")).lower() not in stems
        return suffixes[path] in _DATA_SUFFIXES.split()

    return {path: visible[path] for path in list(filter(is_data, visible)) or list(visible)[:1]}


def _member_layers(file: File, options: ReadOptions) -> Layers:
    if file.path.is_dir():
        return _folder_layers(file, options)
    file = file.unwrapped()
    start = file.start(512)
    if _is_tar(start) or (start.startswith(_ZIP) and not file.name.lower().endswith((".xlsx", ".ods"))):
        raise InputError(f"{file.name} is an archive inside an archive. Unpack it first.")
    return _file_layers(file, options)


def _fail(error: InputError) -> Table:
    """Stands for a member that cannot be opened, which matters only if no other can."""
    raise error
