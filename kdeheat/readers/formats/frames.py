"""Tables that are already in memory: a DataFrame, a GeoDataFrame, or anything that Arrow takes."""

from __future__ import annotations

import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Protocol, TypeAlias, runtime_checkable

import numpy as np
import pyarrow as pa

from kdeheat.errors import UsageError
from kdeheat.readers.formats.arrow import decodable, flattened, head_cells, slices
from kdeheat.readers.formats.geoarrow import GeometryColumn, geometry_column
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import (
    BLOCK_BYTES,
    BLOCK_ROWS,
    HEAD_ROWS,
    Block,
    Cells,
    Doubts,
    Piece,
    Table,
    declared_crs,
)
from kdeheat.readers.values.cells import plain

if TYPE_CHECKING:
    import pandas as pd

Stored: TypeAlias = pa.Array | list[object] | np.ndarray  # the last of shapely geometries


@runtime_checkable
class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


@dataclass(kw_only=True)
class MemoryTable(Table):
    stored: list[Stored]
    place: GeometryColumn | None

    @property
    def size_bytes(self) -> int:
        return 100 * len(self.stored[0])  # as a row of a text file might take

    def blocks(
        self, piece: Piece, wanted: Collection[int], numeric: dict[int, str], doubts: Doubts
    ) -> Iterator[Block]:
        count = len(self.stored[0])
        for start in range(0, count, BLOCK_ROWS):
            for rows in _runs([self.stored[c] for c in wanted], start, min(start + BLOCK_ROWS, count)):
                yield Block.of(
                    {column: self.cells(column, rows) for column in wanted}, rows.stop - rows.start
                )

    def cells(self, column: int, rows: slice) -> Cells:
        cells = self.stored[column][rows]
        if isinstance(cells, np.ndarray):
            import shapely

            return pa.array(shapely.to_wkb(cells), pa.binary())
        cells = cells if isinstance(cells, list) else decodable(plain(cells))
        return self.place.cells(cells) if self.place and column == self.geometry else cells


def _runs(columns: list[Stored], start: int, stop: int) -> Iterator[slice]:
    """Runs of rows that are of bounded size, also once their shapes are WKB."""
    sizes = np.zeros(stop - start, np.int64)
    for shapes in (column for column in columns if isinstance(column, np.ndarray)):
        import shapely

        sizes += 16 * shapely.get_num_coordinates(shapes[start:stop])
    cuts = start + 1 + np.flatnonzero(np.diff(np.cumsum(sizes) // BLOCK_BYTES))
    arrays = [column for column in columns if isinstance(column, pa.Array | pa.ChunkedArray)]
    for first, last in pairwise([start, *cuts.tolist(), stop]):
        yield from slices(arrays, first, last)


def open_frame(data: object, options: ReadOptions) -> MemoryTable:
    # A table of these libraries can only exist if they have been imported.
    pandas, geopandas = sys.modules.get("pandas"), sys.modules.get("geopandas")
    place = None
    if geopandas and isinstance(data, geopandas.GeoSeries):
        data = data.to_frame("geometry")
    if pandas and isinstance(data, pandas.DataFrame):
        columns = [(str(name), _series(series)) for name, series in data.items()]
        if geopandas and isinstance(data, geopandas.GeoDataFrame):
            with suppress(AttributeError):  # none of its columns is the active geometry
                place = GeometryColumn(str(data.geometry.name), data.crs)
    elif (isinstance(data, Mapping) and "type" not in data) or isinstance(data, ArrowStream):
        try:
            table = pa.table(data)
        except (pa.ArrowException, TypeError, ValueError) as error:
            raise UsageError(f"The input is not a table: {error}.") from None
        place = geometry_column(table.schema)
        columns = flattened(table, place.name if place else None)
    else:
        raise UsageError(
            f"Cannot read points from a {type(data).__name__}. Give a path, a DataFrame or an Arrow table."
        )
    if not columns:
        raise UsageError("The table has no columns.")
    names = [name for name, _ in columns]
    frame = MemoryTable(
        name="the table",
        columns=names,
        head=[],
        geometry=names.index(place.name) if place else None,
        crs=declared_crs(place.crs, "the table", options.crs, options.role) if place else None,
        stored=[cells for _, cells in columns],
        place=place,
    )
    frame.head = [head_cells(frame.cells(column, slice(HEAD_ROWS))) for column in range(len(names))]
    return frame


def _series(series: pd.Series) -> Stored:
    import pandas as pd

    if str(series.dtype) == "geometry":
        return np.asarray(series.array, object)
    kind = series.dtype.categories.dtype if isinstance(series.dtype, pd.CategoricalDtype) else series.dtype
    if isinstance(kind, pd.PeriodDtype | pd.IntervalDtype):
        return pa.array(series.astype(str).where(series.notna(), None), pa.string(), from_pandas=True)
    with suppress(pa.ArrowException, OverflowError, TypeError, UnicodeError):  # mixed types, or geometries
        array = pa.array(series, from_pandas=True)
        # From Python's own objects, Arrow takes the first one's kind of date and its zone for all.
        if not (series.dtype == object and pa.types.is_temporal(array.type)):
            return array
    import shapely

    def plain_cell(cell: object) -> object:
        return cell.wkb if isinstance(cell, shapely.Geometry) else cell

    pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
    return [None if is_blank else plain_cell(cell) for cell, is_blank in pairs]
