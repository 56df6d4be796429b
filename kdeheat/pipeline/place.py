"""Putting the points where distances are measured: in metres on a flat map, or on the ellipsoid."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyproj

from kdeheat.errors import InputError
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.edges import Outline
from kdeheat.estimate.ellipsoid import earth_centred, lonlat_under
from kdeheat.geo.choice import (
    FLAT_ERROR,
    KEPT_ERROR,
    Choice,
    choose,
    crs_label,
    direction_sum,
    landmarks,
    scale_error,
)
from kdeheat.geo.datums import ballpark_warnings
from kdeheat.geo.globe import metres_per_unit
from kdeheat.geo.transform import LONLAT, to_lonlat, transform
from kdeheat.pipeline.load import Dataset
from kdeheat.points import Floats, Report

if TYPE_CHECKING:
    from kdeheat.geo.region import Region
    from kdeheat.geo.series import Series

_SERIES_FROM_POINTS = 200_000
_OFF_THE_MAP_M = 1e8


@dataclass(frozen=True)
class Space:
    crs: pyproj.CRS
    """Of the output."""
    geodesic: bool
    region: Region | None
    """The boundary: on the output's map if that is flat, and otherwise as it was read."""

    @property
    def method(self) -> str:
        return "geodesic" if self.geodesic else "planar"

    def coords(self, x: Floats, y: Floats, crs: pyproj.CRS) -> tuple[Floats, ...]:
        """Not finite for a place that this space cannot show."""
        with np.errstate(invalid="ignore"):
            if self.geodesic:
                return earth_centred(*to_lonlat(x, y, crs))
            return _scaled(transform(x, y, crs, self.crs), metres_per_unit(self.crs))

    def xy(self, coords: tuple[Floats, ...], crs: pyproj.CRS) -> tuple[Floats, Floats]:
        """The reverse of `coords`."""
        if self.geodesic:
            return transform(*lonlat_under(*coords), LONLAT, crs)
        x, y = _scaled(coords, 1 / metres_per_unit(self.crs))
        return transform(x, y, self.crs, crs)

    def outline(self) -> Outline | None:
        if self.region is None:
            return None
        crs = LONLAT if self.geodesic else self.crs
        return Outline(*(self.coords(x, y, crs) for x, y in self.region.segments(self.geodesic)))


def place(
    dataset: Dataset, target: pyproj.CRS | None, method: str, *, has_extent: bool = False
) -> tuple[Space, Dataset]:
    """Choose the space, and move the points into it. Without `has_extent`, it shows all the boundary."""
    source = dataset.crs
    region = dataset.region
    (x, y), marks = checked_landmarks(dataset)

    def centre() -> tuple[float, float]:
        lon, lat = lonlat_under(*dataset.store.total(partial(_direction_sum, source)))
        return float(lon), float(lat)

    choice = choose(source, marks, centre, target, method)
    report = dataset.report
    if region and not choice.is_geodesic:
        edge = landmarks(region.lonlat(), is_lonlat=True)
        if scale_error(choice.crs, *edge) > FLAT_ERROR:  # as with a land mask, or a country's overseas parts
            choice = choose(
                source, np.hstack([marks, edge]), centre, choice.crs if has_extent else target, method
            )
            report = _with_wide_boundary_noted(report, choice)
            choice = choice if choice.is_geodesic else replace(choice, error=scale_error(choice.crs, *marks))
    shifts = ballpark_warnings(x, y, source, LONLAT, choice.crs)
    if region:
        shifts += ballpark_warnings(*region.vertices(), region.crs, source)
    report = report.extended(warnings=shifts)
    if region and not choice.is_geodesic:
        region = region.moved(choice.crs)
    space = Space(choice.crs, choice.is_geodesic, region)

    if target is None and source.is_projected and not space.geodesic and space.crs is not source:
        note = (
            f"Lengths in {crs_label(source)} are out by more than {KEPT_ERROR:.0%} here, so it was not kept."
        )
        report = report.extended(notes=[note])
    series = None
    if dataset.totals.points >= _SERIES_FROM_POINTS and not space.geodesic:
        from kdeheat.geo.series import Series

        series = Series.fitted(x, y, source, space.crs)
    # `map` gives marks for its frame alone. Points that cannot be placed are then far from it.
    may_be_far = has_extent and bool(np.isfinite(space.coords(x, y, source)).all())
    store = dataset.store.changed(partial(placed, space, source, series=series, may_be_far=may_be_far))
    if choice.error > KEPT_ERROR:
        warning = (
            f"Distances in {crs_label(space.crs)} are out by up to {choice.error:.1%} over this data. "
            "--method geodesic measures on the ground."
        )
        report = report.extended(warnings=[warning])
    return space, replace(dataset, store=store, report=report)


def checked_landmarks(dataset: Dataset) -> tuple[Floats, Floats]:
    """A few points (2 x k) that stand for all: as they were read, and in lon/lat."""
    x, y = as_read = landmarks(np.hstack(dataset.totals.marks), dataset.crs.is_geographic, sample=500)
    lonlat = np.array(to_lonlat(x, y, dataset.crs))
    if not np.isfinite(lonlat).all():
        raise InputError(f"Some coordinates are not places in {crs_label(dataset.crs)}. Check --src-crs.")
    return as_read, lonlat


def choose_map(marks: Floats, source: pyproj.CRS, target: pyproj.CRS | None, method: str) -> Choice:
    """For places with these lon/lat landmarks, whatever their weights."""

    def centre() -> tuple[float, float]:
        lon, lat = lonlat_under(*direction_sum(marks[0], marks[1], np.ones(marks.shape[1])))
        return float(lon), float(lat)

    return choose(source, marks, centre, target, method)


def _with_wide_boundary_noted(report: Report, choice: Choice) -> Report:
    if choice.is_geodesic:
        note = "The boundary is too wide for a flat map, so distances are measured on the globe."
        return report.extended(notes=[note])
    warning = (
        f"The boundary reaches where {crs_label(choice.crs)} is far from true, and may be misdrawn. "
        "Cut it to the study area, or use --method geodesic."
    )
    return report.extended(warnings=[warning]) if choice.error > FLAT_ERROR else report


def _scaled(coords: tuple[Floats, ...], factor: float) -> tuple[Floats, ...]:
    return coords if factor == 1 else tuple(axis * factor for axis in coords)


def _direction_sum(crs: pyproj.CRS, batch: Batch) -> Floats:
    return direction_sum(*to_lonlat(*batch.xy, crs), batch.weights)


def placed(
    space: Space, crs: pyproj.CRS, batch: Batch, series: Series | None = None, *, may_be_far: bool = False
) -> Batch:
    """With `may_be_far`, points that a flat map cannot show are put where they reach nothing."""
    coords = series(*batch.xy) if series and series.covers(*batch.xy) else space.coords(*batch.xy, crs)
    if np.isfinite(coords[0].sum() + coords[1].sum()):
        return replace(batch, coords=coords)
    if space.geodesic or not may_be_far:
        raise InputError(
            f"Some points lie beyond what {crs_label(space.crs)} can show. "
            "Check --src-crs, or use --method geodesic."
        )
    is_shown = np.isfinite(coords).all(axis=0)
    return replace(batch, coords=tuple(np.where(is_shown, axis, _OFF_THE_MAP_M) for axis in coords))
