"""The world's towns, to say in words where a place is. README.md, beside this file, has their source."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kdeheat.machine.threads import slices
from kdeheat.points import Floats

TOWNS_CREDIT = "Towns: GeoNames (CC BY 4.0)."
LEAST_POPULATION = 15_000

NAMES_FILE = Path(__file__).with_name("names.txt")
RECORDS_FILE = Path(__file__).with_name("records.npy")

_EARTH_RADIUS_KM = 6371.0
_NEAR_KM = 100
_PLACES_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class Towns:
    """The most populous first. A town is known by its index."""

    names: list[str]
    countries: NDArray[np.bytes_]
    """Two letters each, as in ISO 3166."""
    lon: Floats
    lat: Floats
    population: NDArray[np.int32]

    def label(self, town: int) -> str:
        """Such as "Helsinki, FI"."""
        return f"{self.names[town]}, {self.countries[town].decode()}"

    def nearest(self, lon: ArrayLike, lat: ArrayLike) -> tuple[NDArray[np.intp], Floats]:
        """The town nearest to each place, and its distance in km. Each is compared with every town."""
        places = _unit_vectors(np.ravel(lon), np.ravel(lat))
        found = np.empty(len(places), np.intp)
        for run in slices(len(places), _PLACES_AT_ONCE):
            found[run] = (places[run] @ self._vectors.T).argmax(axis=1)
        return found, _distances_km(places, self._vectors[found])

    def named(self, name: str) -> list[int]:
        """Those called "Leeds", or "Leeds, GB", whatever the case and the accents. The largest is first."""
        wanted = _plain(name)
        return [
            town
            for town, own in enumerate(map(_plain, self.names))
            if wanted.startswith(own) and wanted in (own, _plain(self.label(town)))
        ]

    @cached_property
    def _vectors(self) -> Floats:
        return _unit_vectors(self.lon, self.lat)


@cache
def towns() -> Towns:
    records = np.load(RECORDS_FILE)
    return Towns(
        NAMES_FILE.read_text(encoding="utf-8").splitlines(),
        records["country"],
        records["lon"].astype(np.float64),
        records["lat"].astype(np.float64),
        records["population"],
    )


def place_in_words(lon: float, lat: float) -> str:
    """Such as "1 km from Helsinki, FI", or that no town is near."""
    table = towns()
    # Every summary asks this, so only the towns at about the same latitude are measured.
    near = np.flatnonzero(np.abs(table.lat - lat) <= np.degrees(_NEAR_KM / _EARTH_RADIUS_KM))
    place = _unit_vectors(np.array([lon]), np.array([lat]))
    distances_km = _distances_km(place, _unit_vectors(table.lon[near], table.lat[near]))
    if (distance_km := distances_km.min(initial=np.inf)) > _NEAR_KM:
        return f"more than {_NEAR_KM} km from any town of {LEAST_POPULATION:,} people"
    distance = "under 1" if distance_km < 0.95 else f"{distance_km:.0f}"
    return f"{distance} km from {table.label(near[distances_km.argmin()])}"


def _distances_km(these: Floats, those: Floats) -> Floats:
    """Along the ground, between unit vectors."""
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.linalg.norm(these - those, axis=1) / 2)


def _unit_vectors(lon: Floats, lat: Floats) -> Floats:
    lon, lat = np.radians(lon), np.radians(lat)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _plain(name: str) -> str:
    """Only the letters and digits, in lower case and without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold())))
