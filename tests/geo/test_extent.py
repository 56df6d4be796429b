import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kdeheat
from kdeheat.geo.extent import GridRequest
from kdeheat.grid import Grid
from tests.plain import EAST, NORTH, UTM, centres, error, plain_sum, projected, town

CRS = pyproj.CRS(UTM)
boxes = st.builds(
    lambda x, y, width, height: (x, y, x + width, y + height),
    *[st.floats(-1e6, 1e6)] * 2,
    *[st.floats(1, 1e6)] * 2,
)


def assert_covers_on_multiples(grid, box):
    slack = 1e-5 * grid.res_x
    assert np.all(np.subtract(grid.bounds, box) * [1, 1, -1, -1] <= slack)
    steps = np.array(grid.bounds) / grid.res_x
    np.testing.assert_allclose(steps, steps.round(), atol=1e-4)


@given(box=boxes, radius=st.floats(0.1, 1e5))
def test_the_default_cell_is_the_largest_round_size_that_is_fine_enough(box, radius):
    grid = GridRequest.parse(like=None).grid(CRS, box, radius, 1)
    assert_covers_on_multiples(grid, box)
    assert f"{grid.res_x:e}"[:8] in ("1.000000", "2.000000", "5.000000")
    wanted = min(max(box[2] - box[0], box[3] - box[1]) / 1000, radius / 4)
    assert grid.cells <= 25e6
    assert grid.res_x > wanted / 2.5 * 0.999
    assert grid.res_x <= wanted * 1.001 or grid.cells > 25e6 / 6.5 or max(grid.width, grid.height) > 79_000


@given(box=boxes, size=st.integers(2, 5000))
def test_size_is_the_number_of_cells_on_the_longer_side(box, size):
    grid = GridRequest.parse(like=None, size=size).grid(CRS, box, 1, 1)
    assert max(grid.width, grid.height) == size
    assert_covers_on_multiples(grid, box)


def test_bounds_are_kept_and_outside_points_still_count():
    points, bounds = town(), (EAST + 3, NORTH + 7, EAST + 603, NORTH + 407)
    raster = kdeheat.density(points, bandwidth=500, res=20, bounds=bounds)
    assert raster.grid.bounds == bounds
    assert error(raster.values, plain_sum(*centres(raster), points.x, points.y, points.weights, 500)) < 1e-9


def test_a_bbox_is_covered_in_the_output_crs():
    raster = kdeheat.density(town(), res=50, bbox=(14.99, 45.15, 15.02, 45.17))
    x, y = projected([14.99, 15.02] * 2, [45.15, 45.15, 45.17, 45.17], UTM)
    np.testing.assert_allclose(raster.grid.bounds, (min(x), min(y), max(x), max(y)), atol=50)


def test_like_takes_oblong_cells_as_they_are():
    points, grid = town(), Grid(EAST - 503, NORTH + 2011, 30, 45, 70, 50, CRS)
    raster = kdeheat.density(points, bandwidth=400, like=kdeheat.Raster(grid, np.zeros((1, 50, 70))))
    assert raster.grid == grid
    assert error(raster.values, plain_sum(*centres(raster), points.x, points.y, points.weights, 400)) < 1e-9


def test_points_of_no_weight_are_on_the_map_too():
    points = kdeheat.Points([EAST, EAST + 5000], [NORTH, NORTH], [1, 0], UTM)
    assert kdeheat.density(points, bandwidth=100, res=20).grid.bounds[2] == EAST + 5100


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"bandwidth": 50, "res": 30}, "under 2 cells"),
        ({"bounds": (14, 45, 16, 46), "size": 9}, "use --bbox"),
    ],
)
def test_a_grid_that_does_not_suit_the_points_gets_a_warning(options, told):
    assert any(told in text for text in kdeheat.density(town(), **options).warnings)
