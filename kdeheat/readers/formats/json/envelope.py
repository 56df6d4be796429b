"""What the members around a collection say about it: its CRS, Esri's transform, and that it was cut short."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pyproj

from kdeheat.errors import InputError
from kdeheat.geo.transform import LONLAT, to_lonlat
from kdeheat.readers.formats.text import Text
from kdeheat.readers.roles import Role
from kdeheat.readers.table import declared_crs, shown
from kdeheat.readers.values.shape import coordinate, to_shape, vertices

# Keys in lower case and without signs.
_TOTAL = re.compile(
    r"(?:odata)?count|nhits|numfound|numbermatched|"
    r"total(?:count|results?|records?|features|hits|items|rows|elements|entries)?"
)
_MORE = re.compile(
    r"exceeded(?:transfer)?limit|has(?:more|next)\w*|(?:is)?truncated|incomplete\w*|timedout|partial\w*|"
    r"(?:odata)?next(?:page|link|url|cursor)?(?:token|url)?"
)


def crs_member(item: object) -> str | None:
    """What the "crs" of 2008 GeoJSON, or Esri's "spatialReference", names."""
    member = (item.get("crs") or item.get("spatialReference")) if isinstance(item, dict) else None
    if not isinstance(member, dict):
        return str(member) if re.search(r"\d", str(member)) else None  # British stations have a "crs" too
    inner = member.get("properties")
    member = inner if isinstance(inner, dict) else member
    if code := member.get("latestWkid") or member.get("wkid") or member.get("code"):
        return f"{'ESRI' if isinstance(code, int) and code > 50000 else 'EPSG'}:{code}"
    return str(member.get("name") or member.get("wkt") or member)


def place_in_lonlat(feature: Mapping[str, object], default_crs: object, name: str) -> object:
    """JSON-FG's "place", which is in its own CRS and its order of axes, as a "geometry" would be."""
    import shapely

    place = feature["place"]
    if not isinstance(place, dict) or (shape := to_shape(place)) is None:
        return str(place)[:100]  # so that its row is reported
    named = place.get("coordRefSys") or feature.get("coordRefSys") or default_crs or "OGC:CRS84"
    named = named[0] if isinstance(named, list) else named  # the heights come second
    crs = _place_crs(str(named.get("href") if isinstance(named, dict) else named), name)
    if crs.axis_info[0].direction == "north":
        shape = shapely.transform(shape, lambda north, east: (east, north), interleaved=False)
    moved = shapely.transform(shape, lambda x, y: to_lonlat(x, y, crs), interleaved=False)
    return shapely.geometry.mapping(moved)


@lru_cache(maxsize=16)
def _place_crs(text: str, name: str) -> pyproj.CRS:
    without_flags = Role(options=())  # --src-crs could not tell a "place" from a "geometry"
    return declared_crs(text.strip("[]"), name, None, without_flags) or LONLAT


def date_fields(members: Mapping[str, object]) -> frozenset[str]:
    """The names of those that Esri's "fields" declares as dates."""
    fields = members.get("fields")
    described = (each for each in fields if isinstance(each, dict)) if isinstance(fields, list) else ()
    return frozenset(str(each.get("name")) for each in described if each.get("type") == "esriFieldTypeDate")


def crs_at_end(text: Text) -> str | None:
    """GeoPandas writes the "crs" member after the features."""
    if not text.file.is_plain:
        return None
    with text.file.open() as stream:
        stream.seek(max(0, text.file.size_bytes - 4096))
        tail = stream.read().decode("latin-1").rstrip().rstrip(";)`")
    for match in re.finditer(r'\]\s*(?=,\s*")', tail):
        try:
            return crs_member(json.loads('{"features":[]' + tail[match.end() :]))
        except (ValueError, RecursionError):
            continue
    return None


@dataclass(frozen=True)
class Quantization:
    """Esri's `transform`: positions are steps on a grid, and in a list each counts from the one before."""

    scale: tuple[float, float]
    origin: tuple[float, float]

    @classmethod
    def of(cls, members: Mapping[str, object], name: str) -> Quantization | None:
        member = members.get("transform")
        if not isinstance(member, dict) or "scale" not in member:
            return None
        try:
            (dx, dy), (x, y) = vertices([member["scale"], member.get("translate", (0, 0))]).tolist()
        except (LookupError, TypeError, ValueError):
            raise InputError(f'{name} has a "transform" that cannot be read. Download it again.') from None
        return cls((dx, -dy if member.get("originPosition", "upperLeft") == "upperLeft" else dy), (x, y))

    def restored(self, geometry: object) -> object:
        def run(steps: object) -> list[list[float]]:
            return (np.cumsum(vertices(steps), axis=0) * self.scale + self.origin).tolist()

        if not isinstance(geometry, dict):
            return geometry
        try:
            if "x" in geometry:
                dx, dy = self.scale
                x, y = self.origin
                return {"x": x + dx * coordinate(geometry["x"]), "y": y + dy * coordinate(geometry["y"])}
            if "points" in geometry:
                return {"points": run(geometry["points"])}
            key = "rings" if "rings" in geometry else "paths"
            return {key: [run(part) for part in geometry[key]]}
        except (LookupError, TypeError, ValueError):
            return str(geometry)[:100] if geometry else None  # so that its row is reported


@dataclass
class Completeness:
    """What a response says about records that it does not hold."""

    totals: dict[str, int] = field(default_factory=dict)
    signs: dict[str, object] = field(default_factory=dict)  # of a next page
    failure: str | None = None
    pages: int = 0  # lists of records

    def hear(self, members: Mapping[str, object], depth: int = 2) -> None:
        """Take in the members around the records, and those of small objects among them, such as "meta"."""
        for key, value in members.items():
            word = re.sub(r"[\W_]", "", key).lower()
            if _TOTAL.fullmatch(word):
                value = value.get("value") if isinstance(value, dict) else value  # Elasticsearch's
                if re.fullmatch(r"[0-9]{1,15}", str(value)):
                    self.totals[key] = int(str(value))
            elif _MORE.fullmatch(word):
                if value and value not in ("false", "0"):
                    self.signs[key] = value
            elif word == "endofrecords" and value is False:
                self.signs[key] = value
            elif word == "remark" and re.search("error|timed out|out of memory", str(value)):
                self.failure = str(value)
            elif word == "links" and isinstance(value, list):
                if any(isinstance(link, dict) and link.get("rel") == "next" for link in value):
                    self.signs["next"] = "…"
            elif depth and isinstance(value, dict) and len(value) < 30 and word not in ("view", "facets"):
                self.hear(value, depth - 1)

    def warnings(self, name: str, count: int) -> list[str]:
        """For a file in which `count` records were found."""
        if self.failure:
            return [cut_short(name, f'"{shown(self.failure, 120)}"')]
        for key, total in self.totals.items():
            if total > count:
                return [cut_short(name, f'"{shown(key)}": {total}, but it holds {count:,}')]
        # Some services link to a next page even on the last, and each of several pages links to another.
        is_all = any(key.lower() != "count" and total <= count for key, total in self.totals.items())
        if self.signs and self.pages <= 1 and not is_all:
            key, value = next(iter(self.signs.items()))
            return [cut_short(name, f'"{shown(key)}": {shown(json.dumps(value, ensure_ascii=False))}')]
        return []


def cut_short(name: str, words: str) -> str:
    return (
        f"{name} says that it is not the whole result ({words}), so the map may lack places. "
        "Download the rest too, or ask for a smaller area."
    )
