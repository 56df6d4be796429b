import numpy as np
import pyproj
import pytest
import shapely

from kdeheat.geo.areas import ground_areas_m2
from kdeheat.geo.region import Region
from kdeheat.grid import Grid
from tests.plain import GEOD, lonlat


def test_the_coarse_table_agrees_with_geos_on_a_ragged_polygon():
    rng, crs = np.random.default_rng(0), pyproj.CRS(3067)
    angles = np.linspace(0, 2 * np.pi, 300, endpoint=False)
    star = shapely.Polygon(np.transpose([np.cos(angles), np.sin(angles)]) * rng.uniform(800, 1000, (300, 1)))
    polygon = star.difference(shapely.box(-300, 0, 300, 0.5))
    x, y = rng.uniform(-1100, 1100, (2, 200_000))
    np.testing.assert_array_equal(
        Region(polygon, crs).contains(x, y, crs), shapely.intersects_xy(polygon, x, y)
    )


@pytest.mark.parametrize(
    ("crs", "west", "north", "res"),
    [(4326, 170, 80, 0.05), (3857, 2e6, 9e6, 3000), (32633, 7e5, 6e6, 500), (2263, 1e6, 2e5, 300)],
)
def test_a_cell_has_the_area_of_its_corners_on_the_ground(crs, west, north, res):
    grid = Grid(west, north, res, res, 400, 300, pyproj.CRS(crs))
    corners = west + res * np.array([333, 333, 334, 334]), north - res * np.array([211, 212, 212, 211])
    expected = GEOD.polygon_area_perimeter(*lonlat(*corners, crs))[0]
    assert np.broadcast_to(ground_areas_m2(grid), (300, 400))[211, 333] == pytest.approx(expected, rel=1e-5)
