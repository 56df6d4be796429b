"""Polygons from rasters whose axes run west or south."""

import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer

from kdeheat.analysis.isobands import Isobands
from kdeheat.analysis.outlines import Placer
from tests.analysis.surfaces import assert_conforms, grid, lonlat


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        (2048, 18.5, -34),
        (5513, 14.4, 50),
        ("+proj=tmerc +lon_0=180 +datum=WGS84 +axis=wsu", 180, -17),
        ("+proj=tmerc +lon_0=180 +datum=WGS84 +axis=wnu", 180, -17),
    ],
)
def test_a_band_covers_its_own_cells_on_the_ground(crs, lon, lat):
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    on = grid(crs, x - 60_000, y + 60_000, 10_000, 12, 12)
    values = np.zeros((12, 12))
    values[1:10, 1:4] = values[7:10, 1:11] = 1  # an L, which no flip or turn leaves alone
    placed = Placer(on).place(Isobands(values, wraps=False).between(0.5))
    assert_conforms(placed)
    assert (shapely.contains_xy(placed, *lonlat(on)) == (values > 0)).all()
    area_m2, _ = Geod(ellps="WGS84").geometry_area_perimeter(placed)
    assert area_m2 == pytest.approx(values.sum() * 1e8, rel=0.02)
