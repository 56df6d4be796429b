"""The geometry in one cell: WKT, WKB, GeoJSON or Esri's JSON."""

from __future__ import annotations

import json
import re
import struct
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from kdeheat.points import Floats
from kdeheat.readers.values.numbers import BAD, parse_number

if TYPE_CHECKING:
    import shapely

_ESRI_KEYS = ("x", "xmin", "points", "paths", "rings", "curvePaths", "curveRings")

_CURVED = "CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON|MULTICURVE|MULTISURFACE|POLYHEDRALSURFACE"
_SHAPE = re.compile(
    r"\s*(?:(?:SRID=(?P<srid>\d{1,9});\s*)?"
    rf"(?P<wkt>(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION|{_CURVED})"
    r"\s*(?:[ZM]+\s*)?(?:\(|EMPTY))|(?P<json>\{)|(?:\\x)?(?P<hex>0[01][0-9A-F]{40,}\s*$))",
    re.IGNORECASE,
)
# Esri has a code of its own for Web Mercator.
_JSON_CODE = re.compile(r"""(?:[wW]kid["']\s*:\s*|EPSG:+)(?:([1-3]?\d{4})|102100)\b""")
_MALFORMED = (
    ArithmeticError,
    AttributeError,
    LookupError,
    RuntimeError,
    StopIteration,
    TypeError,
    ValueError,
    struct.error,
)
_HAS_SRID = 0x20000000  # a flag in the type of extended WKB
_PLAIN_WKB = tuple(struct.pack("<BI", 1, kind) for kind in (1, 2, 3))  # these can hold no other shape
_MOST_NESTED = 100  # collections within collections; GEOS reads them by recursion


def is_shape(cell: object) -> bool:
    """Does this cell hold a geometry, in which x always comes first, rather than a bare pair?"""
    if isinstance(cell, str):
        match = _SHAPE.match(cell)
        return match is not None and (not match["json"] or '"coordinates"' in cell or '"geometries"' in cell)
    if isinstance(cell, bytes):
        return len(cell) >= 9 and cell[0] in (0, 1)
    return isinstance(cell, dict) and not cell.keys().isdisjoint(("coordinates", "geometries", *_ESRI_KEYS))


def srid(cell: object) -> int | None:
    """The EPSG code that a geometry names for itself: in PostGIS's extended WKT or WKB, or in JSON."""
    match = _SHAPE.match(cell) if isinstance(cell, str) else None
    if match and match["srid"]:
        return int(match["srid"]) or None
    if isinstance(cell, dict) or (match and match["json"]):
        member = (cell.get("spatialReference") or cell.get("crs")) if isinstance(cell, dict) else cell
        named = _JSON_CODE.search(str(member)) if member else None
        return None if named is None else int(named[1] or 3857)
    data = bytes.fromhex(match["hex"][:18]) if match and match["hex"] else cell
    if isinstance(data, bytes) and len(data) >= 9 and data[0] in (0, 1):
        kind, code = struct.unpack_from("<xIi" if data[0] else ">xIi", data)
        return code if kind & _HAS_SRID and code > 0 else None
    return None


def coordinate(value: object) -> float:
    """One number of a position, which may be in quotes; else BLANK or BAD."""
    if type(value) is float:
        return value
    if isinstance(value, str):
        return parse_number(value, "." if "." in value else ",")
    return BAD if isinstance(value, bool) else parse_number(value)


def vertices(positions: object) -> Floats:
    """The x and y of each position in a list, whatever heights, measures or quotes it came with."""
    if not isinstance(positions, list | tuple | np.ndarray):
        raise TypeError("not a list of positions")
    try:
        array = np.asarray(positions)
        if array.dtype.kind in "fi" and array.ndim == 2 and array.shape[1] >= 2:
            return array[:, :2].astype(np.float64)
    except ValueError:  # some are longer than others
        pass
    if any(isinstance(position, str) for position in positions):
        raise TypeError("not a list of positions")
    return np.array([(coordinate(p[0]), coordinate(p[1])) for p in positions]).reshape(-1, 2)


@np.errstate(all="ignore")
def to_shape(cell: object) -> shapely.Geometry | None:
    """The shapely geometry in a cell, or None if it holds none that can be read."""
    import shapely

    try:
        if isinstance(cell, str):
            match = _SHAPE.match(cell)
            if not match or cell.upper().count("COLLECTION") > _MOST_NESTED:
                return None
            if match["wkt"]:
                return _from_wkt(cell[match.start("wkt") :])
            cell = json.loads(cell) if match["json"] else bytes.fromhex(match["hex"])
        if isinstance(cell, bytes):
            return _from_wkb(cell)
        if not isinstance(cell, dict):
            return None
        is_esri = not cell.keys().isdisjoint(_ESRI_KEYS)
        return _from_esri(cell) if is_esri else _from_geojson(cell.get("geometry", cell))
    except (shapely.errors.ShapelyError, *_MALFORMED):
        return None


