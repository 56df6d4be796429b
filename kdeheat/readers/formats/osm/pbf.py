"""OpenStreetMap's binary format, through osmium."""

from __future__ import annotations

import locale
import os
import sys
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from kdeheat.errors import InputError, optional
from kdeheat.points import Floats
from kdeheat.readers.formats.osm.elements import (
    KINDS,
    NOWHERE,
    Element,
    Position,
    Versions,
    Way,
    history_error,
    is_outline,
)
from kdeheat.readers.formats.osm.table import open_extract
from kdeheat.readers.local import File
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Doubts, Table

if TYPE_CHECKING:
    from osmium import osm

_SEARCHED_BYTES = 1 << 20  # in a larger file, to look at every untagged node would take too long


@dataclass(frozen=True)
class Pbf:
    """The nodes are read first, wherever they stand, so every way can be given with its positions."""

    file: File

    def places(self, doubts: Doubts, key: str | None) -> Iterator[Element]:
        try:
            yield from (element for element in self._elements(key) if element.is_tagged)
        except (RuntimeError, UnicodeError, ValueError) as error:
            raise InputError(
                f"{self.file.name} cannot be read as OpenStreetMap PBF ({error}). Get a whole copy."
            ) from None

    def course(self, way: Way) -> Floats:
        return np.empty((0, 2))

    def _elements(self, key: str | None) -> Iterator[Element]:
        reader = _Reader(self.file)
        filters = reader.osmium.filter
        wanted = filters.KeyFilter(key) if key else filters.EmptyTagFilter()
        seen = {kind: Versions(self.file.name) for kind in KINDS}

        def new(kind: str) -> Iterator[Any]:
            return (item for item in reader.items(kind, wanted) if seen[kind].is_new(item.id, item.version))

        for item in new("node"):
            yield Element(
                "node", item.id, _tags(item), (item.lon, item.lat) if item.location.valid() else None
            )
        for item in new("way"):
            yield Element("way", item.id, _tags(item), None, [reader.way(item)])

        relations = [
            Element("relation", item.id, _tags(item), None, _outline(item)) for item in new("relation")
        ]
        members = {way.id for relation in relations if relation.is_area for way in relation.ways}
        # The ways of an outline need not have tags, so they take a pass of their own.
        ways = {item.id: reader.way(item) for item in reader.ways_among(members)}
        for relation in relations:
            relation.ways = [ways.get(way.id, way) for way in relation.ways]
            yield relation

        # A history need not say that it is one, and another version of a place may lack its tags.
        if self.file.size_bytes <= _SEARCHED_BYTES:
            for kind in KINDS:
                every = Versions(self.file.name)
                for item in reader.items(kind, locate=False):
                    every.is_new(item.id, item.version)


class _Reader:
    """Passes over one kind of element at a time. That over the nodes leaves their positions for the ways."""

    def __init__(self, file: File) -> None:
        self.osmium = optional("osmium", f"Reading {file.name}")
        self._file = self.osmium.io.File(_narrow_path(file), "pbf")
        header = self.osmium.FileProcessor(self._file).header
        if header.has_multiple_object_versions:
            raise history_error(file.name)
        self._store = self.osmium.index.create_map("flex_mem")
        self._locator = self.osmium.NodeLocationsForWays(self._store)
        self._locator.ignore_errors()
        self._ways_are_located = any(
            header.get(f"pbf_optional_feature_{n}") == "LocationsOnWays" for n in range(9)
        )
        self._lines = self.osmium.geom.WKBFactory()

    def items(self, kind: str, *filters: object, locate: bool = True) -> Iterator[Any]:
        processor = self.osmium.FileProcessor(self._file, getattr(self.osmium.osm, kind.upper()))
        locators = [self._locator] if locate and not self._ways_are_located else []
        # Every node is stored, but only the ways that are wanted are looked up.
        steps = [*locators, *filters] if kind == "node" else [*filters, *locators]
        for step in steps:
            processor.with_filter(step)
        return iter(processor)

    def ways_among(self, ids: Collection[int]) -> Iterator[Any]:
        if not ids:
            return iter(())
        if min(ids) < 0:  # which an editor gives to new elements, and which osmium's filter does not take
            return (item for item in self.items("way") if item.id in ids)
        return self.items("way", self.osmium.filter.IdFilter(ids))

    def way(self, item: osm.Way) -> Way:
        try:
            wkb = bytes.fromhex(self._lines.create_linestring(item, self.osmium.geom.ALL))
            return Way(item.id, (), np.frombuffer(wkb, offset=9).reshape(-1, 2))
        except (self.osmium.InvalidLocationError, RuntimeError):  # some of its nodes are missing
            return Way(item.id, (), [self._position(node) for node in item.nodes])

    def _position(self, node: osm.NodeRef) -> Position:
        if node.location.valid():
            return node.lon, node.lat
        return self._new_nodes.get(node.ref, NOWHERE) if node.ref < 0 else NOWHERE

    @cached_property
    def _new_nodes(self) -> dict[int, Position]:
        """Those with negative ids, which osmium does not store."""
        nodes = self.items("node", locate=False)
        return {node.id: (node.lon, node.lat) for node in nodes if node.id < 0 and node.location.valid()}


def _tags(item: osm.OSMObject) -> dict[str, str]:
    return {tag.k: tag.v for tag in item.tags}


def _outline(relation: osm.Relation) -> list[Way]:
    return [Way(member.ref) for member in relation.members if member.type == "w" and is_outline(member.role)]


def open_pbf(file: File, options: ReadOptions) -> Table:
    if not file.is_plain or b"?" in _narrow_path(file):
        file = file.copied("input")
    return open_extract(Pbf(file), file, options)


def _narrow_path(file: File) -> bytes:
    """On Windows osmium opens a path in the system's code page. Letters outside it become "?"."""
    if sys.platform != "win32":
        return os.fsencode(file.path)
    return str(file.path).encode(locale.getencoding(), "replace")
