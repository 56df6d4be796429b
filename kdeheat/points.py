"""Weighted points, and the record of how they were read."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypedDict

import numpy as np
import pyproj
from numpy.typing import ArrayLike, NDArray

from kdeheat import __version__
from kdeheat.errors import InputError, UsageError, optional

if TYPE_CHECKING:
    import geopandas
    import pandas

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Times = NDArray[np.datetime64]  # in milliseconds, by the clock that they were written in
TimePrecision = Literal["year", "month", "day", "time"]


def parse_crs(value: object, flag: str = "crs") -> pyproj.CRS:
    """The horizontal CRS that `value` names: an EPSG code, WKT, a PROJ string or a CRS object."""
    try:
        crs = pyproj.CRS.from_user_input(value)
    except (pyproj.exceptions.CRSError, TypeError, ValueError):
        if str(value).lower() in ("gcj02", "bd09"):
            raise UsageError(
                f"{flag}: {value} is undone while reading. Give it as --src-crs, or to read_points."
            ) from None
        raise UsageError(f'{flag}: unknown CRS "{value}". Give an EPSG code, such as EPSG:4326.') from None
    if not (crs.is_geographic or crs.is_projected):
        raise UsageError(f'{flag}: "{crs.name}" is not a map CRS. Give a lon/lat or a projected one.')
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def could_be_degrees(x: Floats, y: Floats) -> bool:
    """Do these look like a region's lon/lat? As metres they would be a few steps apart, near the origin."""
    if len(x) < 2 or max(abs(x[0]), abs(y[0])) > 360 or min(abs(x[0]), abs(y[0])) > 90:
        return False
    return bool(0 < max(np.ptp(x), np.ptp(y)) < 5 and (x % 1).any())


