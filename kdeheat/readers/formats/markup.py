"""KML and GPX. They are parsed here rather than by GDAL, so that no link in them is ever followed."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from kdeheat.errors import InputError
from kdeheat.geo.transform import LONLAT
from kdeheat.readers.formats.records import GEOMETRY, MAX_DEPTH, Record, RecordTable
from kdeheat.readers.formats.text import Text
from kdeheat.readers.table import HEAD_ROWS, Doubts, Layers, shown

_BATCH_ROWS = 10_000
_GPX_LAYERS = {"wpt": "waypoints", "trkpt": "track_points", "rtept": "route_points"}
_FOLDER = "folder"


@dataclass(kw_only=True)
class Markup(RecordTable):
    text: Text
    layer: str  # "" for all

    def batches(self, doubts: Doubts) -> Iterator[list[Record]]:
        records = (record for layers, record in _records(self.text, doubts) if self.layer in layers)
        while batch := list(islice(records, _BATCH_ROWS)):
            yield batch


def markup_layers(text: Text) -> Layers:
    """The kinds of point in a GPX file; or a whole KML file, and each of its folders."""
    heads: dict[str, list[Record]] = {}
    for layers, record in _records(text, Doubts()):
        for layer in layers:
            if len(heads.setdefault(layer, [])) < HEAD_ROWS:
                heads[layer].append(record)
    if not heads:
        raise InputError(
            f"{text.file.name} holds no points of its own, and links to other files are not followed. "
            "Export the data itself."
        )
    table = partial(Markup, name=text.file.name, columns=[], head=[], file=text.file, crs=LONLAT, text=text)
    return {layer: partial(table(layer=layer).with_head, head) for layer, head in heads.items()}


def _records(text: Text, doubts: Doubts) -> Iterator[tuple[set[str], Record]]:
    """Each placemark or GPS point, with the layers that it is in."""
    parents: list[Element] = []
    for event, element in _events(text, doubts):
        if event == "start":
            element.tag = element.tag.rpartition("}")[2]
            if not parents and element.tag not in ("kml", "gpx", "Document", "Folder"):
                raise InputError(
                    f"{text.file.name} is XML (<{shown(element.tag)}>) but neither KML nor GPX, and files "
                    "that point to other data are not followed. Give the data itself, as CSV or GeoJSON."
                )
            if len(parents) == MAX_DEPTH:
                raise InputError(
                    f"{text.file.name} nests deeper than the limit of {MAX_DEPTH} levels. Check the file."
                )
            parents.append(element)
            continue
        parents.pop()
        if element.tag == "Placemark":
            folders = [parent.findtext("name", "").strip() for parent in parents if parent.tag == "Folder"]
            yield {"", *folders}, _placemark(element, folders)
        elif element.tag in _GPX_LAYERS:
            place = {"type": "Point", "coordinates": [element.get("lon"), element.get("lat")]}
            details = {
                leaf.tag: leaf.text for leaf in element.iter() if len(leaf) == 0 and leaf is not element
            }
            yield {_GPX_LAYERS[element.tag]}, details | {GEOMETRY: place}
        else:
            continue
        parents[-1].remove(element)  # so that memory stays bounded


def _events(text: Text, doubts: Doubts) -> Iterator[Any]:
    parser: Any = XMLPullParser(["start", "end"])
    try:
        for index, data in enumerate(text.chunks(doubts, size=1 << 16)):
            # Given as str, the text is not decoded again by the encoding that it declares.
            parser.feed(data.decode() if index else data.decode().lstrip())
            yield from parser.read_events()
        parser.close()
        yield from parser.read_events()
    except ParseError as error:
        raise InputError(
            f"{text.file.name} is not valid XML ({error}). Download or export it again."
        ) from None


def _placemark(element: Element, folders: list[str]) -> Record:
    record: Record = {name: element.findtext(name) for name in ("name", "description")}
    record[_FOLDER] = folders[-1] if folders else None
    record.update({data.get("name", ""): data.findtext("value") for data in element.iter("Data")})
    record.update({data.get("name", ""): data.text for data in element.iter("SimpleData")})
    points = [position for point in element.iter("Point") for position in _positions(point)[:1]]
    polygons = [
        [_positions(ring) for ring in polygon.iter("LinearRing")] for polygon in element.iter("Polygon")
    ]
    lines = [_positions(line) for line in element.iter("LineString")]
    lines += [
        [(coord.text or "").split() for coord in track.iter("coord")] for track in element.iter("Track")
    ]
    # A point beside a shape is only where its label goes.
    kinds = {"MultiPolygon": polygons, "MultiLineString": lines, "MultiPoint": points[1:] and points}
    shapes = [{"type": kind, "coordinates": parts} for kind, parts in kinds.items() if parts]
    record[GEOMETRY] = (
        shapes[0] if shapes else {"type": "Point", "coordinates": points[0]} if points else None
    )
    return record


def _positions(element: Element) -> list[list[str]]:
    text = re.sub(r" ?, ?", ",", " ".join(element.findtext("coordinates", "").split()))
    return [position.split(",") for position in text.split()]
