"""Handing GDAL a file that it will open as the format that we saw, and from which it will follow no link."""

from __future__ import annotations

import re
from contextlib import suppress
from xml.parsers import expat

from kdeheat.errors import InputError
from kdeheat.readers.formats.gdal.shapefile import check_parts, count_records, mended_header
from kdeheat.readers.formats.gdal.sqlite import query
from kdeheat.readers.local import File, Scratch
from kdeheat.readers.options import ReadOptions

# The files that go with each format. A database that is open elsewhere has its last edits in "-wal".
_PARTS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".dbf": (".cpg",),
    ".gpkg": ("-wal", "-journal"),
    ".sqlite": ("-wal", "-journal"),
    ".fgb": (),
    ".mif": (".mid",),
    ".tab": (".dat", ".dbf", ".map", ".id", ".ind"),
    ".gml": (),  # not its schema, which may name others on the web
}
# GDAL picks a driver by looking for text in the first bytes, up to a NUL. The binary formats have one too
# early for that. In a text format, any of these would call a driver that follows links, such as VRT or WFS.
_CLAIMS = rb"(?i)<OGR\w+DataSource|WFS_Capabilities|<GDAL\w+|gdal_streamed_alg"
_TAB_LINKS = rb'(?im)^\s*(?:open table|create view)|IsSeamless"\s*=\s*"true|^\s*type\s+"(?:raster|wms|wfs)'
_LINKED_TABLE = r"(?is)create\s+virtual\s+table\b.*\busing\W.*virtual(?:ogr|shape|text|dbf|xl|geojson)"
_TOP_BYTES = 1 << 16


def for_gdal(file: File, suffix: str, options: ReadOptions) -> File:
    """The file itself if GDAL will take its path literally and as this format; else a copy that it will.

    `suffix` is the usual one of the file's format.
    """
    if suffix == ".gdb":
        return file if _is_literal(file, suffix) else _copied_folder(file)
    parts = {ending: part for ending in _PARTS[suffix] if (part := file.beside(ending))}
    header = mended_header(file, options) if suffix == ".shp" else None
    is_whole = all(_is_found(file, part) for part in parts.values())
    # GDAL would read the files beside a GML file, and write one.
    if header or suffix == ".gml" or not (is_whole and _is_literal(file, suffix)):
        scratch = Scratch()
        for ending, part in parts.items():
            part.copied(f"input{suffix if ending.startswith('-') else ''}{ending}", scratch)
        file = file.copied(f"input{suffix}", scratch)
    if header:
        with file.path.with_suffix(".dbf").open("r+b") as copy:
            copy.write(header)
    if _has_links(file, suffix):
        raise InputError(
            f"{file.name} points to other data, and links are not followed. Give the data itself."
        )
    return file


def check_whole(file: File) -> list[str]:
    """Warnings; or an error if it is cut short, since GDAL would give the features so far without a word."""
    if file.suffix == ".shp":
        return check_parts(file)
    if file.suffix == ".mif" and file.beside(".mid") is None:
        return [f"{file.name} has no .mid file beside it, so its columns are blank."]
    if file.suffix == ".dbf":
        declared, found = count_records(file)
        if found < declared:
            raise cut_short(file, found, declared)
    if file.suffix == ".gml":
        try:
            with file.open() as stream:
                expat.ParserCreate().ParseFile(stream)
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise InputError(
                f"{file.name} is not valid XML ({error}). Download or export it again."
            ) from None
        counts = dict(re.findall(rb'number(Matched|Returned)="(\d{1,12})"', file.start(_TOP_BYTES))[:2])
        if len(counts) == 2 and int(counts[b"Matched"]) > int(counts[b"Returned"]):
            return [
                f"{file.name} has only {int(counts[b'Returned']):,} of the {int(counts[b'Matched']):,} "
                "features that the server found. Download the rest too."
            ]
    return []


def cut_short(file: File, found: int, declared: int) -> InputError:
    return InputError(f"{file.name} ends after {found:,} of its {declared:,} features. Get a whole copy.")


def _is_literal(file: File, suffix: str) -> bool:
    return file.is_plain and file.path.suffix.lower() == suffix and not re.search("[!?#;]", str(file.path))


def _is_found(file: File, part: File) -> bool:
    """GDAL looks for a part only under the same stem, with a suffix in one letter case."""
    suffix = part.path.suffix
    return part.is_plain and part.path.stem == file.path.stem and (suffix.islower() or suffix.isupper())


def _copied_folder(folder: File) -> File:
    scratch = Scratch()
    for path in folder.path.iterdir():
        if path.is_file():
            File(folder.name, path).copied(f"input.gdb/{path.name}", scratch)
    return File(folder.name, scratch.folder / "input.gdb", scratch=scratch)


def _has_links(file: File, suffix: str) -> bool:
    if suffix in (".gpkg", ".sqlite"):
        return any(re.search(_LINKED_TABLE, statement) for statement in _schema(file))
    if suffix not in (".gml", ".mif", ".tab"):
        return False
    top = file.start(_TOP_BYTES)
    return bool(re.search(_CLAIMS, top) or (suffix == ".tab" and re.search(_TAB_LINKS, top)))


def _schema(database: File) -> list[str]:
    """The statements that made its tables. None if it is damaged, which GDAL will report."""
    with suppress(InputError), query(database, "select sql from sqlite_master") as rows:
        return [str(statement) for (statement,) in rows]
    return []
