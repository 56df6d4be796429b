"""Where the page's reader gets the street map, and the library that draws it."""

from __future__ import annotations

from typing import TypedDict

from kdeheat.maps.basemap import NONE, OSM, is_tiles
from kdeheat.maps.figure.tiles import credit

MAPLIBRE_VERSION = "5.24.2"
MAPLIBRE = f"https://cdn.jsdelivr.net/npm/maplibre-gl@{MAPLIBRE_VERSION}/dist/maplibre-gl.js"
MAPLIBRE_INTEGRITY = "sha384-X6kbdejl82fAIaiA17OIV7LfhWyT6rQvwuUjE6h1+vcrMM+DMjVkzy6lgHDrNksF"
POSITRON = "https://tiles.openfreemap.org/styles/positron"


class Streets(TypedDict):
    library: str
    integrity: str
    address: str
    credit: str | None
    """For picture tiles. None for a style, which brings its own."""


def streets_of(basemap: str | None) -> Streets | None:
    """OpenStreetMap's own tiles refuse pages opened from disk, so "osm" is its data from OpenFreeMap."""
    if basemap == NONE:
        return None
    address = POSITRON if basemap is None or basemap == OSM else basemap
    words = credit(address) if is_tiles(address) else None
    return {"library": MAPLIBRE, "integrity": MAPLIBRE_INTEGRITY, "address": address, "credit": words}
