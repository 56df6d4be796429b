"""The weight that reaches the map."""

import pickle

import numpy as np
import pytest

from kdeheat import Points, density
from tests.plain import EAST, NORTH, SHAPES, local_points, town


@pytest.mark.parametrize("values", ["density", "probability", "count", "relative"])
@pytest.mark.parametrize("method", ["planar", "geodesic"])
def test_all_the_weight_is_on_an_ordinary_map(values, method):
    raster = density(points := town(), values=values, method=method, size=200)
    summary = pickle.loads(pickle.dumps(raster)).summary()
    assert summary["weight_on_map"] == pytest.approx(points.weights.sum(), rel=1e-3)
    assert not summary["warnings"]


@pytest.mark.parametrize("kernel", SHAPES)
@pytest.mark.parametrize("res", [40, 110, 240])
def test_coarse_cells_are_not_taken_for_a_loss(kernel, res):
    assert not density(local_points([13], [71]), bandwidth=500, kernel=kernel, res=res).warnings


def test_a_loss_that_the_user_asked_for_is_given_without_a_warning():
    bounds = (EAST, NORTH - 600, EAST + 600, NORTH + 600)
    summary = density(local_points([0], [0], [8]), bandwidth=500, bounds=bounds, res=10).summary()
    assert (summary["weight_on_map"], summary["warnings"]) == (pytest.approx(4, rel=1e-3), [])


def test_weight_on_the_far_side_of_the_globe_is_warned_of(tmp_path):
    points = Points(np.r_[0:40:10, 150:190:10], np.zeros(8))
    settings = {"dst_crs": "+proj=ortho +lon_0=0", "method": "geodesic", "bandwidth": "500km", "size": 300}
    summary = density(points, out=tmp_path / "d.tif", **settings).summary()
    assert summary["weight_on_map"] == pytest.approx(4, rel=0.01)
    assert "% of the weight is on the map" in summary["warnings"][-1]
