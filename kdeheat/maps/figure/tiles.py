"""Fetching the tiles of a street map, sparingly, as their hosts ask."""

from __future__ import annotations

import contextlib
import hashlib
import io
import json
import math
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError, URLError

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from kdeheat import __version__
from kdeheat.errors import KdeheatError
from kdeheat.geo.china import from_wgs84
from kdeheat.machine.cache import user_folder
from kdeheat.maps.basemap import OSM, host_of, is_gcj02, is_tiles
from kdeheat.points import Floats

OSM_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
MOST_TILES = 48
KEPT_DAYS = 30
TIMEOUT_S = 10

_SIDE = 256
_ENLARGED_SIDE = 3 * _SIDE
_DEEPEST_ZOOM = 19
_MOST_ZOOMS = 7
"""A tile from further up would be one blur."""
_EQUATOR_M = 40_075_017
_LAST_LATITUDE = 85.0511
_MOST_BYTES = 4 << 20
_CONNECTIONS = 2
_NO_SUCH_TILE = (HTTPStatus.BAD_REQUEST, HTTPStatus.NOT_FOUND, HTTPStatus.GONE)
_REFUSALS = (
    HTTPStatus.UNAUTHORIZED,
    HTTPStatus.FORBIDDEN,
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.SERVICE_UNAVAILABLE,
)
_MOST_FAILURES = 3
_CONDITIONS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
"""What a host says of a tile, and the header that asks whether that still holds."""

MapTile = NDArray[np.uint8]


class TileError(KdeheatError):
    """Its message is the cause. It names the host alone, since an address may hold a key."""


def credit(basemap: str) -> str:
    host = host_of(_address(basemap))
    if basemap == OSM or ".openstreetmap." in f".{host}":
        return "Base map © OpenStreetMap contributors (openstreetmap.org/copyright)."
    return f"Base map from {host}."


def street_map(basemap: str, lon: Floats, lat: Floats, metres_per_dot: float) -> tuple[Floats, list[str]]:
    """The map's lightness at these pixels, from 0 to 1 and NaN where it has none; and warnings.

    The zoom level is the one whose dots are nearest to `metres_per_dot`, or less if that is too many tiles.
    Where the host has no tile, the one that covers it at a lower zoom does instead.
    """
    if not is_tiles(address := _address(basemap)):
        raise TileError("a figure needs picture tiles, with {z}, {x} and {y} in their address, not a style")
    is_covered = np.abs(lat) < _LAST_LATITUDE
    if not is_covered.any():
        raise TileError("tiles do not reach so near a pole")
    lon, lat = lon[is_covered], lat[is_covered]
    if is_gcj02(address):
        lon, lat = from_wgs84(lon, lat, "gcj02")
    x = (lon / 360 + 0.5) % 1
    y = 0.5 - np.arcsinh(np.tan(np.radians(lat))) / (2 * np.pi)
    parallel_m = _EQUATOR_M * math.cos(math.radians(np.median(lat)))
    deepest = int(np.clip(round(math.log2(parallel_m / _SIDE / metres_per_dot)), 0, _DEEPEST_ZOOM))
    while len(np.unique(_tile_numbers(x, y, deepest))) > MOST_TILES:
        deepest -= 1

    host = _TileHost(address)
    found = np.full(len(x), np.nan)
    for zoom in range(deepest, max(deepest - _MOST_ZOOMS, -1), -1):
        if (is_blank := np.isnan(found)).any():
            found[is_blank] = _lightness(host, x[is_blank], y[is_blank], zoom)
    is_blank = np.isnan(found)
    if is_blank.all():
        raise TileError(host.cause)
    lightness = np.full(is_covered.shape, np.nan)
    lightness[is_covered] = found
    return lightness, [f"Part of the figure has no base map: {host.cause}."] if is_blank.any() else []


def _address(basemap: str) -> str:
    return OSM_TILES if basemap == OSM else basemap


def _tile_numbers(x: Floats, y: Floats, zoom: int) -> NDArray[np.int64]:
    """Row by row. `x` and `y` run from 0 to 1 across the world."""
    across = 2**zoom
    return (y * across).astype(np.int64) * across + (x * across).astype(np.int64) % across


def _lightness(host: _TileHost, x: Floats, y: Floats, zoom: int) -> Floats:
    numbers, which = np.unique(_tile_numbers(x, y, zoom), return_inverse=True)
    tiles = host.tiles(zoom, numbers.tolist())
    blank = np.zeros((_ENLARGED_SIDE, _ENLARGED_SIDE), np.uint8)
    greys = np.array([blank if tile is None else tile for tile in tiles])
    is_missing = np.array([tile is None for tile in tiles])
    rows = ((y * 2**zoom) % 1 * _ENLARGED_SIDE).astype(int)
    columns = ((x * 2**zoom) % 1 * _ENLARGED_SIDE).astype(int)
    return np.where(is_missing[which], np.nan, greys[which, rows, columns] / 255)


