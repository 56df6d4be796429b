import numpy as np
import pyproj
import pytest

import kdeheat
from kdeheat.geo.series import MISS_M, Series
from kdeheat.pipeline import place
from tests.plain import UTM, error, lonlat, town


def fitted(source, target, x, y, side):
    places = np.random.default_rng(0).uniform(-side / 2, side / 2, (2, 5001)) + np.array([[x], [y]])
    return places, Series.fitted(*places, pyproj.CRS(source), pyproj.CRS(target))


@pytest.mark.parametrize(
    ("source", "target", "x", "y", "side", "unit_m"),
    [
        (4326, 32650, 116.4, 39.9, 0.5, 1),
        (4326, 32733, 16, -20, 5, 1),
        (4326, 32660, 180, 60, 1, 1),
        (4269, 2263, -74, 40.7, 0.5, 1200 / 3937),
        (3857, 32633, 1.6e6, 6.5e6, 1e5, 1),
    ],
)
def test_it_gives_the_places_that_proj_does(source, target, x, y, side, unit_m):
    places, series = fitted(source, target, x, y, side)
    exact = np.multiply(
        pyproj.Transformer.from_crs(source, target, always_xy=True).transform(*places), unit_m
    )
    assert series.covers(*places)
    assert not series.covers(places[0], places[1] + side / 100)
    np.testing.assert_allclose(series(*places), exact, rtol=0, atol=2 * MISS_M)


@pytest.mark.parametrize(
    ("source", "target", "x", "y", "side"),
    [
        (4326, 3857, 180, 0, 1),
        (4326, 3857, 0, 0, 160),
        (4326, "+proj=ortho", 90, 0, 1),
        (4326, "+proj=igh", -40, 40, 1),
        (4267, 32614, -99, 40, 1),
        (4326, 32633, 15, 50, 0),
    ],
    ids=["seam", "too wide", "off the map", "interrupted", "many datum shifts", "one place"],
)
def test_there_is_none_where_it_would_not(source, target, x, y, side):
    assert fitted(source, target, x, y, side)[1] is None


def test_a_map_made_with_it_is_the_same(monkeypatch):
    points = kdeheat.Points(*lonlat((local := town()).x, local.y, UTM))
    by_proj = kdeheat.density(points, bandwidth=100, res=20).values
    monkeypatch.setattr(place, "_SERIES_FROM_POINTS", 0)
    assert 0 < error(kdeheat.density(points, bandwidth=100, res=20).values, by_proj) < 1e-9
