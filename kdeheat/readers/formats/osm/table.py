"""The places of OpenStreetMap data as a table, with a column for each tag."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

from kdeheat.errors import NoRowsError
from kdeheat.geo.transform import LONLAT
from kdeheat.points import Floats
from kdeheat.readers.formats.osm.elements import Element, Way, shape_of
from kdeheat.readers.formats.records import GEOMETRY, Record, RecordTable, batched
from kdeheat.readers.local import File
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.roles import STREETS
from kdeheat.readers.table import Doubts, Table, shown
from kdeheat.readers.values.numbers import MISSING

_OWN_COLUMNS = ("type", "id", "lon", "lat", GEOMETRY)


class Extract(Protocol):
    def places(self, doubts: Doubts, key: str | None) -> Iterator[Element]:
        """The elements that stand for something, rather than being a part of another; or those with `key`."""

    def course(self, way: Way) -> Floats:
        """The position of each of its nodes; NaN for one that the file lacks."""


@dataclass(kw_only=True)
class Osm(RecordTable):
    extract: Extract
    only_streets: bool
    coasts_are_lines: bool  # as a barrier, the shore of an island must not block the island itself
    key: str | None = None  # of a tag without which an element is of no use

    def batches(self, doubts: Doubts, size: int | None = None) -> Iterator[list[Record]]:
        counts: Counter[str] = Counter()
        yield from batched(self._records(doubts, counts), size)
        if count := counts["partial"]:
            doubts.warnings.append(
                f"{self.name} lacks some nodes of {count:,} of its ways and areas, so only the rest of each "
                "was used. Download whole ways, or add `out center` to the query."
            )
        if count := counts["relations"]:
            doubts.notes.append(
                f"Passed over the relations of {self.name} that are not areas, such as routes: {count:,}."
            )

    def _records(self, doubts: Doubts, counts: Counter[str]) -> Iterator[tuple[Record, int]]:
        for element in self.extract.places(doubts, self.key):
            if self.only_streets and not (element.kind == "way" and "highway" in element.tags):
                continue
            if element.kind == "relation" and not element.is_area and (element.tags or not element.position):
                counts["relations"] += 1
                continue
            record: Record = {"type": element.kind, "id": element.id}
            geometry: object = None
            if element.position:
                record["lon"], record["lat"] = element.position
                geometry = {"type": "Point", "coordinates": list(element.position)}
            size_bytes = 100 + 30 * len(element.tags)
            if element.ways:
                is_shore = self.coasts_are_lines and element.tags.get("natural") == "coastline"
                shape, is_whole = shape_of(
                    element, self.extract.course, is_area=element.is_area and not is_shore
                )
                if shape is not None and (is_whole or geometry is None or self.only_streets):
                    geometry = wkb = shape.wkb
                    size_bytes += len(wkb)
                    counts["partial"] += not is_whole
            record |= {f"tags.{key}" if key in _OWN_COLUMNS else key: v for key, v in element.tags.items()}
            yield record | {GEOMETRY: geometry}, size_bytes


def _required_key(options: ReadOptions) -> str | None:
    """A tag that --where demands. Most of an extract is buildings and roads, which then need no shapes."""
    equalities = [(str(each.column), each.value.strip()) for each in options.where if each.operator == "="]
    optional = {key for key, value in equalities if value in MISSING}
    return next((key for key, _ in equalities if key not in optional and key not in _OWN_COLUMNS), None)


def open_extract(extract: Extract, file: File, options: ReadOptions, uses: tuple[str, ...] = ()) -> Table:
    streets = options.role == STREETS
    blank = Osm(
        name=file.name,
        columns=[],
        head=[],
        file=file,
        crs=LONLAT,
        has_tags=True,
        uses=uses,
        extract=extract,
        only_streets=streets,
        coasts_are_lines=options.role.prefix == "barriers",
    )
    table = replace(blank, key="highway" if streets else _required_key(options)).opened()
    if table.key and not (table.columns or streets):  # it may be spelled otherwise, or not be a tag
        table = blank.opened()
    if not table.columns:
        missing = "way with a highway tag" if streets else "tagged node, way or area"
        raise NoRowsError(f"{file.name} has no {missing}. Check the query or export that made it.")
    if streets:
        return replace(table, notes=[f"Took the ways with a highway tag in {file.name} as streets."])
    if options.where:
        notes = [f'Read only what has the tag "{shown(table.key)}" in {file.name}.'] if table.key else []
        return replace(table, notes=notes)
    choice = options.role.offer("; {where} chooses by tag, as in amenity=cafe")
    return replace(table, notes=[f"Read every tagged node, way and area of {file.name}{choice}."])
