"""Nodes, ways and relations, and the shape that each has on the ground."""

from __future__ import annotations

from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from kdeheat.errors import InputError
from kdeheat.points import Floats

if TYPE_CHECKING:
    import shapely

KINDS = ("node", "way", "relation")

Position = tuple[float, float]  # lon, lat; NaN where the file lacks it
NOWHERE: Position = (np.nan, np.nan)

# These say where a vertex came from, and do not make it a place.
_BOOKKEEPING = ("created_by", "converted_by", "source", "attribution", "odbl", "note", "fixme", "tiger")
# A closed way with one of these keys is a loop, such as a roundabout, unless it has area=yes.
_LINEAR = ("highway", "barrier", "railway", "waterway", "aerialway", "route")
_AREAL = ("amenity", "building", "landuse", "leisure", "natural", "shop", "tourism")
# These tags overrule their keys. True stands for an area.
_EXCEPTIONS = {
    **{("waterway", value): True for value in ("riverbank", "dock", "boatyard", "dam")},
    **{("natural", value): False for value in ("cliff", "ridge", "arete", "tree_row")},
    **{("man_made", value): False for value in ("cutline", "embankment", "pipeline")},
}


@dataclass(slots=True)
class Way:
    """The course of a way: by the ids of its nodes, or by their positions if the file gives those."""

    id: int
    nodes: Sequence[int] = ()
    positions: Sequence[Position] | Floats = ()


@dataclass(slots=True)
class Element:
    kind: str  # node, way or relation
    id: int
    tags: Mapping[str, object]
    position: Position | None = None  # of a node; or the middle of a way or relation, if the server gave it
    ways: Sequence[Way] = ()  # a way itself, or those in a relation
    version: int = 0  # if the file gives it
    is_deleted: bool = False

    @property
    def is_tagged(self) -> bool:
        return any(key.partition(":")[0].lower() not in _BOOKKEEPING for key in self.tags)

    @property
    def is_area(self) -> bool:
        """If it is closed."""
        tags = self.tags
        if self.kind == "relation":
            return tags.get("type") in ("multipolygon", "boundary")
        if tags.get("area") in ("yes", "no"):
            return tags["area"] == "yes"
        for key in ("waterway", "natural", "man_made"):
            if (exception := _EXCEPTIONS.get((key, str(tags.get(key))))) is not None:
                return exception
        return any(key in tags for key in _AREAL) or not any(key in tags for key in _LINEAR)


class NodeIndex:
    """Where every node is, and which nodes every way has: 24 bytes a node and 8 a reference."""

    def __init__(self, elements: Iterable[Element]) -> None:
        node_ids = array("q")
        places = array("d")  # lon and lat in turn
        way_ids = array("q")
        refs = array("q")  # the nodes of one way after another
        stops = array("q", [0])  # where those of each way end
        self.has_tags = False
        members: set[int] = set()
        for element in elements:
            self.has_tags = self.has_tags or element.is_tagged
            if element.kind == "node" and element.position:
                node_ids.append(element.id)
                places.extend(element.position)
            elif element.kind == "way" and element.ways[0].nodes:
                (way,) = element.ways
                way_ids.append(element.id)
                refs.extend(way.nodes)
                stops.append(len(refs))
                # The file may have positions only on its ways, and a relation needs them too.
                for node, position in zip(way.nodes, way.positions, strict=False):
                    if position is not NOWHERE:
                        node_ids.append(node)
                        places.extend(position)
            elif element.kind == "relation" and not self.has_tags:
                members.update(way.id for way in element.ways)
        self._nodes = _Ids(node_ids)
        self._ways = _Ids(way_ids)
        self._places = np.append(np.asarray(places), NOWHERE).reshape(-1, 2)
        self._refs = np.asarray(refs)
        self._stops = np.asarray(stops)
        self._parts = {} if self.has_tags else {"node": set(refs), "way": members}

    def is_place(self, element: Element) -> bool:
        """If nothing has tags, as after Overpass's `out skel`, then whatever is not part of something."""
        return element.is_tagged if self.has_tags else element.id not in self._parts.get(element.kind, ())

    def course(self, way: Way) -> Floats:
        nodes = way.nodes
        if not len(nodes) and (row := self._ways.rows([way.id])[0]) >= 0:
            nodes = self._refs[self._stops[row] : self._stops[row + 1]].tolist()
        return self._places[self._nodes.rows(nodes)]


class _Ids:
    def __init__(self, ids: Sequence[int]) -> None:
        self._order = np.append(np.argsort(np.asarray(ids), kind="stable"), -1)
        self._sorted = np.append(np.asarray(ids)[self._order[:-1]], np.iinfo(np.int64).max)

    def rows(self, ids: Sequence[int]) -> np.ndarray:
        """The place of each id among those given at first, or -1."""
        wanted = np.asarray(ids, np.int64)
        at = self._sorted.searchsorted(wanted)
        return np.where(self._sorted[at] == wanted, self._order[at], -1)


class Versions:
    """The version of each element of one kind that has been seen. While ids ascend, each takes 16 bytes."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._ascending = array("q")
        self._versions = array("q")
        self._others: dict[int, int] = {}

    def is_new(self, id: int, version: int) -> bool:
        """A query may print an element twice, but two versions of it are an error."""
        if not self._ascending or id > self._ascending[-1]:
            self._ascending.append(id)
            self._versions.append(version)
            return True
        at = bisect_left(self._ascending, id)
        known = self._versions[at] if self._ascending[at] == id else self._others.get(id)
        if known is None or not id:  # 0 stands for no id
            self._others[id] = version
            return True
        if known and version and known != version:
            raise history_error(self._name)
        return False


def history_error(name: str) -> InputError:
    return InputError(f"{name} holds several versions of its elements. Use an extract of one date.")


def is_outline(role: object) -> bool:
    """Is a way with this role in a relation a part of its shape?"""
    return role not in ("subarea", "label", "admin_centre")


def shape_of(
    element: Element, course: Callable[[Way], Floats], *, is_area: bool
) -> tuple[shapely.Geometry | None, bool]:
    """The line or area of a way or a relation, as far as the file has it; and whether that is all of it."""
    import shapely

    courses = [np.array(way.positions) if len(way.positions) else course(way) for way in element.ways]
    # A node that is far off the globe counts as missing.
    courses = [np.where(np.abs(xy) <= 360, xy, np.nan) for xy in courses]
    if not courses or not all(len(xy) > 1 and np.isfinite(xy).all() for xy in courses):
        # A gap is not bridged, lest it join two streets that do not meet.
        runs = (run for xy in courses for run in np.split(xy, np.flatnonzero(~np.isfinite(xy).all(axis=1))))
        known = [run for run in (run[np.isfinite(run).all(axis=1)] for run in runs) if len(run)]
        if lines := [run for run in known if len(run) > 1]:
            return shapely.MultiLineString(lines), False
        return shapely.Point(known[0][0]) if known else None, False
    ends = Counter(tuple(xy[end].tolist()) for xy in courses for end in (0, -1))
    is_closed = is_area and not any(count % 2 for count in ends.values())
    if element.kind == "way":
        (xy,) = courses
        return shapely.polygons(xy) if is_closed and len(xy) > 3 else shapely.linestrings(xy), True
    outline = shapely.MultiLineString(courses)
    area = shapely.build_area(shapely.node(outline)) if is_closed else None
    return (outline, not is_area) if area is None or area.is_empty else (area, True)
