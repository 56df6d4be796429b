"""Building the walls that a model's points can reach, and saying what they do to its weight."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from kdeheat.errors import not_supported
from kdeheat.estimate.barriers.gaps import GAP_M, gap_closers
from kdeheat.estimate.barriers.walls import TOUCH_M, Walls, noded
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.estimator import Estimator
from kdeheat.geo.choice import crs_label
from kdeheat.geo.globe import metres_per_unit
from kdeheat.geo.transform import LONLAT
from kdeheat.geo.units import format_length, format_number, significant
from kdeheat.pipeline.load import Dataset
from kdeheat.pipeline.place import Space
from kdeheat.pipeline.store import Store
from kdeheat.points import Floats

_MARGIN_M = 10 * GAP_M  # beyond every reach, so that cutting the barriers there changes nothing
_ENCLOSED = 0.05


def build_walls(dataset: Dataset, space: Space, reach_m: float) -> tuple[Walls | None, Dataset]:
    """None if no barrier is near the points. The dataset's report tells of any gaps that were closed."""
    assert dataset.barriers is not None
    if space.geodesic:
        raise not_supported(
            "--barriers with geodesic distances",
            f"They are needed for this map in {crs_label(space.crs)}. Give a --dst-crs that is true to scale "
            "there, such as the UTM zone. If the data is too wide for any, map it in parts.",
        )
    unit = metres_per_unit(space.crs)
    boxes = np.array(dataset.store.map(_box))
    west, south = (boxes[:, :2].min(axis=0) - reach_m - _MARGIN_M) / unit
    east, north = (boxes[:, 2:].max(axis=0) + reach_m + _MARGIN_M) / unit
    near = dataset.barriers.on_map((west, south, east, north), space.crs)
    lines = list(shapely.transform(near.lines, lambda xy: xy * unit))
    polygons = None
    if near.polygons:
        polygons = shapely.transform(near.polygons.polygons, lambda xy: xy * unit)
        shapely.prepare(polygons)
        lines.append(polygons.boundary)
    if (edges := noded(lines)).is_empty:
        return None, dataset
    if closers := gap_closers(edges, polygons):
        edges = noded([edges, *closers])
    if gaps := [closer for closer in closers if closer.length > TOUCH_M]:  # the rest are only rounding
        dataset = replace(dataset, report=dataset.report.extended(notes=[_gaps_note(gaps, space)]))
    return Walls.of(edges, polygons), dataset


def _box(batch: Batch) -> Floats:
    x, y = batch.xy
    return np.array([x.min(), y.min(), x.max(), y.max()])


def _gaps_note(closers: list[shapely.LineString], space: Space) -> str:
    widest = max(closers, key=lambda closer: closer.length)
    lon, lat = space.xy(tuple(shapely.get_coordinates(widest).T), LONLAT)
    width = f"{format_number(significant(100 * widest.length, 2))} cm"
    place = f"at longitude {lon[0]:.6f}, latitude {lat[0]:.6f}"
    if len(closers) == 1:
        closed = f"Closed a gap of {width} in the barriers, {place}."
    else:
        closed = f"Closed {len(closers):,} gaps in the barriers. The widest was {width}, {place}."
    return f"{closed} A gap of more than {format_length(GAP_M)} stays open."


def unreached_warning(dataset: Dataset) -> str:
    assert dataset.barriers is not None
    return (
        "No barrier is within reach of any point, so none changes a distance. If that is a surprise, check "
        f"their CRS: the points were read as {crs_label(dataset.crs)}, and the barriers as "
        f"{crs_label(dataset.barriers.crs)}."
    )


def enclosed_warnings(given: Store, corrected: Store, estimator: Estimator) -> list[str]:
    """Of points whose weight Diggle's correction packs into very little ground."""
    weights = partial(_weights_near_walls, estimator)
    shares = np.concatenate(given.map(weights)) / np.concatenate(corrected.map(weights))
    if not (count := np.count_nonzero(shares < _ENCLOSED)):
        return []
    limits = "The barriers and the boundary" if estimator.outline else "The barriers"
    return [
        f"{limits} hem in {count:,} of the points, leaving each under {_ENCLOSED:.0%} of its kernel. Its "
        "whole weight is packed there, which can make a false peak, or miss every cell. Draw the tracks of a "
        "railway as one line, or give --edge none."
    ]


def _weights_near_walls(estimator: Estimator, batch: Batch) -> Floats:
    return batch.weights[estimator.walled(batch.coords, estimator.bandwidths(batch)).counts > 0]
