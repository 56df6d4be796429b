"""OpenStreetMap as XML or as Overpass's JSON. A way may come before its nodes, so both are read twice."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from xml.etree import ElementTree

from kdeheat.errors import InputError
from kdeheat.points import Floats
from kdeheat.readers.formats.json.envelope import Completeness
from kdeheat.readers.formats.json.table import Json
from kdeheat.readers.formats.osm.elements import (
    KINDS,
    NOWHERE,
    Element,
    NodeIndex,
    Position,
    Versions,
    Way,
    is_outline,
)
from kdeheat.readers.formats.osm.table import open_extract
from kdeheat.readers.formats.text import Text
from kdeheat.readers.formats.xml import elements
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Doubts, Table
from kdeheat.readers.values.shape import coordinate

_MALFORMED = (AttributeError, LookupError, OverflowError, TypeError, ValueError)


class Indexed:
    """An extract whose elements may come in any order."""

    def __init__(self, name: str, read: Callable[[Doubts], Iterator[Element]]) -> None:
        self._name = name
        self._read = read
        try:
            self._index = NodeIndex(self._current(Doubts()))
        except _MALFORMED:
            raise InputError(
                f"{name} has an element that is not valid OpenStreetMap data. Download or export it again."
            ) from None

    def places(self, doubts: Doubts, key: str | None) -> Iterator[Element]:
        seen = {kind: Versions(self._name) for kind in KINDS}
        for element in self._read(doubts):
            is_wanted = key in element.tags if key else self._index.is_place(element)
            if element.is_deleted or not is_wanted:
                continue
            if seen[element.kind].is_new(element.id, element.version):
                yield element

    def _current(self, doubts: Doubts) -> Iterator[Element]:
        """All that are not deleted. In a history, the version that matters may have no tags."""
        seen = {kind: Versions(self._name) for kind in KINDS}
        for element in self._read(doubts):
            seen[element.kind].is_new(element.id, element.version)
            if not element.is_deleted:
                yield element

    def course(self, way: Way) -> Floats:
        return self._index.course(way)


def open_xml(text: Text, options: ReadOptions) -> Table:
    return open_extract(Indexed(text.file.name, partial(_from_xml, text)), text.file, options, ("encoding",))


def open_overpass(json: Json) -> Table:
    extract = Indexed(json.name, partial(_from_json, json))
    table = open_extract(extract, json.text.file, json.options, json.uses)
    return replace(table, notes=json.notes + table.notes, warnings=json.warnings)


def _from_xml(text: Text, doubts: Doubts) -> Iterator[Element]:
    def way(id: str, holder: ElementTree.Element) -> Way:
        nodes = holder.findall("nd")
        has_positions = any("lat" in node.attrib for node in nodes)
        return Way(
            int(id),
            [int(node.attrib["ref"]) for node in nodes if "ref" in node.attrib],
            [_position(node.attrib) or NOWHERE for node in nodes] if has_positions else (),
        )

    said = Completeness()
    for found in elements(text, doubts, (*KINDS, "remark")):
        item = found.element
        if item.tag == "remark":
            said.hear({"remark": (item.text or "").strip()})
        else:
            tags = {tag.attrib["k"]: tag.get("v") for tag in item.findall("tag")}
            element = Element(item.tag, int(item.get("id", 0)), tags, _position(item.attrib))
            element.version = _version(item.attrib)
            element.is_deleted = item.get("action") == "delete" or item.get("visible") == "false"
            if item.tag != "node":
                element.position = _middle({e.tag: e.attrib for e in item if e.tag in ("center", "bounds")})
                members = (each for each in item.findall("member") if _is_outline(each.attrib))
                element.ways = [way(each.attrib["ref"], each) for each in members]
            if item.tag == "way":
                element.ways = [way(item.get("id", "0"), item)]
            yield element
    doubts.warnings += said.warnings(text.file.name, 0)


def _from_json(json: Json, doubts: Doubts) -> Iterator[Element]:
    def way(id: int, holder: dict) -> Way:
        positions = [_position(each or {}) or NOWHERE for each in holder.get("geometry") or ()]
        return Way(int(id), [int(node) for node in holder.get("nodes") or ()], positions)

    others = 0
    for items in json.items(doubts):
        for item in items:
            if not isinstance(item, dict):
                continue
            if item.get("type") not in KINDS:
                others += item.get("type") != "count"
                continue
            kind = item["type"]
            id = int(item.get("id", 0))
            element = Element(kind, id, dict(item.get("tags") or {}), _position(item) or _middle(item))
            element.version = _version(item)
            element.is_deleted = item.get("visible") is False
            if kind == "way":
                element.ways = [way(id, item)]
            elif kind == "relation":
                element.ways = [
                    way(each["ref"], each) for each in item.get("members", ()) if _is_outline(each)
                ]
            yield element
    if others:
        doubts.warnings.append(
            f"Left out {others:,} of the elements of {json.name}, whose type is not node, way or relation."
        )


def _version(item: Mapping[str, object]) -> int:
    text = str(item.get("version"))
    return int(text) if text.isdecimal() else 0


def _is_outline(member: Mapping[str, object]) -> bool:
    return member.get("type") == "way" and is_outline(member.get("role"))


def _position(item: Mapping[str, object]) -> Position | None:
    return (_number(item["lon"]), _number(item["lat"])) if "lon" in item and "lat" in item else None


def _number(value: object) -> float:
    try:
        return float(value) if isinstance(value, str) else coordinate(value)
    except ValueError:
        return coordinate(value)


def _middle(item: Mapping[str, object]) -> Position | None:
    """Overpass's `center`, or else the middle of its `bounds`."""
    center = item.get("center")
    bounds = item.get("bounds")
    if isinstance(center, dict):
        return _position(center)
    if not isinstance(bounds, dict):
        return None
    west, south, east, north = (_number(bounds[key]) for key in ("minlon", "minlat", "maxlon", "maxlat"))
    lon = (west + east) / 2
    return lon - math.copysign(180, lon) if west > east else lon, (south + north) / 2
