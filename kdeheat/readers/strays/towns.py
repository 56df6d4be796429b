"""Telling from the world's towns that all the points of an input are misread in the same way."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from kdeheat.geo.towns import place_in_words, towns
from kdeheat.points import Floats
from kdeheat.readers.spread import BlockSample

_PLACES = 15
_FAR_KM = 15
_PEOPLE_PER_KM2 = 2000  # which gives a town's radius
_LEAST_RADIUS_KM = 3
_MANY_TOWNS = 8  # so many do not each lie near a place by chance, and a wider radius is proof enough
_WIDER_RADIUS_KM = 12
_COUNTRYSIDE_KM = 25
_WILDERNESS = 15  # times as far from a town as the other reading, if that is only in the countryside


def typical_places(blocks: Sequence[BlockSample]) -> Floats:
    """A few longitudes and latitudes, each of which stands for as many points."""
    places = np.hstack([block.places for block in blocks])
    up_to = np.cumsum(np.concatenate([block.weights for block in blocks]))
    return places[:, np.unique(np.searchsorted(up_to, (np.arange(_PLACES) + 0.5) / _PLACES * up_to[-1]))]


def likelier_places(as_read: Floats, other: Floats) -> tuple[str, str] | None:
    """Both in words, if most places `as_read` are far from any town, and most of the `other` are not."""
    if not (np.abs(other[0]).max() <= 360 and np.abs(other[1]).max() <= 90):
        return None
    as_read_km = towns().nearest(*as_read)[1]
    far_km = float(np.median(as_read_km))
    if far_km < _FAR_KM:
        return None
    nearest, distances_km = towns().nearest(*other)
    least_km = _WIDER_RADIUS_KM if len(set(nearest)) >= _MANY_TOWNS else _LEAST_RADIUS_KM
    radii_km = np.sqrt(towns().population[nearest] / (math.pi * _PEOPLE_PER_KM2)).clip(least_km)
    near_km = float(np.median(distances_km))
    is_in_town = np.median(distances_km / radii_km) <= 1 and far_km > 3 * near_km
    if is_in_town or (near_km < _COUNTRYSIDE_KM and far_km > _WILDERNESS * near_km):
        typical = np.argsort(as_read_km - distances_km)[len(distances_km) // 2]
        return place_in_words(*as_read[:, typical]), place_in_words(*other[:, typical])
    return None
