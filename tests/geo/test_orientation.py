import numpy as np
import pytest
from pyproj import CRS, Transformer

from kdeheat.geo.orientation import Orientation, upright
from kdeheat.grid import Grid

AXES = ["wsu", "wnu", "esu", "swu", "seu", "nwu"]


def places(grid):
    to_lonlat = Transformer.from_crs(grid.crs, 4326, always_xy=True)
    return np.dstack(to_lonlat.transform(*np.meshgrid(*grid.centres())))


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        (2048, 18.5, -34),
        (22275, 15, -23),
        (5513, 14.4, 50),
        (2065, 17, 49),
        (5514, 14.4, 50),
        (8044, 14, 49),
        ("+proj=utm +zone=33 +ellps=bessel +towgs84=500,100,400 +axis=wsu", 15, 50),
        *((f"+proj=utm +zone=33 +datum=WGS84 +axis={axes}", 15, 50) for axes in AXES),
    ],
)
def test_north_ends_up_at_the_top_and_each_cell_stays_on_its_ground(crs, lon, lat):
    corner = Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    grid, turn = Grid(*corner, 100, 90, 5, 3, CRS(crs)), upright(CRS(crs))
    turned = turn.cells(places(grid))
    rightwards, downwards = turned[0, 1] - turned[0, 0], turned[1, 0] - turned[0, 0]
    assert rightwards[0] > 2 * abs(downwards[0])
    assert -downwards[1] > 2 * abs(rightwards[1])
    np.testing.assert_allclose(places(turn.grid(grid)), turned, rtol=0, atol=1e-8)


@pytest.mark.parametrize("code", [None, 4326, 32633, 3035, 31467, 3031, 3413, 32661])
def test_ordinary_and_polar_maps_stay_as_they_are(code):
    grid = Grid(10, 50, 1, 2, 5, 3, None if code is None else CRS(code))
    assert upright(grid.crs) == Orientation(grid.crs)
    assert upright(grid.crs).grid(grid) == grid
