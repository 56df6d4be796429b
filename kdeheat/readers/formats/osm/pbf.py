"""OpenStreetMap's binary format, through osmium."""

from __future__ import annotations

import locale
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from kdeheat.errors import InputError, optional
from kdeheat.points import Floats
from kdeheat.readers.formats.osm.elements import NOWHERE, Element, Way, history_error, is_outline
from kdeheat.readers.formats.osm.table import open_extract
from kdeheat.readers.local import File
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Doubts, Table

if TYPE_CHECKING:
    from osmium import osm


@dataclass(frozen=True)
class Pbf:
    """Nodes come before ways, so every way can be given with its positions."""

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
        osmium = optional("osmium", f"Reading {self.file.name}")
        file = osmium.io.File(_narrow_path(self.file), "pbf")
        if osmium.FileProcessor(file).header.has_multiple_object_versions:
            raise history_error(self.file.name)
        wanted = osmium.filter.KeyFilter(key) if key else osmium.filter.EmptyTagFilter()
        areas = osmium.filter.TagFilter(("type", "multipolygon"), ("type", "boundary"))
        relations = osmium.FileProcessor(file, osmium.osm.RELATION).with_filter(wanted).with_filter(areas)
        outlines = {m.ref: Way(m.ref) for each in relations for m in each.members if m.type == "w"}
        lines = osmium.geom.WKBFactory()

        def way(item: osm.Way) -> Way:
            try:
                wkb = bytes.fromhex(lines.create_linestring(item, osmium.geom.ALL))
                return Way(item.id, (), np.frombuffer(wkb, offset=9).reshape(-1, 2))
            except (osmium.InvalidLocationError, RuntimeError):  # some of its nodes are missing
                places = (node.location for node in item.nodes)
                return Way(item.id, (), [(p.lon, p.lat) if p.valid() else NOWHERE for p in places])

        if outlines:  # they need not have tags, so they take a pass of their own
            ways = osmium.FileProcessor(file).with_locations()
            ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
            ways.with_filter(osmium.filter.IdFilter([id for id in outlines if id > 0]))
            outlines |= {item.id: way(item) for item in ways}
        for item in osmium.FileProcessor(file).with_locations().with_filter(wanted):
            tags = {tag.k: tag.v for tag in item.tags}
            if item.is_node():
                yield Element("node", item.id, tags, (item.lon, item.lat) if item.location.valid() else None)
            elif item.is_way():
                yield Element("way", item.id, tags, None, [way(item)])
            else:
                members = (m.ref for m in item.members if m.type == "w" and is_outline(m.role))
                yield Element("relation", item.id, tags, None, [outlines.get(r, Way(r)) for r in members])


def open_pbf(file: File, options: ReadOptions) -> Table:
    if not file.is_plain or b"?" in _narrow_path(file):
        file = file.copied("input")
    return open_extract(Pbf(file), file, options)


def _narrow_path(file: File) -> bytes:
    """On Windows osmium opens a path in the system's code page. Letters outside it become "?"."""
    if sys.platform != "win32":
        return os.fsencode(file.path)
    return str(file.path).encode(locale.getencoding(), "replace")