@np.errstate(all="ignore")
def to_shapes(cells: Sequence[object]) -> tuple[NDArray[np.object_], NDArray[np.intp]]:
    """`to_shape` of each cell, and its `srid` or 0. Plain WKB, which GDAL gives, is read all at once."""
    import shapely

    shapes = np.full(len(cells), None)
    codes = np.zeros(len(cells), np.intp)
    plain = [row for row, cell in enumerate(cells) if type(cell) is bytes and cell.startswith(_PLAIN_WKB)]
    shapes[plain] = shapely.from_wkb(np.fromiter((cells[row] for row in plain), object), on_invalid="ignore")
    for row in np.flatnonzero(shapely.is_missing(shapes)).tolist():
        shapes[row] = to_shape(cells[row])
        codes[row] = srid(cells[row]) or 0
    return shapes, codes


def _from_wkt(text: str) -> shapely.Geometry | None:
    import shapely

    if not re.match(f"(?is)(?:GEOMETRYCOLLECTION.*?)?(?:{_CURVED})", text):
        return shapely.from_wkt(text, on_invalid="fix")
    from kdeheat.readers.values.curves import from_curved_wkt

    return from_curved_wkt(text)


def _from_wkb(data: bytes) -> shapely.Geometry | None:
    import shapely

    kind = (struct.unpack_from("<xI" if data[0] else ">xI", data)[0] & 0xFFFF) % 1000
    if kind < shapely.GeometryType.GEOMETRYCOLLECTION:
        return shapely.from_wkb(data, on_invalid="fix")
    from kdeheat.readers.values.curves import from_curved_wkb

    return from_curved_wkb(data)  # a collection too: it may hold curves, or nest too deeply for GEOS


def _from_geojson(geometry: Mapping[str, object]) -> shapely.Geometry:
    import shapely

    if "geometries" in geometry:
        return shapely.GeometryCollection([_from_geojson(part) for part in _items(geometry["geometries"])])
    kind = str(geometry["type"]).lower()
    parts = geometry["coordinates"]
    is_empty = parts is None or not len(parts if isinstance(parts, np.ndarray) else _items(parts))

    def polygon(rings: object) -> shapely.Polygon:
        shell, *holes = map(vertices, _items(rings) or [[]])
        return shapely.Polygon(shell, holes) if len(shell) else shapely.Polygon()

    match kind:
        case _ if is_empty:
            return shapely.GeometryCollection()
        case "point":
            return shapely.Point(vertices([parts])[0])
        case "multipoint":
            return shapely.multipoints(vertices(parts))
        case "linestring" | "linearring":
            return shapely.linestrings(vertices(parts))
        case "multilinestring":
            return shapely.multilinestrings([shapely.LineString(vertices(part)) for part in _items(parts)])
        case "polygon":
            return polygon(parts)
        case "multipolygon":
            return shapely.MultiPolygon([polygon(part) for part in _items(parts)])
    raise ValueError("not a type of GeoJSON")


def _from_esri(geometry: Mapping[str, object]) -> shapely.Geometry:
    import shapely

    if "x" in geometry:
        return shapely.Point(coordinate(geometry["x"]), coordinate(geometry.get("y")))
    if "xmin" in geometry:
        return shapely.box(*(coordinate(geometry[side]) for side in ("xmin", "ymin", "xmax", "ymax")))
    if "points" in geometry:
        return shapely.MultiPoint(vertices(geometry["points"]))
    key = next(key for key in reversed(_ESRI_KEYS) if key in geometry)
    parts = list(map(_esri_curve if key.startswith("curve") else vertices, _items(geometry[key])))
    if key in ("paths", "curvePaths"):
        return shapely.MultiLineString(parts)
    # A ring inside another is a hole.
    return shapely.make_valid(shapely.MultiPolygon([(ring, []) for ring in parts]))


def _esri_curve(steps: object) -> Floats:
    """Each step is a position, a circular arc through a point ("c") or a cubic Bézier curve ("b")."""
    from kdeheat.readers.values.curves import arc

    runs: list[Floats] = []
    for step in _items(steps):
        if not isinstance(step, dict):
            runs.append(vertices([step]))
        elif "c" in step:
            end, middle = vertices(step["c"])
            runs.append(arc(runs[-1][-1], middle, end)[1:])
        else:
            end, first, second = vertices(step["b"])
            t = np.linspace(0, 1, 65)[1:, None]
            s = 1 - t
            runs.append(s**3 * runs[-1][-1] + 3 * s * t * (s * first + t * second) + t**3 * end)
    return np.vstack(runs)


def _items(value: object) -> list:
    if not isinstance(value, list | tuple | np.ndarray):
        raise TypeError("not a list")
    return list(value)
