"""Where the page's reader gets the street map, and the library that draws it."""

from __future__ import annotations

from typing import TypedDict

from kdeheat.maps.basemap import NONE, OSM

MAPLIBRE_VERSION = "5.24.2"
MAPLIBRE = f"https://cdn.jsdelivr.net/npm/maplibre-gl@{MAPLIBRE_VERSION}/dist/maplibre-gl.js"
MAPLIBRE_INTEGRITY = "sha384-X6kbdejl82fAIaiA17OIV7LfhWyT6rQvwuUjE6h1+vcrMM+DMjVkzy6lgHDrNksF"
POSITRON = "https://tiles.openfreemap.org/styles/positron"


class Streets(TypedDict):
    library: str
    integrity: str
    address: str
    """Of a style, or with {z} in it, of tiles."""


def streets_of(basemap: str | None) -> Streets | None:
    """OpenStreetMap's own tiles refuse pages opened from disk, so "osm" is its data from OpenFreeMap."""
    if basemap == NONE:
        return None
    address = POSITRON if basemap is None or basemap == OSM else basemap
    return {"library": MAPLIBRE, "integrity": MAPLIBRE_INTEGRITY, "address": address}
