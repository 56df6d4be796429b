"""What `map` chooses for a reader: the frame, the CRS, the bandwidth and the cells."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyproj
from numpy.typing import NDArray

from kdeheat.errors import InputError
from kdeheat.estimate.bandwidth.spread import NO_DISTANCE_M, Spread
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.ellipsoid import earth_centred
from kdeheat.estimate.kernels import QUARTIC
from kdeheat.geo.choice import KEPT_ERROR, crs_label, crs_text, landmarks, scale_error
from kdeheat.geo.extent import GridRequest
from kdeheat.geo.frame import crs_for_readers, main_places
from kdeheat.geo.globe import GEOD, box_around, box_on_map, metres_per_unit, period
from kdeheat.geo.transform import LONLAT, to_lonlat, transform
from kdeheat.grid import Box
from kdeheat.pipeline.bands.settings import MAX_CATEGORIES, Banding
from kdeheat.pipeline.load import Dataset
from kdeheat.pipeline.model import Model
from kdeheat.pipeline.place import Space, place
from kdeheat.pipeline.settings import Smoothing, multiple_of
from kdeheat.pipeline.smoothing import AT_ONE_PLACE, WHOLE_POINTS, chosen_bandwidth, own_bandwidths
from kdeheat.points import Floats

Choose = Callable[[Dataset, Smoothing, GridRequest], tuple[Dataset, Smoothing, GridRequest]]
"""Is shown the points as they were read, and may settle what the user left open."""

_SAMPLED = 50_000
_NARROWEST = 1 / 36
_NARROWEST_IN_PANELS = 1 / 24
_WIDEST = 1 / 8
"""Radii, as shares of the longer side of the points' box. With its margins, the frame is 1/40 and 1/10."""
_WIDEST_M = 600_000
"""Even on a map of the world, a wider radius spreads a country over its neighbours."""
_MOST_MOVED_TO_GLOBE = 200_000
_MARGIN = 0.01
_TOP = 8
"""With the rest pooled, they fill three rows of three."""
_LEAST_SHAPE = 0.4
"""The frame's shorter side over its longer. A thin strip gets ground on both sides."""
_WIDEST_BOUNDARY = 3
"""Times the points' diagonal. A larger boundary, such as a country with its far islands, is not the frame."""
_CELLS = 1200
_CELLS_IN_PANELS = 600
"""Along the longer side."""


