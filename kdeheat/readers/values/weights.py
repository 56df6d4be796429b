"""Weights that are given beside a table, as an array or a Series, and not in one of its columns."""

from __future__ import annotations

import sys
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from kdeheat.errors import UsageError
from kdeheat.points import Floats

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class RowWeights:
    """A weight for each row. NaN is a blank."""

    values: Floats
    name: str = "weight"
    index: pd.Index | None = None  # of a Series, until it is aligned

    @classmethod
    def of(cls, weight: object) -> RowWeights:
        pandas = sys.modules.get("pandas")  # nobody has a Series without it
        series = weight if pandas and isinstance(weight, pandas.Series) else None
        try:
            cells = np.asanyarray(weight if series is None else series.to_numpy(na_value=np.nan))
            is_column = cells.ndim == 1 and cells.dtype.kind in "biufO"
            values = np.ma.filled(cells.astype(np.float64), np.nan) if is_column else None
        except (TypeError, ValueError):
            values = None
        if values is None:
            raise UsageError("weight must name a column, or hold one number for each row.")
        if series is None:
            return cls(values)
        return cls(values, "weight" if series.name is None else str(series.name), series.index)

    def aligned(self, table: object) -> RowWeights:
        """In the order of the rows of `table`. All but a DataFrame count their rows from 0."""
        if self.index is None:
            return self
        pandas = sys.modules["pandas"]
        if not isinstance(table, pandas.DataFrame | pandas.Series):
            if self.index.equals(pandas.RangeIndex(len(self.values))):
                return replace(self, index=None)
        elif len(table) != len(self.values):
            raise self.wrong_length(len(table), "the table")
        elif self.index.equals(table.index):
            return replace(self, index=None)
        elif self.index.is_unique and table.index.is_unique and table.index.isin(self.index).all():
            return RowWeights(self.values[self.index.get_indexer(table.index)], self.name)
        raise UsageError(
            "The index of weight is not that of the rows, so it is unclear which weight belongs to which. "
            "If they are in the same order, give weight.to_numpy()."
        )

    def wrong_length(self, rows: int, name: str) -> UsageError:
        return UsageError(
            f"weight has {len(self.values):,} values, but {name} has {rows:,} rows. Give one for each row."
        )
