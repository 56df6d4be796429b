"""What the figure and the web page show of a table of zones: a choropleth."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from kdeheat.analysis.outlines import multipolygon
from kdeheat.geo.choice import landmarks
from kdeheat.geo.coverage import Geometries
from kdeheat.geo.globe import box_around
from kdeheat.geo.polygons import moved_polygons
from kdeheat.geo.transform import LONLAT, to_lonlat
from kdeheat.geo.units import counted, format_number
from kdeheat.grid import Grid
from kdeheat.maps.classes import Colouring, classes_of
from kdeheat.maps.distribution import Distribution
from kdeheat.maps.legend import legend_of
from kdeheat.maps.scene import Classes, Marks, RankedPlace, Scene
from kdeheat.maps.units import noun_for_column
from kdeheat.pipeline.place import choose_map
from kdeheat.pipeline.zones.locating import gap_of
from kdeheat.pipeline.zones.table import ZoneTable
from kdeheat.pipeline.zones.zoning import RATE_PER, Zoning
from kdeheat.points import Floats
from kdeheat.surface import Surface

_MARGIN = 0.03
_FRAME_CELLS = 1000


def unit_of(table: ZoneTable) -> str:
    """Of `table.values`."""
    column = table.zoning.population_column
    return f"{table.counted} per {'km²' if column is None else f'{RATE_PER:,} {noun_for_column(column)}'}"


def mapped_values(table: ZoneTable) -> tuple[Floats, tuple[str, ...]]:
    """Bands x zones, and the bands' names. A test is of all the points, so its map is too."""
    if table.bands.weights is None or table.spots:
        values = table.values(table.weights)[None]
    else:
        values = table.values(table.bands.weights)
    values[:, table.zoning.is_sliver & (table.points > 0)] = np.nan  # or they would be the darkest shapes
    return values, () if table.spots else table.bands.names


def frame_of(table: ZoneTable, band_names: tuple[str, ...]) -> Surface:
    """A surface with no cells: the unit, the bands, and a grid over the zones, on a map that suits them."""
    zoning = table.zoning
    drawn = zoning.polygons[zoning.areas_km2 > 0]
    corners = shapely.get_coordinates(shapely.convex_hull(drawn)).T
    x, y = landmarks(corners, zoning.crs.is_geographic, sample=2000)
    marks = np.array(to_lonlat(x, y, zoning.crs))
    # Hexagons and squares look like themselves only on their own map.
    crs = choose_map(marks, zoning.crs, None, "auto").crs if zoning.noun == "zone" else zoning.crs
    box = box_around(marks, 0.0, crs)
    assert box is not None
    west, south, east, north = box
    margin = 0 if crs.is_geographic else _MARGIN * max(east - west, north - south)
    res = (max(east - west, north - south) + 2 * margin) / _FRAME_CELLS
    width, height = (math.ceil((side + 2 * margin) / res) for side in (east - west, north - south))
    grid = Grid(west - margin, north + margin, res, res, width, height, crs)
    unit = unit_of(table) + (table.bands.unit_suffix if band_names else "")
    cells = np.broadcast_to(0.0, (len(band_names) or 1, height, width))
    return Surface(grid, cells, band_names=band_names, report=table.report, own_unit=unit)


def zone_classes(
    table: ZoneTable, values: Floats, frame: Surface, colouring: Colouring, methods: Sequence[str]
) -> list[Classes]:
    """Those of `colouring`, and then those of the other `methods`. Slivers have no say in them."""
    zoning = table.zoning
    # The legend's shares are of one total and of the area, which is untrue of several bands or of a rate.
    has_shares = colouring.classify is not None and len(values) == 1 and zoning.population is None
    if colouring.given().keys() <= {"palette"}:
        # Even steps would put all but a few small zones in the lowest class.
        colouring = replace(colouring, classify="natural")
    if colouring.palette is None:  # on which the black outline of a spot shows
        has_steps = colouring.breaks is None and colouring.classify != "continuous"
        colouring = replace(colouring, palette="heat:5" if has_steps else "heat")
    is_counted = np.isfinite(values[0]) & ~zoning.is_sliver
    distribution = Distribution(frame, [colouring.classify, *methods])
    for index, band in enumerate(values):
        distribution.add_values(index, band[is_counted], zoning.sizes[is_counted])
    is_blank = np.isnan(values[0])
    reasons = {
        f"no {zoning.measure}": is_blank & ~zoning.is_sliver,
        "too small to tell": is_blank & zoning.is_sliver,
    }
    no_data = ", or ".join(reason for reason, chosen in reasons.items() if chosen.any()) or None
    found = []
    for each in classes_of(frame, distribution, colouring, methods):
        highest = float(np.nanmax(values, initial=0))  # a sliver's may be above the top
        scale = replace(each.scale, highest=highest, shares=each.scale.shares if has_shares else ())
        found.append(Classes(each.name, scale, replace(legend_of(scale, frame), no_data=no_data)))
    return found


