"""What a column's name says about it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

_LONGITUDE = """
    longitude longitud longitudine longtitude logitude long lon lng längengrad laengengrad länge laenge
    lengtegraad lengdegrad længdegrad längdgrad pituusaste pikkuskraad długość dlugosc délka dĺžka dolžina
    dužina hosszúság boylam bujur ilguma kinhđộ долгота довгота дължина μήκος jingdu
    经度 經度 経度 东经 東經 東経 西经 西經 경도 الطول אורך ลองจิจูด देशांतर
"""
_LATITUDE = """
    latitude latitud latitudine lattitude lat breitengrad breite breedtegraad breddegrad breddgrad
    leveysaste laiuskraad szerokość šířka šírka širina szélesség enlem lintang platuma vĩđộ широта ширина
    πλάτος weidu 纬度 緯度 维度 北纬 北緯 南纬 南緯 위도 العرض רוחב ละติจูด अक्षांश
"""
_EASTING = "easting eastings east rechtswert ostwert ost itä 横坐标 橫坐標 东坐标 x х e"
_NORTHING = "northing northings north hochwert nordwert nord pohjoinen 纵坐标 縱坐標 北坐标 y у n"
# Words that can stand beside an x or y which is a coordinate, unlike those in "size_x" or "max".
_SPATIAL = """
    coordinates? coordonnees? coordenadas? coordinata coordinaat koordinaten? koordinaatti koordinat co?ords?
    koord координата 坐标 坐標 座標 座标 좌표 정보 point pt position pos location loc geometry geom geo gps
    map shape center centre centroid utm wgs gcj bd epsg etrs twd lambert rd lv gk dd deg degrees m ft [0-9]
    gcs pcs crs srs proj geog nad osgb bng gda mga itm nztm sweref jgd cgcs sirgas rgf stateplane
"""
_PLACE = """
    geometry geom wkt wkb shape geojson geopoint point location position coord koord gps geo xy
    координат 坐标 坐標 座標 位置 좌표 经纬度 經緯度
"""
_DATUMS = {
    "wgs84": r"wgs|4326|\b84$",
    "gcj02": r"gcj|\bamap|\bgaode|\btencent|高德|火星|腾讯",
    "bd09": r"\bbd ?0?9|\bbd(?:\b|l[anot])|baidu|百度",
}
_SIZES = ("lange", "laenge", "breite", "długosc", "szerokosc", "delka", "sirka")  # also length and width
_ENDS = ("end", "endstation", "to", "dest", "destination", "dropoff")  # a trip counts where it starts
# The rest of the names in "Longitude (°W)" and "Latitude (°N)".
_SIDES = r"(?:deg|degrees)?(?:e|w|east|west)? (?:deg|degrees)?(?:n|s|north|south)?"
_LETTER_COLUMNS = (("ew", "we", "eastwest", "westeast"), ("ns", "sn", "northsouth", "southnorth"))
_OPENDATASOFT = ("geopoint", "geopoint2d")  # always latitude, longitude

SEMICIRCLE = 180 / 2**31  # degrees
FOREIGN_WORDS = [word for word in f"{_LONGITUDE} {_LATITUDE} {_PLACE}".split() if not word.isascii()]


def words(name: str) -> str:
    """A name in lower case, without accents, with one space between its words."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100])
    letters = unicodedata.normalize("NFKD", name.casefold())
    letters = unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", letters))


def _squashed(name: str) -> str:
    return words(name).replace(" ", "")


_AXES = [[_squashed(word) for word in axis.split()] for axis in (_LONGITUDE, _LATITUDE, _EASTING, _NORTHING)]


@dataclass(frozen=True)
class Pair:
    """Two columns whose names go together."""

    x: int
    y: int
    in_degrees: bool  # named as longitude and latitude, rather than as x and y
    extra: int  # length of what else the names say: the less, the likelier
    sure: bool  # the names alone make these coordinates


class _Mention(NamedTuple):
    """Of an axis, in a column's name."""

    column: int
    rest: str  # of the name, without spaces
    is_whole: bool  # the word for the axis stands apart


def coordinate_pairs(columns: Sequence[str]) -> list[Pair]:
    """Every pair of names that could be an x and a y, such as stop_lon and stop_lat."""
    spaced = [words(name) for name in columns]

    def mentions(axis: list[str]) -> list[_Mention]:
        return [_Mention(i, *each) for i, name in enumerate(spaced) for each in _mentions(name, axis)][:100]

    pairs: dict[tuple[int, int], Pair] = {}
    for in_degrees, (x_words, y_words) in ((True, _AXES[:2]), (False, _AXES[2:])):
        for x, y in product(mentions(x_words), mentions(y_words)):
            if pair := _pair(x, y, in_degrees, spaced):
                known = pairs.get((pair.x, pair.y), pair)
                pairs[pair.x, pair.y] = min(known, pair, key=lambda each: (not each.in_degrees, each.extra))
    return list(pairs.values())


