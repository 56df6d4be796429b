"""A layer of a GeoPackage, a Shapefile or another format that GDAL reads, as a table."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count
from types import ModuleType

import pyarrow as pa

from kdeheat.errors import InputError, NoRowsError, optional
from kdeheat.readers.formats.arrow import bounded_blocks, decodable, head_cells, rows_at_once, undecoded
from kdeheat.readers.formats.encoding import detect_encoding
from kdeheat.readers.formats.gdal.files import check_whole, cut_short, for_gdal
from kdeheat.readers.formats.gdal.shapefile import attribute_encoding
from kdeheat.readers.formats.gdal.sqlite import open_sqlite_table
from kdeheat.readers.local import File
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import HEAD_ROWS, Block, Doubts, Layers, Piece, Table, declared_crs

_BATCH_ROWS = 1 << 15  # at most; GDAL holds several batches at once
_UNDEFINED_CRS = ("Undefined Cartesian SRS", "Undefined geographic SRS", "Undefined SRS", '"Nonearth"')
_DBASE = (".shp", ".dbf")
_MAPINFO = (".mif", ".tab")
_ONE_LAYER = (*_DBASE, *_MAPINFO, ".fgb")
_COUNTED = (".gdb", ".mif")  # in which GDAL stops at damage without a word, but knows the full count


@dataclass(kw_only=True)
class GdalLayer(Table):
    file: File
    layer: str
    encoding: str | None
    raw_encoding: str  # of text that GDAL hands on as it is
    batch_rows: int
    declared_features: int  # 0 if that is not checked

    def blocks(
        self, piece: Piece, wanted: Collection[int], numeric: dict[int, str], doubts: Doubts
    ) -> Iterator[Block]:
        # GDAL finds fields by name, so with a name that occurs twice all are read.
        names = [name for column, name in enumerate(self.columns) if column != self.geometry]
        by_name = len({name.lower() for name in names}) == len(names)
        fields = [names[column] for column in wanted if column != self.geometry] if by_name else None
        found = 0
        with _batches(self.file, self.layer, self.encoding, self.batch_rows, fields) as (_, reader):
            for batch in reader:
                found += len(batch)
                given = batch.schema.names
                cells = {}
                for column in wanted:
                    is_named = by_name and column != self.geometry
                    position = -1 if column == self.geometry else column
                    stored = batch.columns[given.index(names[column]) if is_named else position]
                    cells[column] = decodable(stored, self.raw_encoding)
                yield from bounded_blocks(cells, len(batch))
        if found < self.declared_features:
            raise cut_short(self.file, found, self.declared_features)


def gdal_layers(file: File, suffix: str, options: ReadOptions) -> Layers:
    """`suffix` is the usual one of the file's format."""
    file = for_gdal(file, suffix, options)
    cautions = check_whole(file)
    found = _listed_layers(file)
    if not found:
        raise NoRowsError(f"{file.name} has no features. Check the export that made it.")
    names = [name for name, kind in found if kind] or [name for name, _ in found]
    if suffix in _ONE_LAYER and file.scratch:  # a copy's name means nothing
        return {"": partial(_open_layer, file, names[0], options, cautions)}
    if str(options.layer) in dict(found):  # a table without geometry may have coordinates
        names = list(dict.fromkeys([*names, str(options.layer)]))
    return {name: partial(_open_layer, file, name, options, cautions) for name in names}


def _listed_layers(file: File) -> list[tuple[str, str | None]]:
    """The name of each, and its type of geometry."""
    with _gdal(file) as pyogrio:
        if file.suffix != ".gml":
            return pyogrio.list_layers(file.path).tolist()
        found = []
        for index in count():  # list_layers takes no options, and so would fetch the schema
            try:
                about = pyogrio.read_info(file.path, layer=index, **_open_options(file))
            except (pyogrio.errors.DataLayerError, IndexError):
                break
            found.append((about["layer_name"], about["geometry_type"]))
        return found


def _open_layer(file: File, layer: str, options: ReadOptions, cautions: list[str]) -> Table:
    if file.suffix == ".sqlite" and dict(_listed_layers(file))[layer] is None:
        return open_sqlite_table(file, layer)
    encoding = attribute_encoding(file, options) if file.suffix in _DBASE else None
    declared = _count_features(file, layer) if file.suffix in _COUNTED else 0
    with _batches(file, layer, encoding, HEAD_ROWS) as (meta, reader):
        first = next(iter(reader), None)
        if first is None and declared:
            raise cut_short(file, 0, declared)
        if first is None:
            what = file.name if file.suffix in _ONE_LAYER else f'Layer "{layer}" of {file.name}'
            raise NoRowsError(f"{what} has no features. Check the export that made it.")
        raw_encoding = "utf-8"
        notes = []
        if file.suffix in _MAPINFO:  # whose charset may be "Neutral"
            odd_bytes = b"\n".join(cell for column in first.columns for cell in undecoded(column) if cell)
            raw_encoding = options.encoding or (
                detect_encoding(odd_bytes, options.clues) if odd_bytes else "cp1252"
            )
            notes = [f"Read {file.name} as {raw_encoding}."] if odd_bytes else []
        head = [head_cells(decodable(column, raw_encoding)) for column in first.columns]
    row_bytes = first.nbytes / len(first)
    if file.size_bytes > 1 << 26:  # later features may be far larger than the first
        features = declared or _count_features(file, layer)
        row_bytes = max(row_bytes, file.size_bytes / features if features else 1 << 13)
    spatial = meta["geometry_type"] is not None
    undefined = any(name in (meta["crs"] or "") for name in _UNDEFINED_CRS)
    return GdalLayer(
        name=file.name,
        columns=[*first.schema.names[:-1], "geometry"] if spatial else first.schema.names,
        head=head,
        file=file,
        unit="feature",
        geometry=len(head) - 1 if spatial else None,
        crs=None if undefined else declared_crs(meta["crs"], file.name, options.crs, options.role),
        uses=("encoding",) if file.suffix in (*_DBASE, *_MAPINFO) else (),
        notes=notes,
        warnings=cautions,
        layer=layer,
        encoding=encoding,
        raw_encoding=raw_encoding,
        declared_features=declared,
        batch_rows=min(rows_at_once(row_bytes), _BATCH_ROWS),
    )


def _count_features(file: File, layer: str) -> int:
    """0 if the file does not tell."""
    with _gdal(file) as pyogrio:
        must_count = file.suffix in _COUNTED
        about = pyogrio.read_info(
            file.path, layer=layer, force_feature_count=must_count, **_open_options(file)
        )
        return max(about["features"], 0)


def _open_options(file: File) -> dict[str, str]:
    return {"DOWNLOAD_SCHEMA": "NO"} if file.suffix == ".gml" else {}


@contextmanager
def _batches(
    file: File, layer: str, encoding: str | None, rows: int, fields: list[str] | None = None
) -> Iterator[tuple[dict[str, str | None], pa.RecordBatchReader]]:
    with (
        _gdal(file) as pyogrio,
        pyogrio.open_arrow(
            file.path,
            layer=layer,
            encoding=encoding,
            columns=fields,
            batch_size=rows,
            use_pyarrow=True,
            datetime_as_string=True,  # or GDAL would turn times with an offset into UTC
            **_open_options(file),
        ) as opened,
    ):
        yield opened


@contextmanager
def _gdal(file: File) -> Iterator[ModuleType]:
    pyogrio = optional("pyogrio", f"Reading {file.name}")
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
