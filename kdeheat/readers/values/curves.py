"""The curved types of SQL/MM, in WKB or WKT, as straight segments. GEOS does not take them as they are."""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Iterator
from io import BytesIO

import numpy as np
import shapely

from kdeheat.points import Floats

ARC_STEP = math.radians(0.5)  # a circle of such chords lacks 0.0013% of its area

_TYPES = """
    GEOMETRY POINT LINESTRING POLYGON MULTIPOINT MULTILINESTRING MULTIPOLYGON GEOMETRYCOLLECTION
    CIRCULARSTRING COMPOUNDCURVE CURVEPOLYGON MULTICURVE MULTISURFACE CURVE SURFACE POLYHEDRALSURFACE
    TIN TRIANGLE
""".split()  # noqa: SIM905, by their codes in WKB
_AREAS = ("POLYGON", "CURVEPOLYGON", "TRIANGLE")
_SETS_OF_AREAS = ("MULTIPOLYGON", "MULTISURFACE", "POLYHEDRALSURFACE", "TIN")


def from_curved_wkb(data: bytes) -> shapely.Geometry:
    return _wkb(BytesIO(data))


def from_curved_wkt(text: str) -> shapely.Geometry:
    tokens = iter(re.findall(r"[(),]|[^\s(),]+", text.upper()))
    return _wkt(next(tokens), tokens, "GEOMETRY")


def arc(start: Floats, middle: Floats, end: Floats) -> Floats:
    """Vertices along the circle through three points. If the ends meet, `middle` lies opposite them."""
    a, b = complex(*(middle - start)), complex(*(end - start))
    turn = (a.conjugate() * b).imag  # positive if anticlockwise
    if b == 0:
        centre = a / 2
        sweep = 2 * math.pi
    elif abs(turn) <= 1e-9 * abs(a) * abs(b):
        return np.array([start, middle, end])
    else:
        centre = (abs(a) ** 2 * b - abs(b) ** 2 * a) / (2j * turn)
        sweep = float(np.angle((b - centre) / -centre)) % math.copysign(2 * math.pi, turn)
    steps = max(2, math.ceil(abs(sweep) / ARC_STEP))
    inner = centre * (1 - np.exp(1j * sweep * np.arange(1, steps) / steps))
    return np.vstack([start, start + np.column_stack([inner.real, inner.imag]), end])


def _wkb(stream: BytesIO) -> shapely.Geometry:
    order = "<" if stream.read(1) == b"\1" else ">"

    def integer() -> int:
        return struct.unpack(f"{order}I", stream.read(4))[0]

    code = integer()
    dimensions, number = divmod(code & 0xFFFF, 1000)  # ISO counts Z and M in thousands, PostGIS in flags
    width = 2 + dimensions.bit_count() + (code >> 30).bit_count()
    if code & 0x20000000:
        integer()  # the SRID

    def vertices(count: int) -> Floats:
        return np.frombuffer(stream.read(8 * width * count), f"{order}f8").reshape(count, width)[:, :2]

    kind = _TYPES[number]
    if kind in ("POINT", "LINESTRING", "CIRCULARSTRING"):
        return _simple(kind, vertices(1 if kind == "POINT" else integer()))
    if kind in ("POLYGON", "TRIANGLE"):
        return _composed(kind, [_simple("LINESTRING", vertices(integer())) for _ in range(integer())])
    return _composed(kind, [_wkb(stream) for _ in range(integer())])


def _wkt(token: str, tokens: Iterator[str], kind: str) -> shapely.Geometry:
    """The geometry that starts at `token`. It is of that `kind` unless it names its own."""
    while token not in ("(", "EMPTY"):
        kind = token.rstrip("ZM") or kind
        token = next(tokens)
    if token == "EMPTY":
        return shapely.GeometryCollection()
    if kind in ("POINT", "MULTIPOINT", "LINESTRING", "CIRCULARSTRING"):
        positions = " ".join(iter(tokens.__next__, ")")).split(",")
        return _simple(kind, np.array([position.split()[:2] for position in positions], np.float64))
    parts = []
    while token != ")":
        parts.append(_wkt(next(tokens), tokens, "POLYGON" if kind in _SETS_OF_AREAS else "LINESTRING"))
        token = next(tokens)
    return _composed(kind, parts)


def _simple(kind: str, xy: Floats) -> shapely.Geometry:
    if kind.endswith("POINT"):
        return shapely.Point(xy[0]) if kind == "POINT" else shapely.multipoints(xy)
    if kind == "CIRCULARSTRING" and len(xy):
        xy = np.vstack([xy[:1], *(arc(*xy[i : i + 3])[1:] for i in range(0, len(xy) - 1, 2))])
    return shapely.LineString(xy)


def _composed(kind: str, parts: list[shapely.Geometry]) -> shapely.Geometry:
    parts = [part for part in parts if not part.is_empty]
    if not parts:
        return shapely.GeometryCollection()
    if kind == "COMPOUNDCURVE":
        return shapely.LineString(shapely.get_coordinates(parts))
    if kind in _AREAS:
        return shapely.Polygon(parts[0].coords, [ring.coords for ring in parts[1:]])
    if kind in _SETS_OF_AREAS:
        return shapely.MultiPolygon(parts)
    if kind in ("MULTICURVE", "MULTILINESTRING"):
        return shapely.MultiLineString(parts)
    return shapely.MultiPoint(parts) if kind == "MULTIPOINT" else shapely.GeometryCollection(parts)