def _pair(x: _Mention, y: _Mention, in_degrees: bool, spaced: list[str]) -> Pair | None:
    are_alike = x.rest == y.rest
    are_whole = x.is_whole and y.is_whole
    rests = f"{x.rest} {y.rest}"
    name_sides = in_degrees and (rests == "x y" or (are_whole and bool(re.fullmatch(_SIDES, rests))))
    are_spatial = name_sides or (are_alike and _is_spatial(x.rest))
    # An x or a y is in many names, so it needs more proof than a word for longitude does.
    go_together = (are_alike or are_whole) if in_degrees else (are_alike and are_whole)
    if x.column == y.column or not (are_spatial or go_together):
        return None
    if are_alike:
        may_be_sizes = sum(spaced[each.column] in _SIZES for each in (x, y))
        extra = len(x.rest) + may_be_sizes + (50 if x.rest in _ENDS else 0)
    else:
        extra = 100 + len(x.rest + y.rest)
    return Pair(
        x.column, y.column, in_degrees, extra, are_spatial or (in_degrees and are_alike and are_whole)
    )


def _is_spatial(rest: str) -> bool:
    return not rest or re.fullmatch(f"(?:{'|'.join(_SPATIAL.split())}){{1,9}}", rest) is not None


def _mentions(spaced: str, axis: list[str]) -> Iterator[tuple[str, bool]]:
    """For each word of `axis` in a name: the rest of the name, and whether the word stands apart."""
    squashed = spaced.replace(" ", "")
    for word in axis:
        if word in squashed:
            apart = word in spaced.split() or ((len(word) > 6 or not word.isascii()) and len(word) > 1)
            if apart or word not in ("e", "n"):
                before, _, after = squashed.partition(word)
                yield before + after, apart
                before, _, after = squashed.rpartition(word)
                yield before + after, apart


def is_called_x(name: str) -> bool:
    """Rather than an easting or a longitude."""
    text = words(name)
    return re.search(r"(?<![a-z])x(?![a-z])", text) is not None and not re.search(r"east|lon|東|东", text)


def names_hemisphere(name: str, axis: int) -> bool:
    """Could this column hold the letters of the longitude (axis 0) or the latitude (1), by its name?"""
    text = _squashed(name)
    return text in _LETTER_COLUMNS[axis] or any(word in text for word in ("hemisph", *_AXES[axis]))


def names_a_place(name: str) -> bool:
    """Could this column hold both coordinates, by its name?"""
    return pair_order(name) is not None or any(word in _squashed(name) for word in _PLACE.split())


def pair_order(name: str) -> str | None:
    """ "lonlat" or "latlon", if the name says in which order its cells give the two."""
    text = _squashed(name)
    if text in _OPENDATASOFT:
        return "latlon"
    if re.search("经纬|經緯|経緯|경위", text):
        return "lonlat"
    if re.search("纬经|緯經|緯経|위경", text):
        return "latlon"
    lon, lat = (min((text.find(word) for word in axis if word in text), default=-1) for axis in _AXES[:2])
    if min(lon, lat) < 0:
        return None
    return "lonlat" if lon < lat else "latlon"


def datum(name: str) -> str | None:
    """ "wgs84", "gcj02" or "bd09", if the name says so."""
    return next((key for key, pattern in _DATUMS.items() if re.search(pattern, words(name))), None)


def degrees_per_unit(name: str) -> float:
    """As the name says: 1e-7 for latitudeE7, a semicircle for FIT's position_lat, and else 1."""
    if re.search(r"semicircle|\bposition (?:lat|long)$", words(name)):
        return SEMICIRCLE
    match = re.search(r" (?:1 )?e ([4-9])$|micro", words(name))
    return 10.0 ** -int(match[1] or 6) if match else 1.0


def epsg(name: str) -> int | None:
    match = re.search(r"epsg (\d{4,5})\b", words(name))
    return int(match[1]) if match else None


def same_name(one: str, other: str) -> bool:
    """Equal except for letter case, padding and Unicode form."""

    def key(name: str) -> list[str]:
        return unicodedata.normalize("NFKC", name).casefold().split()

    return key(one) == key(other)
