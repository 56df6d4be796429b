"""The place of each row."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
import pyproj

from kdeheat.errors import UsageError
from kdeheat.geo.china import to_wgs84
from kdeheat.geo.datums import ballpark_warnings
from kdeheat.geo.transform import transform, wrap_longitude
from kdeheat.points import Floats, parse_crs
from kdeheat.readers.columns.coordinates import Coordinates, scaled
from kdeheat.readers.extract.filter import TOO_LONG, RowFilter, Shown
from kdeheat.readers.spread import Origin, is_origin
from kdeheat.readers.table import Mask
from kdeheat.readers.values.geometry import Places, places

OUT_OF_RANGE = "coordinates out of range"
NOT_NUMBERS = "non-numeric coordinates"
AT_ORIGIN = "coordinates 0,0"
STRAY_PLACE = "stray coordinates"
OTHER_ZONE = "other zone"

_FARTHEST = 1e9  # from the origin of a projected CRS; beyond it lie only stand-ins for "no value"
_MISPLACED = 100  # rows of a part that are kept in mind, to see whether they are swapped
_SIZES = 64  # sampled in each block
_EARTH_RADIUS_M = 6_371_000


def read_places(rows: RowFilter, found: Coordinates, crs: pyproj.CRS, explode: bool) -> tuple[Floats, Floats]:
    """In `crs`. Unless `explode`, a MultiPoint gives its centroid."""
    layout = rows.layout
    x, y = _two_columns(rows, found) if len(found.columns) == 2 else _one_column(rows, found, explode)
    with np.errstate(all="ignore"):
        rows.skip_unreadable(np.abs(x) + np.abs(y), "no coordinates", NOT_NUMBERS, found.columns)
    as_written = (y, x) if found.flipped else (x, y)
    shown: Shown = found.columns if len(found.columns) == 2 else as_written
    x, y = _possible(rows, found, scaled(x, found.scale), scaled(y, found.scale), shown)
    if layout.datum:
        x, y = to_wgs84(np.where(rows.keep, x, 0), np.where(rows.keep, y, 0), layout.datum)
    if layout.crs.srs != crs.srs:
        x, y = _transformed(rows, x, y, rows.keep, layout.crs, crs)
        rows.skip(OUT_OF_RANGE, ~(np.isfinite(x) & np.isfinite(y)), shown)
    return x, y


def skip_stray_places(rows: RowFilter, x: Floats, y: Floats) -> None:
    if rows.layout.limits is not None and (body := rows.layout.limits.body) is not None:
        with np.errstate(all="ignore"):
            _skip_misplaced(rows, STRAY_PLACE, body.is_far_from(x, y), x, y, (x, y))


def _possible(
    rows: RowFilter, found: Coordinates, x: Floats, y: Floats, shown: Shown
) -> tuple[Floats, Floats]:
    layout = rows.layout
    block = rows.block
    kept = rows.kept()
    if layout.crs.is_projected:
        rows.tally.origin.add(Origin.of(x[kept], y[kept]))
    elif layout.in_degrees:
        rows.tally.count_ranges(x[kept], y[kept])
    if not layout.origin_is_a_place:
        rows.skip(AT_ORIGIN, is_origin(x, y), ())
    if found.swapped:
        x, y = y, x
    if layout.crs.is_geographic:
        pole = 90 if layout.in_degrees else math.pi / 2 / layout.crs.axis_info[0].unit_conversion_factor
        _skip_misplaced(
            rows, OUT_OF_RANGE, (np.abs(y) > pole) | (x < -2 * pole) | (x > 4 * pole), x, y, shown
        )
    else:
        rows.skip(OUT_OF_RANGE, (np.abs(x) > _FARTHEST) | (np.abs(y) > _FARTHEST), shown)
    if block.overlong is not None and block.spilled is not None:
        _skip_shifted(rows, x, y, block.overlong[rows.rows], shown)
        rows.remark("spilled", block.spilled[rows.rows])
    if layout.in_degrees and rows.remark("0 to 360", x > 180):
        x = wrap_longitude(np.where(rows.keep, x, 0))
    return x, y


def _skip_misplaced(rows: RowFilter, reason: str, bad: Mask, x: Floats, y: Floats, shown: Shown) -> None:
    if bad.any():
        items = np.flatnonzero(bad & rows.keep)[: _MISPLACED - len(rows.tally.misplaced)]
        rows.tally.misplaced += zip(
            x[items].tolist(), y[items].tolist(), rows.lines(items).tolist(), strict=True
        )
        rows.skip(reason, bad, shown)


def _skip_shifted(rows: RowFilter, x: Floats, y: Floats, overlong: Mask, shown: Shown) -> None:
    """An unquoted delimiter shifts the cells after it. Trust a long row only near the others."""
    regular = rows.keep & ~overlong
    if np.count_nonzero(regular) < max(1, np.count_nonzero(overlong) / 4):
        return
    for values in (x, y):
        low, high = values[regular].min(), values[regular].max()
        margin = max(high - low, 1)
        rows.skip(TOO_LONG, overlong & ((values < low - margin) | (values > high + margin)), shown)


def _two_columns(rows: RowFilter, found: Coordinates) -> tuple[Floats, Floats]:
    degrees = rows.layout.in_degrees and found.scale == 1
    axes = [rows.numbers(column, degrees=degrees) for column in found.columns]
    for side in rows.layout.hemispheres:
        axes[side.axis] = side.signed(axes[side.axis], rows.block)
    x, y = axes
    return (y, x) if found.flipped else (x, y)


def _one_column(rows: RowFilter, found: Coordinates, explode: bool) -> tuple[Floats, Floats]:
    layout = rows.layout
    cells = rows.block.columns[found.columns[0]]
    degrees = layout.in_degrees and layout.usual_crs is None and found.scale == 1
    place = places(cells, degrees=degrees, flipped=found.flipped, explode=explode)
    is_kept = rows.keep[place.centroids]
    rows.remark("centroid", place.centroids)
    rows.remark("multipoint", place.multipoints)
    if place.rows is not None:
        rows.rows = place.rows
        rows.keep = rows.keep[place.rows]
    metres = np.full(len(place.x), _metres_per_unit(layout.crs) * found.scale)
    if layout.usual_crs is not None:
        _to_one_crs(rows, place, layout.usual_crs, metres)
    elif place.srids is not None:
        rows.tally.has_other_srids |= not np.isin(place.srids, [0, layout.srid or 0]).all()
    if is_kept.any():
        sizes = (place.sizes * metres[np.searchsorted(rows.rows, place.centroids)])[is_kept]
        rows.tally.shape_sizes_m.append(sizes[:: -(-len(sizes) // _SIZES)].copy())
        rows.tally.line_shapes += int(np.count_nonzero(place.are_lines[is_kept]))
    return place.x, place.y


def _to_one_crs(rows: RowFilter, place: Places, usual: pyproj.CRS, metres: Floats) -> None:
    """Move each place from the CRS of its own SRID to the layout's, and give it the `metres` of its unit."""
    codes = np.zeros(len(place.x), np.int64) if place.srids is None else place.srids
    is_place = np.isfinite(place.x) & np.isfinite(place.y) & ~is_origin(place.x, place.y)
    place.x, place.y = place.x.copy(), place.y.copy()
    for code in np.unique(codes).tolist():
        own = codes == code
        if (crs := usual if code in (0, rows.layout.srid) else _epsg(code)) is None:
            rows.skip("unknown SRID", own, [codes.astype(np.float64)])
            continue
        metres[own] = _metres_per_unit(crs)
        own &= is_place
        x, y = _transformed(rows, place.x[own], place.y[own], rows.keep[own], crs, rows.layout.crs)
        failed = np.zeros(len(codes), np.bool_)
        failed[own] = ~(np.isfinite(x) & np.isfinite(y))
        rows.skip(OUT_OF_RANGE, failed, (place.x, place.y))
        place.x[own], place.y[own] = x, y


def _transformed(
    rows: RowFilter, x: Floats, y: Floats, kept: Mask, source: pyproj.CRS, target: pyproj.CRS
) -> tuple[Floats, Floats]:
    rows.tally.doubts.warnings += ballpark_warnings(x[kept], y[kept], source, target)
    return transform(x, y, source, target)


@cache
def _epsg(code: int) -> pyproj.CRS | None:
    try:
        return parse_crs(f"EPSG:{code}")
    except UsageError:
        return None


def _metres_per_unit(crs: pyproj.CRS) -> float:
    """For an angle, along a meridian."""
    return crs.axis_info[0].unit_conversion_factor * (_EARTH_RADIUS_M if crs.is_geographic else 1)