@dataclass(frozen=True)
class Report:
    """What reading found: the columns used, the rows skipped, and what the user should be told."""

    paths: tuple[Path, ...] = ()
    coordinate_columns: tuple[str, ...] = ()
    weight_column: str | None = None
    category_column: str | None = None
    skipped: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    value_column: str | None = None
    time_columns: tuple[str, ...] = ()
    time_precision: TimePrecision | None = None
    """How fine the dates are, if they were read from a table. Timestamps that are all midnight are days."""
    times_lack_day: bool = False
    """They have a month and an hour, and were put on the first of the month."""
    time_span: tuple[datetime, datetime] | None = None
    """The first time and the last, if they were read from a table."""
    stray_times: str | None = None
    """The warning about dates that lie far from all the rest, if any were kept."""
    shapes: int = 0
    """The lines and polygons whose centroids were taken."""
    shape_size_m: float | None = None
    """Their median size."""
    shapes_are_lines: bool = False
    """Most of them, that is."""
    where: str | None = None
    """The conditions that chose the rows, in words."""

    def extended(self, *, notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> Report:
        """With more to tell. A warning is given once."""
        return replace(
            self, notes=(*self.notes, *notes), warnings=tuple(dict.fromkeys((*self.warnings, *warnings)))
        )

    def joined(self, other: Report) -> Report:
        """With the files, the notes and the warnings of another input."""
        report = replace(self, paths=(*self.paths, *other.paths))
        return report.extended(notes=other.notes, warnings=other.warnings)


@dataclass(frozen=True)
class Categories:
    """A category for each point: `names[codes[i]]`. The name "" stands for no category."""

    codes: NDArray[np.int32]
    names: tuple[str, ...]

    @classmethod
    def from_labels(cls, labels: ArrayLike) -> Categories:
        """From one label a point; None and NaN are no category."""
        known: dict[str, int] = {}
        texts = ("" if v is None or v != v else str(v).strip() for v in np.asarray(labels, object).ravel())
        codes = np.fromiter((known.setdefault(text, len(known)) for text in texts), np.int32)
        return cls(codes, tuple(known))


class PointsSummary(TypedDict):
    version: str
    command: None
    """No command only reads points."""
    points: int
    total_weight: float
    crs: str
    bounds: list[float] | None
    inputs: list[str]
    coordinate_columns: list[str]
    weight_column: str | None
    categories: list[str]
    skipped: dict[str, int]
    notes: list[str]
    warnings: list[str]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Points:
    """Points in one CRS. `x` is always the longitude or easting, whatever axis order the CRS declares.

    Parameters
    ----------
    x, y : array_like
        The coordinates, in the unit of `crs`.
    weights : array_like, optional
        How much each point counts: 0 or more. Default: 1.
    crs : str or pyproj.CRS, default 'EPSG:4326'
        Anything that pyproj takes.
    bandwidths_m : array_like, optional
        Each point's own bandwidth, in metres.
    categories : array_like, optional
        A label that puts each point in a band.
    values : array_like, optional
        Numbers for `mean` to average, of either sign.
    times : array_like of datetime64 or datetime, optional
        They are taken as written, with no change of zone.
    report : Report, optional
        What reading found. `read_points` gives it.

    Examples
    --------
    >>> Points([24.94, 24.95], [60.17, 60.18], weights=[3, 1])
    <Points: 2 in WGS 84>
    """

    x: Floats
    y: Floats
    weights: Floats
    crs: pyproj.CRS
    bandwidths_m: Floats | None
    categories: Categories | None
    values: Floats | None
    times: Times | None
    report: Report

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        weights: ArrayLike | None = None,
        crs: object = "EPSG:4326",
        *,
        bandwidths_m: ArrayLike | None = None,
        categories: ArrayLike | Categories | None = None,
        values: ArrayLike | None = None,
        times: ArrayLike | Iterable[date] | None = None,
        report: Report | None = None,
    ) -> None:
        x = _column("x", x)
        if categories is not None and not isinstance(categories, Categories):
            categories = Categories.from_labels(categories)
        if categories is not None and len(categories.codes) != len(x):
            raise InputError(f"categories has {len(categories.codes)} values for {len(x)} points.")
        self.__dict__.update(
            x=x,
            y=_column("y", y, len(x)),
            weights=np.ones(len(x)) if weights is None else _column("weights", weights, len(x)),
            crs=parse_crs(crs),
            bandwidths_m=None if bandwidths_m is None else _column("bandwidths_m", bandwidths_m, len(x)),
            categories=categories,
            values=None if values is None else _column("values", values, len(x)),
            times=None if times is None else _times(times, len(x)),
            report=report or Report(),
        )
        _refuse(self.weights < 0, "weights", "is negative. Weights must be 0 or more")
        if self.bandwidths_m is not None:
            _refuse(self.bandwidths_m <= 0, "bandwidths_m", "is not above 0. Give lengths in metres")
        if self.crs.is_geographic:
            quarter_turn = np.pi / 2 / self.crs.axis_info[0].unit_conversion_factor * (1 + 1e-12)
            remedy = "Give x as longitude and y as latitude, or name the right crs"
            _refuse(np.abs(self.y) > quarter_turn, "y", f"is not a latitude. {remedy}")
            _refuse(np.abs(self.x) > 4 * quarter_turn, "x", f"is not a longitude. {remedy}")
        elif report is None and could_be_degrees(self.x, self.y):
            warning = f"The coordinates look like degrees, not like {self.crs.name}. Check the crs."
            self.__dict__["report"] = Report(warnings=(warning,))

    @property
    def warnings(self) -> list[str]:
        return list(self.report.warnings)

    def summary(self) -> PointsSummary:
        """What the points are and how they were read, in plain values. `bounds` are in their own CRS."""
        report = self.report
        x = self.x
        y = self.y
        return PointsSummary(
            version=__version__,
            command=None,
            points=len(self),
            total_weight=float(self.weights.sum()),
            crs=self.crs.to_string(),
            bounds=[float(edge) for edge in (x.min(), y.min(), x.max(), y.max())] if len(self) else None,
            inputs=[str(path) for path in report.paths],
            coordinate_columns=list(report.coordinate_columns),
            weight_column=report.weight_column,
            categories=[] if self.categories is None else list(self.categories.names),
            skipped=dict(report.skipped),
            notes=list(report.notes),
            warnings=self.warnings,
        )

    def to_pandas(self) -> pandas.DataFrame:
        """A copy as a table of x, y and weight, and any of bandwidth_m, category, value and time."""
        own = self.categories
        columns = {
            "x": self.x,
            "y": self.y,
            "weight": self.weights,
            "bandwidth_m": self.bandwidths_m,
            "category": None if own is None else np.array([n or None for n in own.names], object)[own.codes],
            "value": self.values,
            "time": self.times,
        }
        return optional("pandas").DataFrame({name: c for name, c in columns.items() if c is not None})

    def to_geopandas(self) -> geopandas.GeoDataFrame:
        """The same table, with a point in each row."""
        package = optional("geopandas")
        geometry = package.points_from_xy(self.x, self.y)
        return package.GeoDataFrame(self.to_pandas(), geometry=geometry, crs=self.crs)

    def part(self, run: slice) -> Points:
        """A run of the points, without their report."""
        own = self.categories
        return Points(
            self.x[run],
            self.y[run],
            self.weights[run],
            self.crs,
            bandwidths_m=None if self.bandwidths_m is None else self.bandwidths_m[run],
            categories=None if own is None else Categories(own.codes[run], own.names),
            values=None if self.values is None else self.values[run],
            times=None if self.times is None else self.times[run],
            report=Report(),
        )

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return f"<Points: {len(self):,} in {self.crs.name}>"


def _column(name: str, values: ArrayLike, length: int | None = None) -> Floats:
    try:
        # The hidden values of a masked array must not count. Naming its class would import numpy.ma.
        if isinstance(values, np.ndarray) and type(values) is not np.ndarray:
            values = np.ma.asarray(values, np.float64).filled(np.nan)
        column = np.ascontiguousarray(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers. read_points() takes tables with text.") from None
    if column.ndim != 1 or length not in (None, len(column)):
        raise InputError(f"{name} has shape {column.shape}. Give one value for each point.")
    _refuse(~np.isfinite(column), name, "is not a finite number. Leave such points out")
    return column


def _times(values: object, length: int) -> Times:
    def as_written(cell: object) -> object:
        if cell is None or cell != cell:
            return None
        if not isinstance(cell, date | np.datetime64):
            raise InputError("times must hold datetime64 values or datetimes. read_points() reads text.")
        return cell.replace(tzinfo=None) if isinstance(cell, datetime) else cell

    cells = np.asarray(values)
    if cells.shape != (length,):
        raise InputError(f"times has shape {cells.shape}. Give one value for each point.")
    times = np.asarray(cells if cells.dtype.kind == "M" else list(map(as_written, cells)), "datetime64[ms]")
    _refuse(np.isnat(times), "times", "is not a time. Leave such points out")
    return times


def _refuse(bad: NDArray[np.bool_], name: str, complaint: str) -> None:
    if bad.any():
        raise InputError(f"{name}[{int(bad.argmax())}] {complaint}.")