@dataclass(frozen=True)
class _Sample:
    """All the points, or a draw of them by weight together with the outermost, which then have none."""

    x: Floats
    y: Floats
    lon: Floats
    lat: Floats
    weights: Floats
    """Of all the points that each stands for."""
    own_weights: Floats

    @classmethod
    def of(cls, dataset: Dataset) -> _Sample:
        step = dataset.totals.weight / _SAMPLED if dataset.totals.points > _SAMPLED else None
        x, y, weights, own = np.hstack(dataset.store.map(partial(_drawn, step, dataset.crs.is_geographic)))
        lon, lat = to_lonlat(x, y, dataset.crs)
        is_place = np.isfinite(lon) & np.isfinite(lat)
        if not weights[is_place].any():
            raise InputError(f"The coordinates are not places in {crs_label(dataset.crs)}. Check --src-crs.")
        return cls(x, y, lon, lat, weights, own)[is_place]

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, chosen: NDArray[np.bool_]) -> _Sample:
        return _Sample(*(column[chosen] for column in vars(self).values()))

    def within(self, box: Box, crs: pyproj.CRS) -> NDArray[np.bool_]:
        return _is_inside(box, crs, *transform(self.lon, self.lat, LONLAT, crs))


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
        sample = _Sample.of(dataset)
        shown = _shown(sample, request)
        outline = np.array([shown.lon, shown.lat])
        if self._are_shapes and len(shown) == len(sample):
            outline = np.hstack([outline, _marks_lonlat(dataset)])
        is_boundary = dataset.region is not None and _suits(dataset.region.lonlat(), outline)
        if dataset.region and is_boundary:
            outline = dataset.region.lonlat()
        crs = request.crs or self._crs(dataset.crs, shown, outline, smoothing.method)

        box = _given_box(request, crs) or _box(outline, 0, crs)
        if sample.weights[is_inside := sample.within(box, crs)].any():
            shown = sample[is_inside]
        # From here on, the scale of the CRS is checked only where the points are shown.
        marks = landmarks((shown.x, shown.y), dataset.crs.is_geographic, sample=500)
        dataset = replace(dataset, totals=replace(dataset.totals, marks=[marks]))
        smoothing = self._with_method(smoothing, dataset, crs)
        dataset, smoothing, radius_m = self._with_bandwidth(dataset, smoothing, shown, box, crs)

        if not request.has_extent:
            box = _widened(_box(outline, 0 if is_boundary else radius_m, crs))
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
            outside_frame=0.0 if is_whole else float(f"{share:.9g}"),
        )
        return replace(model, recipe=recipe), self._request

    def banding(self, asked: Banding, model: Model) -> Banding:
        """Where there are more categories than can be drawn, with only the largest."""
        if asked.top is not None or len(model.dataset.totals.names) <= MAX_CATEGORIES:
            return asked
        self.keywords["top"] = _TOP
        return replace(asked, top=_TOP)

    def _crs(self, source: pyproj.CRS, shown: _Sample, outline: Floats, method: str) -> pyproj.CRS:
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
        self, dataset: Dataset, smoothing: Smoothing, shown: _Sample, box: Box, crs: pyproj.CRS
    ) -> tuple[Dataset, Smoothing, float]:
        """With a length for a bandwidth; and the radius of the quartic kernel that smooths as much."""
        per_radius = QUARTIC.sd_2d / smoothing.kernel.sd_2d
        if dataset.totals.has_bandwidths:
            return dataset, smoothing, own_bandwidths(dataset)[1] / per_radius
        if isinstance(smoothing.bandwidth, float):
            return dataset, smoothing, smoothing.bandwidth / per_radius
        if smoothing.bandwidth is None or self._are_shapes:
            radius_m = _radius_for_readers(shown, _longer_side_m(box, crs), self._has_bands)
            if smoothing.bandwidth is not None:  # lines and polygons have their own form of Esri's rule
                return dataset, smoothing, radius_m
            bandwidth_m = _rounded(smoothing.multiple * _rounded(radius_m * per_radius, 2), 6)
            self._rule = multiple_of("map", smoothing.multiple)
        else:
            space, inside = place(_points_inside(dataset, box, crs), crs, smoothing.method, has_extent=True)
            bandwidth_m, self._rule, warnings = chosen_bandwidth(smoothing, inside, space.geodesic)
            dataset = replace(dataset, report=dataset.report.extended(warnings=warnings))
        self.keywords["bandwidth"] = f"{bandwidth_m!r}".removesuffix(".0") + "m"
        return dataset, replace(smoothing, bandwidth=bandwidth_m, multiple=1.0), bandwidth_m / per_radius

    def _with_grid(self, request: GridRequest, crs: pyproj.CRS, box: Box, radius_m: float) -> GridRequest:
        """With round cells, as many as a figure can show, and with bounds that are multiples of them."""
        request = replace(request, crs=crs)
        unit_m = metres_per_unit(crs)
        longer_m = max(box[2] - box[0], box[3] - box[1]) * unit_m
        res_m = _rounded(longer_m / (_CELLS_IN_PANELS if self._has_bands else _CELLS), 1)
        is_open = not (request.res or request.size or request.like or crs.is_geographic)
        if is_open and res_m <= radius_m / 4:  # a narrower kernel needs the finer cells that `grid` gives it
            request = replace(request, res=(res_m, "m"))
            self.keywords["res"] = f"{res_m:.15g}m"
        if not request.has_extent:
            step = _rounded(res_m / unit_m, 1) if crs.is_geographic else res_m / unit_m
            west, south = (_rounded(math.floor(side / step) * step, 12) for side in box[:2])
            east, north = (_rounded(math.ceil(side / step) * step, 12) for side in box[2:])
            request = replace(request, bounds=_on_globe((west, south, east, north), crs))
            self.keywords["bounds"] = request.bounds
        return request


