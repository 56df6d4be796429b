"""The density of counts in polygons: B(x) = Σ (P_j / area_j) ∫_j K(x - u) du."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import shapely

from kdeheat.errors import InputError, UsageError
from kdeheat.estimate.bandwidth.spread import Spread
from kdeheat.geo.areas import polygon_areas_m2
from kdeheat.geo.choice import crs_advice, landmarks
from kdeheat.geo.extent import GridRequest
from kdeheat.machine.threads import slices, watched
from kdeheat.pipeline.areas.polygons import CountPolygons
from kdeheat.pipeline.areas.sampling import Sampling, in_model
from kdeheat.pipeline.layout import lay_out
from kdeheat.pipeline.load import Dataset, load, read_region
from kdeheat.pipeline.model import Model, fit_placed
from kdeheat.pipeline.place import Space, place, placed
from kdeheat.pipeline.settings import Run, Smoothing, Units, multiple_of
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.source import MemorySource
from kdeheat.readers.table import listed
from kdeheat.readers.weighted_shapes import read_weighted_shapes
from kdeheat.surface import Recipe

if TYPE_CHECKING:
    from kdeheat.pipeline.framing import Choose

_RULE_PIECES = 20_000
"""About how many pieces of the polygons the bandwidth rule measures their spread on."""


def fit_areas(
    inputs: object,
    reading: ReadOptions,
    smoothing: Smoothing,
    units: Units,
    request: GridRequest,
    run: Run,
    choose: Choose | None = None,
) -> Model:
    """The space and the bandwidth are settled with a point for each polygon, and then they are spread."""
    _check(smoothing)
    with watched(run.progress, "Reading"):
        areas, features = _read(inputs, reading, smoothing.boundary, run)
        area_m2 = float(polygon_areas_m2(areas.polygons, areas.crs).sum())
    if choose:
        features, smoothing, request = choose(features, smoothing, request)
    with watched(run.progress, "Projecting"):
        space, features = place(features, request.crs, smoothing.method, has_extent=request.has_extent)
    rule = "given"
    if not isinstance(smoothing.bandwidth, float):
        with watched(run.progress, "Bandwidth"):
            rule = multiple_of("arcgis", smoothing.multiple)
            sd_m = _arcgis_sd(areas, area_m2, space, run) * smoothing.multiple
            smoothing = replace(smoothing, bandwidth=sd_m / smoothing.kernel.sd_2d)
    model = fit_placed(features, space, smoothing, units, run)
    model = replace(model, recipe=as_areas(replace(model.recipe, bandwidth_rule=rule), units, area_m2 / 1e6))

    with watched(run.progress, "Spreading"):
        crop = lay_out(model, request, 1)[0] if request.has_extent else None
        pieces, _ = areas.load(None, Sampling.for_model(model, crop), run)
        if not pieces.totals.points:  # nothing reaches the map
            return model
        totals = replace(features.totals, points=pieces.totals.points)
        dataset = replace(
            model.dataset, store=in_model(pieces, model), totals=totals, features=features.store
        )
    return replace(model, dataset=dataset)


def as_areas(recipe: Recipe, units: Units, km2: float) -> Recipe:
    return replace(recipe, area_km2=km2, unit=units.unit(recipe.weight_column or "polygons"))


def _check(smoothing: Smoothing) -> None:
    if smoothing.adaptive:
        raise UsageError("--adaptive is for points, and has no meaning with --areas. Leave it out.")
    if isinstance(smoothing.bandwidth, str) and smoothing.bandwidth != "arcgis":
        raise UsageError(
            f"The {smoothing.bandwidth} rule is for points. With --areas, give --bandwidth a length."
        )


def _read(inputs: object, reading: ReadOptions, boundary: object, run: Run) -> tuple[CountPolygons, Dataset]:
    """The polygons inside the boundary, and a point in each of them that has its whole count."""
    shapes = read_weighted_shapes(inputs, reading, "polygons")
    region, of_boundary = read_region(boundary, shapes.crs, shapes.geometries)
    areas = CountPolygons.of(shapes, reading.role).within(region)
    if region and not len(areas.polygons):
        advice = crs_advice(polygons=shapes.crs, boundary=region.crs)
        raise InputError(f"No polygon lies inside the boundary. {advice}")
    report = areas.report.joined(of_boundary)
    if not (report.weight_column or reading.no_weight) and shapes.numeric_columns:
        warning = f"Each polygon counts 1. For its count, give --weight: {listed(shapes.numeric_columns)}."
        report = report.extended(warnings=[warning])
    areas = replace(areas, report=report)

    x, y = shapely.get_coordinates(shapely.point_on_surface(areas.polygons)).T
    points = areas.at(np.arange(len(x)), x, y, areas.counts)
    features = load(MemorySource(points, areas.datum), None, run)
    features.totals.marks = [
        landmarks(shapely.get_coordinates(areas.polygons[some]).T, areas.crs.is_geographic)
        for some in slices(len(x), 5000)
    ]
    return areas, replace(features, region=region)


def _arcgis_sd(areas: CountPolygons, area_m2: float, space: Space, run: Run) -> float:
    """With the spread of the counts over the ground, and one point for each polygon that has any."""
    sd_m = 6 * math.sqrt(area_m2 / _RULE_PIECES)
    pieces, weight = areas.load(None, Sampling(sd_m, math.inf), run)
    store = pieces.store.changed(partial(placed, space, areas.crs))
    polygons = np.count_nonzero(areas.counts)
    return float(Spread(store.total, weight, space.geodesic).arcgis_sd() * (weight / polygons) ** 0.2)
