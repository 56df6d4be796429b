"""Reading the streets onto a flat map, and saying what had to be mended."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyproj
import shapely

from kdeheat.errors import InputError
from kdeheat.estimate.ellipsoid import lonlat_under
from kdeheat.estimate.network.graph import Network, build_network
from kdeheat.estimate.network.mend import Mending
from kdeheat.geo.choice import KEPT_ERROR, choose, crs_label, direction_sum, landmarks, scale_error
from kdeheat.geo.datums import ballpark_warnings
from kdeheat.geo.transform import LONLAT, to_lonlat
from kdeheat.geo.units import counted, format_length
from kdeheat.pipeline.network.settings import StreetOptions
from kdeheat.pipeline.place import Space
from kdeheat.points import Integers, Report
from kdeheat.readers.shapes import Shapes, read_shapes
from kdeheat.readers.values.cells import as_list, label, plain, take

_NAME_COLUMNS = ("name", "streetname", "street", "stname", "strname", "roadname", "fullname", "name1", "ref")


@dataclass(frozen=True)
class Streets:
    name: str
    """Of the input, for messages."""
    network: Network
    space: Space
    """The flat map that the network lies on."""
    attributes: pa.Table
    """A row for each street."""
    count: int
    report: Report

    def street_names(self, streets: Integers) -> list[str]:
        """Of these streets, each from the likeliest column that has one; "" if none has."""
        keys = ["".join(filter(str.isalnum, name.lower())) for name in self.attributes.column_names]
        distinct, which = np.unique(streets, return_inverse=True)
        names = [""] * len(distinct)
        for column in (self.attributes.column(keys.index(key)) for key in _NAME_COLUMNS if key in keys):
            cells = as_list(take(plain(column), distinct))
            names = [name or label(cell) for name, cell in zip(names, cells, strict=True)]
        return [names[index] for index in which.tolist()]


def read_streets(
    source: object, options: StreetOptions, points_crs: pyproj.CRS, threads: int | None
) -> Streets:
    """Streets that name no CRS, and are not plainly lon/lat, are in `points_crs`."""
    shapes = read_shapes(source, options.reading, "lines", points_crs, with_attributes=True)
    assert shapes.attributes is not None
    space, warnings = _flat_map(shapes, options.crs)

    def placed(xy: np.ndarray) -> np.ndarray:
        return np.column_stack(space.coords(xy[:, 0], xy[:, 1], shapes.crs))

    lines = shapely.transform(shapes.geometries, placed)
    network = build_network(lines, join_crossings=options.join_crossings, threads=threads)
    report = Report(shapes.paths, notes=shapes.notes, warnings=shapes.warnings).extended(
        notes=_mending_notes(network.mending), warnings=[*warnings, *_junction_warnings(network, shapes.name)]
    )
    return Streets(shapes.name, network, space, shapes.attributes, len(lines), report)


def _flat_map(shapes: Shapes, target: pyproj.CRS | None) -> tuple[Space, list[str]]:
    """The output's map if its lengths are true here, or else one that suits the streets; and warnings."""
    x, y = landmarks(shapely.get_coordinates(shapes.geometries).T, shapes.crs.is_geographic, sample=500)
    lon, lat = marks = np.array(to_lonlat(x, y, shapes.crs))
    if not np.isfinite(marks).all():
        raise InputError(
            f"Some vertices of {shapes.name} are not places in {crs_label(shapes.crs)}. Check --streets-crs."
        )

    def centre() -> tuple[float, float]:
        middle = lonlat_under(*direction_sum(lon, lat, np.ones(len(lon))))
        return float(middle[0]), float(middle[1])

    is_true = target is not None and target.is_projected and scale_error(target, lon, lat) < KEPT_ERROR
    choice = choose(shapes.crs, marks, centre, target if is_true else None, "planar")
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
    elif (count := mending.unshared_crossings) and not mending.lacks_junctions:
        yield f"Took {counted(count, 'crossing')} with no shared vertex for bridges or tunnels."


def _junction_warnings(network: Network, name: str) -> Iterator[str]:
    mending = network.mending
    if mending.lacks_junctions:
        crossings = counted(mending.unshared_crossings + mending.shared_crossings, "crossing")
        yield (
            f"The streets of {name} share no vertex at {mending.unshared_crossings:,} of their {crossings}, "
            "so they pass over each other there like bridges. If those are junctions, give --join-crossings."
        )
