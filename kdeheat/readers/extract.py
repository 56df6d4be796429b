"""From a block of cells to points, with an account of every row that does not become one."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pyproj

from kdeheat.geo.china import to_wgs84
from kdeheat.geo.transform import transform, wrap_longitude
from kdeheat.points import Categories, Floats, Points
from kdeheat.readers.columns.coordinates import Coordinates
from kdeheat.readers.columns.detect import Layout
from kdeheat.readers.table import Block, Indices, Mask, shown
from kdeheat.readers.tally import FIRST_LINES, Rows, Tally
from kdeheat.readers.values.cells import labels, numbers
from kdeheat.readers.values.geometry import places
from kdeheat.readers.values.numbers import parse_number

OUT_OF_RANGE = "coordinates out of range"
NOT_NUMBERS = "non-numeric coordinates"
TOO_LONG = "too many cells"

_FARTHEST = 1e9  # from the origin of a projected CRS; beyond it lie only stand-ins for "no value"


class RowFilter:
    """The rows of one block, of which each step keeps fewer."""

    def __init__(self, block: Block, layout: Layout, tally: Tally) -> None:
        self.block, self.layout, self.tally = block, layout, tally
        self.rows = np.arange(len(block.lines))  # of each item: a MultiPoint is several items of one row
        self.keep = np.ones(len(self.rows), np.bool_) if block.empty is None else ~block.empty
        before = np.count_nonzero(self.keep)
        for column, values in layout.where.items():
            found = labels(block.columns[column])
            meets = np.array([[_matches(name, value) for name in found.names] for value in values])
            self.keep &= np.logical_or.reduce(meets)[found.codes]
            tally.matched |= {value for value, row in zip(values, meets, strict=True) if row.any()}
            tally.seen = tally.seen or [name for name in found.names if name][:12]
        tally.filtered += int(before - np.count_nonzero(self.keep))

    def values(self) -> tuple[tuple[Floats, Floats], Indices]:
        """The usable values of one column, their weights and their rows."""
        assert self.layout.value is not None
        values = self._amounts(self.layout.value)
        self._skip_unreadable(values, "no value", "non-numeric value", [self.layout.value])
        self._remark("spilled", self.block.spilled)
        weights = self._weights()
        self.tally.used += int(np.count_nonzero(self.keep))
        return (values[self.keep], weights[self.keep]), self.rows[self.keep]

    def points(self, crs: pyproj.CRS, *, explode: bool = True) -> tuple[Points, Indices]:
        """The usable points, in `crs`, and their rows."""
        layout = self.layout
        assert layout.coordinates is not None
        x, y = self._places(layout.coordinates, explode)
        if layout.datum:
            x, y = to_wgs84(np.where(self.keep, x, 0), np.where(self.keep, y, 0), layout.datum)
        if layout.crs.srs != crs.srs:
            x, y = transform(x, y, layout.crs, crs)
            self._skip(OUT_OF_RANGE, ~(np.isfinite(x) & np.isfinite(y)), layout.coordinates.columns)
        weights, bandwidths_m = self._weights(), self._bandwidths_m()

        kept = slice(None) if self.keep.all() else np.flatnonzero(self.keep)
        x, y, rows = x[kept], y[kept], self.rows[kept]
        self.tally.used += len(rows)
        bandwidths_m = None if bandwidths_m is None else bandwidths_m[kept]
        return Points(
            x, y, weights[kept], crs, bandwidths_m=bandwidths_m, categories=self._categories(rows)
        ), rows

    def _places(self, found: Coordinates, explode: bool) -> tuple[Floats, Floats]:
        degrees, columns = self.layout.in_degrees, found.columns
        x, y = self._coordinates(found, explode)
        with np.errstate(all="ignore"):
            self._skip_unreadable(np.abs(x) + np.abs(y), "no coordinates", NOT_NUMBERS, columns)
        if self.layout.crs.is_geographic:
            self._skip("coordinates 0,0", (x == 0) & (y == 0), columns)
            if degrees:
                self.tally.count_ranges(*((x, y) if self.keep.all() else (x[self.keep], y[self.keep])))
        if found.swapped:
            x, y = y, x
        if self.layout.crs.is_geographic:
            pole = 90 if degrees else math.pi / 2 / self.layout.crs.axis_info[0].unit_conversion_factor
            self._skip(OUT_OF_RANGE, (np.abs(y) > pole) | (x < -2 * pole) | (x > 4 * pole), columns)
        else:
            self._skip(OUT_OF_RANGE, (np.abs(x) > _FARTHEST) | (np.abs(y) > _FARTHEST), columns)
        if self.block.overlong is not None and self.block.spilled is not None:
            self._skip_shifted(x, y, self.block.overlong[self.rows], columns)
            self._remark("spilled", self.block.spilled[self.rows])
        if degrees and self._remark("0 to 360", x > 180):
            x = wrap_longitude(np.where(self.keep, x, 0))
        return x, y

    def _coordinates(self, found: Coordinates, explode: bool) -> tuple[Floats, Floats]:
        degrees, cells = self.layout.in_degrees, self.block.columns
        if len(found.columns) == 2:
            axes = [self._numbers(column, degrees=degrees) for column in found.columns]
            for side in self.layout.hemispheres:
                axes[side.axis] = side.signed(axes[side.axis], self.block)
            x, y = axes
            return (y, x) if found.flipped else (x, y)
        place = places(cells[found.columns[0]], degrees=degrees, flipped=found.flipped, explode=explode)
        self._remark("centroid", place.centroids)
        self._remark("multipoint", place.multipoints)
        if place.rows is not None:
            self.rows, self.keep = place.rows, self.keep[place.rows]
        return place.x, place.y

    def _skip_shifted(self, x: Floats, y: Floats, overlong: Mask, columns: Sequence[int]) -> None:
        """An unquoted delimiter shifts the cells after it. Trust a long row only near the others."""
        regular = self.keep & ~overlong
        if np.count_nonzero(regular) < max(1, np.count_nonzero(overlong) / 4):
            return
        for values in (x, y):
            low, high = values[regular].min(), values[regular].max()
            margin = max(high - low, 1)
            far = (values < low - margin) | (values > high + margin)
            self._skip(TOO_LONG, overlong & far, columns)

    def _weights(self) -> Floats:
        column = self.layout.weight
        if column is None:
            return np.ones(len(self.rows))
        weights = self._amounts(column)
        self._skip_unreadable(weights, "no weight", "non-numeric weight", [column])
        self._fault("negative weight", weights < 0, column)
        return weights

    def _bandwidths_m(self) -> Floats | None:
        column = self.layout.bandwidth
        if column is None:
            return None
        lengths = self._amounts(column)
        self._fault("bad bandwidth", ~(np.isfinite(lengths) & (lengths > 0)), column)
        return lengths

    def _categories(self, rows: Indices) -> Categories | None:
        if self.layout.category is None:
            return None
        found = labels(self.block.columns[self.layout.category])
        codes = found.codes[rows]
        used = np.bincount(codes, minlength=len(found.names)) > 0
        names = tuple(name for name, is_used in zip(found.names, used, strict=True) if is_used)
        return Categories((np.cumsum(used, dtype=np.int32) - 1)[codes], names)

    def _amounts(self, column: int) -> Floats:
        """Numbers that, unlike coordinates, would not show it if they were cut short."""
        if (cut := self.block.cut.get(column)) is not None:
            self._skip(TOO_LONG, cut[self.rows], ())
        return self._numbers(column)

    def _numbers(self, column: int, *, degrees: bool = False) -> Floats:
        values, doubtful = numbers(self.block.columns[column], self.layout.decimals[column], degrees=degrees)
        if doubtful:
            self._remark("thousands", np.isin(self.rows, doubtful), [column])
        return values if len(values) == len(self.rows) else values[self.rows]

    def _skip_unreadable(self, values: Floats, blank: str, text: str, columns: Sequence[int]) -> None:
        if not np.isfinite(values).all():
            self._skip(blank, np.isnan(values), ())
            self._skip(text, np.isinf(values), columns)

    def _skip(self, reason: str, bad: Mask, columns: Sequence[int]) -> None:
        if self._record(self.tally.skipped, reason, bad, columns):
            self.keep &= ~bad

    def _fault(self, key: str, bad: Mask, column: int) -> None:
        """Rows that will be an error, once their line in the whole file is known."""
        if self._remark(key, bad, [column]):
            self.keep &= ~bad

    def _remark(self, key: str, which: Mask | list[int] | None, columns: Sequence[int] = ()) -> bool:
        if which is None or len(which) == 0:
            return False
        mask = np.isin(self.rows, which) if isinstance(which, list) else which
        return self._record(self.tally.remarks, key, mask, columns)

    def _record(self, account: dict[str, Rows], key: str, mask: Mask, columns: Sequence[int]) -> bool:
        rows = self.rows[mask & self.keep] if mask.any() else self.rows[:0]
        if len(rows):
            cells = (self.block.columns[column][int(rows[0])] for column in columns)
            values = (cell.as_py() if hasattr(cell, "as_py") else cell for cell in cells)
            example = ", ".join(
                shown(f"{v:.12g}" if isinstance(v, float) else "" if v is None else v) for v in values
            )
            found = Rows(len(rows), self.block.lines[rows[:FIRST_LINES]].tolist(), example)
            account.setdefault(key, Rows()).add(found, self.tally.span)
        return len(rows) > 0


def _matches(cell: str, value: str) -> bool:
    """As text; but 2020.0 is 2020, and TRUE is true. A code such as 007 is not 7."""
    if cell == value or cell.lower() == value.lower() in ("true", "false"):
        return True
    has_mark = "." in cell + value or "," in cell + value
    return has_mark and math.isfinite(number := parse_number(cell)) and number == parse_number(value)
