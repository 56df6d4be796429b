"""OpenStreetMap's binary format, through osmium."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kdeheat.errors import InputError, require
from kdeheat.points import Floats
from kdeheat.readers.formats.osm.elements import NOWHERE, Element, Way, history_error, is_outline
from kdeheat.readers.formats.osm.table import open_extract
from kdeheat.readers.local import File
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Doubts, Table


@dataclass(frozen=True)
class Pbf:
    """Nodes come before ways, and ways before relations, so every way can be given with its positions."""

    file: File

    def places(self, doubts: Doubts) -> Iterator[Element]:
        try:
            yield from (element for element in self._elements() if element.is_tagged)
        except (RuntimeError, UnicodeError, ValueError) as error:
            raise InputError(
                f"{self.file.name} cannot be read as OpenStreetMap PBF ({error}). Get a whole copy."
            ) from None

    def course(self, way: Way) -> Floats:
        return np.empty((0, 2))

    def _elements(self) -> Iterator[Element]:
        osmium = require("osmium", "formats", f"Reading {self.file.name}")
        file = osmium.io.File(str(self.file.path), "pbf")
        if osmium.FileProcessor(file).header.has_multiple_object_versions:
            raise history_error(self.file.name)
        areas = osmium.filter.TagFilter(("type", "multipolygon"), ("type", "boundary"))
        relations = osmium.FileProcessor(file, osmium.osm.RELATION).with_filter(areas)
        outlines = {m.ref: Way(m.ref) for each in relations for m in each.members if m.type == "w"}

        tagged = osmium.filter.EmptyTagFilter().enable_for(osmium.osm.NODE | osmium.osm.RELATION)
        for item in osmium.FileProcessor(file).with_locations().with_filter(tagged):
            tags = dict(item.tags)
            if item.is_node():
                yield Element("node", item.id, tags, (item.lon, item.lat) if item.location.valid() else None)
            elif item.is_relation():
                members = (m.ref for m in item.members if m.type == "w" and is_outline(m.role))
                yield Element("relation", item.id, tags, None, [outlines.get(r, Way(r)) for r in members])
            elif tags or item.id in outlines:
                places = [node.location for node in item.nodes]
                way = Way(item.id, (), np.array([(p.lon, p.lat) if p.valid() else NOWHERE for p in places]))
                if item.id in outlines:
                    outlines[item.id] = way
                yield Element("way", item.id, tags, None, [way])


def open_pbf(file: File, options: ReadOptions) -> Table:
    return open_extract(Pbf(file), file, options)
