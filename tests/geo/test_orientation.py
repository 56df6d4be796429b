import numpy as np
import pytest
from pyproj import CRS, Transformer

from kdeheat.geo import orientation
from kdeheat.geo.orientation import upright
from kdeheat.grid import Grid

AXES = ["wsu", "wnu", "esu", "swu", "seu", "nwu"]


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        (2048, 18.5, -34),
        (22275, 15, -23),
        (5513, 14.4, 50),
        (2065, 17, 49),
        (5514, 14.4, 50),
        *((f"+proj=utm +zone=33 +datum=WGS84 +axis={axes}", 15, 50) for axes in AXES),
    ],
)
def test_north_ends_up_at_the_top_and_east_on_the_right(crs, lon, lat):
    to_map = Transformer.from_crs(4326, crs, always_xy=True)
    grid = Grid(*to_map.transform(lon, lat), 100, 100, 5, 3, CRS(crs))
    places = np.dstack(to_map.transform(*np.meshgrid(*grid.centres()), direction="INVERSE"))
    turned = upright(grid).apply(places)
    rightwards, downwards = turned[0, 1] - turned[0, 0], turned[1, 0] - turned[0, 0]
    assert rightwards[0] > 2 * abs(downwards[0])
    assert -downwards[1] > 2 * abs(rightwards[1])


@pytest.mark.parametrize("crs", [None, 4326, 32633, 3035, 31467, 3031, 3413, 32661])
def test_ordinary_and_polar_maps_stay_as_they_are_with_no_conversion(monkeypatch, crs):
    monkeypatch.delattr(orientation, "to_lonlat")
    assert upright(Grid(10, 50, 1, 1, 5, 3, None if crs is None else CRS(crs))).is_identity
