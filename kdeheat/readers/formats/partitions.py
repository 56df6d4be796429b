"""A folder of Parquet files as one table. The names of its subfolders, such as year=2023, are columns too."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePosixPath
from urllib.parse import unquote

import numpy as np

from kdeheat.errors import InputError, NoRowsError
from kdeheat.readers.formats.parquet import Parquet, open_parquet
from kdeheat.readers.local import File
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Block, Doubts, Piece, Table, no_rows
from kdeheat.readers.values.cells import take, text_array

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class Partition:
    file: File
    values: dict[str, str]  # by column


@dataclass(kw_only=True)
class ParquetFolder(Table):
    partitions: list[Partition]
    stored: list[str]  # the columns of the first file
    options: ReadOptions

    @property
    def size_bytes(self) -> int:
        return 4 * sum(partition.file.size_bytes for partition in self.partitions)

    def pieces(self) -> Sequence[Piece]:
        return [(index, index + 1) for index in range(len(self.partitions))]

    def blocks(
        self, piece: Piece, wanted: Collection[int], numeric: dict[int, str], doubts: Doubts
    ) -> Iterator[Block]:
        for partition in self.partitions[slice(*piece or (0, None))]:
            with suppress(NoRowsError):  # Spark leaves empty files
                yield from self._blocks_of(partition, wanted, doubts)

    def _blocks_of(self, partition: Partition, wanted: Collection[int], doubts: Doubts) -> Iterator[Block]:
        parquet = open_parquet(partition.file, self.options)
        self._check(parquet)
        names = {column: self.columns[column] for column in wanted}
        own = {column: parquet.columns.index(name) for column, name in names.items() if name in self.stored}
        for block in parquet.blocks(None, set(own.values()), {}, doubts):
            block.columns = {column: block.columns[its] for column, its in own.items()}
            for column in names.keys() - own.keys():
                value = text_array([partition.values.get(names[column], "")])
                block.columns[column] = take(value, np.zeros(block.span, np.intp))
            yield block

    def _check(self, parquet: Parquet) -> None:
        if set(parquet.columns) != set(self.stored) or parquet.crs != self.crs:
            raise InputError(
                f"{self.name} is not one table: {parquet.name} has other columns, or another CRS, than the "
                "first file. Name the files to read."
            )


def open_partitions(folder: File, files: Mapping[PurePosixPath, File], options: ReadOptions) -> ParquetFolder:
    """`files` are by their paths within the folder or archive."""
    partitions = [Partition(file, _values(path)) for path, file in sorted(files.items())]
    for partition in partitions:
        try:
            first = open_parquet(partition.file, options)
        except NoRowsError:
            continue
        keys = dict.fromkeys(key for each in partitions for key in each.values if key not in first.columns)
        values: list[list[object]] = [[partition.values.get(key)] * len(first.head[0]) for key in keys]
        note = f"Read the {len(files):,} Parquet files in {folder.name} as one table."
        return ParquetFolder(
            name=folder.name,
            columns=[*first.columns, *keys],
            head=first.head + values,
            file=first.file,
            geometry=first.geometry,
            crs=first.crs,
            notes=[note] if len(files) > 1 else [],
            partitions=partitions,
            stored=first.columns,
            options=options,
        )
    raise no_rows(folder.name)


def _values(path: PurePosixPath) -> dict[str, str]:
    pairs = (name.split("=", 1) for name in path.parent.parts if "=" in name)
    return {unquote(key): "" if value == _NO_VALUE else unquote(value) for key, value in pairs}
