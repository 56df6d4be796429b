"""From points and zones to the table: the steps in order."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyproj

from kdeheat.errors import InputError, UsageError
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.kernels import Kernel
from kdeheat.geo.choice import crs_advice
from kdeheat.geo.units import counted
from kdeheat.machine.threads import watched
from kdeheat.pipeline.bands.bands import Bands
from kdeheat.pipeline.bands.plan import plan_bands
from kdeheat.pipeline.bands.settings import Banding
from kdeheat.pipeline.load import Dataset, is_hull, load, with_categories_of
from kdeheat.pipeline.settings import Run, Smoothing, Units
from kdeheat.pipeline.strips import Selection
from kdeheat.pipeline.zones.locating import Locator
from kdeheat.pipeline.zones.settings import HotSpotTest, Tiling, ZoneFile
from kdeheat.pipeline.zones.spots import Spots, find_spots
from kdeheat.pipeline.zones.tiles import tile_zoning
from kdeheat.pipeline.zones.zoning import Zoning, read_zoning, within
from kdeheat.points import Floats, Integers, Report
from kdeheat.readers.source import PointSource
from kdeheat.surface import Recipe

_FEW_POINTS = 5
_MOST_BANDS = 900
"""A GeoPackage holds 2,000 columns, and a thousand of them may be the zones' own."""


@dataclass(frozen=True)
class BandWeights:
    names: tuple[str, ...] = ()
    points: tuple[int, ...] = ()
    weights: Floats | None = None
    """Bands x zones."""
    by: str | None = None
    every: str | None = None
    partly_covered: tuple[str, ...] = ()
    unit_suffix: str = ""


@dataclass(frozen=True)
class ZoneTable:
    zoning: Zoning
    crs: pyproj.CRS
    """Of the output."""
    points: Integers
    weights: Floats
    outside: int
    outside_weight: float
    """Of the points in no zone."""
    counted: str
    """What the weights count, for a unit."""
    bands: BandWeights
    report: Report
    smoothed: Floats | None = None
    smoothing: Recipe | None = None
    spots: Spots | None = None

    def densities(self, weights: Floats) -> Floats:
        """Per km². NaN for a zone with no area."""
        return _over(weights, self.zoning.areas_km2)

    def values(self, weights: Floats) -> Floats:
        """What is mapped, ranked and tested: the rates if there is a population, and else the densities."""
        return _over(weights, self.zoning.sizes)


def _over(weights: Floats, sizes: Floats) -> Floats:
    return np.divide(weights, sizes, out=np.full(weights.shape, np.nan), where=sizes > 0)


def count_in_zones(
    source: PointSource,
    zones: ZoneFile | Tiling,
    smoothing: Smoothing,
    banding: Banding,
    test: HotSpotTest | None,
    run: Run,
    *,
    smooths: bool,
) -> ZoneTable:
    """Unless it `smooths`, only the boundary and the kernel for time are taken from `smoothing`."""
    with watched(run.progress, "Reading"):
        # The zones come first, so that a mistake in them is told before millions of points are read.
        zoning = read_zoning(zones, source.crs) if isinstance(zones, ZoneFile) else None
        dataset = load(source, smoothing.boundary, run, keeps_zeros=True)
    with watched(run.progress, "Counting"):
        if isinstance(zones, Tiling):
            zoning = tile_zoning(zones, dataset, fills_hull=is_hull(smoothing.boundary))
        elif zoning and dataset.region:
            hull = dataset.region if is_hull(smoothing.boundary) else None
            zoning = replace(within(zoning, dataset.region), hull=hull)
        assert zoning is not None
        locator = Locator(zoning.polygons, zoning.crs)
        bands = _bands(dataset, locator, banding, smoothing.kernel)
        table = _counted(zoning, locator, zones.crs or zoning.crs, dataset, bands)
    table = replace(table, report=table.report.extended(warnings=_thin_top(table)))
    if smooths:
        table = _smoothed(table, dataset, smoothing, run)
    if test:
        with watched(run.progress, "Testing"):
            spots = _spots(table, locator, dataset, test, run)
        table = replace(table, spots=spots, report=table.report.extended(warnings=spots.warnings))
    return table


def _bands(dataset: Dataset, locator: Locator, banding: Banding, kernel: Kernel) -> Bands:
    """If there are any, their points have `zones`. The largest categories are those in the zones."""
    if banding.period or dataset.totals.names:
        dataset = replace(dataset, store=dataset.store.changed(partial(_located, locator, dataset.crs)))
    if banding.top and dataset.totals.names:
        dataset = with_categories_of(dataset, dataset.store.changed(_in_zones))
    return plan_bands(dataset, banding, kernel)


