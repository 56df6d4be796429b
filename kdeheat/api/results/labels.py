"""The user's rows, every one of them, with columns that say which cluster each is in."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from kdeheat.points import Points
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.rows import EveryRow, read_rows
from kdeheat.writers.atomic import Staging
from kdeheat.writers.table import with_columns, write_table


@dataclass(frozen=True)
class Labels:
    table: pa.Table
    decimal: str
    warnings: list[str]

    @classmethod
    def of(cls, table: pa.Table, index: Any, columns: dict[str, Any], decimal: str) -> Labels:
        """`columns` have a value for each row in `index`. Other rows, and masked values, are blank."""
        arrays = {}
        for name, values in columns.items():
            cells, blank = np.zeros(len(table), values.dtype), np.ones(len(table), bool)
            cells[index], blank[index] = values, np.ma.getmaskarray(values)
            arrays[name] = pa.array(cells, mask=blank)
        labelled, warnings = with_columns(table, arrays)
        return cls(labelled, decimal, warnings)

    def summary(self, column: str) -> dict[str, int]:
        return {"rows": len(self.table), "labelled": len(self.table) - self.table[column].null_count}

    def stage(self, target: Path, staging: Staging) -> None:
        with staging.file(target) as path:
            write_table(self.table, path, decimal=self.decimal)


def point_rows(points: Any, **reading: Any) -> EveryRow:
    """The rows of a file or table; or of Points, whose columns are x and y."""
    if isinstance(points, Points):
        table = pa.table({"x": points.x, "y": points.y})
        return EveryRow(table=table, points=points, index=np.arange(len(points)), decimal=".")
    alone = reading.pop("alone", True)
    return read_rows(points, ReadOptions.parse(**reading), alone=alone)
