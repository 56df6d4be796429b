import numpy as np
import pytest
import shapely

from kdeheat.geo.coverage import cover
from kdeheat.grid import Grid

GRID = Grid(100, 208, 2, 1, 6, 8, None)


def star(seed):
    """With a hole, and reaching beyond the grid."""
    rng = np.random.default_rng(seed)
    angles, radii = np.linspace(0, 2 * np.pi, 12, endpoint=False), rng.uniform(2, 9, 12)
    x, y = rng.uniform(102, 110), rng.uniform(201, 207)
    outer = shapely.Polygon(np.c_[x + radii * np.cos(angles), y + radii * np.sin(angles)])
    return outer.difference(shapely.Point(x, y).buffer(1.3, 2))


@pytest.mark.parametrize("at_once", [5, 10_000])
def test_each_piece_is_the_intersection_of_a_polygon_and_a_cell(monkeypatch, at_once):
    monkeypatch.setattr("kdeheat.geo.coverage._AT_ONCE", at_once)
    polygons = np.array(
        [
            *map(star, range(6)),
            shapely.box(102, 202, 108, 205),  # along the lines of the grid
            shapely.box(0, 0, 1000, 1000),
            shapely.box(0, 0, 1, 1),
            shapely.MultiPolygon([shapely.box(101, 201, 101.1, 201.1), shapely.box(90, 203.5, 120, 206.5)]),
        ]
    )
    found = np.zeros((3, len(polygons), GRID.height, GRID.width))
    for pieces in cover(polygons, GRID):
        values = pieces.shares, pieces.shares * pieces.x, pieces.shares * pieces.y
        found[:, pieces.polygons, pieces.rows, pieces.columns] += values
    x, y = np.meshgrid(*GRID.centres())
    exact = shapely.intersection(polygons[:, None, None], shapely.box(x - 1, y - 0.5, x + 1, y + 0.5))
    shares = shapely.area(exact) / 2
    centroids = shapely.get_coordinates(shapely.centroid(exact[shares > 0])).T
    np.testing.assert_allclose(found[0], shares, atol=1e-9)
    np.testing.assert_allclose(found[1:, shares > 0], shares[shares > 0] * centroids, atol=1e-6)