class _TileHost:
    """Gives tiles from the cache while it is fresh. A host that refuses, or keeps failing, is asked no more,
    and older tiles do instead."""

    def __init__(self, template: str) -> None:
        self._template = template
        self._name = host_of(template)
        self._failures = 0
        self._has_answered = False
        self.cause = ""
        """Why the last tile that could not be had was missing."""

    def tiles(self, zoom: int, numbers: list[int]) -> list[MapTile | None]:
        addresses = [self._tile_address(zoom, number) for number in numbers]
        found: dict[str, MapTile | None] = {}
        # Two tiles far apart tell whether the service reaches this zoom, without asking for them all.
        for address in dict.fromkeys([addresses[len(addresses) // 2], addresses[0]]):
            found[address] = self._tile(address)
            if found[address] is not None:
                with ThreadPoolExecutor(_CONNECTIONS) as pool:
                    others = [each for each in addresses if each not in found]
                    found.update(zip(others, pool.map(self._tile, others), strict=True))
                break
        return [found[each] if each in found else _cached(_cache_path(each))[0] for each in addresses]

    def _tile_address(self, zoom: int, number: int) -> str:
        y, x = divmod(number, 2**zoom)
        server = "1" if is_gcj02(self._template) else "a"  # the Chinese services number theirs
        address = self._template
        for field, value in {"z": zoom, "x": x, "y": y, "-y": 2**zoom - 1 - y, "s": server, "r": ""}.items():
            address = address.replace(f"{{{field}}}", str(value))
        return address

    def _tile(self, address: str) -> MapTile | None:
        path = _cache_path(address)
        kept, age_s = _cached(path)
        if age_s < KEPT_DAYS * 86_400 or self._failures >= _MOST_FAILURES:
            return kept
        try:
            content, conditions = _download(address, _conditions(path) if kept is not None else {})
        except HTTPError as error:
            error.close()
            if error.code == HTTPStatus.NOT_MODIFIED and path and kept is not None:
                with contextlib.suppress(OSError):
                    path.touch()
            else:
                weight = 0 if error.code in _NO_SUCH_TILE else 1
                self._failed(f"answered {error.code} {error.reason}", weight, error.code in _REFUSALS)
            return kept
        except OSError as error:
            cause = error.reason if isinstance(error, URLError) else error
            self._failed(f"could not be reached ({cause})", 1, not self._has_answered)
            return kept
        except (HTTPException, ValueError):
            self._failed("gave no proper answer", 1, not self._has_answered)
            return kept
        if (tile := _decoded(content)) is None:
            if content:
                self._failed("sent something that is not a picture", 1, not self._has_answered)
            else:
                self._failed("sent an empty tile", 0, False)
            return kept
        self._has_answered = True
        if path:
            _keep(path, content, conditions)
        return tile

    def _failed(self, cause: str, failures: int, is_final: bool) -> None:
        self.cause = f"{self._name} {cause}"
        self._failures += _MOST_FAILURES if is_final else failures


def _download(address: str, conditions: dict[str, str]) -> tuple[bytes, dict[str, str]]:
    """The content, and the headers with which to ask later whether it has changed."""
    agent = f"kdeheat/{__version__} (kernel density maps; one figure's base map)"
    request = urllib.request.Request(address, headers={"User-Agent": agent, **conditions})
    with urllib.request.urlopen(request, timeout=TIMEOUT_S) as response:
        headers = response.headers
        later = {condition: headers[name] for name, condition in _CONDITIONS.items() if name in headers}
        return response.read(_MOST_BYTES), later


def _cache_path(address: str) -> Path | None:
    folder = user_folder()
    return folder / "tiles" / hashlib.sha256(address.encode()).hexdigest()[:32] if folder else None


def _cached(path: Path | None) -> tuple[MapTile | None, float]:
    """The tile, and its age in seconds."""
    with contextlib.suppress(OSError):
        if path and (tile := _decoded(path.read_bytes())) is not None:
            return tile, time.time() - path.stat().st_mtime
    return None, math.inf


def _keep(path: Path, content: bytes, conditions: dict[str, str]) -> None:
    with contextlib.suppress(OSError):  # half a file does not decode, and is fetched again
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        if conditions:
            path.with_suffix(".json").write_text(json.dumps(conditions))
        else:
            path.with_suffix(".json").unlink(missing_ok=True)


def _conditions(path: Path | None) -> dict[str, str]:
    with contextlib.suppress(OSError, ValueError, TypeError):
        if path:
            return dict(json.loads(path.with_suffix(".json").read_text()))
    return {}


def _decoded(content: bytes) -> MapTile | None:
    """In grey, on white, and smoothly enlarged so that the nearest dot will do for each pixel."""
    try:
        with Image.open(io.BytesIO(content), formats=["PNG", "JPEG", "WEBP"]) as image:
            whole = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        return None
    return np.asarray(whole.convert("L").resize((_ENLARGED_SIDE, _ENLARGED_SIDE), Image.Resampling.BICUBIC))
