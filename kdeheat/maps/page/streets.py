"""Where the page's reader gets the street map, and the library that draws it."""

from __future__ import annotations

from typing import TypedDict

from kdeheat.maps.basemap import NONE, OSM, is_gcj02, is_tiles
from kdeheat.maps.figure.tiles import credit

MAPLIBRE_VERSION = "5.24.2"
MAPLIBRE = f"https://cdn.jsdelivr.net/npm/maplibre-gl@{MAPLIBRE_VERSION}/dist/maplibre-gl.js"
MAPLIBRE_INTEGRITY = "sha384-X6kbdejl82fAIaiA17OIV7LfhWyT6rQvwuUjE6h1+vcrMM+DMjVkzy6lgHDrNksF"
POSITRON = "https://tiles.openfreemap.org/styles/positron"


class StreetMap(TypedDict):
    library: str
    integrity: str
    address: str
    subdomain: str
    """What stands for {s} in the address."""
    credit: str | None
    """For picture tiles. None for a style, which brings its own."""


def streets_of(basemap: str | None) -> StreetMap | None:
    """OpenStreetMap's own tiles refuse pages opened from disk, so "osm" is its data from OpenFreeMap."""
    if basemap == NONE:
        return None
    address = POSITRON if basemap is None or basemap == OSM else basemap
    words = credit(address) if is_tiles(address) else None
    return {
        "library": MAPLIBRE,
        "integrity": MAPLIBRE_INTEGRITY,
        "address": address,
        "subdomain": "1" if is_gcj02(address) else "a",
        "credit": words,
    }


def street_warnings(basemap: str | None) -> list[str]:
    if not (basemap and is_gcj02(basemap)):
        return []
    return [
        "The base map is drawn in GCJ-02, so on the page its streets lie some 500 m from their true places. "
        "A figure shifts them. For a page, give a base map in WGS 84."
    ]
