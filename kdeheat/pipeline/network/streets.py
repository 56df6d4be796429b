"""Reading the streets onto a flat map, and saying what had to be mended."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyproj
import shapely
from numpy.typing import NDArray

from kdeheat.errors import InputError
from kdeheat.estimate.network.graph import Network, build_network
from kdeheat.estimate.network.mend import Mending
from kdeheat.geo.choice import (
    KEPT_ERROR,
    crs_advice,
    crs_label,
    landmarks,
    scale_error,
)
from kdeheat.geo.datums import ballpark_warnings
from kdeheat.geo.transform import LONLAT, to_lonlat
from kdeheat.geo.units import counted, format_length
from kdeheat.pipeline.network import tags
from kdeheat.pipeline.network.settings import StreetOptions
from kdeheat.pipeline.place import Space, choose_map
from kdeheat.points import Integers, Report
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.shapes import Shapes, read_shapes

if TYPE_CHECKING:
    from kdeheat.geo.region import Region


@dataclass(frozen=True)
class Streets:
    name: str
    """Of the input, for messages."""
    network: Network
    space: Space
    """The flat map that the network lies on."""
    attributes: pa.Table
    """A row for each street."""
    is_tunnel: NDArray[np.bool_]
    """For each street."""
    report: Report

    @property
    def count(self) -> int:
        return len(self.is_tunnel)

    def street_names(self, streets: Integers) -> list[str]:
        return tags.street_names(self.attributes, streets)

    def without_tunnels(self) -> str:
        """A condition that leaves out the commonest kind of tunnel."""
        values = tags.tag(self.attributes, "tunnel", self.count)
        commonest = values.names[np.bincount(values.codes[self.is_tunnel]).argmax()]
        return f"{tags.column_named(self.attributes, 'tunnel')}!={commonest}"


def read_streets(
    source: object, options: StreetOptions, points_crs: pyproj.CRS, region: Region | None, threads: int | None
) -> Streets:
    """Streets that name no CRS, and are not plainly lon/lat, are in `points_crs`."""
    shapes = read_shapes(source, options.reading, "lines", points_crs, with_attributes=True)
    shapes = _real_streets(shapes, options.reading)
    if region:
        shapes = _within(shapes, region)
    assert shapes.attributes is not None
    space, warnings = _flat_map(shapes, options.crs)

    def placed(xy: np.ndarray) -> np.ndarray:
        return np.column_stack(space.coords(xy[:, 0], xy[:, 1], shapes.crs))

    lines = shapely.transform(shapes.geometries, placed)
    layers = tags.layers(shapes.attributes, len(lines))
    network = build_network(lines, layers, join_crossings=options.join_crossings, threads=threads)
    report = shapes.report.extended(
        notes=_mending_notes(network.mending), warnings=[*warnings, *_junction_warnings(network, shapes.name)]
    )
    is_tunnel = tags.tunnels(shapes.attributes, len(lines))
    return Streets(shapes.name, network, space, shapes.attributes, is_tunnel, report)


def _real_streets(shapes: Shapes, reading: ReadOptions) -> Shapes:
    """Without the ways that nobody can be on, unless a condition asks for their kind by name."""
    assert shapes.attributes is not None
    asked = {condition.value.strip() for condition in reading.where if condition.operator == "="}
    highways = tags.tag(shapes.attributes, "highway", len(shapes.geometries))
    unreal = [code for code, name in enumerate(highways.names) if name in set(tags.NOT_STREETS) - asked]
    if not (is_unreal := np.isin(highways.codes, unreal)).any():
        return shapes
    counts = np.bincount(highways.codes)
    listed = ", ".join(f"{counts[code]:,} with highway={highways.names[code]}" for code in unreal)
    if is_unreal.all():
        raise InputError(
            f"{shapes.name} has no street that is in use: {listed}. To take them anyway, name their kind, as "
            f"in --streets-where highway={highways.names[unreal[0]]}."
        )
    return _only(shapes, ~is_unreal, f"Left out of {shapes.name}, as not streets: {listed}.")


def _within(shapes: Shapes, region: Region) -> Shapes:
    """Each street is cut at the boundary."""
    inside = region.moved(shapes.crs).polygons
    lines = shapes.geometries.copy()
    is_cut = shapely.intersects(inside, lines)
    lines[~is_cut] = None
    is_cut &= ~shapely.covers(inside, lines)
    lines[is_cut] = shapely.intersection(lines[is_cut], inside)
    is_kept = shapely.length(lines) > 0
    if not is_kept.any():
        advice = crs_advice(streets=shapes.crs, boundary=region.crs)
        raise InputError(f"No street of {shapes.name} lies inside the boundary. {advice}")
    if is_kept.all() and not is_cut.any():
        return shapes
    note = f"Cut the streets at the boundary, and left out {np.count_nonzero(~is_kept):,} that lie beyond it."
    return _only(replace(shapes, geometries=lines), is_kept, note)


def _only(shapes: Shapes, is_kept: NDArray[np.bool_], note: str) -> Shapes:
    attributes = shapes.attributes
    assert attributes is not None
    return replace(
        shapes,
        geometries=shapes.geometries[is_kept],
        rows=shapes.rows[is_kept],
        attributes=attributes.filter(is_kept) if attributes.num_columns else attributes,
        notes=(*shapes.notes, note),
    )


def _flat_map(shapes: Shapes, target: pyproj.CRS | None) -> tuple[Space, list[str]]:
    """The output's map if its lengths are true here, or else one that suits the streets; and warnings."""
    x, y = landmarks(shapely.get_coordinates(shapes.geometries).T, shapes.crs.is_geographic, sample=500)
    lon, lat = marks = np.array(to_lonlat(x, y, shapes.crs))
    if not np.isfinite(marks).all():
        raise InputError(
            f"Some vertices of {shapes.name} are not places in {crs_label(shapes.crs)}. Check --streets-crs."
        )
    is_true = target is not None and target.is_projected and scale_error(target, lon, lat) < KEPT_ERROR
    choice = choose_map(marks, shapes.crs, target if is_true else None, "planar")
    warnings = ballpark_warnings(x, y, shapes.crs, LONLAT, choice.crs, target or choice.crs)
    if choice.error > KEPT_ERROR:
        warnings.append(
            f"{shapes.name} spans so much of the globe that lengths on a flat map are out by up to "
            f"{choice.error:.1%}. Cut it to the study area, and check for a stray street."
        )
    return Space(choice.crs, False, None), warnings