def _drawn(step: float | None, is_lonlat: bool, batch: Batch) -> Floats:
    """The rows of a _Sample but for lon and lat: one point for each `step` of weight, or with None all."""
    x, y = batch.xy
    if step is None:
        return np.array([x, y, batch.weights, batch.weights])
    running = np.cumsum(batch.weights)
    # Each is drawn by lot within its step, since the rows may take turns between places.
    lots = np.random.default_rng(zlib.crc32(x[:8].tobytes())).random(math.ceil(running[-1] / step))
    targets = (np.arange(len(lots)) + lots) * step
    drawn, times = np.unique(np.searchsorted(running, targets[targets < running[-1]]), return_counts=True)
    outermost = np.pad(landmarks((x, y), is_lonlat, sample=1), ((0, 2), (0, 0)))
    return np.hstack([[x[drawn], y[drawn], times * step, batch.weights[drawn]], outermost])


def _shown(sample: _Sample, request: GridRequest) -> _Sample:
    """The points in the extent that the user gave, if there are any; or else the main body."""
    is_shown = np.zeros(len(sample), bool)
    if request.bbox:
        is_shown = sample.within(request.bbox, LONLAT)
    elif request.crs and (box := _given_box(request, request.crs)):
        is_shown = sample.within(box, request.crs)
    if not sample.weights[is_shown].any():
        is_shown = main_places(sample.lon, sample.lat, sample.weights)
    return sample[is_shown]


def _marks_lonlat(dataset: Dataset) -> tuple[Floats, Floats]:
    x, y = np.hstack(dataset.totals.marks)
    return to_lonlat(x, y, dataset.crs)


def _given_box(request: GridRequest, crs: pyproj.CRS) -> Box | None:
    if request.like:
        return request.like.bounds
    return box_on_map(request.bbox, crs) if request.bbox else request.bounds


def _suits(boundary: Floats, places: Floats) -> bool:
    """Whether a boundary makes a frame for these places. Both are longitudes and latitudes."""
    boundary_m, places_m = (
        np.linalg.norm(np.ptp(earth_centred(*each), axis=1)) for each in (boundary, places)
    )
    return bool(boundary_m <= _WIDEST_BOUNDARY * places_m or places_m == 0)


def _box(places: Floats, margin_m: float, crs: pyproj.CRS) -> Box:
    """On the map, around these longitudes and latitudes."""
    x, y = transform(places[0], places[1], LONLAT, crs)
    is_shown = np.isfinite(x) & np.isfinite(y)
    box = None
    if is_shown.any():
        x, y = landmarks((x[is_shown], y[is_shown]), crs.is_geographic)
        box = box_around(np.array(to_lonlat(x, y, crs)), margin_m, crs)
    if box is None:
        raise InputError(f"The points lie beyond what {crs_label(crs)} can show. Choose another --dst-crs.")
    return box


def _widened(box: Box) -> Box:
    west, south, east, north = box
    least = _LEAST_SHAPE * max(east - west, north - south)
    margin = _MARGIN * max(east - west, north - south)
    more_x = max(least - (east - west), 0) / 2 + margin
    more_y = max(least - (north - south), 0) / 2 + margin
    return west - more_x, south - more_y, east + more_x, north + more_y


def _on_globe(box: Box, crs: pyproj.CRS) -> Box:
    """In lon/lat, no further than the poles, and no more than once around."""
    if not (crs.is_geographic and (turn := period(crs))):
        return box
    west, east = (box[0], box[2]) if box[2] - box[0] < turn else (-turn / 2, turn / 2)
    return west, max(box[1], -turn / 4), east, min(box[3], turn / 4)


