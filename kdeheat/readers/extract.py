"""From a block of cells to points, with an account of every row that does not become one."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pyproj

from kdeheat.geo.china import to_wgs84
from kdeheat.geo.datums import ballpark_warnings
from kdeheat.geo.transform import transform, wrap_longitude
from kdeheat.points import Categories, Floats, Points
from kdeheat.readers.columns.coordinates import Coordinates
from kdeheat.readers.columns.detect import Layout
from kdeheat.readers.table import Block, Indices, Mask
from kdeheat.readers.tally import Rows, Tally
from kdeheat.readers.values.cells import labels, numbers
from kdeheat.readers.values.geometry import places

OUT_OF_RANGE = "coordinates out of range"
NOT_NUMBERS = "non-numeric coordinates"
TOO_LONG = "too many cells"
CASES = ("cases", "controls")

_FARTHEST = 1e9  # from the origin of a projected CRS; beyond it lie only stand-ins for "no value"

Shown = Sequence[int | Floats]  # what a message shows of a row: its cells in columns, or its numbers


class RowFilter:
    """The rows of one block, of which each step keeps fewer."""

    def __init__(self, block: Block, layout: Layout, tally: Tally) -> None:
        self.block, self.layout, self.tally = block, layout, tally
        self.rows = np.arange(len(block.lines))  # of each item: a MultiPoint is several items of one row
        self.keep = layout.where.keeps(block, tally)

    def values(self) -> tuple[tuple[Floats, Floats], Indices]:
        """The usable values of one column, their weights and their rows."""
        values = self._values()
        assert values is not None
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
            self.tally.doubts.warnings += ballpark_warnings(x[self.keep], y[self.keep], layout.crs, crs)
            x, y = transform(x, y, layout.crs, crs)
            self._skip(OUT_OF_RANGE, ~(np.isfinite(x) & np.isfinite(y)), layout.coordinates.columns)
        weights, bandwidths_m, values = self._weights(), self._bandwidths_m(), self._values()
        is_case = self._cases()

        kept = slice(None) if self.keep.all() else np.flatnonzero(self.keep)
        rows = self.rows[kept]
        self.tally.used += len(rows)
        points = Points(
            x[kept],
            y[kept],
            weights[kept],
            crs,
            bandwidths_m=None if bandwidths_m is None else bandwidths_m[kept],
            categories=self._categories(rows) if is_case is None else self._case_categories(is_case[kept]),
            values=None if values is None else values[kept],
        )
        return points, rows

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
        shown: int | Floats
        if (given := self.layout.row_weights) is not None:
            weights = shown = self._given_weights(given.values)
        elif self.layout.weight is not None:
            weights, shown = self._amounts(self.layout.weight), self.layout.weight
        else:
            return np.ones(len(self.rows))
        self._skip_unreadable(weights, "no weight", "non-numeric weight", [shown])
        self._fault("negative weight", weights < 0, shown)
        return weights

    def _given_weights(self, weights: Floats) -> Floats:
        """Too few of them are an error, once the number of rows is known."""
        bare = self.block.bare
        at = self.tally.rows + (self.rows if bare is None else np.cumsum(~bare)[self.rows] - 1)
        return weights.take(at, mode="clip") if len(weights) else np.ones(len(at))

    def _values(self) -> Floats | None:
        if self.layout.value is None:
            return None
        values = self._amounts(self.layout.value)
        self._skip_unreadable(values, "no value", "non-numeric value", [self.layout.value])
        return values

    def _cases(self) -> Mask | None:
        if (cases := self.layout.cases) is None:
            return None
        verdict = cases.judge(self.block, self.tally)
        self._skip("no case status", verdict.blank[self.rows], ())
        self._skip("unreadable case status", verdict.unreadable[self.rows], cases.columns)
        return verdict.meets[self.rows]

    def _case_categories(self, is_case: Mask) -> Categories:
        self.tally.cases += int(np.count_nonzero(is_case))
        return Categories((~is_case).astype(np.int32), CASES)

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

    def _skip_unreadable(self, values: Floats, blank: str, text: str, columns: Shown) -> None:
        if not np.isfinite(values).all():
            self._skip(blank, np.isnan(values), ())
            self._skip(text, np.isinf(values), columns)

    def _skip(self, reason: str, bad: Mask, columns: Shown) -> None:
        if self._record(self.tally.skipped, reason, bad, columns):
            self.keep &= ~bad

    def _fault(self, key: str, bad: Mask, column: int | Floats) -> None:
        """Rows that will be an error, once their line in the whole file is known."""
        if self._remark(key, bad, [column]):
            self.keep &= ~bad

    def _remark(self, key: str, which: Mask | list[int] | None, columns: Shown = ()) -> bool:
        if which is None or len(which) == 0:
            return False
        mask = np.isin(self.rows, which) if isinstance(which, list) else which
        return self._record(self.tally.remarks, key, mask, columns)

    def _record(self, account: dict[str, Rows], key: str, mask: Mask, columns: Shown) -> bool:
        if not mask.any() or not len(items := np.flatnonzero(mask & self.keep)):
            return False
        cells = [each if isinstance(each, int) else f"{each[items[0]]:.12g}" for each in columns]
        self.tally.record(account, key, self.block, self.rows[items], cells)
        return True