def _counted(zoning: Zoning, locator: Locator, crs: pyproj.CRS, dataset: Dataset, bands: Bands) -> ZoneTable:
    if len(bands) > _MOST_BANDS:
        raise UsageError(
            f"There would be a column for each of {len(bands):,} periods, and the limit is {_MOST_BANDS}. "
            "Choose a longer period, or fewer dates with --where."
        )
    count = len(zoning)
    sums = dataset.store.total(partial(_sums, locator, dataset.crs, count))
    outside, outside_weight = sums[:, 0]
    points = sums[0, 1:-1].astype(np.int64)
    weights = sums[1, 1:-1]
    in_overlaps, in_gaps = sums[:, -1].astype(int).tolist()
    if not points.any():
        raise InputError(f"No point lies in any zone. {crs_advice(points=dataset.crs, zones=zoning.crs)}")

    warnings = []
    notes = []
    if outside:
        warnings.append(f"In no zone: {counted(int(outside), 'point')} of {dataset.totals.points:,}.")
    if in_overlaps:
        warnings.append(
            f"Zones overlap, and share {counted(in_overlaps, 'point')}. Each counts once, in the smallest of "
            "its zones, so the others are too low in every column except smoothed, and may test as cold. "
            "If the file has several levels, pick one with --zones-where."
        )
    if in_gaps:
        notes.append(f"Put {counted(in_gaps, 'point')} from narrow gaps between zones in the nearer zone.")
    if zoning.population is not None:
        has_none = ~(zoning.population > 0) & (zoning.areas_km2 > 0)
        held = counted(int(points[has_none].sum()), "point")
        cause = f'"{zoning.population_column}" is blank or not above 0'
        zoning = zoning.remarking(has_none, f"There is no rate for {{zones}}, with {held}: {cause}.")
    report = bands.dataset.report.joined(zoning.report).extended(notes=notes, warnings=warnings)
    by_band = _band_weights(bands, count) if bands.names else BandWeights()
    return ZoneTable(
        zoning, crs, points, weights, int(outside), float(outside_weight), dataset.counted, by_band, report
    )


def _spots(table: ZoneTable, locator: Locator, dataset: Dataset, test: HotSpotTest, run: Run) -> Spots:
    zoning = table.zoning
    # Uneven weights vary as much as fewer points of one weight do: (Σw)² / Σw² of them.
    points = table.weights * dataset.totals.weight / dataset.store.total(_squared_weights)
    fixed = np.zeros(len(zoning))
    if zoning.hull:
        x, y = zoning.hull.vertices()
        zones = locator.find(x[1:], y[1:], zoning.hull.crs).zones  # the first is also the last
        np.add.at(fixed, zones[zones >= 0], 1)
    return find_spots(zoning, table.values(table.weights), points, fixed, test, run.threads)


def _squared_weights(batch: Batch) -> float:
    return float(batch.weights @ batch.weights)


def _thin_top(table: ZoneTable) -> Iterator[str]:
    """Small zones get the highest rates and densities by chance alone."""
    zoning = table.zoning
    for first in zoning.ranked(table.values(table.weights))[:1]:
        points = int(table.points[first])
        if points < _FEW_POINTS and points < table.points.max() / 4:
            yield (
                f"The highest {zoning.measure}, in {zoning.names[first]}, rests on only "
                f"{counted(points, 'point')}, and may be chance."
            )


def _sums(locator: Locator, crs: pyproj.CRS, count: int, batch: Batch) -> Floats:
    """The points and their weight: in no zone, and then in each. Last, the points in overlaps and in gaps."""
    found = locator.find(*batch.xy, crs)
    points = np.bincount(found.zones + 1, minlength=count + 1)
    weights = np.bincount(found.zones + 1, batch.weights, count + 1)
    return np.array([np.append(points, found.in_overlaps), np.append(weights, found.in_gaps)])


def _band_weights(bands: Bands, count: int) -> BandWeights:
    store = bands.dataset.store
    weights = np.array([store.total(partial(_weights, select, count)) for select in bands.selections])
    return BandWeights(
        bands.names, bands.points, weights, bands.by, bands.every, bands.partly_covered, bands.unit_suffix
    )


def _located(locator: Locator, crs: pyproj.CRS, batch: Batch) -> Batch:
    return replace(batch, zones=locator.find(*batch.xy, crs).zones)


def _in_zones(batch: Batch) -> Batch:
    assert batch.zones is not None
    return batch[batch.zones >= 0]


def _weights(select: Selection, count: int, batch: Batch) -> Floats:
    batch = select(batch)
    assert batch.zones is not None
    return np.bincount(batch.zones + 1, batch.weights, count + 1)[1:].astype(np.float64)


def _smoothed(table: ZoneTable, dataset: Dataset, smoothing: Smoothing, run: Run) -> ZoneTable:
    from kdeheat.pipeline.model import fit_loaded
    from kdeheat.pipeline.zones.smoothed import smoothed_weights

    dataset = replace(dataset, store=dataset.store.changed(_without_zeros), report=table.report)
    model = fit_loaded(dataset, smoothing, Units(), None, run)
    smoothed = smoothed_weights(model, table.zoning, run)
    return replace(table, smoothed=smoothed, smoothing=model.recipe, report=model.dataset.report)


def _without_zeros(batch: Batch) -> Batch:
    """The sums take no weight of 0. One that is next to nothing will do, since a batch must not be empty."""
    return replace(batch, weights=np.maximum(batch.weights, 1e-200))
