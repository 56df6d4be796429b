"""GeoPackage, Shapefile and FlatGeobuf, through GDAL. `opening` has checked that the file is one of them."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from types import ModuleType

import pyarrow as pa

from kdeheat.errors import InputError, require
from kdeheat.readers.formats.arrow import bounded_blocks, head_cells, rows_at_once
from kdeheat.readers.formats.shapefile import attribute_encoding, check_parts, mended_header
from kdeheat.readers.local import File, Scratch
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import HEAD_ROWS, Block, Doubts, Layers, Piece, Table, declared_crs

_BATCH_ROWS = 1 << 15  # at most; GDAL holds several batches at once
_UNDEFINED_CRS = ("Undefined Cartesian SRS", "Undefined geographic SRS", "Undefined SRS")
# The files that go with each format. A GeoPackage that is open elsewhere has its last edits in "-wal".
_PARTS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": ("-wal", "-journal"), ".fgb": ()}


@dataclass(kw_only=True)
class Ogr(Table):
    file: File
    layer: str
    encoding: str | None
    batch_rows: int

    def blocks(
        self, piece: Piece, wanted: Collection[int], numeric: dict[int, str], doubts: Doubts
    ) -> Iterator[Block]:
        # GDAL finds fields by name, so with a name that occurs twice all are read.
        names = [name for column, name in enumerate(self.columns) if column != self.geometry]
        by_name = len({name.lower() for name in names}) == len(names)
        fields = [names[column] for column in wanted if column != self.geometry] if by_name else None
        with _batches(self.file, self.layer, self.encoding, self.batch_rows, fields) as (_, reader):
            for batch in reader:
                given = batch.schema.names
                places = {
                    c: -1 if c == self.geometry else given.index(names[c]) if by_name else c for c in wanted
                }
                yield from bounded_blocks({c: batch.columns[at] for c, at in places.items()}, len(batch))


def ogr_layers(file: File, suffix: str, options: ReadOptions) -> Layers:
    """`suffix` is the usual one of the file's format."""
    names_mended = mended_header(file, options) if suffix == ".shp" else None
    file = _for_gdal(file, suffix, must_copy=names_mended is not None)
    if names_mended:
        with file.path.with_suffix(".dbf").open("r+b") as copy:
            copy.write(names_mended)
    doubts = check_parts(file) if suffix == ".shp" else []
    with _gdal(file) as pyogrio:
        found = pyogrio.list_layers(file.path).tolist()
    names = [name for name, kind in found if kind] or [name for name, _ in found]
    if suffix != ".gpkg" and file.scratch and names:  # a copy's name means nothing
        return {"": partial(_open_layer, file, names[0], options, doubts)}
    return {name: partial(_open_layer, file, name, options, doubts) for name in names}


def _for_gdal(file: File, suffix: str, *, must_copy: bool) -> File:
    """The file itself if GDAL will take its path literally and as this format; else a copy that it will."""
    parts = {ending: part for ending in _PARTS[suffix] if (part := file.beside(ending))}
    is_literal = file.path.suffix.lower() == suffix and not re.search("[!?#;]", str(file.path))
    is_whole = all(_is_found(file, part) for part in parts.values())
    if file.is_plain and is_literal and is_whole and not must_copy:
        return file
    scratch = Scratch()
    for ending, part in parts.items():
        part.copied(f"input{suffix if ending.startswith('-') else ''}{ending}", scratch)
    return file.copied(f"input{suffix}", scratch)


def _is_found(file: File, part: File) -> bool:
    """GDAL looks for a part only under the same stem, with a suffix in one letter case."""
    suffix = part.path.suffix
    return part.is_plain and part.path.stem == file.path.stem and (suffix.islower() or suffix.isupper())


def _open_layer(file: File, layer: str, options: ReadOptions, doubts: list[str]) -> Ogr:
    is_shapefile = file.path.suffix.lower() == ".shp"
    encoding = attribute_encoding(file, options) if is_shapefile else None
    with _batches(file, layer, encoding, HEAD_ROWS) as (meta, reader):
        first = next(iter(reader), None)
        if first is None:
            raise InputError(
                f'Layer "{layer}" of {file.name} has no features. Check the export that made it.'
            )
        head = [head_cells(column) for column in first.columns]
    row_bytes = first.nbytes / len(first)
    if file.size_bytes > 1 << 26:  # later features may be far larger than the first
        with _gdal(file) as pyogrio:
            count = pyogrio.read_info(file.path, layer=layer)["features"]
        row_bytes = max(row_bytes, file.size_bytes / count if count > 0 else 1 << 13)
    spatial = meta["geometry_type"] is not None
    undefined = any(name in (meta["crs"] or "") for name in _UNDEFINED_CRS)
    return Ogr(
        name=file.name,
        columns=[*first.schema.names[:-1], "geometry"] if spatial else first.schema.names,
        head=head,
        file=file,
        unit="feature",
        geometry=len(head) - 1 if spatial else None,
        crs=None if undefined else declared_crs(meta["crs"], file.name, options.crs, options.role),
        uses=("encoding",) if is_shapefile else (),
        warnings=doubts,
        layer=layer,
        encoding=encoding,
        batch_rows=min(rows_at_once(row_bytes), _BATCH_ROWS),
    )


@contextmanager
def _batches(
    file: File, layer: str, encoding: str | None, rows: int, fields: list[str] | None = None
) -> Iterator[tuple[dict[str, str | None], pa.RecordBatchReader]]:
    with (
        _gdal(file) as pyogrio,
        pyogrio.open_arrow(
            file.path, layer=layer, encoding=encoding, columns=fields, batch_size=rows, use_pyarrow=True
        ) as opened,
    ):
        yield opened


@contextmanager
def _gdal(file: File) -> Iterator[ModuleType]:
    pyogrio = require("pyogrio", "formats", f"Reading {file.name}")
    # GDAL's remarks. catch_warnings would not do, as other threads run while a batch is in use.
    warnings.filterwarnings("ignore", module=f"pyogrio|{__name__}")
    warnings.filterwarnings("ignore", category=RuntimeWarning, module="contextlib")  # from open_arrow
    warnings.filterwarnings("ignore", r"Measured \(M\) geometry types are not supported")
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
        raise InputError(f"{file.name} cannot be read ({reason}). Get a whole copy.") from None
