"""What --basemap names: the streets under a figure or a page."""

from __future__ import annotations

from urllib.parse import urlsplit

from kdeheat.errors import UsageError

NONE = "none"
OSM = "osm"
_GCJ02_DOMAINS = ("autonavi.com", "amap.com", "gtimg.com", "qq.com")
"""Those of AMap and of Tencent."""
_EXAMPLE = "https://tiles.example.com/{z}/{x}/{y}.png"


def parse_basemap(text: str) -> str:
    """NONE, OSM, or the address of tiles or of a style."""
    text = str(text).strip()
    if text.lower() in (NONE, OSM):
        return text.lower()
    try:
        parts = urlsplit(text)
        is_address = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_address = False
    if not is_address:
        raise UsageError(f'--basemap takes osm, none or an address such as {_EXAMPLE}, and not "{text}".')
    if "{" in text and not is_tiles(text):
        raise UsageError(f"--basemap: a tile address needs {{z}}, {{x}} and {{y}}, as in {_EXAMPLE}.")
    return text


def is_tiles(basemap: str) -> bool:
    """Whether it is the address of picture tiles, rather than of a style."""
    return "{z}" in basemap and "{x}" in basemap and ("{y}" in basemap or "{-y}" in basemap)


def host_of(address: str) -> str:
    return (urlsplit(address).hostname or "").removeprefix("{s}.")


def is_gcj02(address: str) -> bool:
    """Whether its tiles are drawn in GCJ-02, some 500 m from where WGS 84 puts each place in China."""
    return any(f".{host_of(address)}".endswith(f".{domain}") for domain in _GCJ02_DOMAINS)
