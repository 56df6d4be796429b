import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.features import shapes

from kdeheat.analysis.outlines import Placer, area_km2, multipolygon
from tests.analysis.surfaces import assert_conforms, grid, lonlat

GRIDS = [
    grid(6931, -400_000, 400_000, 100_000, 8, 8),  # the pole is a corner of four cells
    grid(6931, -350_000, 400_000, 100_000, 8, 8),  # on an edge
    grid(6932, -350_000, 350_000, 100_000, 8, 8),  # in a cell
    grid("+proj=laea +lon_0=180 +lat_0=60 +datum=WGS84", -400_000, 400_000, 100_000, 8, 8),
    grid("+proj=laea +lon_0=179.9 +lat_0=88 +datum=WGS84", -400_000, 400_000, 100_000, 8, 8),
    grid(3035, 4_000_000, 3_000_000, 0.5, 8, 8),
]


@settings(max_examples=40)
@given(st.sampled_from(GRIDS), st.integers(0, 10**6))
def test_any_cells_keep_their_place_and_area_on_an_equal_area_grid(on, seed):
    chosen = np.random.default_rng(seed).random((8, 8)) < 0.65
    cells = multipolygon([shapely.geometry.shape(s) for s, _ in shapes(chosen.view(np.uint8), chosen)])
    placed = Placer(on).place(cells)
    assert_conforms(placed)
    assert area_km2(placed) == pytest.approx(chosen.sum() * on.res_x**2 / 1e6, rel=1e-3)
    lon, lat = lonlat(on)
    off_pole = abs(lat) < 89.99
    assert np.array_equal(shapely.intersects_xy(placed, lon, lat)[off_pole], chosen[off_pole])


def test_a_ring_round_both_poles_keeps_its_inside():
    on = grid("+proj=laea +lat_0=10 +lon_0=20 +datum=WGS84", -12e6, 12e6, 1e5, 240, 240)
    disc = shapely.Point(120, 120).buffer(110, 64)
    placed = Placer(on).place(disc)
    assert_conforms(placed)
    assert area_km2(placed) == pytest.approx(disc.area * 1e4, rel=1e-3)


@pytest.mark.parametrize("west", [-180, 0, -190])
def test_the_whole_world_is_one_box(west):
    placed = Placer(grid(4326, west, 90, 1, 360, 180)).place(shapely.box(0, 0, 360, 180))
    assert placed.equals(shapely.box(-180, -90, 180, 90))
    assert area_km2(placed) == pytest.approx(510_065_622, rel=1e-8)


def test_corners_off_the_earth_are_left_out():
    placed = Placer(grid("ESRI:54009", -18.1e6, 9.1e6, 1e5, 362, 182)).place(shapely.box(250, 5, 350, 100))
    assert_conforms(placed)
    assert placed.contains(shapely.Point(120, 10))
    assert not placed.contains(shapely.Point(0, 10))
