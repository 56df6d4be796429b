"""Everything about a density along streets that can be settled before any kernel is added up."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyproj
from numpy.typing import NDArray

from kdeheat.errors import InputError, UsageError
from kdeheat.estimate.kernels import QUARTIC
from kdeheat.estimate.network.bandwidth import default_bandwidth_m
from kdeheat.estimate.network.density import StreetEstimator
from kdeheat.estimate.network.pieces import RUN_PIECES, PieceRun, Pieces
from kdeheat.geo.transform import LONLAT
from kdeheat.geo.units import counted, format_length
from kdeheat.grid import Box
from kdeheat.machine.threads import watched
from kdeheat.pipeline.bands.bands import Bands
from kdeheat.pipeline.bands.plan import plan_bands
from kdeheat.pipeline.bands.settings import Banding
from kdeheat.pipeline.load import Dataset, load
from kdeheat.pipeline.network.settings import StreetOptions, StreetSmoothing
from kdeheat.pipeline.network.snapping import Snapping, positions_of, snapped
from kdeheat.pipeline.network.streets import Streets, read_streets
from kdeheat.pipeline.settings import Run, multiple_of
from kdeheat.pipeline.smoothing import rule_sd
from kdeheat.points import Floats, Report
from kdeheat.readers.source import PointSource
from kdeheat.surface import Recipe
from kdeheat.writers.text import clash_warnings, density_columns

MAX_BANDS = 900  # with the streets' own attributes, a GeoPackage has room for no more columns
MAX_VALUES = 200_000_000

_FEWEST_PIECES_PER_RADIUS = 2
_MANY_PIECES = 1_000_000
_SHORT_PIECE_M = 1.0
_PIECE_BYTES = 250  # about as much in GeoJSON as in a GeoPackage with its index
_VALUE_BYTES = 20
_LARGE_BYTES = 500e6


@dataclass(frozen=True, eq=False)
class StreetPlan:
    streets: Streets
    pieces: Pieces
    is_shown: NDArray[np.bool_]
    """For each piece, whether it is in the output. Kernels pass through the others as well."""
    band_names: tuple[str, ...]
    """Empty for one band of all the points."""
    total_unit: str
    """Of the density of all the points. That of the bands is in `recipe`."""
    estimator: StreetEstimator
    recipe: Recipe
    smoothing: StreetSmoothing
    options: StreetOptions
    snapping: Snapping
    report: Report

    @property
    def crs(self) -> pyproj.CRS:
        """Of the output."""
        return self.options.crs or self.streets.space.crs

    def shown_runs(self, size: int = RUN_PIECES) -> Iterator[PieceRun]:
        for run in self.pieces.runs(size):
            if (is_shown := self.is_shown[run.numbers]).any():
                yield run if is_shown.all() else self.pieces[run.numbers[is_shown]]

    def lengths_m(self) -> Floats:
        """Of every piece, shown or not."""
        return np.concatenate([run.lengths_m for run in self.pieces.runs()])


def plan_streets(
    source: PointSource,
    street_source: object,
    options: StreetOptions,
    smoothing: StreetSmoothing,
    banding: Banding,
    run: Run,
) -> tuple[StreetPlan, Bands]:
    """Read, snap, and choose the bandwidth. The points are in the bands, so that a result can drop them."""
    with watched(run.progress, "Reading"):
        dataset = load(source, options.boundary, run)
    if dataset.totals.has_bandwidths:
        raise UsageError("Along streets, all the points share one bandwidth. Leave out bandwidth_field.")
    with watched(run.progress, "Streets"):
        streets = read_streets(street_source, options, dataset.crs, dataset.region, run.threads)
        pieces = Pieces(streets.network, options.piece_m)
        _refuse_needless_pieces(pieces, options.piece_m)
        is_shown = _in_bbox(streets, pieces, options.bbox)
    with watched(run.progress, "Snapping"):
        dataset, snapping = snapped(dataset, streets, smoothing, run.threads)
    bandwidth_m, rule, warnings = _bandwidth(dataset, smoothing, options.piece_m)
    estimator = StreetEstimator(streets.network, smoothing.kernel, bandwidth_m, smoothing.junctions)
    estimator.check_steps(
        dataset.store.total(lambda batch: estimator.steps(pieces.sites, positions_of(batch)))
    )
    bands = plan_bands(dataset, banding, smoothing.kernel)
    warnings += clash_warnings(bands.names, density_columns(bands.names), "column")
    warnings += _size_warnings(is_shown, len(bands))
    warnings += _radius_warnings(dataset, estimator, options.piece_m)
    recipe = _recipe(dataset, estimator, rule)
    plan = StreetPlan(
        streets=streets,
        pieces=pieces,
        is_shown=is_shown,
        band_names=bands.names,
        total_unit=recipe.unit,
        estimator=estimator,
        recipe=bands.described(recipe),
        smoothing=smoothing,
        options=options,
        snapping=snapping,
        report=bands.dataset.report.joined(streets.report).extended(warnings=warnings),
    )
    return plan, bands


def _bandwidth(dataset: Dataset, smoothing: StreetSmoothing, piece_m: float) -> tuple[float, str, list[str]]:
    """In metres; the rule that gave it; and warnings."""
    if isinstance(smoothing.bandwidth, float):
        return smoothing.bandwidth, "given", []
    if smoothing.bandwidth is None:
        default_m = default_bandwidth_m(dataset.store.total, dataset.totals.weight, smoothing.kernel, piece_m)
        return smoothing.multiple * default_m, multiple_of("default", smoothing.multiple), []
    sd_m, warnings = rule_sd(smoothing.bandwidth, dataset, geodesic=False)
    return sd_m / smoothing.kernel.sd_2d, smoothing.bandwidth, warnings


def _in_bbox(streets: Streets, pieces: Pieces, bbox: Box | None) -> NDArray[np.bool_]:
    """Whether each piece has its middle there."""
    is_inside = np.ones(len(pieces), np.bool_)
    if bbox is None:
        return is_inside
    west, south, east, north = bbox
    for run in pieces.runs():
        lon, lat = streets.space.xy(tuple(run.middles().T), LONLAT)
        is_inside[run.numbers] = ((lon - west) % 360 <= east - west) & (lat >= south) & (lat <= north)
    if not is_inside.any():
        raise InputError(
            f"No street of {streets.name} lies in --bbox. Give it as west, south, east and north, in degrees."
        )
    return is_inside


def _refuse_needless_pieces(pieces: Pieces, piece_m: float) -> None:
    if piece_m < _SHORT_PIECE_M and len(pieces) > _MANY_PIECES:
        raise UsageError(
            f"--piece {piece_m:g} is in metres, and would make {len(pieces):,} pieces, or some "
            f"{len(pieces) * _PIECE_BYTES / 1e9:.1f} GB. Below {_SHORT_PIECE_M:g} m the limit is "
            f"{_MANY_PIECES:,}. Give a longer one, such as 10m."
        )


def _size_warnings(is_shown: NDArray[np.bool_], bands: int) -> list[str]:
    """Refuses what could not be held or written."""
    if bands > MAX_BANDS:
        raise UsageError(
            f"There would be {bands:,} bands, each a column, and the limit along streets is {MAX_BANDS}. "
            "Choose a longer --every, or fewer dates with --where."
        )
    if bands * len(is_shown) > MAX_VALUES:
        raise UsageError(
            f"{bands} bands of {len(is_shown):,} pieces are more than {MAX_VALUES:,} values. "
            "Give a longer --piece, fewer bands, or a --boundary."
        )
    count = np.count_nonzero(is_shown)
    if (size := count * (_PIECE_BYTES + bands * _VALUE_BYTES)) < _LARGE_BYTES:
        return []
    return [f"The {count:,} pieces take some {size / 1e9:.1f} GB as a file. A longer --piece makes fewer."]


def _radius_warnings(dataset: Dataset, estimator: StreetEstimator, piece_m: float) -> Iterator[str]:
    network = estimator.network
    # A Gaussian has no radius. That of the quartic kernel which smooths as much stands in.
    radius_m = estimator.bandwidth_m / (QUARTIC.sd_1d if estimator.kernel.reach > 1 else 1)
    if radius_m < _FEWEST_PIECES_PER_RADIUS * piece_m:
        yield (
            f"The radius, {format_length(radius_m)}, is under 2 pieces of {format_length(piece_m)}, so "
            "points can fall between the pieces' middles. Give a larger --bandwidth or a smaller --piece."
        )
    is_short = network.part_lengths_m < min(radius_m, network.part_lengths_m.max())
    if count := dataset.store.total(lambda batch: int(is_short[positions_of(batch).edges].sum())):
        moved = f"{counted(int(count), 'point')} moved to a part shorter than the radius that joins no other."
        if estimator.junctions in ("normalized", "continuous"):
            yield (
                f"{moved} All the weight is packed into such a part, which can make a false hot spot. "
                "Join those streets up or leave them out, or give --junctions split."
            )
        else:
            yield f"{moved} Most of the weight is lost there. Join those streets up, or leave them out."


def _recipe(dataset: Dataset, estimator: StreetEstimator, rule: str) -> Recipe:
    report = dataset.report
    return Recipe(
        points=dataset.totals.points,
        total_weight=dataset.totals.weight,
        weight_column=report.weight_column,
        method="planar",
        kernel=estimator.kernel.name,
        bandwidth_m=estimator.bandwidth_m,
        bandwidth_rule=rule,
        adaptive=False,
        edge=None,
        values="density",
        area_unit=None,
        unit=f"{dataset.counted} per km of street",
        input_datum=dataset.datum,
        where=report.where,
        skipped=sum(report.skipped.values()),
    )
