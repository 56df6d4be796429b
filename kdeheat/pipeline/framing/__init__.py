"""What `map` chooses for a reader: the frame, the CRS, the bandwidth and the cells."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pyproj

from kdeheat.estimate.batch import Batch
from kdeheat.estimate.kernels import QUARTIC
from kdeheat.geo.choice import KEPT_ERROR, crs_text, landmarks, scale_error
from kdeheat.geo.extent import GridRequest
from kdeheat.geo.frame import (
    box_on,
    crs_for_readers,
    is_inside,
    longer_side_m,
    main_places,
    suits_as_frame,
    with_room,
    within_globe,
)
from kdeheat.geo.globe import box_on_map, metres_per_unit
from kdeheat.geo.transform import LONLAT, to_lonlat
from kdeheat.geo.units import significant
from kdeheat.grid import Box
from kdeheat.pipeline.bands.settings import MAX_CATEGORIES, Banding
from kdeheat.pipeline.framing.radius import points_inside, radius_for_readers
from kdeheat.pipeline.framing.sample import PointSample
from kdeheat.pipeline.load import Dataset
from kdeheat.pipeline.model import Model
from kdeheat.pipeline.place import Space, place
from kdeheat.pipeline.settings import Smoothing, multiple_of
from kdeheat.pipeline.smoothing import chosen_bandwidth, own_bandwidths
from kdeheat.points import Floats, Report
from kdeheat.readers.strays.findings import CAN_STRETCH

Choose = Callable[[Dataset, Smoothing, GridRequest], tuple[Dataset, Smoothing, GridRequest]]
"""Is shown the points as they were read, and may settle what the user left open."""

_CELLS = 1200
_CELLS_IN_PANELS = 600
"""Along the longer side."""
_MOST_MOVED_TO_GLOBE = 200_000
_TOP = 8
"""With the rest pooled, they fill three rows of three."""


class Framing:
    """Makes the choices of one run, and keeps them. Call `choose` before the fit, and `finish` after it."""

    _request: GridRequest
    _frame: Box
    _outside_in_sample: float

    def __init__(self, *, has_bands: bool, are_shapes: bool) -> None:
        """`are_shapes` if the points only stand for lines or polygons."""
        self._has_bands = has_bands
        self._are_shapes = are_shapes
        self._rule: str | None = None
        self.keywords: dict[str, object] = {}
        """What it has chosen, as a user would give it."""

    def choose(
        self, dataset: Dataset, smoothing: Smoothing, request: GridRequest
    ) -> tuple[Dataset, Smoothing, GridRequest]:
        """From the points as they were read. Those outside the frame stay, and count where they reach."""
        sample = PointSample.of(dataset)
        shown = _shown(sample, request)
        if len(shown) < len(sample):
            dataset = replace(dataset, report=_without_advice_on_strays(dataset.report))
        outline = np.array([shown.lon, shown.lat])
        if self._are_shapes and len(shown) == len(sample):
            outline = np.hstack([outline, _marks_lonlat(dataset)])
        is_boundary = dataset.region is not None and suits_as_frame(dataset.region.lonlat(), outline)
        if dataset.region and is_boundary:
            outline = dataset.region.lonlat()
        crs = request.crs or self._crs(dataset.crs, shown, outline, smoothing.method)

        box = _given_box(request, crs) or box_on(outline, 0, crs)
        if sample.weights[in_box := sample.within(box, crs)].any():
            shown = sample[in_box]
        # From here on, the scale of the CRS is checked only where the points are shown.
        marks = landmarks((shown.x, shown.y), dataset.crs.is_geographic, sample=500)
        dataset = replace(dataset, totals=replace(dataset.totals, marks=[marks]))
        smoothing = self._with_method(smoothing, dataset, crs)
        dataset, smoothing, radius_m = self._with_bandwidth(dataset, smoothing, shown, box, crs)

        if not request.has_extent:
            box = with_room(box_on(outline, 0 if is_boundary else radius_m, crs))
        self._request = self._with_grid(request, crs, box, radius_m)
        self._frame = self._request.grid(crs, None, radius_m, 1).bounds
        self._outside_in_sample = (
            sample.weights[~sample.within(self._frame, crs)].sum() / sample.weights.sum()
        )
        return dataset, smoothing, self._request

    def finish(self, model: Model) -> tuple[Model, GridRequest]:
        """The model, with these choices in its recipe; and the grid to lay out."""
        share = self._outside_in_sample
        if model.estimator.edge != "diggle":  # which has changed the stored weights
            inside = model.dataset.store.total(partial(_weight_inside, model.space, self._frame))
            share = 1 - inside / model.recipe.total_weight
        # The points that stand for shapes add up to their weight only roughly.
        is_whole = share < (1e-3 if self._are_shapes and not self._outside_in_sample else 1e-12)
        recipe = replace(
            model.recipe,
            bandwidth_rule=self._rule or model.recipe.bandwidth_rule,
            outside_frame=0.0 if is_whole else significant(share, 9),
        )
        return replace(model, recipe=recipe), self._request

    def banding(self, asked: Banding, model: Model) -> Banding:
        """Where there are more categories than can be drawn, with only the largest."""
        if asked.top is not None or len(model.dataset.totals.names) <= MAX_CATEGORIES:
            return asked
        self.keywords["top"] = _TOP
        return replace(asked, top=_TOP)

    def _crs(self, source: pyproj.CRS, shown: PointSample, outline: Floats, method: str) -> pyproj.CRS:
        corners = landmarks(outline, is_lonlat=True)
        lon, lat = np.hstack([[shown.lon, shown.lat], corners])
        crs = crs_for_readers(source, lon, lat, np.pad(shown.weights, (0, corners.shape[1])), method)
        self.keywords["dst_crs"] = crs_text(crs)
        return crs

    def _with_method(self, smoothing: Smoothing, dataset: Dataset, crs: pyproj.CRS) -> Smoothing:
        """On the globe where a flat map would get a warning, if that costs little."""
        is_open = smoothing.method == "auto" and not (smoothing.barriers or self._are_shapes)
        if not is_open or crs.is_geographic or dataset.totals.points > _MOST_MOVED_TO_GLOBE:
            return smoothing
        if scale_error(crs, *_marks_lonlat(dataset)) <= KEPT_ERROR:
            return smoothing
        self.keywords["method"] = "geodesic"
        return replace(smoothing, method="geodesic")

    def _with_bandwidth(
        self, dataset: Dataset, smoothing: Smoothing, shown: PointSample, box: Box, crs: pyproj.CRS
    ) -> tuple[Dataset, Smoothing, float]:
        """With a length for a bandwidth; and the radius of the quartic kernel that smooths as much."""
        per_radius = QUARTIC.sd_2d / smoothing.kernel.sd_2d
        if dataset.totals.has_bandwidths:
            return dataset, smoothing, own_bandwidths(dataset)[1] / per_radius
        if isinstance(smoothing.bandwidth, float):
            return dataset, smoothing, smoothing.bandwidth / per_radius
        if smoothing.bandwidth is None or self._are_shapes:
            radius_m = radius_for_readers(shown, longer_side_m(box, crs), self._has_bands)
            if smoothing.bandwidth is not None:  # lines and polygons have their own form of Esri's rule
                return dataset, smoothing, radius_m
            bandwidth_m = significant(smoothing.multiple * significant(radius_m * per_radius, 2), 6)
            self._rule = multiple_of("map", smoothing.multiple)
        else:
            inside = (
                points_inside(dataset, box, crs) if shown.weights[shown.within(box, crs)].any() else dataset
            )
            space, inside = place(inside, crs, smoothing.method, has_extent=True)
            bandwidth_m, self._rule, warnings = chosen_bandwidth(smoothing, inside, space.geodesic)
            dataset = replace(dataset, report=dataset.report.extended(warnings=warnings))
        self.keywords["bandwidth"] = f"{bandwidth_m!r}".removesuffix(".0") + "m"
        return dataset, replace(smoothing, bandwidth=bandwidth_m, multiple=1.0), bandwidth_m / per_radius

    def _with_grid(self, request: GridRequest, crs: pyproj.CRS, box: Box, radius_m: float) -> GridRequest:
        """With round cells, as many as a figure can show, and with bounds that are multiples of them."""
        request = replace(request, crs=crs)
        unit_m = metres_per_unit(crs)
        longer_m = max(box[2] - box[0], box[3] - box[1]) * unit_m
        res_m = significant(longer_m / (_CELLS_IN_PANELS if self._has_bands else _CELLS), 1)
        is_open = not (request.res or request.size or request.like or crs.is_geographic)
        if is_open and res_m <= radius_m / 4:  # a narrower kernel needs the finer cells that `grid` gives it
            request = replace(request, res=(res_m, "m"))
            self.keywords["res"] = f"{res_m:.15g}m"
        if not request.has_extent:
            step = significant(res_m / unit_m, 1) if crs.is_geographic else res_m / unit_m
            west, south = (significant(math.floor(side / step) * step, 12) for side in box[:2])
            east, north = (significant(math.ceil(side / step) * step, 12) for side in box[2:])
            request = replace(request, bounds=within_globe((west, south, east, north), crs))
            self.keywords["bounds"] = request.bounds
        return request


def _shown(sample: PointSample, request: GridRequest) -> PointSample:
    """The points in the extent that the user gave, if there are any; or else the main body."""
    is_shown = np.zeros(len(sample), bool)
    if request.bbox:
        is_shown = sample.within(request.bbox, LONLAT)
    elif request.crs and (box := _given_box(request, request.crs)):
        is_shown = sample.within(box, request.crs)
    if not sample.weights[is_shown].any():
        is_shown = main_places(sample.lon, sample.lat, sample.weights)
    return sample[is_shown]


def _without_advice_on_strays(report: Report) -> Report:
    """The reader's warning still says which rows they are."""
    parts = (warning.partition(CAN_STRETCH) for warning in report.warnings)
    warnings = [
        f"{start}, with no effect on the frame or the bandwidth." if found else start
        for start, found, _ in parts
    ]
    return replace(report, warnings=tuple(warnings))


def _marks_lonlat(dataset: Dataset) -> tuple[Floats, Floats]:
    x, y = np.hstack(dataset.totals.marks)
    return to_lonlat(x, y, dataset.crs)


def _given_box(request: GridRequest, crs: pyproj.CRS) -> Box | None:
    if request.like:
        return request.like.bounds
    return box_on_map(request.bbox, crs) if request.bbox else request.bounds


def _weight_inside(space: Space, box: Box, batch: Batch) -> float:
    return float(batch.weights[is_inside(box, space.crs, *space.xy(batch.coords, space.crs))].sum())
