import numpy as np
import pytest
import shapely

from kdeheat.estimate.kernels import QUARTIC
from kdeheat.estimate.network.density import StreetEstimator
from kdeheat.estimate.network.graph import build_network
from kdeheat.estimate.network.pieces import Pieces
from kdeheat.estimate.network.stretches import densest_stretches


def test_a_stretch_goes_straight_on_as_far_as_half_its_peak():
    lines = [[(0, 0), (500, 0)], [(1000, 0), (500, 0)], [(500, 0), (500, 900)]]
    network = build_network(shapely.linestrings(lines))
    pieces = Pieces(network, 1)
    points = network.snap(np.array([479.5, 500]), np.array([0, 600.5]), 1).places
    density = np.zeros(len(pieces))
    StreetEstimator(network, QUARTIC, 100, "shortest").add(density, pieces.sites, points, np.array([2, 1]), 1)
    first, second = densest_stretches(pieces, density)
    tops = pieces[np.array([first.peak_piece, second.peak_piece])]
    assert (tops.streets.tolist(), first.peak) == ([0, 2], pytest.approx(2000 * 15 / 1600))
    assert tops.middles() == pytest.approx(np.array([[479.5, 0], [500, 600.5]]))
    assert first.length_m == second.length_m == pytest.approx(200 * np.sqrt(1 - 0.5**0.5), abs=1)
    assert pieces[first.pieces].middles().tolist() == [[425.5 + k, 0] for k in range(109)]
    u = 0.545
    assert second.weight == pytest.approx(15 / 8 * (u - 2 * u**3 / 3 + u**5 / 5), rel=1e-4)
    assert len(densest_stretches(pieces, density, 1)) == 1


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0, 0, 0], []),
        ([4, 4, 4], [[0, 1, 2]]),
        ([1, 9, 7, 8, 1], [[1, 2, 3]]),
        ([10, 6, 4.5, 4, 5, 7, 1], [[0, 1], [3, 4, 5]]),
        ([0, 2, 2, 2, 9, 9, 3, 3, 0], [[4, 5]]),
    ],
)
def test_each_peak_is_in_one_stretch(values, expected):
    pieces = Pieces(build_network([shapely.LineString([(0, 0), (len(values), 0)])]), 1)
    assert [found.pieces.tolist() for found in densest_stretches(pieces, np.array(values, float))] == expected


def test_a_stretch_goes_around_a_ring_once():
    pieces = Pieces(build_network([shapely.box(0, 0, 10, 10).exterior]), 10)
    assert [found.length_m for found in densest_stretches(pieces, np.ones(4))] == [40]
