"""The zones themselves, before any point is counted."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyproj
import shapely

from kdeheat.errors import InputError
from kdeheat.geo.areas import polygon_areas_m2
from kdeheat.geo.choice import crs_advice
from kdeheat.geo.coverage import Geometries
from kdeheat.geo.globe import metres_per_unit
from kdeheat.geo.polygons import clipped, mended, region_over
from kdeheat.geo.region import Region
from kdeheat.geo.transform import to_lonlat, wrap_longitude
from kdeheat.geo.units import counted
from kdeheat.options.kinds import ColumnName
from kdeheat.pipeline.areas.polygons import looks_like_rate
from kdeheat.pipeline.zones.settings import ZoneFile
from kdeheat.points import Floats, Report
from kdeheat.readers.columns.lookup import column_decimal, find_column
from kdeheat.readers.shapes import Shapes, read_shapes
from kdeheat.readers.table import HEAD_ROWS, Mask, Table, listed, shown
from kdeheat.readers.values.cells import cell_text, label, numbers, plain

RATE_PER = 1000

_NAME_COLUMN = re.compile(r"name|nimi|namn|navn|naam|nazwa|(?<![a-z])nom|label|title|名|nm$", re.IGNORECASE)
_CODE_COLUMN = re.compile(r"id$|code|zip|tract|number", re.IGNORECASE)
_NAME_LENGTH = 80
_RANKED = 10
_SLIVER_M = 1.0
"""The mean width, twice the area over the perimeter, below which a zone is a flaw in the drawing."""


@dataclass(frozen=True)
class Zoning:
    noun: str
    """zone, hexagon or square."""
    origin: str
    """In words: "of wards.gpkg", or "500 m wide"."""
    polygons: Geometries
    """Valid, and in `crs`. One that had no area is empty."""
    crs: pyproj.CRS
    attributes: pa.Table
    """The zones' own columns."""
    names: list[str]
    areas_km2: Floats
    """On the ground, and inside any boundary."""
    is_sliver: Mask
    """Whether it is so small that one point would give it a wild density."""
    report: Report
    hull: Region | None = None
    """If the study area is the points' convex hull."""
    population: Floats | None = None
    """What a rate is per. NaN where it is not known."""
    population_column: str | None = None

    def __len__(self) -> int:
        return len(self.polygons)

    @property
    def measure(self) -> str:
        """The column that is mapped, ranked and tested."""
        return "density" if self.population is None else "rate"

    @property
    def sizes(self) -> Floats:
        """What a weight is divided by to give that: km², or thousands of the population."""
        return self.areas_km2 if self.population is None else self.population / RATE_PER

    def ranked(self, values: Floats) -> list[int]:
        """The zones with the highest values above 0, from the first down, without the slivers."""
        chosen = np.flatnonzero((values > 0) & ~self.is_sliver)
        return list(map(int, chosen[np.argsort(-values[chosen], kind="stable")[:_RANKED]]))

    def lonlat(self, index: int) -> tuple[float, float]:
        """A place inside a zone."""
        inside = self.polygons[index].representative_point()
        lon, lat = to_lonlat(inside.x, inside.y, self.crs)
        return float(wrap_longitude(lon)), float(lat)

    def named(self, chosen: Mask) -> str:
        """For a message: "4 zones (Kallio, Töölö, Pasila and 1 more)"."""
        names = [self.names[index] for index in np.flatnonzero(chosen)]
        return f"{counted(len(names), self.noun)} ({listed(names, 3)})"

    def remarking(self, chosen: Mask, sentence: str, *, is_warning: bool = True) -> Zoning:
        """With a sentence in its report, if any zones are `chosen`. They take the place of {zones}."""
        if not chosen.any():
            return self
        texts = [sentence.replace("{zones}", self.named(chosen), 1)]
        report = self.report.extended(warnings=texts) if is_warning else self.report.extended(notes=texts)
        return replace(self, report=report)


def read_zoning(file: ZoneFile, default_crs: pyproj.CRS) -> Zoning:
    """`default_crs` is that of the points."""
    shapes = read_shapes(file.source, file.reading, "polygons", default_crs, with_attributes=True)
    assert shapes.attributes is not None
    polygons, is_broken = mended(shapes.geometries, shapes.crs)
    areas_m2 = polygon_areas_m2(polygons, shapes.crs)
    if not areas_m2.any():
        raise InputError(f"No polygon of {shapes.name} has any area on the ground. Check its CRS.")
    is_flat = areas_m2 == 0
    perimeters_m = shapely.length(polygons) * metres_per_unit(shapes.crs)
    is_sliver = (2 * areas_m2 < _SLIVER_M * perimeters_m) & (areas_m2 < 0.01 * np.median(areas_m2))
    zoning = Zoning(
        noun="zone",
        origin=f"of {shapes.paths[0].name}" if shapes.paths else "that were given",
        polygons=polygons,
        crs=shapes.crs,
        attributes=shapes.attributes,
        names=_names(shapes.attributes, shapes.rows.tolist()),
        areas_km2=areas_m2 / 1e6,
        is_sliver=is_sliver & ~is_flat,
        report=shapes.report,
    )
    zoning = zoning.remarking(
        is_broken & ~is_flat, "Repaired the invalid rings of {zones}.", is_warning=False
    )
    zoning = zoning.remarking(is_flat, "There is no area, and so no density, in {zones}.")
    zoning = zoning.remarking(
        zoning.is_sliver, "Slivers under 1 m wide are neither ranked nor tested: {zones}."
    )
    return zoning if file.per is None else _with_population(zoning, shapes, file.per)


