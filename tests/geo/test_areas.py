import numpy as np
import pytest
from pyproj import CRS, Geod, Transformer

from kdeheat.geo import areas
from kdeheat.geo.areas import ground_areas_m2
from kdeheat.grid import Grid

UTM = Grid(200_000, 5_600_000, 500, 500, 900, 600, CRS(32633))


def in_strips(grid, rows):
    parts = (grid.rows(range(top, min(top + rows, grid.height))) for top in range(0, grid.height, rows))
    return np.vstack([np.broadcast_to(ground_areas_m2(part), (part.height, part.width)) for part in parts])


@pytest.mark.parametrize("rows", [1, 16])
@pytest.mark.parametrize(
    "grid",
    [
        Grid(200_000, 5_600_000, 200, 100, 60, 33, CRS(32633)),
        Grid(10, 70, 0.01, 0.01, 9, 33, CRS(4326)),
        Grid(0, 9e6, 1000, 1000, 9, 33, CRS(3857)),
        Grid(-5000, 16_000, 1000, 1000, 10, 33, CRS(3413)),
        Grid(1_040_000, 750_000, 300, 300, 10, 33, CRS(5513)),
    ],
)
def test_a_strips_cells_have_the_area_of_their_outlines_on_the_ellipsoid(grid, rows):
    found, to_lonlat = in_strips(grid, rows), Transformer.from_crs(grid.crs, 4326, always_xy=True)
    for row, column in [(0, 0), (15, 4), (16, 5), (32, grid.width - 1)]:
        x = grid.west + (column + np.array([0, 1, 1, 0])) * grid.res_x
        y = grid.north - (row + np.array([0, 0, 1, 1])) * grid.res_y
        area, _ = Geod(ellps="WGS84").polygon_area_perimeter(*to_lonlat.transform(x, y))
        assert found[row, column] == pytest.approx(abs(area), rel=1e-6)


@pytest.mark.parametrize("projection", ["sinu", "moll", "eqearth"])
def test_the_strips_of_a_world_map_add_up_to_the_earth(projection):
    grid = Grid(-20.2e6, 10.2e6, 200_000, 200_000, 202, 102, CRS(f"+proj={projection} +datum=WGS84"))
    found = in_strips(grid, 8)
    assert found.sum() == pytest.approx(510.066e12, rel=0.005)
    np.testing.assert_allclose(found, ground_areas_m2(grid), rtol=1e-6)


def test_strips_measure_about_as_many_places_as_the_whole(monkeypatch):
    measure, counts = areas._areas_at, []

    def counted(x, y, grid):
        counts.append(len(x) * len(y))
        return measure(x, y, grid)

    monkeypatch.setattr(areas, "_areas_at", counted)
    np.testing.assert_allclose(ground_areas_m2(UTM), in_strips(UTM, 64), rtol=1e-7)
    assert sum(counts[1:]) < 1.2 * counts[0]