def zone_scene(table: ZoneTable, values: Floats, frame: Surface, classes: list[Classes]) -> Scene:
    zoning = table.zoning
    drawn = np.flatnonzero(~shapely.is_empty(zoning.polygons))
    polygons = moved_polygons(zoning.polygons[drawn], zoning.crs, LONLAT)
    names = [zoning.names[index] for index in drawn]
    details = [_details(table, index) for index in drawn.tolist()]
    marks = [Marks("zones", f"{zoning.noun.capitalize()}s", list(polygons), names, values[:, drawn], details)]
    if spots := table.spots:
        if spots.is_hot.any():
            marks.append(Marks("high", "hot spot", _outlines(table, zoning.polygons[spots.is_hot])))
        if spots.is_cold.any():
            marks.append(Marks("low", "cold spot", _outlines(table, zoning.polygons[spots.is_cold])))
    ranking = [[_ranked_place(zoning, index, band) for index in zoning.ranked(band)] for band in values]
    caption = "\n".join(filter(None, [spots.finding if spots else "", " ".join(_sentences(table, frame))]))
    return Scene(frame, range(len(values)), None, classes, caption, marks, ranking)


def _ranked_place(zoning: Zoning, index: int, values: Floats) -> RankedPlace:
    """A hexagon's number tells a reader nothing, so the page names the nearest town instead."""
    name = zoning.names[index] if zoning.noun == "zone" else None
    return RankedPlace(*zoning.lonlat(index), float(values[index]), name)


def _outlines(table: ZoneTable, polygons: Geometries) -> list[shapely.Geometry]:
    """Of the zones together. They are widened a little, to close the gaps between them."""
    crs = table.zoning.crs
    merged = shapely.union_all(shapely.buffer(polygons, gap_of(polygons, crs), join_style="bevel"))
    return [multipolygon(moved_polygons(shapely.get_parts(merged), crs, LONLAT))]


def _details(table: ZoneTable, index: int) -> str:
    zoning = table.zoning
    points = counted(int(table.points[index]), "point")
    facts = [f"{points} in all" if table.bands.names else points]
    if table.counted != "points":
        facts.append(f"{table.counted} {format_number(table.weights[index])}")
    if zoning.population is None:
        facts.append(f"{format_number(zoning.areas_km2[index], 3)} km²")
    elif np.isfinite(people := zoning.population[index]):
        facts.append(f"{format_number(people)} {noun_for_column(zoning.population_column)}")
    if (spots := table.spots) and np.isfinite(spots.z[index]):
        facts.append(f"z = {spots.z[index]:.1f}, p = {format_number(spots.p[index], 2)}")
        if spots.p[index] <= spots.test.alpha:
            facts[-1] += ": hot spot" if spots.z[index] > 0 else ": cold spot"
    return ", ".join(facts)


def _sentences(table: ZoneTable, frame: Surface) -> Iterator[str]:
    report = table.report
    zoning = table.zoning
    bands = table.bands
    points = counted(int(table.points.sum()), "point")
    parts = [f"{points} in {counted(len(zoning), zoning.noun)} {zoning.origin}"]
    if report.where:
        parts.append(f"from the rows where {report.where}")
    if report.weight_column:
        parts.append(f"weighted by {report.weight_column}")
    elif table.counted != "points":
        parts.append("weighted")
    if frame.band_names:
        parts.append(f"by {bands.every or bands.by}")
    elif bands.names:
        parts.append(f"of all {'periods' if bands.every else 'categories'} together")
    yield ", ".join(parts) + "."
    if table.outside:
        yield f"{counted(table.outside, 'more is', 'more are')} in no zone."
    if skipped := sum(report.skipped.values()):
        yield f"{counted(skipped, 'row was', 'rows were')} skipped."
    if frame.band_names and bands.partly_covered:
        yield f"Only partly covered: {', '.join(bands.partly_covered)}."
