"""The user's rows, every one of them, with columns that say which cluster each is in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from kdeheat.points import Points
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.rows import EveryRow, read_rows
from kdeheat.readers.table import Indices
from kdeheat.writers.atomic import Staging
from kdeheat.writers.table import with_columns, write_table


@dataclass(frozen=True)
class Labels:
    table: pa.Table
    decimal: str
    warnings: list[str]

    @classmethod
    def of(cls, table: pa.Table, index: Indices, columns: Mapping[str, np.ndarray], decimal: str) -> Labels:
        """`columns` have a value for each row in `index`. Other rows, and masked values, are blank."""
        arrays = {}
        for name, values in columns.items():
            cells = np.zeros(len(table), values.dtype)
            blank = np.ones(len(table), bool)
            cells[index] = values
            blank[index] = np.ma.getmaskarray(values)
            arrays[name] = pa.array(cells, mask=blank)
        labelled, warnings = with_columns(table, arrays)
        return cls(labelled, decimal, warnings)

    def counts(self, column: str) -> tuple[int, int]:
        """Of the rows, and of those that have a value in `column`."""
        return len(self.table), len(self.table) - self.table[column].null_count

    def stage(self, target: Path, staging: Staging) -> None:
        with staging.file(target) as path:
            write_table(self.table, path, decimal=self.decimal)


def point_rows(points: object, options: ReadOptions, *, alone: bool = True) -> EveryRow:
    """The rows of a file or table; or of Points, whose columns are x and y."""
    if isinstance(points, Points):
        options.refuse_given("these are Points already")
        table = pa.table({"x": points.x.copy(), "y": points.y.copy()})
        return EveryRow(table=table, points=points, index=np.arange(len(points)), decimal=".")
    return read_rows(points, options, alone=alone)
