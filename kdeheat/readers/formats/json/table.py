"""The records at one route of a JSON document, as a table."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.json

from kdeheat.errors import InputError
from kdeheat.readers.formats.json.envelope import Completeness, Quantization, crs_member, place_in_lonlat
from kdeheat.readers.formats.json.flatten import Heading, flat, rows_of_columns
from kdeheat.readers.formats.json.scan import Route, parse, runs
from kdeheat.readers.formats.records import GEOMETRY, Record, RecordTable
from kdeheat.readers.formats.text import Text
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Block, Doubts, Piece, Table
from kdeheat.readers.values.cells import plain

RecordRun = bytes | list[object]  # records: as a JSON list, or parsed already

_STRETCH_BYTES = 700_000  # with the rest of a record, under the million bytes that pyarrow 27 takes at once


@dataclass(kw_only=True)
class Json(RecordTable):
    text: Text
    options: ReadOptions
    route: Route
    by_column: bool = False  # the route leads to objects with a member for each column
    header: Sequence[Heading] = ()  # for records that are lists
    crs_name: str | None = None  # as the file has it
    place_crs: object = None  # JSON-FG's "coordRefSys", for the whole collection
    quantization: Quantization | None = None
    properties: frozenset[str] = frozenset()  # the columns that stand directly in a feature's "properties"
    uses: tuple[str, ...] = ("encoding",)

    def batches(self, doubts: Doubts, size: int | None = None) -> Iterator[list[Record]]:
        return (self.records(items) for items in self.items(doubts, size))

    def items(self, doubts: Doubts, size: int | None = None) -> Iterator[list[object]]:
        """The records as the file has them, from about `size` bytes at a time."""
        said = Completeness()
        count = 0
        for stretch in self._stretches(doubts, said, size):
            items = self._parsed(stretch, count + 1)
            count += len(items)
            yield items
        doubts.warnings += said.warnings(self.name, count)

    def blocks(
        self, piece: Piece, wanted: Collection[int], numeric: dict[int, str], doubts: Doubts
    ) -> Iterator[Block]:
        said = Completeness()
        count = 0
        for stretch in self._stretches(doubts, said):
            block = self._plain_points(stretch, wanted, numeric) if isinstance(stretch, bytes) else None
            block = block or self.block(self.records(self._parsed(stretch, count + 1)), wanted)
            count += block.span
            yield block
        doubts.warnings += said.warnings(self.name, count)

    def records(self, items: list[object]) -> list[Record]:
        if self.header:  # which may be the first of the rows
            names = [column.name for column in self.header]
            items = [item for item in items if item != names]
        records = [flat(item, self.header) for item in items]
        for item, record in zip(items, records, strict=True):
            if isinstance(item, dict) and item.get("place") and record.get(GEOMETRY, "") is None:
                record[GEOMETRY] = place_in_lonlat(item, self.place_crs, self.name)
        if self.quantization:
            for record in records:
                record[GEOMETRY] = self.quantization.restored(record.get(GEOMETRY))
        return records

    def _parsed(self, stretch: RecordRun, first: int) -> list[object]:
        return list(parse(self.name, stretch, first)) if isinstance(stretch, bytes) else stretch

    def _stretches(self, doubts: Doubts, said: Completeness, size: int | None = None) -> Iterator[RecordRun]:
        last = len(self.route) - 1

        def leads_on(route: Route) -> bool:
            return all(step in (None, key) for step, key in zip(self.route, route, strict=False))

        def enter(route: Route, size: int) -> bool:
            return len(route) <= last if leads_on(route) else size > 1 << 20  # the rest is only passed over

        for run in runs(self.name, self.text.chunks(doubts, size=size or _STRETCH_BYTES), enter):
            if not leads_on(run.route):
                continue
            if run.opens:
                said.pages += len(run.route) == last
            elif len(run.route) == last and run.data.startswith(b"[") and not self.by_column:
                yield run.data
            elif items := list(self._within(parse(self.name, run.data), len(run.route), said)):
                yield items

    def _within(self, container: object, depth: int, said: Completeness) -> Iterator[object]:
        """The records in a list or an object that lies `depth` steps along the route."""
        step = self.route[depth]
        is_last = depth == len(self.route) - 1
        members: list[object] = container if isinstance(container, list) and step is None else []
        if isinstance(container, dict) and step is not None:
            self._check(container, is_parent=depth == len(self.route) - 2)
            said.hear({key: value for key, value in container.items() if key != step})
            members = [container.get(step)]
        elif isinstance(container, dict):
            keyed = ((key, value) for key, value in container.items() if isinstance(value, dict | list))
            names_rows = is_last and not self.by_column
            members = [
                v | {"id": v.get("id", k)} if names_rows and isinstance(v, dict) else v for k, v in keyed
            ]
        for member in members:
            if not is_last:
                said.pages += depth == len(self.route) - 2 and isinstance(member, dict | list)
                yield from self._within(member, depth + 1, said)
            elif not self.by_column:
                yield member
            elif isinstance(member, dict):
                yield from rows_of_columns(member)[1]

    def _check(self, members: Mapping[str, object], *, is_parent: bool) -> None:
        """Members further down must not change the meaning of the coordinates."""
        if not is_parent:
            return
        late = crs_member(members) if self.options.crs is None else None
        if late and self.crs_name is None:
            remedy = self.options.role.offer(" Give it with {src-crs}")
            raise InputError(
                f"{self.name} names its CRS only at its end."
                + (f"{remedy} {late}." if remedy else " Unpack it, or save it as GeoPackage.")
            )
        quantization = Quantization.of(members, self.name)
        if late not in (None, self.crs_name) or quantization not in (None, self.quantization):
            raise InputError(
                f"{self.name} holds collections with different coordinates. "
                "Save each as a file, and name them all."
            )

    def _plain_points(self, run: bytes, wanted: Collection[int], numeric: dict[int, str]) -> Block | None:
        """By Arrow, which is several times as fast as Python, but needs one type for each member."""
        attributes = {column: self.columns[column] for column in wanted if column != self.geometry}
        if not self.properties or not self.properties.issuperset(attributes.values()):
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
        if coordinates.null_count:
            nulls = len(re.findall(rb'"geometry" ?: ?null', run))
            if coordinates.null_count > nulls or b'"place"' in run:
                return None  # some record has another form
        cells = dict(zip(attributes, properties.flatten(), strict=True))
        return Block.of({column: cells.get(column, coordinates) for column in wanted}, len(coordinates))

    def revised(self, doubts: Sequence[Doubts], text_matters: bool) -> Table | None:
        text = self.text.revised(doubts[0].odd_bytes)
        return replace(self, text=text, notes=self.notes + text.notes) if text and text_matters else None
