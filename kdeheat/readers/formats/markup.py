"""KML and GPX. They are parsed here rather than by GDAL, so that no link in them is ever followed."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import partial
from xml.etree.ElementTree import Element

import numpy as np

from kdeheat.errors import InputError, NoRowsError
from kdeheat.geo.transform import LONLAT
from kdeheat.readers.formats.records import GEOMETRY, Record, RecordTable, batched
from kdeheat.readers.formats.signatures import unread_xml
from kdeheat.readers.formats.text import HEAD_BYTES, Text
from kdeheat.readers.formats.xml import Found, elements, root_tag
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Doubts, Layers

_HTML = rb"(?is)(?:<\?xml[^>]*>\s*)?<(?:!doctype )?(?:html|table)\b"  # which is seldom valid XML
_GML = rb"opengis\.net/gml"
_GPX_POINTS = {"waypoints": "wpt", "track_points": "trkpt", "route_points": "rtept"}
_GPX_LINES = {"tracks": "trk", "routes": "rte"}
_LINE_OF = {"track_points": "tracks", "route_points": "routes"}


@dataclass(kw_only=True)
class Markup(RecordTable):
    text: Text
    tag: str  # of its records
    folders: frozenset[str] = frozenset()  # of a KML file; none for all
    uses: tuple[str, ...] = ("encoding",)

    def batches(self, doubts: Doubts, size: int | None = None) -> Iterator[list[Record]]:
        found = elements(self.text, doubts, [self.tag])
        chosen = (each for each in found if not self.folders or self.folders.intersection(_folders(each)))
        record = _placemark if self.tag == "Placemark" else _gps_record
        return batched(((record(each), each.size_bytes) for each in chosen), size)


def markup_layers(text: Text, options: ReadOptions) -> Layers:
    """The kinds of point and line in GPX; a whole KML file, and each of its folders; OSM XML; or GML."""
    name = text.file.name
    if re.match(_HTML, text.opening()):
        raise unread_xml(name, "html")
    root = root_tag(text)
    if root == "osm":
        from kdeheat.readers.formats.osm.text import open_xml

        return {"": partial(open_xml, text, options)}
    if root not in ("kml", "gpx", "Document", "Folder"):
        if not re.search(_GML, text.file.start(HEAD_BYTES)) or re.search("Capabilities|Exception", root):
            raise unread_xml(name, root)
        from kdeheat.readers.formats.gdal.table import gdal_layers

        return gdal_layers(text.file, ".gml", options)
    table = Markup(name=name, columns=[], head=[], file=text.file, crs=LONLAT, text=text, tag="Placemark")
    tables = _gpx_tables(table, options) if root == "gpx" else _kml_tables(table, options)
    if not tables:
        if next(elements(text, Doubts(), ["NetworkLink"]), None) is None:
            raise NoRowsError(f"{name} holds no points. Check the export that made it.")
        raise InputError(
            f"{name} holds no points of its own, and links to other files are not followed. "
            "Export the data itself."
        )
    return {layer: each.opened for layer, each in tables.items()}


def _kml_tables(table: Markup, options: ReadOptions) -> dict[str, Markup]:
    """The whole file, each folder, and the folders that match the user's pattern."""
    found = elements(table.text, Doubts(), [table.tag])
    names = dict.fromkeys(folder for each in found for folder in ("", *_folders(each)))
    layers = {name: [name] if name else [] for name in names}
    pattern = str(options.layer or "")
    matches = [name for name in names if name and fnmatchcase(name.casefold(), pattern.casefold())]
    if matches and re.search(r"[*?\[]", pattern):
        layers.setdefault(pattern, matches)
    return {layer: replace(table, folders=frozenset(folders)) for layer, folders in layers.items()}


