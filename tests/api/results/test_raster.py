"""A Raster has one rule, however large it is and wherever it came from: its `values` are the raster."""

import pickle

import numpy as np
import pytest
import rioxarray
from matplotlib.figure import Figure

import kdeheat
from kdeheat import Raster, density, read_raster
from tests.plain import EAST, NORTH, UTM, town
from tests.surfaces import cells_in


@pytest.fixture(params=["small", "large", "file"])
def raster(request, tmp_path, monkeypatch):
    if request.param == "large":  # too large to be computed at once
        monkeypatch.setattr("kdeheat.api.jobs.STRIP_CELLS", 100)
    made = density(town(), bandwidth=500, size=80)
    return read_raster(made.write(tmp_path / "source.tif")[0]) if request.param == "file" else made


def test_edits_count(raster, tmp_path):
    peak = kdeheat.hotspots(raster).properties[0]["peak_value"]
    raster.values[:] *= 2
    assert cells_in(raster.write(tmp_path / "d.tif")[0]).max() == pytest.approx(2 * peak)
    assert kdeheat.hotspots(raster).properties[0]["peak_value"] == pytest.approx(2 * peak)
    assert kdeheat.contours(raster).properties[-1]["max"] == pytest.approx(2 * peak)
    raster.values = raster.values / 4
    assert raster.summary()["max"] == pytest.approx(peak / 2)


def test_changing_the_inputs_afterwards_changes_nothing(monkeypatch):
    monkeypatch.setattr("kdeheat.api.jobs.STRIP_CELLS", 100)
    x, y, weights = EAST + np.arange(9.0), NORTH + np.arange(9.0), np.ones(9)
    first, second = (density(kdeheat.Points(x, y, weights, UTM), bandwidth=50, size=40) for _ in range(2))
    expected = first.values
    x += 30
    weights *= 5
    assert np.array_equal(second.values, expected)


def test_it_pickles_without_its_source(raster, tmp_path):
    pickled, expected = pickle.dumps(raster), np.asarray(raster)
    (tmp_path / "source.tif").unlink(missing_ok=True)
    copy = pickle.loads(pickled)
    assert np.array_equal(copy.values, expected)
    assert (copy.unit, copy.bounds, copy.crs) == (raster.unit, raster.bounds, raster.crs)


def test_rioxarray_takes_it_for_the_file(raster, tmp_path):
    array = raster.to_xarray()
    with rioxarray.open_rasterio(raster.write(tmp_path / "d.tif")[0]) as stored:
        assert (array.rio.crs, array.units) == (stored.rio.crs, stored.units)
        assert array.rio.bounds() == pytest.approx(stored.rio.bounds())
        assert np.allclose(array.x, stored.x, rtol=0, atol=1e-6)
        assert np.allclose(array.y, stored.y, rtol=0, atol=1e-6)
        assert np.allclose(array, stored[0])


def test_it_draws_itself(raster):
    axes = Figure().subplots()
    assert raster.plot(axes) is axes
    west, east, south, north = axes.images[0].get_extent()
    assert (west, south, east, north) == pytest.approx(raster.bounds)
    assert "data:image/png" in raster._repr_html_()
    assert raster.unit in raster._repr_html_()


def test_a_difference_of_two_maps_can_be_written(tmp_path):
    before = density(town(), bandwidth=500, size=60)
    change = density(town(seed=1), bandwidth=500, like=before).values - before.values
    Raster.from_array(change, before.grid, unit="change per km²").write(tmp_path / "c.tif")
    stored = read_raster(tmp_path / "c.tif")
    assert change.min() < 0
    assert np.array_equal(stored.values, change.astype(np.float32))
    assert (stored.unit, stored.bounds) == ("change per km²", pytest.approx(before.bounds))
    with pytest.raises(kdeheat.InputError, match="like=first"):
        Raster.from_array(change[1:], before.grid)