def _is_inside(box: Box, crs: pyproj.CRS, x: Floats, y: Floats) -> NDArray[np.bool_]:
    west, south, east, north = box
    slack = 1e-9 * max(map(abs, box))  # for the points that made the box
    with np.errstate(invalid="ignore"):
        if turn := period(crs):
            x = x - turn * np.round((x - (west + east) / 2) / turn)
        return (x >= west - slack) & (x <= east + slack) & (y >= south - slack) & (y <= north + slack)


def _weight_inside(space: Space, box: Box, batch: Batch) -> float:
    return float(batch.weights[_is_inside(box, space.crs, *space.xy(batch.coords, space.crs))].sum())


def _points_inside(dataset: Dataset, box: Box, crs: pyproj.CRS) -> Dataset:
    """For a rule to measure. All of them if none is inside, or if there are too many to copy."""
    if dataset.totals.points > WHOLE_POINTS:
        return dataset
    points, weight = dataset.store.total(partial(_totals_inside, box, crs, dataset.crs))
    if not points:
        return dataset
    store = dataset.store.rebuilt(partial(_batches_inside, box, crs, dataset.crs))
    return replace(dataset, store=store, totals=replace(dataset.totals, points=int(points), weight=weight))


def _batches_inside(
    box: Box, crs: pyproj.CRS, source: pyproj.CRS, batches: Iterable[Batch], threads: int | None = None
) -> list[Batch]:
    parts = (batch[_is_inside(box, crs, *transform(*batch.xy, source, crs))] for batch in batches)
    return [part for part in parts if len(part)]


def _totals_inside(box: Box, crs: pyproj.CRS, source: pyproj.CRS, batch: Batch) -> Floats:
    weights = batch.weights[_is_inside(box, crs, *transform(*batch.xy, source, crs))]
    return np.array([len(weights), weights.sum()])


def _longer_side_m(box: Box, crs: pyproj.CRS) -> float:
    """On the ground, at the scale of the box's centre."""
    west, south, east, north = box
    x = (west + east) / 2 + (east - west) / 1000 * np.array([0, 1, 0])
    y = (south + north) / 2 + (north - south) / 1000 * np.array([0, 0, 1])
    lon, lat = to_lonlat(x, y, crs)
    side_m = 1000 * GEOD.inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[2].max()
    return float(side_m if np.isfinite(side_m) else max(east - west, north - south) * metres_per_unit(crs))


def _radius_for_readers(shown: _Sample, side_m: float, has_bands: bool) -> float:
    """Esri's rule with n = (sum w)² / sum w², neither a speck nor a blob on a map with this longer side."""
    if side_m < 1000 * NO_DISTANCE_M:
        raise InputError(AT_ONE_PLACE)
    shown = shown[shown.weights > 0]
    weight = shown.weights.sum()
    batch = Batch(earth_centred(shown.lon, shown.lat), shown.weights)
    spread = Spread(lambda each: each(batch), weight, geodesic=True)
    spread_m = min(spread.arcgis_distance, _spread_of_groups_m(batch))
    effective_points = weight / (shown.weights @ (shown.own_weights / weight))
    radius_m = 0.9 * spread_m * effective_points**-0.2
    narrowest = _NARROWEST_IN_PANELS if has_bands else _NARROWEST
    return min(max(radius_m, narrowest * side_m), _WIDEST * side_m, _WIDEST_M)


def _spread_of_groups_m(batch: Batch) -> float:
    """For points in a few distant groups, about the size of a group, where Esri's rule measures the gaps.

    It is from the distance within which a tenth of all pairs lie. For one round cluster, that makes it 1.5
    times the standard distance, so that Esri's rule holds.
    """
    running = np.cumsum(batch.weights)
    drawn = np.searchsorted(running, np.random.default_rng(0).random(500) * running[-1])
    distances = np.sqrt(sum((axis[drawn, None] - axis[drawn]) ** 2 for axis in batch.coords))
    distances = distances[distances > 0]
    return 3.3 * float(np.quantile(distances, 0.1)) if len(distances) else math.inf


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