def within(zoning: Zoning, region: Region) -> Zoning:
    """Points were counted only inside the region, so a zone's area and population are those inside too."""
    area = region_over(region, shapely.total_bounds(zoning.polygons), zoning.crs)
    inside, is_changed = clipped(zoning.polygons, area)
    areas_km2 = zoning.areas_km2.copy()
    areas_km2[is_changed] = polygon_areas_m2(inside[is_changed], zoning.crs) / 1e6
    shares = np.divide(areas_km2, zoning.areas_km2, out=np.ones(len(zoning)), where=zoning.areas_km2 > 0)
    if not areas_km2.any():
        advice = crs_advice(zones=zoning.crs, boundary=region.crs)
        raise InputError(f"No zone lies inside the boundary. {advice}")
    is_outside = shares < 1e-9
    is_sliver = ~is_outside & (shares < 0.01)
    population = None if zoning.population is None else zoning.population * shares * ~is_outside
    zoning = replace(
        zoning,
        origin=f"{zoning.origin}, within the boundary",
        areas_km2=areas_km2 * ~is_outside,
        population=population,
        is_sliver=zoning.is_sliver | is_sliver,
    )
    measures = "area" if population is None else f"area, and that share of {zoning.population_column},"
    zoning = zoning.remarking(
        ~is_outside & (shares < 0.999), f"The boundary cuts {{zones}}. Only the {measures} inside it counts."
    )
    zoning = zoning.remarking(is_sliver, "Zones with under 1% inside are neither ranked nor tested: {zones}.")
    return zoning.remarking(is_outside, "Outside the boundary, and so with no density: {zones}.")


def _names(attributes: pa.Table, rows: list[int]) -> list[str]:
    """From a column that is called a name; else from the first of texts, or of codes, that all differ."""
    by_rank: dict[int, list[str]] = {}  # the first column of each kind
    for name, column in zip(attributes.column_names, attributes.columns, strict=True):
        if not re.search("string|^u?int", str(column.type)) or pa.types.is_nested(column.type):
            continue
        texts = [shown(label(cell), _NAME_LENGTH) for cell in column.to_pylist()]
        distinct = len(set(texts) - {""}) / len(texts)
        is_text = any(map(str.isalpha, "".join(texts[:HEAD_ROWS])))
        if is_text and _NAME_COLUMN.search(name) and distinct > 0.5:
            by_rank.setdefault(0, texts)
        elif is_text and distinct == 1:
            by_rank.setdefault(1, texts)
        elif _CODE_COLUMN.search(name) and distinct == 1:
            by_rank.setdefault(2, [f"{shown(name)} {text}" for text in texts])
    names = by_rank[min(by_rank)] if by_rank else [""] * len(rows)
    return [name or f"zone {row}" for name, row in zip(names, rows, strict=True)]


def _with_population(zoning: Zoning, shapes: Shapes, per: ColumnName) -> Zoning:
    attributes = zoning.attributes
    head = [column[:HEAD_ROWS].to_pylist() for column in attributes.columns]
    table = Table(name=shapes.name, columns=attributes.column_names, head=head, decimal=shapes.decimal)
    warnings: list[str] = []
    index = find_column(table, per, warnings)
    name = table.columns[index]
    cells = plain(attributes.column(index))
    population, doubtful = numbers(cells, column_decimal(table, index, ()))
    for row in doubtful[:1]:
        warnings.append(
            f'Read "{cell_text(cells, row)}" in {shapes.name} as {population[row]:.0f}. If it is a fraction, '
            "save the column with four decimals."
        )
    population = np.where(np.isfinite(population) & (population >= 0), population, np.nan)
    if not (population > 0).any():
        raise InputError(f'"{name}" of {shapes.name} has no number above 0. Give --per a column of counts.')
    if looks_like_rate(name, population[population > 0]):
        warnings.append(f'"{name}" of {shapes.name} looks like a rate or an average. --per needs a count.')
    report = zoning.report.extended(warnings=warnings)
    return replace(zoning, population=population, population_column=name, report=report)
