"""Weighted points, and the record of how they were read."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pyproj
from numpy.typing import ArrayLike, NDArray

from kdeheat.errors import InputError, UsageError

Floats = NDArray[np.float64]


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

    def extended(self, *, notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> Report:
        """With more to tell."""
        return replace(self, notes=(*self.notes, *notes), warnings=(*self.warnings, *warnings))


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


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Points:
    """Points in one CRS. `x` is always the longitude or easting, whatever axis order the CRS declares.

    `weights` default to 1. `bandwidths_m` gives each point its own bandwidth, in metres, and `categories`
    a label that puts it in a band of its own.
    """

    x: Floats
    y: Floats
    weights: Floats
    crs: pyproj.CRS
    bandwidths_m: Floats | None
    categories: Categories | None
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

    def part(self, run: slice) -> Points:
        """A run of the points, without their report."""
        categories = self.categories and Categories(self.categories.codes[run], self.categories.names)
        return Points(
            self.x[run],
            self.y[run],
            self.weights[run],
            self.crs,
            bandwidths_m=None if self.bandwidths_m is None else self.bandwidths_m[run],
            categories=categories,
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


def _refuse(bad: NDArray[np.bool_], name: str, complaint: str) -> None:
    if bad.any():
        raise InputError(f"{name}[{int(bad.argmax())}] {complaint}.")
