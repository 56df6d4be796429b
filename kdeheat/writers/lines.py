"""Any number of lines as a layer, a run at a time. Each has numbers of its own, and a row of a table."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
import pyarrow as pa
import pyproj
from numpy.typing import NDArray

from kdeheat.geo.choice import crs_text
from kdeheat.geo.transform import LONLAT
from kdeheat.points import Floats
from kdeheat.writers.table import as_text
from kdeheat.writers.vectors import json_text

MOST_COLUMNS = 1000
"""Half of what a GeoPackage can hold. A large OpenStreetMap extract has more tags."""

_DECIMALS = 8  # of a degree: about a millimetre
_KEPT_TYPES = (
    *(pa.types.is_signed_integer, pa.types.is_float32, pa.types.is_float64, pa.types.is_boolean),
    *(pa.types.is_string, pa.types.is_date32, pa.types.is_timestamp),
)


@dataclass(frozen=True, eq=False)
class LineRun:
    xy: Floats
    """The vertices of all its lines, as n x 2."""
    counts: NDArray[np.int64]
    """Of each line's vertices."""
    rows: NDArray[np.int64]
    """Each line's row of the layer's attributes."""
    numbers: Sequence[Floats]
    """For each of the layer's `number_names`, a finite value for each line."""


@dataclass(frozen=True, eq=False)
class LineLayer:
    name: str
    own_crs: pyproj.CRS
    attributes: pa.Table
    """As `writable_attributes` gives them."""
    number_names: Sequence[str]
    runs: Callable[[pyproj.CRS], Iterator[LineRun]]
    """The lines in that CRS."""
    geometry_type = "LineString"

    @property
    def crs(self) -> str:
        return crs_text(self.own_crs)

    def texts(self) -> Iterator[tuple[str, str]]:
        """Blank attributes are left out, since most of OpenStreetMap's are."""
        # The numbers are put in with one format string, so that json is called only once for each street.
        numbers = ",".join(f"{json_text({name: 0})[1:-2].replace('%', '%%')}%r" for name in self.number_names)
        for run in self.runs(LONLAT):
            rows, which = np.unique(run.rows, return_inverse=True)
            table = self._rows(rows)
            records = table.to_pylist() if table.num_columns else [{}] * len(rows)
            known = ({name: cell for name, cell in each.items() if _is_known(cell)} for each in records)
            openings = [json_text(each)[:-1] + ("," if each else "") for each in known]
            places = [f"[{x!r},{y!r}]" for x, y in run.xy.round(_DECIMALS).tolist()]
            stops = np.cumsum(run.counts).tolist()
            values = zip(*(column.tolist() for column in run.numbers), strict=True)
            for row, own, start, stop in zip(which.tolist(), values, [0, *stops], stops, strict=False):
                line = ",".join(places[start:stop])
                yield f"{openings[row]}{numbers % own}}}", f'{{"type":"LineString","coordinates":[{line}]}}'

    def tables(self) -> Iterator[tuple[pa.Table, pa.Array]]:
        for run in self.runs(self.own_crs):
            columns = [*self._rows(run.rows).columns, *run.numbers]
            yield pa.table(columns, [*self.attributes.column_names, *self.number_names]), _wkb(run)

    def _rows(self, rows: NDArray[np.int64]) -> pa.Table:
        return self.attributes.take(rows) if self.attributes.num_columns else self.attributes


def writable_attributes(table: pa.Table, number_names: Sequence[str]) -> tuple[pa.Table, list[str]]:
    """With types that every format has, and names that differ by more than letter case; and warnings."""
    warnings = []
    if table.num_columns > MOST_COLUMNS:
        warnings.append(f"Of {table.num_columns:,} attributes, only the {MOST_COLUMNS:,} most used are kept.")
        blanks = [column.null_count for column in table.columns]
        table = table.select(sorted(np.argsort(blanks, kind="stable")[:MOST_COLUMNS].tolist()))
    names: list[str] = []
    taken = {name.lower() for name in number_names}
    own = set(map(str.lower, table.column_names))
    for name in table.column_names:
        new = name
        if name.lower() in taken or not name:
            new = next(f"{name}_{n}" for n in count(1) if f"{name}_{n}".lower() not in taken | own)
            warnings.append(f'The attribute "{name}" is kept as "{new}", since its name is taken.')
        taken.add(new.lower())
        names.append(new)
    columns = [c if any(is_kind(c.type) for is_kind in _KEPT_TYPES) else _plain(c) for c in table.columns]
    return pa.table(columns, names).combine_chunks(), warnings


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    is_number = pa.types.is_decimal(column.type) or pa.types.is_float16(column.type)
    if is_number or column.type in (pa.uint8(), pa.uint16(), pa.uint32()):
        return column.cast(pa.float64() if is_number else pa.int64())
    return as_text(column).cast(pa.string())


def _is_known(cell: object) -> bool:
    return math.isfinite(cell) if isinstance(cell, float) else cell is not None


def _wkb(run: LineRun) -> pa.Array:
    """Each line is 9 bytes (the byte order, the type and the number of vertices) and then 16 for a vertex."""
    offsets = np.concatenate([[0], np.cumsum(9 + 16 * run.counts)])
    heads = np.ones(len(run.counts), [("order", "u1"), ("type", "<u4"), ("count", "<u4")])
    heads["type"] = 2
    heads["count"] = run.counts
    data = np.empty(offsets[-1], np.uint8)
    is_head = np.zeros(offsets[-1], bool)
    is_head[offsets[:-1, None] + np.arange(9)] = True
    data[is_head] = heads.view(np.uint8)
    data[~is_head] = run.xy.astype("<f8", "C").view(np.uint8).ravel()
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_binary(), len(run.counts), buffers)
