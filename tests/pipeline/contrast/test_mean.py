import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import kdeheat
from tests.plain import EAST, NORTH, SD, SHAPES, UTM, centres, local_points, plain_sum, town

VALUES = np.random.default_rng(0).normal(0, 1, 300)


def plain_mean(raster, points, chosen, bandwidth, kernel):
    x, y, weights = points.x[chosen], points.y[chosen], points.weights[chosen]
    above, below = (
        plain_sum(*centres(raster), x, y, w, bandwidth, kernel) for w in (weights * VALUES[chosen], weights)
    )
    radius = bandwidth * (8**0.5 if kernel == "gaussian" else 1)
    counts = plain_sum(*centres(raster), x, y, np.pi * radius**2 / 1e6, radius, "uniform")
    return np.divide(above, below, out=np.full(above.shape, np.nan), where=counts > 4.5)


@pytest.mark.parametrize("kernel", SHAPES)
@pytest.mark.parametrize("shift", [0, -50, 1e9])
def test_values_of_either_sign_and_any_size_give_the_plain_mean(monkeypatch, kernel, shift):
    monkeypatch.setattr("kdeheat.pipeline.strips.is_small", lambda *_: False)
    points, bandwidth = town(values=VALUES + shift), 150 / SD[kernel]
    raster = kdeheat.mean(points, kernel=kernel, bandwidth=bandwidth, res=35)
    expected = plain_mean(raster, points, slice(None), bandwidth, kernel)
    np.testing.assert_allclose(raster.values - shift, expected, atol=1e-4)
    assert raster.summary()["baseline"] - shift == pytest.approx(
        np.average(VALUES, weights=points.weights), abs=1e-5
    )


def test_each_category_gets_the_mean_of_its_own_points():
    points = town(values=VALUES, categories=np.arange(300) % 2)
    raster = kdeheat.mean(points, bandwidth=600, res=50)
    for band in (0, 1):
        np.testing.assert_allclose(
            raster.values[band], plain_mean(raster, points, slice(band, None, 2), 600, "quartic")
        )


def test_a_point_counts_within_its_own_radius():
    points = local_points([0, 0], [0, 0], values=[1, 3], bandwidths_m=[100, 300])
    for least, radius in ((1, 300), (2, 100)):
        raster = kdeheat.mean(points, min_points=least, res=4)
        assert np.isfinite(raster.values).sum() * 16 == pytest.approx(np.pi * radius**2, rel=0.01)


def test_a_mean_of_zero_is_a_value():
    raster = kdeheat.mean(town(values=np.zeros(300)), size=50)
    assert set(np.nan_to_num(raster.values, nan=-1).ravel()) == {0, -1}


def test_points_with_no_values_are_refused():
    with pytest.raises(kdeheat.UsageError, match="nothing to average"):
        kdeheat.mean(town())


def test_each_period_gets_the_mean_of_its_own_rows():
    points = town()
    sold = np.datetime64("2021-01-01") + np.arange(300)
    table = pd.DataFrame({"x": points.x, "y": points.y, "price": VALUES, "sold": sold.astype(str)})
    options = {"src_crs": UTM, "bandwidth": 700}
    raster = kdeheat.mean(table, "price", time="sold", every="quarter", res=100, **options)
    spring = kdeheat.mean(
        table, "price", where=["sold>=2021-04-01", "sold<2021-07-01"], like=raster, **options
    )
    np.testing.assert_allclose(raster.values[1], spring.values)
    assert (raster.band_names[1], raster.unit) == ("2021-Q2", "mean price")


def test_the_mean_of_the_whole_takes_no_edge_correction():
    points = local_points([10, 500], [10, 500], [1, 3], values=[100, 0])
    box = geopandas.GeoSeries([shapely.box(EAST, NORTH, EAST + 1000, NORTH + 1000)], crs=UTM)
    raster = kdeheat.mean(points, boundary=box, edge="diggle", bandwidth=300, dry_run=True)
    assert raster.contrast.baseline == pytest.approx(25)
