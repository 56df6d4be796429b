"""Finding the collections of records in a JSON document, by their form and not by their names."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

from kdeheat.readers.formats.json.flatten import Heading, columns_of, is_geojson, is_osm, rows_of_columns
from kdeheat.readers.formats.json.scan import Route
from kdeheat.readers.formats.json.skeleton import Container, Skeleton
from kdeheat.readers.table import HEAD_ROWS

_MANY_KEYS = 20  # so many members of one form are keyed by data, such as names of towns


@dataclass
class RecordSet:
    """The records at one route. If that passes through a list, the records of all its members count."""

    route: Route
    by_column: bool  # the route leads to objects with a member for each column, not to records
    holders: tuple[dict[str, object], ...]  # the objects around its first records, from the outside in
    is_nested: bool  # in the records of another collection
    is_keyed_by_words: bool  # which may be only the parts of one thing, such as "origin" and "destination"
    sample: list[object] = field(default_factory=list)
    count: float = 0  # an estimate, if it is nested in a long list

    @property
    def name(self) -> str:
        """Such as "data.stations" or "cities.*.places"."""
        steps = self.route[1 : None if self.by_column else -1]
        return ".".join("*" if step is None else step for step in steps) or "top"

    @property
    def is_document(self) -> bool:
        """Its only record is the whole file."""
        return len(self.route) == 1 and self.count <= 1

    def lies_in(self, other: RecordSet) -> bool:
        is_deeper = len(self.route) + self.by_column > len(other.route) + other.by_column
        return is_deeper and self.route[: len(other.route)] == other.route

    def includes(self, other: RecordSet) -> bool:
        """As "lines.*" does "lines.bus"."""
        steps = zip(self.route, other.route, strict=False)
        return len(self.route) == len(other.route) and all(own in (None, its) for own, its in steps)


@dataclass(frozen=True)
class _Visit:
    """How a value was reached."""

    route: Route = ()
    holders: tuple[dict[str, object], ...] = ()
    weight: float = 1  # the number of values in the file that it stands for
    is_nested: bool = False
    by_words: bool = False


class Survey:
    """The `collections` of a document, the largest first, and the `headers` that could name their columns."""

    def __init__(self, skeleton: Skeleton) -> None:
        self._skeleton = skeleton
        self._found: dict[tuple[Route, bool], RecordSet] = {}
        self.headers: list[list[Heading]] = []
        self._members(skeleton.values, _Visit())
        self.collections = sorted(self._found.values(), key=lambda each: (-each.count, len(each.route)))

    def _value(self, value: object, visit: _Visit) -> None:
        if isinstance(value, list):
            if len(self.headers) < 1000 and (header := columns_of(value)):
                self.headers.append(header)
            self._members(value, visit)
        elif isinstance(value, dict) and not is_geojson(value) and not is_osm(value):
            self._object(value, visit)

    def _object(self, members: dict[str, object], visit: _Visit) -> None:
        count, rows = rows_of_columns(members)
        if count:
            self._add(visit, rows, count, by_column=True)
        inner = {key: value for key, value in members.items() if isinstance(value, dict | list)}
        alike = len(inner) > len(members) / 2 and _are_alike(list(inner.values()))
        if alike and (len(inner) >= _MANY_KEYS or sum(map(_is_id, inner)) > max(len(inner) / 2, 1)):
            self._members(members, visit)
            return
        filled = [value for value in inner.values() if value]
        firsts = [value[0] if isinstance(value, list) else value for value in filled]
        if alike and len(filled) > 1 and _are_alike(firsts) and not (visit.is_nested or visit.by_words):
            self._members(members, replace(visit, by_words=True))
        holders = (*visit.holders, members)
        for key, value in inner.items():
            if key != "geometry":
                self._value(value, replace(visit, route=(*visit.route, key), holders=holders))

    def _members(self, container: Container, visit: _Visit) -> None:
        values = container if isinstance(container, list) else container.values()
        inner = [value for value in values if isinstance(value, dict | list)]
        if not inner:
            return
        size = self._skeleton.size(container) - (len(container) - len(inner))
        visit = replace(visit, route=(*visit.route, None))
        # What the file or an object holds as lists are collections, unless they are cells under an id.
        may_be_rows = len(visit.route) > 1 and (
            isinstance(container, list) or not (visit.by_words or any(map(_holds_records, inner)))
        )
        if records := [value for value in inner if may_be_rows or isinstance(value, dict)]:
            self._add(visit, records, size * len(records) / len(inner), by_column=False)
        visit = replace(visit, weight=visit.weight * size / len(inner), is_nested=visit.is_nested or size > 1)
        for value in inner:
            self._value(value, visit)

    def _add(self, visit: _Visit, records: Iterable[object], count: float, *, by_column: bool) -> None:
        new = RecordSet(visit.route, by_column, visit.holders, visit.is_nested, visit.by_words)
        collection = self._found.setdefault((visit.route, by_column), new)
        collection.sample += islice(records, HEAD_ROWS - len(collection.sample))
        collection.count += count * visit.weight


def _holds_records(value: object) -> bool:
    return isinstance(value, list) and any(isinstance(member, dict | list) for member in value[:1])


def _is_id(key: str) -> bool:
    return re.search(r"\d", key) is not None


def _are_alike(values: list[object]) -> bool:
    """Are these all lists, or mostly objects that have a key in common with the next?"""

    def sharing() -> Iterator[bool]:
        for one, other in zip(values, values[1:] + values[:1], strict=True):
            yield isinstance(one, dict) and isinstance(other, dict) and not one.keys().isdisjoint(other)

    return all(isinstance(value, list) for value in values) or sum(sharing()) > len(values) / 2
