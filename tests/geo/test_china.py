import numpy as np
import pyproj
import pytest

from kdeheat.geo.china import from_wgs84, to_wgs84

WGS84 = np.array([[113.6254, 34.7466], [116.3975, 39.9087], [121.4737, 31.2304]]).T
# From coord-convert 0.2.1.
SHIFTED = {
    "gcj02": np.array([[113.6314467, 34.7454175], [116.4037436, 39.9101035], [121.4782231, 31.2284577]]).T,
    "bd09": np.array([[113.6378474, 34.7517231], [116.4101166, 39.9164427], [121.4847815, 31.2343106]]).T,
}


def metres(one, other):
    return pyproj.Geod(ellps="WGS84").inv(*one, *other)[2].max()


@pytest.mark.parametrize("datum", SHIFTED)
def test_matches_the_reference_both_ways(datum):
    assert metres(from_wgs84(*WGS84, datum), SHIFTED[datum]) < 0.02
    assert metres(to_wgs84(*SHIFTED[datum], datum), WGS84) < 0.02


@pytest.mark.parametrize("datum", SHIFTED)
def test_inverse_holds_all_over_china(datum):
    places = np.random.default_rng(0).uniform([73, 18], [135, 54], (20_000, 2)).T
    assert metres(to_wgs84(*from_wgs84(*places, datum), datum), places) < 0.002


def test_places_abroad_are_not_shifted():
    assert to_wgs84(13.4, 52.5, "gcj02") == (13.4, 52.5)
