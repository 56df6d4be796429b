"""Lines as segments that are short enough to be straight on any map, and cut at the boundary."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from kdeheat.estimate.lines import BATCH_POINTS, lengths_m, segments_of
from kdeheat.geo.coverage import Geometries, numbered
from kdeheat.geo.globe import GEOD, metres_per_unit, period
from kdeheat.geo.transform import LONLAT, to_lonlat, transform
from kdeheat.machine.threads import slices
from kdeheat.points import Floats, Integers

if TYPE_CHECKING:
    from kdeheat.geo.region import Region

_STRAIGHT_M = 1000.0  # a segment this long bends by centimetres from one map to another
_MOST_CUTS = 1_000_000


@dataclass(frozen=True, eq=False)
class LineSegments:
    """Segments that are straight in a projected `crs`, and in lon/lat take the shortest way."""

    starts: Floats
    """x and y of each, as n x 2."""
    ends: Floats
    lines: Integers
    """Which line each is a part of."""
    crs: pyproj.CRS

    @classmethod
    def of(cls, geometries: Geometries, crs: pyproj.CRS) -> LineSegments:
        """Without the segments that have no length."""
        drawn = segments_of(geometries)
        segments = cls(drawn.starts, drawn.ends, drawn.geometries, crs)
        segments = segments.moved(LONLAT) if crs.is_geographic else segments
        return segments[segments.lengths_m() > 0]

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, chosen: slice | Integers | NDArray[np.bool_]) -> LineSegments:
        return replace(self, starts=self.starts[chosen], ends=self.ends[chosen], lines=self.lines[chosen])

    def moved(self, crs: pyproj.CRS) -> LineSegments:
        """Not finite where `crs` has no place."""
        starts, ends = (
            np.column_stack(to_lonlat(x, y, self.crs) if crs is LONLAT else transform(x, y, self.crs, crs))
            for x, y in (self.starts.T, self.ends.T)
        )
        return LineSegments(starts, ends, self.lines, crs)

    def lengths_m(self) -> Floats:
        if self.crs.is_geographic:
            return lengths_m(self.starts, self.ends, geodesic=True)
        return lengths_m(self.starts, self.ends, geodesic=False) * metres_per_unit(self.crs)

    def at(self, segments: Integers, shares: Floats) -> Floats:
        """The places (n x 2) at these shares of the way along these segments."""
        places = np.where((shares < 1)[:, None], self.starts[segments], self.ends[segments])
        inner = (shares > 0) & (shares < 1)
        starts = places[inner]
        ends = self.ends[segments[inner]]
        shares = shares[inner]
        if self.crs.is_geographic:
            (lon, lat), (end_lon, end_lat) = starts.T, ends.T
            azimuths, _, lengths = GEOD.inv(lon, lat, end_lon, end_lat)
            places[inner] = np.column_stack(GEOD.fwd(lon, lat, azimuths, shares * lengths)[:2])
        else:
            places[inner] = starts + shares[:, None] * (ends - starts)
        return places

    def shortened(self) -> LineSegments:
        """Each in equal parts that are short enough to be straight."""
        lengths = self.lengths_m()
        counts = np.ceil(lengths / max(_STRAIGHT_M, lengths.sum() / _MOST_CUTS)).astype(np.int64)
        segments, steps = numbered(counts)
        return self._parts(segments, steps / counts[segments], (steps + 1) / counts[segments])

    def within(self, region: Region) -> LineSegments:
        """Each segment is cut wherever it crosses an edge, and a part is kept if its middle is inside."""
        corners = [np.ascontiguousarray(each.T) for each in region.segments(on_globe=False)]
        edges = shapely.STRtree(shapely.linestrings(np.stack(corners, axis=1)))
        segments = [np.arange(len(self))]
        shares = [np.zeros(len(self))]
        for run in slices(len(self), BATCH_POINTS):
            crossing, along = _crossings(self[run].moved(region.crs), edges, corners, region)
            segments.append(crossing + run.start)
            shares.append(along)
        order = np.lexsort((np.concatenate(shares), np.concatenate(segments)))
        owners = np.concatenate(segments)[order]
        firsts = np.concatenate(shares)[order]
        lasts = np.where(np.diff(owners, append=-1) == 0, np.roll(firsts, -1), 1.0)
        x, y = self.at(owners, (firsts + lasts) / 2).T
        kept = region.contains(x, y, self.crs) & (lasts - firsts > 1e-12)
        return self._parts(owners[kept], firsts[kept], lasts[kept])

    def _parts(self, segments: Integers, firsts: Floats, lasts: Floats) -> LineSegments:
        return LineSegments(
            self.at(segments, firsts), self.at(segments, lasts), self.lines[segments], self.crs
        )


@np.errstate(divide="ignore", invalid="ignore")
def _crossings(
    segments: LineSegments, edges: shapely.STRtree, corners: list[Floats], region: Region
) -> tuple[Integers, Floats]:
    """For each crossing of one of the `edges`, the segment, and the share of the way along it."""
    shown = np.flatnonzero(np.isfinite(segments.starts + segments.ends).all(axis=1))
    starts, ends = segments.starts[shown], segments.ends[shown]
    if turn := period(region.crs):
        west, _, east, _ = region.polygons.bounds
        starts[:, 0] -= turn * np.round((starts[:, 0] - (west + east) / 2) / turn)
        ends[:, 0] -= turn * np.round((ends[:, 0] - starts[:, 0]) / turn)
    own, edge = edges.query(shapely.linestrings(np.stack([starts, ends], axis=1)))

    def cross(a: Floats, b: Floats) -> Floats:
        return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]

    step = (ends - starts)[own]
    side = corners[1][edge] - corners[0][edge]
    gap = corners[0][edge] - starts[own]
    along = cross(gap, side) / cross(step, side)
    across = cross(gap, step) / cross(step, side)
    meet = (along > 0) & (along < 1) & (np.abs(across - 0.5) <= 0.5 + 1e-9)
    return shown[own[meet]], along[meet]
