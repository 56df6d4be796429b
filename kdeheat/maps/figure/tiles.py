"""Fetching the tiles of a street map, sparingly, as their hosts ask."""

from __future__ import annotations

import contextlib
import hashlib
import io
import math
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from kdeheat import __version__
from kdeheat.errors import KdeheatError
from kdeheat.machine.cache import user_folder
from kdeheat.maps.basemap import OSM, is_tiles
from kdeheat.points import Floats

OSM_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
MOST_TILES = 48
KEPT_DAYS = 30
TIMEOUT_S = 10

_SIDE = 256
_DEEPEST_ZOOM = 19
_EQUATOR_M = 40_075_017
_LAST_LATITUDE = 85.0511
_MOST_BYTES = 4 << 20
_CONNECTIONS = 2


class TileError(KdeheatError):
    """Its message is the cause. It names the host alone, since an address may hold a key."""


def credit(basemap: str) -> str:
    host = _host(_address(basemap))
    if basemap == OSM or ".openstreetmap." in f".{host}":
        return "Base map © OpenStreetMap contributors (openstreetmap.org/copyright)."
    return f"Base map from {host}."


def street_map(basemap: str, lon: Floats, lat: Floats, metres_per_dot: float) -> Floats:
    """The map's lightness at these pixels, from 0 to 1, and NaN where it has none.

    The zoom level is the one whose dots are nearest to `metres_per_dot`, or less if that is too many tiles.
    """
    if not is_tiles(address := _address(basemap)):
        raise TileError("a figure needs picture tiles, with {z}, {x} and {y} in their address, not a style")
    has_tile = np.abs(lat) < _LAST_LATITUDE
    if not has_tile.any():
        raise TileError("tiles do not reach so near a pole")
    x = (lon[has_tile] / 360 + 0.5) % 1
    y = 0.5 - np.arcsinh(np.tan(np.radians(lat[has_tile]))) / (2 * np.pi)
    parallel_m = _EQUATOR_M * math.cos(math.radians(np.median(lat[has_tile])))
    zoom = int(np.clip(round(math.log2(parallel_m / _SIDE / metres_per_dot)), 0, _DEEPEST_ZOOM))
    while True:
        across = 2**zoom
        number = (y * across).astype(np.int64) * across + (x * across).astype(np.int64) % across
        numbers, tile = np.unique(number, return_inverse=True)
        if len(numbers) <= MOST_TILES:
            break
        zoom -= 1
    tiles = _fetch_all([_tile_address(address, zoom, int(n % across), int(n // across)) for n in numbers])
    lightness = np.full(lon.shape, np.nan)
    side = tiles.shape[1]
    row, column = ((along * across % 1 * side).astype(int) for along in (y, x))
    lightness[has_tile] = tiles[tile, row, column] / 255
    return lightness


def _address(basemap: str) -> str:
    return OSM_TILES if basemap == OSM else basemap


def _host(address: str) -> str:
    return (urlsplit(address).hostname or "").removeprefix("{s}.")


def _tile_address(address: str, zoom: int, x: int, y: int) -> str:
    for field, value in {"z": zoom, "x": x, "y": y, "-y": 2**zoom - 1 - y, "s": "a", "r": ""}.items():
        address = address.replace(f"{{{field}}}", str(value))
    return address


def _fetch_all(addresses: list[str]) -> NDArray[np.uint8]:
    """From the cache while it is fresh. A host that fails is asked no more, and older tiles do instead."""
    cached = {address: _cached(_cache_path(address)) for address in addresses}
    tiles = {address: tile for address, (tile, _) in cached.items() if tile is not None}
    needed = [address for address, (_, age_s) in cached.items() if age_s > KEPT_DAYS * 86_400]
    try:
        with ThreadPoolExecutor(_CONNECTIONS) as pool:  # a failure cancels those that have not begun
            for batch in (needed[:1], needed[1:]):
                tiles.update(zip(batch, pool.map(_fetch, batch), strict=True))
    except TileError:
        if len(tiles) < len(cached):
            raise
    return np.array([tiles[address] for address in addresses])


def _fetch(address: str) -> NDArray[np.uint8]:
    content = _download(address)
    if (tile := _decoded(content)) is None:
        raise TileError(f"{_host(address)} sent something that is not a picture")
    if path := _cache_path(address):
        with contextlib.suppress(OSError):  # half a file does not decode, and is fetched again
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    return tile


def _cache_path(address: str) -> Path | None:
    folder = user_folder()
    return folder / "tiles" / hashlib.sha256(address.encode()).hexdigest()[:32] if folder else None


def _cached(path: Path | None) -> tuple[NDArray[np.uint8] | None, float]:
    with contextlib.suppress(OSError):
        if path and (tile := _decoded(path.read_bytes())) is not None:
            return tile, time.time() - path.stat().st_mtime
    return None, math.inf


def _download(address: str) -> bytes:
    agent = f"kdeheat/{__version__} (kernel density maps; one figure's base map)"
    try:
        request = urllib.request.Request(address, headers={"User-Agent": agent})
        with urllib.request.urlopen(request, timeout=TIMEOUT_S) as response:
            return response.read(_MOST_BYTES)
    except HTTPError as error:
        error.close()
        raise TileError(f"{_host(address)} answered {error.code} {error.reason}") from None
    except OSError as error:
        cause = error.reason if isinstance(error, URLError) else error
        raise TileError(f"{_host(address)} could not be reached ({cause})") from None
    except (HTTPException, ValueError):
        raise TileError(f"{_host(address)} gave no proper answer") from None


def _decoded(content: bytes) -> NDArray[np.uint8] | None:
    """In grey, on white, and smoothly enlarged so that the nearest dot will do for each pixel."""
    try:
        with Image.open(io.BytesIO(content), formats=["PNG", "JPEG", "WEBP"]) as image:
            whole = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        return None
    return np.asarray(whole.convert("L").resize((3 * _SIDE, 3 * _SIDE), Image.Resampling.BICUBIC))
