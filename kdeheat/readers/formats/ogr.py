"""GeoPackage, Shapefile and FlatGeobuf, through GDAL. `formats` has checked that the file is one of them."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import pyarrow as pa

from kdeheat.errors import InputError, require
from kdeheat.readers.formats.encoding import detect_encoding
from kdeheat.readers.local import File
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import HEAD_ROWS, Block, Doubts, Layers, Piece, Table, declared_crs
from kdeheat.readers.values.cells import as_list, plain

_BATCH_ROWS = 1 << 15  # few, as each may be a polygon
_UNDEFINED_CRS = ("Undefined Cartesian SRS", "Undefined geographic SRS", "Undefined SRS")


@dataclass(kw_only=True)
class Ogr(Table):
    file: File
    layer: str
    encoding: str | None

    def blocks(
        self, piece: Piece, wanted: Collection[int], numeric: dict[int, str], doubts: Doubts
    ) -> Iterator[Block]:
        fields = [self.columns[column] for column in sorted(wanted) if column != self.geometry]
        with _batches(self.file, self.layer, self.encoding, _BATCH_ROWS, columns=fields) as (_, reader):
            for batch in reader:  # its fields in the file's order, then the geometry
                yield Block.of(dict(zip(sorted(wanted), map(plain, batch.columns), strict=False)), len(batch))


def ogr_layers(file: File, options: ReadOptions) -> Layers:
    with _gdal(file) as pyogrio:
        found = pyogrio.list_layers(file.path).tolist()
    names = [name for name, kind in found if kind] or [name for name, _ in found]
    if file.path.suffix.lower() != ".gpkg" and file.scratch and names:  # a copy's name means nothing
        return {"": partial(_open_layer, file, names[0], options)}
    return {name: partial(_open_layer, file, name, options) for name in names}


def _open_layer(file: File, layer: str, options: ReadOptions) -> Ogr:
    encoding = _attribute_encoding(file, options) if file.path.suffix.lower() == ".shp" else None
    with _batches(file, layer, encoding, HEAD_ROWS) as (meta, reader):
        first = next(iter(reader), None)
        if first is None:
            raise InputError(
                f'Layer "{layer}" of {file.name} has no features. Check the export that made it.'
            )
        head = [as_list(plain(column)) for column in first.columns]
    spatial = meta["geometry_type"] is not None
    undefined = any(name in (meta["crs"] or "") for name in _UNDEFINED_CRS)
    return Ogr(
        name=file.name,
        columns=[*first.schema.names[:-1], "geometry"] if spatial else first.schema.names,
        head=head,
        file=file,
        unit="feature",
        geometry=len(head) - 1 if spatial else None,
        crs=None if undefined else declared_crs(meta["crs"], file.name, options.crs),
        layer=layer,
        encoding=encoding,
    )


def _attribute_encoding(file: File, options: ReadOptions) -> str | None:
    """For a Shapefile that does not state one: as the text in its .dbf suggests."""
    suffix = str.upper if file.path.suffix.isupper() else str.lower
    dbf, cpg = (file.path.with_suffix(suffix(part)) for part in (".dbf", ".cpg"))
    if options.encoding or cpg.is_file() or not dbf.is_file():
        return options.encoding
    data = File(file.name, dbf).start(1 << 20)
    if data[29:30] not in b"\x00\x57":  # the code page in its header; 0x57 only says "ANSI"
        return None
    start = int.from_bytes(data[8:10], "little")
    names = [data[offset : offset + 11].split(b"\0")[0] for offset in range(32, start - 1, 32)]
    return detect_encoding(
        b"\n".join([*names, *data[start:].replace(b"\0", b" ").split(b"  ")]), options.clues
    )


@contextmanager
def _batches(file: File, layer: str, encoding: str | None, rows: int, **keywords: Any) -> Iterator[Any]:
    with (
        _gdal(file) as pyogrio,
        pyogrio.open_arrow(
            file.path, layer=layer, encoding=encoding, batch_size=rows, use_pyarrow=True, **keywords
        ) as opened,
    ):
        yield opened


@contextmanager
def _gdal(file: File) -> Iterator[Any]:
    pyogrio = require("pyogrio", "formats", f"Reading {file.name}")
    warnings.filterwarnings("ignore", module=f"pyogrio|{__name__}")  # GDAL's remarks, such as on M values
    try:
        yield pyogrio
    except (
        pyogrio.errors.DataSourceError,
        pyogrio.errors.DataLayerError,
        pa.ArrowInvalid,
        OSError,
        ValueError,
    ) as error:
        reason = str(error).replace(str(file.path.parent), "…").split(". ")[0].split(";")[0].rstrip(".")
        remedy = (
            "Keep its .shx, .dbf and .prj beside it"
            if file.path.suffix.lower() == ".shp"
            else "Get a whole copy"
        )
        raise InputError(f"{file.name} cannot be read ({reason}). {remedy}.") from None
