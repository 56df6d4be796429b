"""Geometries in cells, as their specifications define them."""

import pytest
import shapely

from kdeheat.readers.values.geometry import places


@pytest.mark.parametrize("byte_order", [0, 1])
def test_each_item_has_its_own_srid(byte_order):
    point = shapely.set_srid(shapely.Point(1, 2), 3857)
    ewkb = shapely.to_wkb(point, byte_order=byte_order, include_srid=True)
    cells = ["POINT (1 2)", ewkb, ewkb.hex(), "SRID=27700;MULTIPOINT (1 2, 3 4)"]
    assert places(cells, degrees=False).srids.tolist() == [0, 3857, 3857, 27700, 27700]
    assert places(cells[:1], degrees=False).srids is None


def test_a_centroid_comes_with_the_size_of_its_shape():
    found = places(["POINT (1 2)", "LINESTRING (0 0, 3 4)", "MULTIPOINT (0 0, 9 9)"], degrees=False)
    assert (found.centroids, found.sizes.tolist()) == ([1], [5])
