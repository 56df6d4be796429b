"""From a JSON value to a flat row."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from kdeheat.readers.columns.names import coordinate_pairs
from kdeheat.readers.formats.records import GEOMETRY, Record

_SHAPES = ("Point", "LineString", "Polygon", "GeometryCollection")
_ATTRIBUTES = ("properties", "attributes", "tags", "fields")
_NAMES = ("fieldName", "name", "id", "field", "key", "label", "title", "text")  # of a described column


@dataclass(frozen=True)
class Heading:
    name: str
    parts: tuple[str, ...] = ()  # Socrata gives a location as a list of these


def is_geojson(item: Mapping[str, object]) -> bool:
    """A feature or a geometry; or a feature of Esri's."""
    return item.get("type") == "Feature" or _is_geometry(item) or ("attributes" in item and GEOMETRY in item)


def is_osm(item: object) -> bool:
    """An element as Overpass and the API of OpenStreetMap write it."""
    return (
        isinstance(item, dict)
        and item.get("type") in ("node", "way", "relation")
        and re.fullmatch(r"-?\d+(?:\.0)?", str(item.get("id"))) is not None
        and not item.keys().isdisjoint(("lon", "nodes", "members", "center", "bounds", "tags", GEOMETRY))
    )


def _is_geometry(item: Mapping[str, object]) -> bool:
    has_parts = "coordinates" in item or "geometries" in item
    return has_parts and str(item.get("type")).removeprefix("Multi") in _SHAPES


def columns_of(values: Sequence[object]) -> list[Heading]:
    """The columns that a list names, if it could be a header: of words, or of objects with a name each."""
    columns = []
    for value in values:
        described = value if isinstance(value, dict) else {"name": value}
        name = next((described[key] for key in _NAMES if isinstance(described.get(key), str)), None)
        if name is None:
            return []
        parts = described.get("subColumnTypes")
        columns.append(Heading(str(name), tuple(map(str, parts)) if isinstance(parts, list) else ()))
    return columns


def rows_of_columns(members: Mapping[str, object]) -> tuple[int, Iterator[Record]]:
    """The number of rows, and the rows, of an object that has a member for each column, as pandas writes."""
    lists = {key: cells for key, cells in members.items() if isinstance(cells, list) and _are_cells(cells)}
    if len(lists) > 1 and len(lists) > len(members) / 4:
        rows = (dict(zip(lists, row, strict=True)) for row in zip_longest(*lists.values()))
        return max(map(len, lists.values())), rows
    keyed = {key: cells for key, cells in members.items() if isinstance(cells, dict)}
    if (
        not keyed
        or len(keyed) < len(members)
        or not all(_are_cells(list(c.values())) for c in keyed.values())
    ):
        return 0, iter(())
    keys = dict.fromkeys(key for cells in keyed.values() for key in cells)
    if all(map(str.isdecimal, keys)) or any(pair.sure for pair in coordinate_pairs(list(keyed)[:500])):
        return len(keys), ({name: cells.get(key) for name, cells in keyed.items()} for key in keys)
    return 0, iter(())


def _are_cells(values: Sequence[object]) -> bool:
    return bool(values) and (not isinstance(values[0], dict) or _is_geometry(values[0]))


def flat(item: object, header: Sequence[Heading] = ()) -> Record:
    """One row. Nested names are joined by a dot, as in "location.lat". A `header` names a list's cells."""
    if isinstance(item, list):
        if not header:
            return {"coordinates": item}
        item = {
            c.name: dict(zip(c.parts, cell, strict=False)) if c.parts and isinstance(cell, list) else cell
            for c, cell in zip(header, item, strict=False)
        }
    if not isinstance(item, dict):
        return {}
    if _is_geometry(item):
        return {GEOMETRY: item}
    record: Record = {}
    is_feature = item.get("type") == "Feature"
    for key, value in item.items():
        if not isinstance(value, dict):
            if not is_feature and key != GEOMETRY:
                record[key] = value
        elif key in _ATTRIBUTES:
            _flatten(value, "", record)
        elif key == "center" and "lat" not in item:
            record.update(value)
        elif not is_feature and key != GEOMETRY:
            _flatten({key: value}, "", record)
    geometry = item.get(GEOMETRY)
    if is_feature:
        record[GEOMETRY] = geometry
        if "id" in item:
            record.setdefault("id", item["id"])
    elif isinstance(geometry, dict) and not geometry.keys().isdisjoint(("location", "lat", "latitude")):
        _flatten(geometry, "", record)  # not a shape, as in Google Places
    elif isinstance(geometry, dict | str):
        record[GEOMETRY] = geometry
    return record


def _flatten(members: dict[str, object], prefix: str, record: Record) -> None:
    for key, value in members.items():
        if isinstance(value, dict) and not ("type" in value and isinstance(value.get("coordinates"), list)):
            _flatten(value, f"{prefix}{key}.", record)
        else:
            record[prefix + key] = value
