"""A GeoPackage of one layer: writing it whole, and losing nothing else of the file that it replaces."""

from __future__ import annotations

import contextlib
import errno
import io
import re
import sqlite3
import warnings
from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path

import pyarrow as pa

from kdeheat.errors import OutputError

_STYLES = "layer_styles"
"""The table in which QGIS saves styles."""
_BOOKKEEPING = ("gpkg_", "gpkgext_", "rtree_", "sqlite_")
"""How the names of the format's own tables begin."""
_DISK_FULL = "the disk did not take all of it"


def check_only_layer(path: Path, name: str) -> None:
    """Refuse to replace a file that holds anything but the layer `name` and its styles."""
    others = sorted(table for table in _tables_in(path) if table.lower() not in (name, _STYLES))
    if others:
        raise OutputError(f'Replacing {path} would lose its layer "{others[0]}". Choose another name.')


def write_geopackage(
    path: Path,
    name: str,
    tables: Iterator[tuple[pa.Table, pa.Array]],
    *,
    geometry_type: str,
    crs: str | None,
    metadata: Mapping[str, str],
) -> None:
    """`tables` gives one run of features or more: their attributes, and their geometries as WKB."""
    from pyogrio.raw import write_arrow

    attributes, shapes = first = next(tables)
    key_column = _unused("fid", attributes.column_names)
    geometry_column = _unused("geom", attributes.column_names)
    schema = attributes.schema.append(pa.field(geometry_column, shapes.type))
    failures: list[BaseException] = []

    def batches() -> Iterator[pa.RecordBatch]:
        try:
            for table, wkb in chain([first], tables):
                yield from table.append_column(geometry_column, wkb).to_batches()
        except BaseException as error:  # such as Ctrl-C, which would come back from GDAL as a failed write
            failures.append(error)

    # pyogrio would take these signs for parts of a URL, or for the end of an archive's name.
    memory = io.BytesIO() if re.search("[!?#;]", str(path)) else None
    try:
        with warnings.catch_warnings(action="ignore"):  # about a missing CRS, which the summary reports
            write_arrow(
                pa.RecordBatchReader.from_batches(schema, batches()),
                path if memory is None else memory,
                layer=name,
                driver="GPKG",
                geometry_name=geometry_column,
                geometry_type=geometry_type,
                crs=crs,
                dataset_metadata=dict(metadata) or None,
                dataset_options={"VERSION": "1.2"},  # older QGIS warns about later versions
                layer_options={"FID": key_column, "GEOMETRY_NAME": geometry_column},
            )
    except RuntimeError as error:
        raise _failed_write(error) from error
    if failures:
        raise failures[0]
    if memory is not None:
        path.write_bytes(memory.getbuffer())
    if not _is_complete(path, name, geometry_column, has_metadata=bool(metadata)):
        raise OSError(errno.ENOSPC, _DISK_FULL)


def keep_styles(earlier: Path, path: Path) -> None:
    """Copy the styles that the user saved in the `earlier` file.

    None stays the default, since its classes and labels were made for other values.
    """
    if _STYLES not in _tables_in(earlier):
        return
    try:
        with contextlib.closing(sqlite3.connect(path)) as database, database:
            database.execute("ATTACH ? AS earlier", [str(earlier.absolute())])
            found = database.execute("SELECT sql FROM earlier.sqlite_master WHERE name = ?", [_STYLES])
            database.execute(found.fetchone()[0])
            database.execute(f"INSERT INTO main.{_STYLES} SELECT * FROM earlier.{_STYLES}")
            database.execute(f"UPDATE main.{_STYLES} SET useAsDefault = 0")
            database.execute(
                "INSERT INTO main.gpkg_contents (table_name, data_type) VALUES (?, 'attributes')", [_STYLES]
            )
    except sqlite3.Error as error:
        raise _failed_write(error) from error


def _is_complete(path: Path, name: str, geometry_column: str, *, has_metadata: bool) -> bool:
    """GDAL writes the index, the extent, the count and the metadata as it closes, and hides any failure."""
    index = f"rtree_{name}_{geometry_column}"
    questions = [
        f"SELECT count(*) FROM sqlite_master WHERE name = '{index}_delete'",  # the index's last trigger
        f"SELECT count(*) FROM sqlite_master WHERE name = 'trigger_delete_feature_count_{name}'",
        f'SELECT ifnull(feature_count, 0) = (SELECT count(*) FROM "{name}") FROM gpkg_ogr_contents',
        f'SELECT min_x IS NOT NULL OR NOT EXISTS (SELECT * FROM "{index}") FROM gpkg_contents',
    ]
    if has_metadata:
        questions.append("SELECT count(*) FROM gpkg_metadata_reference")
    try:
        with contextlib.closing(sqlite3.connect(path)) as database:
            return all(database.execute(f"SELECT ({question})").fetchone()[0] for question in questions)
    except sqlite3.DatabaseError:
        return False


def _failed_write(error: Exception) -> OSError:
    """SQLite gives no error number. The last two follow when GDAL goes on after a write that failed."""
    if re.search("disk is full|disk I/O error|no such table|cannot rollback", str(error)):
        return OSError(errno.ENOSPC, _DISK_FULL)
    return OSError(str(error))


def _tables_in(path: Path) -> set[str]:
    """The user's own tables, with those that gpkg_contents does not list, such as QGIS's saved projects."""
    if not path.is_file():
        return set()
    try:
        with contextlib.closing(sqlite3.connect(path.absolute())) as database:
            rows = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
            return {name for (name,) in rows if not name.startswith(_BOOKKEEPING)}
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
            return set()
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise OutputError(f"Cannot replace {path}: another program is writing to it. Close it.") from None
        raise OutputError(
            f"Cannot tell which layers replacing {path} would lose ({error}). Choose another name."
        ) from None


def _unused(name: str, columns: list[str]) -> str:
    while name in map(str.lower, columns):
        name += "_"
    return name