def _gpx_tables(table: Markup, options: ReadOptions) -> dict[str, Markup]:
    """Unless the user has chosen a layer, each warns of the points that it leaves out."""
    tags = Counter(each.element.tag for each in elements(table.text, Doubts(), _GPX_POINTS.values()))
    counts = {layer: tags[tag] for layer, tag in _GPX_POINTS.items() if tags[tag]}
    layers = {layer: layer for layer in counts} | {
        _LINE_OF[each]: each for each in counts if each in _LINE_OF
    }

    def warnings(layer: str, points: str) -> list[str]:
        rivals = [each for each in counts if each != points and (layer == points or each in _LINE_OF)]
        if not rivals or re.search(r"(?i)(?:points|tracks|routes|^\d+)$", str(options.layer)):
            return []
        read, *left = (f"{counts[each]:,} {each.replace('_', ' ')}" for each in (points, *rivals))
        choice = options.role.offer(" {layer}")
        remedy = f"{choice} {rivals[0] if layer == points else _LINE_OF[rivals[0]]} reads those instead."
        return [
            f"Read the {read} of {table.name}, and not its {' or '.join(left)}.{remedy if choice else ''}"
        ]

    return {
        layer: replace(table, tag=(_GPX_POINTS | _GPX_LINES)[layer], warnings=warnings(layer, points))
        for layer, points in layers.items()
    }


def _gps_record(found: Found) -> Record:
    """A point, or a whole track or route."""
    element = found.element
    if element.tag in _GPX_POINTS.values():
        record: Record = {e.tag: e.text for e in element.iter() if len(e) == 0 and e is not element}
        return record | {GEOMETRY: {"type": "Point", "coordinates": [element.get("lon"), element.get("lat")]}}
    record = {e.tag: e.text for e in element if len(e) == 0 and e.tag not in ("rtept", "trkseg")}
    runs = [element.findall("rtept"), *(segment.findall("trkpt") for segment in element.iter("trkseg"))]
    lines = [_numbers([[p.get("lon", ""), p.get("lat", "")] for p in run]) for run in runs if len(run) > 1]
    return record | {GEOMETRY: {"type": "MultiLineString", "coordinates": lines}}


def _folders(found: Found) -> list[str]:
    return [parent.findtext("name", "").strip() for parent in found.parents if parent.tag == "Folder"]


def _placemark(found: Found) -> Record:
    element = found.element
    record: Record = {name: element.findtext(name) for name in ("name", "description")}
    record["folder"] = next(reversed(_folders(found)), None)
    record.update({data.get("name", ""): data.findtext("value") for data in element.iter("Data")})
    record.update({data.get("name", ""): data.text for data in element.iter("SimpleData")})
    points = [position for point in element.iter("Point") for position in _positions(point)[:1]]
    polygons = [
        [_numbers(_positions(ring)) for ring in polygon.iter("LinearRing")]
        for polygon in element.iter("Polygon")
    ]
    lines = [_numbers(_positions(line)) for line in element.iter("LineString")]
    lines += [
        _numbers([(coord.text or "").split() for coord in track.iter("coord")])
        for track in element.iter("Track")
    ]
    record[GEOMETRY] = None
    # A point beside a shape is only where its label goes.
    if polygons or lines:
        kind = "MultiPolygon" if polygons else "MultiLineString"
        record[GEOMETRY] = {"type": kind, "coordinates": polygons or lines}
    elif len(points) > 1:
        record[GEOMETRY] = {"type": "MultiPoint", "coordinates": points}
    elif points:
        record[GEOMETRY] = {"type": "Point", "coordinates": points[0]}
    return record


def _positions(element: Element) -> list[list[str]]:
    text = " ".join(element.findtext("coordinates", "").split())
    if ", " in text or " ," in text:
        text = re.sub(r" ?, ?", ",", text)
    return [position.split(",") for position in text.split()]


def _numbers(positions: list[list[str]]) -> object:
    """All at once if they are plain, which is many times as fast as one by one later."""
    try:
        return np.array(positions, np.float64)
    except ValueError:
        return positions
