"""--boundary hull."""

import geopandas
import numpy as np
import pytest
import shapely
from scipy.spatial import ConvexHull

import kdeheat
from tests.plain import UTM, local_points, town


def hull(*sets):
    xy = np.vstack([np.c_[points.x, points.y] for points in sets])
    return geopandas.GeoSeries([shapely.Polygon(xy[ConvexHull(xy).vertices])], crs=UTM)


@pytest.mark.parametrize("edge", ["renormalize", "diggle"])
def test_the_hull_is_a_boundary_like_any_other(monkeypatch, edge):
    monkeypatch.setattr("kdeheat.pipeline.load._BATCH_POINTS", 70)
    found, expected = (
        kdeheat.density(town(), boundary=each, edge=edge, size=40) for each in ("hull", hull(town()))
    )
    np.testing.assert_allclose(found.values, expected.values, rtol=1e-6)
    assert found.summary()["skipped"] == {}


def test_that_of_a_ratio_holds_the_controls_too():
    cases, controls = town(20), town(200, 1)
    found, expected = (
        kdeheat.ratio(cases, over=controls, values="share", boundary=each, size=30)
        for each in ("hull", hull(cases, controls))
    )
    np.testing.assert_allclose(found.values, expected.values)


def test_it_takes_the_short_way_across_180():
    points = kdeheat.Points([179.8, -179.8, -179.8, 179.8], [0, 0, 0.4, 0.4])
    raster = kdeheat.density(points, boundary="hull", bandwidth="10km", res="1km")
    assert np.isfinite(raster.values).sum() == pytest.approx(44.5 * 44.2, rel=0.03)


def test_points_in_a_line_have_none():
    with pytest.raises(kdeheat.InputError, match="their hull has no area"):
        kdeheat.density(local_points([0, 100, 200], [0, 50, 100]), boundary="hull")
