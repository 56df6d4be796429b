"""The parts of a Shapefile. GDAL reads what it can of them, and does not say when they disagree."""

from __future__ import annotations

import re
import struct

from kdeheat.errors import InputError
from kdeheat.readers.formats.encoding import detect_encoding
from kdeheat.readers.local import File
from kdeheat.readers.options import ReadOptions

_HEADER_BYTES = 100  # of the .shp and the .shx; the latter then has 8 for each feature


def check_parts(shp: File) -> list[str]:
    """Warnings; or an error, if features or their attributes are lost."""
    shx, dbf = shp.beside(".shx"), shp.beside(".dbf")
    if shx is None:
        raise InputError(f"{shp.name} has no .shx file. Keep its .shx, .dbf and .prj beside it.")
    for part in (shp, shx):
        if part.size_bytes < 2 * int.from_bytes(part.start(28)[24:], "big"):
            raise InputError(f"The {part.path.suffix} file of {shp.name} is cut short. Get a whole copy.")
    if dbf is None:
        return [
            f"{shp.name} has no .dbf file beside it, so it has no columns, and any weights are missing. "
            "Keep its .shx, .dbf and .prj together."
        ]
    features = (shx.size_bytes - _HEADER_BYTES) // 8
    records = min(count_records(dbf))
    if records < features:
        raise InputError(
            f"The .dbf file of {shp.name} ends after {records:,} of its {features:,} features. "
            "Get a whole copy, or export it again."
        )
    if records > features:
        return [
            f"The .dbf file of {shp.name} has {records:,} rows for {features:,} features, so its columns may "
            "belong to other features. Export it again."
        ]
    return []


def count_records(dbf: File) -> tuple[int, int]:
    """How many it says that it has, and how many it has room for."""
    declared, start, width = struct.unpack("<4xIHH", dbf.start(12).ljust(12, b"\0"))
    return declared, max(dbf.size_bytes - start, 0) // width if width else 0


def attribute_encoding(shp: File, options: ReadOptions) -> str | None:
    """For a Shapefile that does not state one: as the text in its .dbf suggests."""
    dbf = shp.beside(".dbf")
    if options.encoding or shp.beside(".cpg") or dbf is None:
        return options.encoding
    data = dbf.start(1 << 20)
    if data[29:30] not in b"\x00\x57":  # the code page in its header; 0x57 only says "ANSI"
        return None
    cells = data[int.from_bytes(data[8:10], "little") :].replace(b"\0", b" ").split(b"  ")
    return detect_encoding(b"\n".join([*_names(data).values(), *cells]), options.clues)


def mended_header(shp: File, options: ReadOptions) -> bytes | None:
    """The start of a .dbf in UTF-8 with whole characters, if its limit of 10 bytes cut a name inside one."""
    dbf, cpg = shp.beside(".dbf"), shp.beside(".cpg")
    header = bytearray(dbf.start(1 << 16) if dbf else b"")
    names = _names(header)
    whole = {offset: name.decode(errors="ignore").encode() for offset, name in names.items()}
    if whole == names:
        return None
    encoding = attribute_encoding(shp, options) or (cpg.start(20).decode("latin-1") if cpg else "")
    for offset, name in whole.items():
        header[offset : offset + 11] = name.ljust(11, b"\0")
    return bytes(header) if re.search("(?i)utf.?8|65001", encoding) else None


def _names(dbf: bytes | bytearray) -> dict[int, bytes]:
    """Of the columns, by where each stands in the header."""
    offsets = range(32, min(int.from_bytes(dbf[8:10], "little"), len(dbf)) - 32, 32)
    return {offset: bytes(dbf[offset : offset + 11].split(b"\0")[0]) for offset in offsets}
