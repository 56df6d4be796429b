"""SQLite without GDAL, which gives a column one type, and would cut 51.5 to 51 if the first row has 52."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from kdeheat.errors import InputError
from kdeheat.readers.local import File
from kdeheat.readers.table import BLOCK_ROWS, HEAD_ROWS, Block, Doubts, Piece, Table, no_rows


@dataclass(kw_only=True)
class SqliteTable(Table):
    """A table or view without a geometry."""

    file: File
    statement: str

    def blocks(
        self, piece: Piece, wanted: Collection[int], numeric: dict[int, str], doubts: Doubts
    ) -> Iterator[Block]:
        with query(self.file, self.statement) as cursor:
            while rows := cursor.fetchmany(BLOCK_ROWS // 8):
                yield Block.of({column: [row[column] for row in rows] for column in wanted}, len(rows))


def open_sqlite_table(file: File, name: str) -> SqliteTable:
    statement = 'select * from "{}"'.format(name.replace('"', '""'))
    with query(file, statement) as cursor:
        columns = [description[0] for description in cursor.description]
        head = [list(cells) for cells in zip(*cursor.fetchmany(HEAD_ROWS), strict=True)]
    if not head:
        raise no_rows(f'Table "{name}" of {file.name}')
    return SqliteTable(name=file.name, columns=columns, head=head, file=file, statement=statement)


@contextmanager
def query(database: File, statement: str) -> Iterator[sqlite3.Cursor]:
    # The four slashes are for a path on a Windows share, whose server SQLite would refuse as a host.
    address = re.sub("^file://(?!/)", "file:////", database.path.as_uri()) + "?mode=ro"
    if database.beside("-wal") is None:
        address += "&immutable=1"  # so that no file is made beside it
    try:
        with closing(sqlite3.connect(address, uri=True)) as connection:
            connection.text_factory = lambda data: data.decode(errors="replace")
            yield connection.execute(statement)
    except sqlite3.Error as error:
        raise InputError(f"{database.name} cannot be read ({error}). Get a whole copy.") from None
