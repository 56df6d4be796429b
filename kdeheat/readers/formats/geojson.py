"""GeoJSON, and other JSON that lists records: Esri's, Overpass's, or plain objects."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import pyarrow as pa
import pyarrow.json

from kdeheat.errors import InputError
from kdeheat.readers.columns.names import coordinate_pairs
from kdeheat.readers.formats.jsonscan import Scanner
from kdeheat.readers.formats.records import GEOMETRY, Record, RecordTable
from kdeheat.readers.formats.text import HEAD_BYTES, Text
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import HEAD_ROWS, Block, Doubts, Piece, Table, declared_crs
from kdeheat.readers.values.cells import plain
from kdeheat.readers.values.geometry import is_shape

_SHAPES = ("Point", "LineString", "Polygon", "GeometryCollection")
_ATTRIBUTES = ("properties", "attributes", "tags", "fields")


@dataclass(kw_only=True)
class Json(RecordTable):
    text: Text
    crs_given: bool = False
    is_keyed: bool = False  # one object holds the whole table
    properties: frozenset[str] = frozenset()  # the columns that stand directly in a feature's "properties"

    def _runs(self, scanner: Scanner) -> Iterator[bytes]:
        yield from scanner
        late = _crs_member(scanner.envelope)
        if late and self.crs is None and not self.crs_given:
            raise InputError(f"{self.name} names its CRS only at its end. Give it with --src-crs {late}.")

    def _records(self, scanner: Scanner, run: bytes, first: int | None = None) -> list[Record]:
        items = scanner.parse(run, first)
        return _records(scanner, _keyed_items(items[0]) if self.is_keyed else items)

    def batches(self, doubts: Doubts) -> Iterator[list[Record]]:
        scanner = Scanner(self.name, self.text.chunks(doubts))
        return (self._records(scanner, run) for run in self._runs(scanner))

    def blocks(
        self, piece: Piece, wanted: Collection[int], numeric: dict[int, str], doubts: Doubts
    ) -> Iterator[Block]:
        scanner = Scanner(self.name, self.text.chunks(doubts))
        count = 0
        for run in self._runs(scanner):
            block = self._plain_points(run, wanted, numeric)
            block = block or self.block(self._records(scanner, run, count + 1), wanted)
            count += block.span
            yield block

    def _plain_points(self, run: bytes, wanted: Collection[int], numeric: dict[int, str]) -> Block | None:
        """By Arrow, which is several times as fast as Python, but needs one type for each member."""
        attributes = {column: self.columns[column] for column in wanted if column != self.geometry}
        if self.is_keyed or not self.properties or not self.properties.issuperset(attributes.values()):
            return None

        def kind(column: int) -> pa.DataType:
            quoted = any(isinstance(cell, str) for cell in self.head[column])
            return pa.float64() if column in numeric and not quoted else pa.string()

        feature = {
            GEOMETRY: pa.struct({"coordinates": pa.list_(pa.float64())}),
            "properties": pa.struct({name: kind(column) for column, name in attributes.items()}),
        }
        schema = pa.schema({"run": pa.list_(pa.struct(feature))})
        try:
            table = pa.json.read_json(
                pa.BufferReader(b'{"run":%b}' % run),
                pa.json.ReadOptions(use_threads=False, block_size=len(run) + 100),
                pa.json.ParseOptions(
                    explicit_schema=schema, newlines_in_values=True, unexpected_field_behavior="ignore"
                ),
            )
        except pa.ArrowException:
            return None
        geometries, properties = plain(table["run"]).values.flatten()
        coordinates = geometries.flatten()[0]
        if coordinates.null_count > len(
            re.findall(rb'"geometry" ?: ?null', run) if coordinates.null_count else ()
        ):
            return None  # some record has another form
        cells = dict(zip(attributes, properties.flatten(), strict=True))
        return Block.of({column: cells.get(column, coordinates) for column in wanted}, len(coordinates))

    def revised(self, doubts: Sequence[Doubts], text_matters: bool) -> Table | None:
        text = self.text.revised(doubts[0].odd_bytes)
        return replace(self, text=text, notes=text.notes) if text and text_matters else None


def open_json(text: Text, options: ReadOptions) -> Json:
    name = text.file.name
    scanner = Scanner(name, text.chunks(Doubts(), size=HEAD_BYTES))
    items: list[Any] = []
    for run in scanner:
        items += scanner.parse(run, len(items) + 1)
        if len(items) >= HEAD_ROWS:
            break
    if scanner.envelope.get("type") == "Topology" or any(
        isinstance(i, dict) and "arcs" in i for i in items[:1]
    ):
        raise InputError(f"{name} is TopoJSON. Convert it to GeoJSON.")
    keyed = _keyed_items(items[0]) if len(items) == 1 else []
    items = keyed[:HEAD_ROWS] or items
    records = _records(scanner, items)
    if not any(records):
        raise InputError(f"{name} has no features. Check the query or export that made it.")
    crs = _crs_member(scanner.envelope) or _crs_member(items[0]) or _crs_member(records[0].get(GEOMETRY))
    features = [item for item in items if isinstance(item, dict) and isinstance(item.get("properties"), dict)]
    return Json(
        name=name,
        columns=[],
        head=[],
        file=text.file,
        crs=declared_crs(crs or _crs_at_end(text), name, options.crs),
        notes=text.notes,
        text=text,
        crs_given=options.crs is not None,
        is_keyed=bool(keyed),
        properties=frozenset(key for item in features for key in (*item["properties"], GEOMETRY)),
    ).with_head(records)


def _keyed_items(item: Any) -> list[Any]:
    """The rows of an object that has a member for each column, as pandas writes, or one for each row."""
    members = list(item.values()) if isinstance(item, dict) else []
    has_pair = bool(members) and any(pair.sure for pair in coordinate_pairs(list(item)[:500]))
    if has_pair and all(isinstance(member, list) for member in members):
        return [dict(zip(item, row, strict=True)) for row in zip_longest(*members)]
    if not members or not all(isinstance(member, dict) and member for member in members):
        return []
    if has_pair or all(key.isdecimal() for key in members[0]):
        keys = dict.fromkeys(key for member in members for key in member)
        return [{name: member.get(key) for name, member in item.items()} for key in keys]
    return members if len(members) > 1 and members[0].keys() & members[1].keys() else []


def _records(scanner: Scanner, items: list[Any]) -> list[Record]:
    if any(isinstance(item, dict) and item.get("type") == "FeatureCollection" for item in items):
        raise InputError(f"{scanner.name} holds several collections. Save each as a file, and name them all.")
    return [_record(item) for item in items]


def _record(item: Any) -> Record:
    """One flat row. Nested names are joined by a dot, as in "location.lat"."""
    if not isinstance(item, dict):
        return {"coordinates": item} if isinstance(item, list) else {}
    if is_shape(item) and str(item.get("type")).removeprefix("Multi") in _SHAPES:
        return {GEOMETRY: item}
    record: Record = {}
    is_feature = item.get("type") == "Feature"
    for key, value in item.items():
        if key in _ATTRIBUTES and isinstance(value, dict):
            _flatten(value, "", record)
        elif key == "center" and isinstance(value, dict):  # Overpass gives a way's middle so
            record.update(value)
        elif not is_feature and key != GEOMETRY:
            _flatten({key: value}, "", record)
    geometry = item.get(GEOMETRY)
    if is_feature:
        record[GEOMETRY] = geometry
        if "id" in item:
            record.setdefault("id", item["id"])
    elif isinstance(geometry, dict) and "location" in geometry:  # Google Places
        _flatten(geometry, "", record)
    elif isinstance(geometry, dict | str):
        record[GEOMETRY] = geometry
    return record


def _flatten(members: dict[str, Any], prefix: str, record: Record) -> None:
    for key, value in members.items():
        if isinstance(value, dict) and "coordinates" not in value:
            _flatten(value, f"{prefix}{key}.", record)
        else:
            record[prefix + key] = value


def _crs_member(item: Any) -> str | None:
    """What the "crs" of 2008 GeoJSON, or Esri's "spatialReference", names."""
    member = (item.get("crs") or item.get("spatialReference")) if isinstance(item, dict) else None
    if not isinstance(member, dict):
        return None if member is None else str(member)
    inner = member.get("properties")
    member = inner if isinstance(inner, dict) else member
    if code := member.get("latestWkid") or member.get("wkid") or member.get("code"):
        return f"{'ESRI' if isinstance(code, int) and code > 50000 else 'EPSG'}:{code}"
    return str(member.get("name") or member.get("wkt") or member)


def _crs_at_end(text: Text) -> str | None:
    """GeoPandas writes the "crs" member after the features."""
    if not text.file.is_plain:
        return None
    with text.file.open() as stream:
        stream.seek(max(0, text.file.size_bytes - 4096))
        tail = stream.read().decode("latin-1")
    for match in re.finditer(r'\]\s*(?=,\s*")', tail):
        try:
            return _crs_member(json.loads('{"features":[]' + tail[match.end() :]))
        except (ValueError, RecursionError):
            continue
    return None