def _mending_notes(mending: Mending) -> Iterator[str]:
    if count := mending.joined_ends:
        yield f"Joined streets at {counted(count, 'place')} where one ends on another, or within 10 cm of it."
    if count := mending.duplicate_streets:
        yield f"Left out {format_length(mending.duplicate_m)} of {counted(count, 'street')}, as drawn twice."
    if count := mending.zero_length:
        yield f"Left out {counted(count, 'street')} with no length."
    if count := mending.repeated_vertices:
        yield f"Passed over {counted(count, 'repeated vertex', 'repeated vertices')}."
    if count := mending.joined_crossings:
        yield f"Joined {counted(count, 'crossing')} with no shared vertex."
    if count := mending.layered_crossings:
        yield f"Kept streets apart at {counted(count, 'crossing')}, since they are on different layers."
    if (count := mending.doubtful_crossings) and not mending.lacks_junctions:
        yield f"Took {counted(count, 'crossing')} with no shared vertex for bridges or tunnels."


def _junction_warnings(network: Network, name: str) -> Iterator[str]:
    mending = network.mending
    if mending.lacks_junctions:
        crossings = counted(mending.doubtful_crossings + mending.shared_crossings, "crossing")
        yield (
            f"The streets of {name} share no vertex at {mending.doubtful_crossings:,} of their {crossings}, "
            "so they pass over each other there like bridges. If those are junctions, give --join-crossings."
        )
